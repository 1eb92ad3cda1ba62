"""Tonight's positions. They are of the last day, with no partitions."""

import pandas as pd

from trend_pipeline.assets.weights import read_weights
from trend_pipeline.engine.source import digest
from trend_pipeline.engine.stage import Build, stage
from trend_pipeline.errors import UserError
from trend_pipeline.model.validation.corrections import correct
from trend_pipeline.trading.risk import risk_contributions, rounding_risk, size_positions
from trend_pipeline.trading.terms import contract_terms
from trend_pipeline.warehouse import reads, tables


@stage(
    group="orders",
    partitioned=False,
    upstream=[
        "raw_prices",
        "validated_returns",
        "trend_signals",
        "cleaned_correlation",
        "portfolio_weights",
        "book_weights",
    ],
    writes=[tables.BOOK_POSITIONS],
    settings=["book"],
    other_inputs=lambda project: digest(project.instruments, project.exchange_rates),
    lineage={
        "ideal_weight": ["portfolio_weights.weight"],
        "previous_weight": ["book_weights.weight"],
        "weight": ["book_weights.weight"],
        "notional": ["book_weights.weight"],
        "risk": ["book_weights.weight", "trend_signals.volatility", "cleaned_correlation.entries"],
        "contracts": ["book_weights.weight", "raw_prices.price", "raw_prices.contract_price"],
    },
)
def book_positions(build: Build) -> None:
    """One row for each instrument: the latest day's position, as a weight, a notional amount and whole contracts."""
    dates, book = build.calendar()[-2:], build.settings.book
    if dates.empty:
        raise UserError("No usable price is left on any weekday. Check the prices, and `listed` in instruments.csv.")
    weights = read_weights(build, tables.BOOK_WEIGHTS, dates)
    rows = contract_terms(
        build.instruments, _latest_prices(build), build.project.exchange_rates, dates[-1], book
    ).assign(
        date=dates[-1],
        ideal_weight=read_weights(build, tables.PORTFOLIO_WEIGHTS, dates)[-1],
        weight=weights[-1],
        previous_weight=weights[:-1].sum(axis=0),
        volatility=build.read(tables.TREND_SIGNALS, "volatility", dates).iloc[-1],
    )
    correlation = reads.latest_correlation(build.warehouse)
    rows = size_positions(rows, book.capital).assign(
        risk=risk_contributions(rows["weight"], rows["volatility"], correlation)
    )
    build.replace(tables.BOOK_POSITIONS, rows.reset_index())
    rounding = rounding_risk(rows, correlation)
    build.metadata |= {
        "leverage": float(rows["weight"].abs().sum()),
        "predicted_volatility": rounding.wanted,
        "predicted_volatility_in_whole_contracts": rounding.held,
    }


def _latest_prices(build: Build) -> pd.DataFrame:
    """Each instrument's last price that passed validation, as corrected."""
    warehouse, universe = build.warehouse, build.instruments.index
    last = warehouse.query(
        "SELECT instrument, max(date) AS date FROM validated_returns WHERE priced GROUP BY instrument"
    )
    dates = pd.DatetimeIndex(last["date"].unique(), name="date").sort_values()
    prices, contracts = reads.wide(warehouse, tables.RAW_PRICES, ["price", "contract_price"], dates, universe)
    corrections = build.project.corrections
    corrected = correct(prices, contracts, corrections[corrections["date"].isin(dates)], build.instruments)
    cells = dates.get_indexer(last["date"]), universe.get_indexer(last["instrument"])
    price, contract_price = (frame.to_numpy()[cells] for frame in corrected[:2] if frame is not None)
    return last.assign(price=price, contract_price=contract_price).set_index("instrument").reindex(universe)
