"""The rows of account_shortfall."""

import numpy as np
import pandas as pd

from trend_pipeline.assets.bookkeeping import Books
from trend_pipeline.trading.account.entries import KEY
from trend_pipeline.trading.account.equity import known_equity
from trend_pipeline.trading.account.shortfall import shortfall
from trend_pipeline.trading.ledger import TicketList
from trend_pipeline.warehouse import reads, tables
from trend_pipeline.warehouse.statements import cells
from trend_pipeline.warehouse.table import BEGINNING, Span
from trend_pipeline.warehouse.trading import WHOLE_CONTRACTS


def shortfall_rows(books: Books, entries: pd.DataFrame, balances: pd.DataFrame) -> pd.DataFrame:
    """Up to the last day that both the prices and the account's files cover."""
    warehouse, universe, as_of = books.warehouse, books.project.instruments.index, books.statements.as_of
    if entries.empty or as_of is None:
        return pd.DataFrame({"date": books.calendar[:0]})
    lists, opened = books.ledger.own, entries["date"].min()
    marks = books.marks(min([opened, *(each.night for each in lists[:1])]))
    (gross,) = reads.wide(warehouse, tables.BOOK_ATTRIBUTION, ["gross"], marks.dates, universe)
    book = gross.fillna(0.0).mul(_sized_on(books, balances, marks.dates), axis=0).to_numpy()
    # Before the first list, the whole-contract backtest says what the tickets would have been.
    eve = marks.dates[marks.dates < opened].max()
    early = Span(eve if pd.notna(eve) else BEGINNING, lists[0].night if lists else marks.dates[-1])
    columns = "date::TIMESTAMP AS date, instrument, target_contract::BIGINT AS contract, target"
    targets = pd.concat([warehouse.select(columns, WHOLE_CONTRACTS, early).to_pandas(), _targets(lists, universe)])
    parts = shortfall(entries, targets, book, marks, books.futures)
    kept = np.any(list(parts.values()), axis=0) & (marks.dates <= as_of)[:, None]
    return reads.long(marks.dates, universe, kept, **{name: values + 0.0 for name, values in parts.items()})


def _sized_on(books: Books, balances: pd.DataFrame, dates: pd.DatetimeIndex) -> pd.Series:
    """The capital behind each day's profit: that of the night on which its positions were sized, and not today's."""
    settings = books.project.settings

    def by_day(by_night: pd.Series) -> pd.Series:
        return by_night.reindex(dates, method="ffill")

    capital = by_day(books.capital_settings).fillna(books.capital_settings.iloc[0])
    if settings.account.follow_equity:
        capital = by_day(known_equity(balances)).fillna(capital)
    if recorded := {each.night: each.capital for each in books.ledger.own if each.capital}:
        capital = by_day(pd.Series(recorded).sort_index()).fillna(capital)
    return capital.shift(settings.model.execution_lag + 1).bfill().fillna(capital)


def _targets(lists: list[TicketList], universe: pd.Index) -> pd.DataFrame:
    """What each night's last list for an instrument led to."""
    last = {(each.night, name): lines for each in lists for name, lines in each.by_instrument().items()}
    rows = [
        (night, *cells(line.contract), float(line.target))
        for (night, name), lines in last.items()
        if name in universe
        for line in lines
    ]
    types = {"date": "datetime64[us]", "instrument": "str", "contract": "int64", "target": "float64"}
    return pd.DataFrame(rows, columns=["date", *KEY, "target"]).astype(types)
