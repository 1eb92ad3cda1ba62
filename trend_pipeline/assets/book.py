"""From the ideal portfolio to the one that is traded."""

import numpy as np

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
from trend_pipeline.model.profit import attribution
from trend_pipeline.model.strategies import COMBINED, STRATEGIES
from trend_pipeline.trading import book as limits
from trend_pipeline.warehouse import reads, tables
from trend_pipeline.warehouse.table import BEGINNING, DAY, Span

_WITHIN_CAPS = Check("within_caps", "No weight, and no day's leverage, is above its cap.")
_WALK_FORWARD_RETURNS = tables.BOOK_RETURNS.where("portfolio", "walk_forward")
_BOOK_RETURNS = tables.BOOK_RETURNS.where("portfolio", "book")
_LIMITS = ("mix", "realised_days", "min_scale", "max_scale", "max_leverage", "max_weight", "band")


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
    shares = mix.walk_forward_shares(net.reindex(columns=list(STRATEGIES)), build.settings.portfolio.mix, dates, known)
    rows = shares.melt(var_name="strategy", value_name="share", ignore_index=False).sort_index(kind="stable")
    build.replace(tables.WALK_FORWARD_SHARES, rows.reset_index())
    store_mix(build, tables.WALK_FORWARD_WEIGHTS, dates, {name: shares[name].to_numpy() for name in shares})
    store_returns(build, _WALK_FORWARD_RETURNS, {"walk_forward": tables.WALK_FORWARD_WEIGHTS})


@stage(
    group="book",
    upstream=["portfolio_weights", "strategy_returns", "walk_forward_weights", "trend_signals"],
    writes=[tables.BOOK_WEIGHTS, tables.BOOK_SCALE],
    settings=["model.target_volatility", *(f"book.{name}" for name in _LIMITS)],
    instrument_columns=["max_weight"],
    checks=[_WITHIN_CAPS],
    lineage={
        "scale": ["strategy_returns.gross", "walk_forward_weights.gross"],
        "weight": [
            "portfolio_weights.weight",
            "walk_forward_weights.weight",
            "strategy_returns.gross",
            "trend_signals.volatility",
        ],
    },
    metrics=leverage_metrics(tables.BOOK_WEIGHTS),
)
def book_weights(build: Build) -> None:
    """One row for each trading day and member: its weight after the risk correction, the caps and the no-trade band."""
    model, book = build.settings.model, build.settings.book
    source, results = {
        "fixed": (tables.PORTFOLIO_WEIGHTS, tables.STRATEGY_RETURNS.where("strategy", COMBINED)),
        "walk_forward": (tables.WALK_FORWARD_WEIGHTS, _WALK_FORWARD_RETURNS),
    }[book.mix]
    dates = build.calendar()
    gross = reads.by_portfolio(build.warehouse, results, "gross", build.span.since(BEGINNING)).sum(axis=1)
    scale = limits.risk_correction(gross, model, book).reindex(dates).to_numpy()
    ideal = build.read(source, "weight", dates)
    before = read_weights(build, tables.BOOK_WEIGHTS, build.day_before()).sum(axis=0)
    sigma = build.read(tables.TREND_SIGNALS, "volatility", dates).to_numpy()
    caps = build.instruments["max_weight"].fillna(book.max_weight).to_numpy()
    weights = limits.book_weights(ideal.fillna(0.0).to_numpy() * scale[:, None], sigma, caps, before, model, book)

    leverage = np.abs(weights).sum(axis=1).max(initial=0)
    within = (np.abs(weights) <= caps).all() and leverage <= book.max_leverage * (1 + 1e-12)
    build.check(
        _WITHIN_CAPS, within, f"Leverage reaches {leverage:.3g}, and a weight {np.abs(weights).max(initial=0):.3g}."
    )
    build.replace(tables.BOOK_SCALE, dates.to_frame(index=False).assign(scale=scale))
    build.replace_cells(tables.BOOK_WEIGHTS, dates, ideal.notna().to_numpy(), weight=weights)


@stage(
    group="book",
    upstream=["book_weights", "validated_returns"],
    writes=[_BOOK_RETURNS, tables.BOOK_ATTRIBUTION],
    settings=["model.execution_lag"],
    instrument_columns=["cost_bps"],
    lineage=returns_lineage("book_weights.weight") | {"cost": ["book_weights.weight"]},
    metrics="""SELECT date, net AS daily_net_return, turnover, leverage
        FROM book_returns WHERE date >= $start AND date < $stop AND portfolio = 'book'""",
)
def book_returns(build: Build) -> None:
    """One row for each trading day: the book's return before and after costs, and each instrument's part in it."""
    store_returns(build, _BOOK_RETURNS, {"book": tables.BOOK_WEIGHTS})
    dates, returns = earning_days(build)
    weights, costs = read_weights(build, tables.BOOK_WEIGHTS, dates), build.instruments["cost_bps"].to_numpy()
    gross, cost = attribution(weights, returns, costs, build.settings.model.execution_lag)
    build.replace_cells(tables.BOOK_ATTRIBUTION, dates, (gross != 0) | (cost != 0), gross=gross, cost=cost)
