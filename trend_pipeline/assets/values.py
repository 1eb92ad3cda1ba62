"""Exchange rates and contract values: with the weights, all that sizes an order."""

from dataclasses import replace

import pandas as pd

from trend_pipeline.assets.findings import findings_check, store_findings
from trend_pipeline.assets.returns import corrections_by_date, stored_prices
from trend_pipeline.engine.source import digest
from trend_pipeline.engine.stage import Build, stage
from trend_pipeline.model.validation.corrections import correct
from trend_pipeline.model.validation.findings import gather
from trend_pipeline.project import Project
from trend_pipeline.trading import costs, values
from trend_pipeline.warehouse import market, reads, tables
from trend_pipeline.warehouse.table import BEGINNING
from trend_pipeline.warehouse.trading import CONTRACT_VALUES, EXCHANGE_RATES

_RATE_ISSUES = tables.DATA_ISSUES.where("found_by", "exchange_rates")
_VALUE_ISSUES = tables.DATA_ISSUES.where("found_by", "contract_values")


def _currencies(project: Project) -> list[str]:
    return sorted(set(project.instruments["currency"]).difference([""]))


def _rates_by_month(project: Project) -> dict[str, str]:
    given = project.exchange_rates
    if given is None:
        return {}
    used = given.loc[: project.horizon, given.columns.intersection(_currencies(project))].dropna(how="all")
    return {f"{month}-01": digest(rows)[:16] for month, rows in used.groupby(used.index.to_period("M"))}


@stage(
    group="prices",
    compares=True,
    upstream=["validated_returns"],
    writes=[EXCHANGE_RATES, _RATE_ISSUES],
    settings=["book.currency", "book.rates"],
    other_inputs=_currencies,
    dated_inputs=_rates_by_month,
    checks=[findings_check("rates_are_steady", "No rate jumped by more than a tenth.", "rate_jump", "rate_shift")],
)
def exchange_rates(build: Build) -> None:
    """One row for each trading day and currency: what one unit costs in the account's currency."""
    dates, project = build.calendar(lookback=None), build.project
    rates, issues = values.screened_rates(project.exchange_rates, dates, _currencies(project), build.settings.book)
    rows = reads.long(dates, rates.columns.astype("str"), rates.notna().to_numpy(bool), rate=rates.to_numpy(float))
    build.changed_from = build.replace_changed(EXCHANGE_RATES, rows.rename(columns={"instrument": "currency"}))
    # A rate's own date need not be a trading day, so its finding can lie before the span.
    store_findings(replace(build, span=build.span.since(BEGINNING)), _RATE_ISSUES, issues)


@stage(
    group="prices",
    compares=True,
    upstream=["raw_prices", "validated_returns", "contract_prices", "held_contracts", "exchange_rates"],
    writes=[CONTRACT_VALUES, _VALUE_ISSUES],
    settings=["alerts.late_days"],
    instrument_columns=["multiplier", "currency", "adjustment", "half_spread", "commission"],
    dated_inputs=corrections_by_date,
    checks=[
        findings_check(
            "values_follow_returns",
            "No contract's price jumped without a return to match.",
            "value_jump",
            "value_shift",
        )
    ],
    lineage={
        "contract_price": ["raw_prices.contract_price", "raw_prices.price", "validated_returns.log_return"],
        "exchange_rate": ["exchange_rates.rate"],
        "value": ["raw_prices.contract_price", "exchange_rates.rate", "held_contracts.contract"],
        "tradable": ["validated_returns.priced", "validated_returns.log_return"],
    },
)
def contract_values(build: Build) -> None:
    """One row for each trading day and instrument with a multiplier or real costs: what one contract is worth."""
    dates, instruments = build.calendar(lookback=None), build.instruments
    instruments = instruments[instruments["multiplier"].notna() | costs.has_real_costs(instruments)]
    if dates.empty or instruments.empty:
        rows, issues = pd.DataFrame({"date": dates[:0]}), gather([])
    else:
        rows, issues = _screened(build, dates, instruments)
    build.changed_from = build.replace_changed(CONTRACT_VALUES, rows)
    store_findings(build, _VALUE_ISSUES, issues)


def _screened(build: Build, dates: pd.DatetimeIndex, instruments: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    warehouse, universe = build.warehouse, instruments.index
    returns, priced = reads.wide(warehouse, tables.VALIDATED_RETURNS, ["log_return", "priced"], dates, universe)
    prices, contracts, corrections = stored_prices(build, dates, universe)
    if len(corrections):
        prices, corrected, _ = correct(prices, contracts, corrections[corrections["date"].isin(dates)])
        contracts = contracts if corrected is None else corrected
    real = values.real_prices(prices.where(priced == 1), contracts, instruments)
    rebased = warehouse.query("SELECT date, instrument FROM data_issues WHERE kind = 'unit_change'")
    explained = values.flagged(rebased, real) | values.flagged(corrections[corrections["action"] == "accept"], real)
    rates = reads.by_portfolio(warehouse, EXCHANGE_RATES, "rate", build.span.since(BEGINNING))
    held, late = market.read_plan(warehouse, dates, universe).contract, build.settings.alerts.late_days
    own_before = market.own_before(warehouse.connection, real)
    found, issues = values.contract_values(
        real, returns, (priced == 1).to_numpy(), held, rates, instruments, late, explained, own_before
    )
    return reads.long(dates, universe, priced.notna().to_numpy(), **vars(found)), issues
