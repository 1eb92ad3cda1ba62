"""The report's sections on trading: tonight, each position, whole contracts and the account."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from trend_pipeline.assets.last_calls import last_calls
from trend_pipeline.assets.profit import shortfall_rows
from trend_pipeline.assets.tonight import Tonight
from trend_pipeline.assets.turnover import shares_in_force
from trend_pipeline.model.explanation import own_trend_weights
from trend_pipeline.reports import account, positions, tonight, whole_contracts
from trend_pipeline.reports.attention import Concern, to_review
from trend_pipeline.reports.formats import full_names, some
from trend_pipeline.sources.fetching.log import last_failures
from trend_pipeline.sources.history import JOINED
from trend_pipeline.trading.account.entries import entries
from trend_pipeline.trading.account.equity import balance_rows
from trend_pipeline.trading.capacity import tracking_by_capital
from trend_pipeline.trading.problems import Level
from trend_pipeline.trading.reconciliation import reconciled, ticket_rows
from trend_pipeline.trading.risk import over_universe
from trend_pipeline.warehouse import analytics, market, reads, tables

_TWO_YEARS = 520
_CAPITALS = (5e4, 1e5, 2e5, 5e5, 1e6, 2e6, 5e6, 1e7)


def tonight_view(found: Tonight) -> tonight.TonightView:
    orders, project, stopped = found.orders, found.project, found.freshness.stopped
    notes = filter(None, [found.unknown_months, *orders.holdings.notes])
    concerns = [*found.concerns(orders), *(Concern(Level.NOTE, text) for text in notes)]
    concerns += (Concern(Level.WARNING, text) for text in _standing_warnings(found))
    if stopped:
        alarms = [found.freshness.message, *last_failures(project.folder), *last_calls(project, found.warehouse)]
        reviews = [each for each in orders.at(Level.REVIEW) if each.kind != "late"]
        concerns = [*(Concern(Level.ALARM, str(each)) for each in alarms), *to_review(reviews)]
    margins = found.margin(orders), found.margin(orders, after_trades=False)
    size, is_live = [] if stopped else found.about_size(orders), project.trading_day is not None
    return tonight.TonightView(orders, found.book, concerns, *margins, size, found.results, stopped, is_live)


def _standing_warnings(found: Tonight) -> Iterator[str]:
    """What the commands say beside a list in words of their own."""
    orders = found.orders
    if not found.freshness.fresh and not any(each.kind == "late" for each in orders.problems):
        yield found.freshness.message
    unvalued = [name for name, market in orders.night.markets.items() if market.weight and market.value is None]
    if unvalued and found.books:
        yield f"A contract's value is unknown for {some(unvalued)}, so there are no tickets to open. See Positions."


def account_view(found: Tonight) -> account.AccountView:
    books = found.books
    assert books is not None
    holdings, statements = found.orders.holdings, books.statements
    of_account = [*holdings.all_problems, *(each for each in found.orders.problems if each.kind == "expired")]
    problems = [each for each in found.orders.problems if each in of_account]
    balances = balance_rows(statements.balances)
    if books.afresh:
        shortfall = shortfall_rows(books, entries(statements, books.futures), balances)
    else:
        shortfall = found.warehouse.query("FROM account_shortfall ORDER BY date, instrument")
    tickets, rows = ticket_rows(books.blotter), reconciled(books.blotter)
    currency, names = found.project.settings.book.currency, full_names(found.project.instruments).to_dict()
    return account.AccountView(holdings, problems, tickets, rows, shortfall, balances, currency, names)


def explanation(found: Tonight) -> positions.Explanation | None:
    """None where the book holds nothing."""
    warehouse, settings, correlation = found.warehouse, found.project.settings, found.night.correlation
    book, members = found.book.reindex(correlation.index), correlation.index
    if not book["weight"].any():
        return None
    dates = reads.dates_of(warehouse)[-_TWO_YEARS:]
    returns, trends, weights = (
        reads.wide(warehouse, table, [column], dates, members)[0].fillna(0.0)
        for table, column in (
            (tables.VALIDATED_RETURNS, "log_return"), (tables.TREND_SIGNALS, "signal"), (tables.BOOK_WEIGHTS, "weight"),
        )
    )  # fmt: skip
    shares, ideal = shares_in_force(found.project, warehouse), book["ideal_weight"]
    if settings.book.mix == "walk_forward":
        ideal = (
            reads.wide(warehouse, tables.WALK_FORWARD_WEIGHTS, ["weight"], dates[-1:], members)[0].iloc[0].fillna(0.0)
        )
    instruments, scale = found.project.instruments.loc[members], analytics.latest_scale(warehouse)
    premia = instruments["risk_premium"].to_numpy(float)
    own = scale * own_trend_weights(trends, book["volatility"].to_numpy(), premia, correlation, shares, settings.model)
    parts = book.assign(
        name=instruments["name"], own=own, others=scale * ideal - own, limits=book["weight"] - scale * ideal
    )
    parts = parts[parts["weight"] != 0].sort_values("risk", key=abs, ascending=False, kind="stable")
    levels, trends, weights = (frame[::-5][::-1] for frame in (returns.cumsum(), trends, weights))
    return positions.Explanation(parts, np.expm1(levels - levels.iloc[0]), trends, weights)


def capacity(found: Tonight) -> whole_contracts.Capacity | None:
    """None where no contract has a value."""
    warehouse, book, instruments, settings = found.warehouse, found.book, found.night.instruments, found.night.settings
    if not (book["value"].notna() & (book["weight"] != 0)).any():
        return None
    dates, universe = pd.DatetimeIndex(reads.dates_of(warehouse)[:-250:-21][::-1]), book.index
    (weights,) = reads.wide(warehouse, tables.BOOK_WEIGHTS, ["weight"], dates, universe)
    (sigma,) = reads.wide(warehouse, tables.TREND_SIGNALS, ["volatility"], dates, universe)
    values, correlation = (
        market.read_values(warehouse, dates, universe).value,
        over_universe(found.night.correlation, universe),
    )
    # The grid is for dollars, and moves by whole decades to take in an account of another size or currency.
    decades = np.round(
        np.log10(settings.capital / np.clip(settings.capital, _CAPITALS[0], _CAPITALS[-1])) * 1.001 + 0.0
    )
    capitals = sorted({settings.capital, *(np.array(_CAPITALS) * 10**decades)})
    days = weights.any(axis=1).to_numpy() & (values > 0).any(axis=1)
    inputs = weights.fillna(0.0).to_numpy()[days], sigma.to_numpy()[days], values[days], correlation
    errors = tracking_by_capital(*inputs, instruments, settings, capitals)
    contracts = book[["value", "typical"]].assign(name=instruments["name"])[book["weight"] != 0]
    joined = warehouse.rows("SELECT date FROM data_issues WHERE kind = ?", [JOINED])
    first_valued = max([market.first_valued_day(warehouse), *(day for (day,) in joined)])
    return whole_contracts.Capacity(errors, contracts, settings, int(days.sum()), first_valued)
