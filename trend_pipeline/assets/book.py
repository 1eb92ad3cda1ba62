"""From the ideal portfolio to the one that is traded."""

import numpy as np
import pandas as pd

from trend_pipeline.assets.performance import earning_days, returns_lineage, store_returns
from trend_pipeline.assets.weights import (
    FROM_STRATEGIES,
    ON_TARGET,
    WEIGHT_ASSETS,
    leverage_metrics,
    read_weights,
    store_mix,
)
from trend_pipeline.engine.stage import Build, Check, stage
from trend_pipeline.model import mix
from trend_pipeline.trading import book as the_book
from trend_pipeline.trading import costs
from trend_pipeline.trading.limits import weight_caps
from trend_pipeline.warehouse import market, reads, tables
from trend_pipeline.warehouse.table import BEGINNING, DAY, Span

_WITHIN_CAPS = Check("within_caps", "No weight, and no day's leverage, is above its cap.")
_WALK_FORWARD_RETURNS = tables.BOOK_RETURNS.where("portfolio", "walk_forward")
_BOOK_RETURNS = tables.BOOK_RETURNS.where("portfolio", "book")
_LIMITS = ("mix", "realised_days", "min_scale", "max_scale", "max_leverage", "max_weight", "max_shock_loss", "band")


@stage(
    group="book",
    upstream=[*WEIGHT_ASSETS, "strategy_returns", "validated_returns", "trend_signals", "cleaned_correlation"],
    writes=[tables.WALK_FORWARD_WEIGHTS, tables.WALK_FORWARD_SHARES, _WALK_FORWARD_RETURNS],
    settings=["portfolio.mix", "model.target_volatility", "model.execution_lag"],
    instrument_columns=["cost_bps"],
    checks=[ON_TARGET],
    lineage={"share": ["strategy_returns.net"], "weight": [*FROM_STRATEGIES, "strategy_returns.net"]}
    | returns_lineage(*FROM_STRATEGIES),
    metrics=leverage_metrics(tables.WALK_FORWARD_WEIGHTS),
)
def walk_forward_weights(build: Build) -> None:
    """One row for each trading day and member: its weight in the mix that was best up to the start of the year."""
    dates = build.calendar()
    net = reads.by_portfolio(build.warehouse, tables.STRATEGY_RETURNS, "net", build.span.since(BEGINNING))
    known = {
        day.year: reads.by_portfolio(build.warehouse, tables.WALK_FORWARD_SHARES, "share", Span(day, day + DAY)).iloc[0]
        for day in build.day_before()
    }
    shares = mix.walk_forward_shares(
        net.reindex(columns=list(build.settings.model.strategies)), build.settings.portfolio.mix, dates, known
    )
    rows = shares.melt(var_name="strategy", value_name="share", ignore_index=False).sort_index(kind="stable")
    build.replace(tables.WALK_FORWARD_SHARES, rows.reset_index())
    store_mix(build, tables.WALK_FORWARD_WEIGHTS, dates, {name: shares[name].to_numpy() for name in shares})
    store_returns(build, _WALK_FORWARD_RETURNS, {"walk_forward": tables.WALK_FORWARD_WEIGHTS})


@stage(
    group="book",
    version="2",
    upstream=["portfolio_weights", "walk_forward_weights", "validated_returns", "trend_signals"],
    writes=[tables.BOOK_WEIGHTS, tables.BOOK_SCALE],
    settings=["model.target_volatility", "model.execution_lag", "model.clip", *(f"book.{name}" for name in _LIMITS)],
    instrument_columns=["max_weight", "shock", "asset_class"],
    checks=[_WITHIN_CAPS],
    lineage={
        "scale": ["portfolio_weights.weight", "walk_forward_weights.weight", "validated_returns.log_return"],
        "weight": [
            "portfolio_weights.weight",
            "walk_forward_weights.weight",
            "validated_returns.log_return",
            "trend_signals.volatility",
        ],
    },
    metrics=leverage_metrics(tables.BOOK_WEIGHTS),
)
def book_weights(build: Build) -> None:
    """One row for each trading day and member: its weight after the risk correction, the caps and the no-trade band."""
    model, book = build.settings.model, build.settings.book
    source = tables.WALK_FORWARD_WEIGHTS if book.mix == "walk_forward" else tables.PORTFOLIO_WEIGHTS
    dates, longer = build.calendar(), build.calendar(lookback=model.execution_lag + 1)
    own = slice(len(longer) - len(dates), None)
    ideal, sigma = (
        build.read(source, "weight", longer),
        build.read(tables.TREND_SIGNALS, "volatility", longer).to_numpy(),
    )
    wanted, returns = (
        ideal.fillna(0.0).to_numpy(),
        build.read(tables.VALIDATED_RETURNS, "log_return", longer).to_numpy(),
    )
    gross = pd.Series(the_book.tamed_gross(wanted, returns, sigma, model)[own], dates)
    earlier = build.warehouse.select(
        "date::TIMESTAMP AS date, gross", tables.BOOK_SCALE, Span(BEGINNING, build.span.start)
    )
    history = pd.concat([earlier.to_pandas().set_index("date")["gross"].sort_index(), gross])
    scale = the_book.risk_correction(history, model, book).reindex(dates).to_numpy()
    before = read_weights(build, tables.BOOK_WEIGHTS, build.day_before()).sum(axis=0)
    caps = weight_caps(build.instruments, book)
    weights = the_book.book_weights(wanted[own] * scale[:, None], sigma[own], caps, before, model, book)

    leverage = np.abs(weights).sum(axis=1).max(initial=0)
    within = (np.abs(weights) <= caps).all() and leverage <= book.max_leverage * (1 + 1e-12)
    build.check(
        _WITHIN_CAPS,
        bool(within),
        f"Leverage reaches {leverage:.3g}, and a weight {np.abs(weights).max(initial=0):.3g}.",
    )
    build.replace(tables.BOOK_SCALE, dates.to_frame(index=False).assign(scale=scale, gross=gross.to_numpy()))
    build.replace_cells(tables.BOOK_WEIGHTS, dates, ideal.notna().to_numpy()[own], weight=weights)


@stage(
    group="book",
    version="2",
    upstream=["book_weights", "validated_returns", "contract_values", "held_contracts"],
    writes=[_BOOK_RETURNS, tables.BOOK_ATTRIBUTION],
    settings=["model.execution_lag"],
    instrument_columns=["cost_bps", "half_spread", "commission", "multiplier"],
    lineage=returns_lineage("book_weights.weight")
    | {
        "cost": ["book_weights.weight", "contract_values.contract_price", "held_contracts.contract"],
        "held": ["book_weights.weight", "validated_returns.priced"],
    },
    metrics="""SELECT date, net AS daily_net_return, turnover, leverage
        FROM book_returns WHERE date >= $start AND date < $stop AND portfolio = 'book'""",
)
def book_returns(build: Build) -> None:
    """One row for each trading day: the book's return before and after costs, and each instrument's part in it."""
    warehouse, instruments, universe = build.warehouse, build.instruments, build.instruments.index
    dates, returns = earning_days(build)
    own, weights = build.span.holds(dates), read_weights(build, tables.BOOK_WEIGHTS, dates)
    priced, stale = reads.wide(warehouse, tables.VALIDATED_RETURNS, ["priced", "stale"], dates[own], universe)
    found = the_book.earnings(
        the_book.weights_due(weights, build.settings.model)[own],
        build.read(tables.BOOK_ATTRIBUTION, "held", build.day_before()).sum().to_numpy(float),
        returns[own],
        ((priced == 1) & (stale == 0)).to_numpy(),
        costs.cost_rate(instruments, market.read_values(warehouse, dates[own], universe).contract_price),
        the_book.charged_rolls(market.read_plan(warehouse, dates, universe).contract, instruments)[own],
    )
    totals = {"gross": found.gross, "net": found.gross - found.cost, "turnover": found.traded}
    totals = {name: parts.sum(axis=1) for name, parts in (totals | {"leverage": np.abs(weights[own])}).items()}
    build.replace(_BOOK_RETURNS, pd.DataFrame({"date": dates[own], **totals}))
    parts = {"gross": found.gross, "cost": found.cost, "held": found.held}
    build.replace_cells(tables.BOOK_ATTRIBUTION, dates[own], np.any(list(parts.values()), axis=0), **parts)
