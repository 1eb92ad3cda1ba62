"""The account's books, worked out from its files or, on paper, from the ledger's tickets."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from trend_pipeline.project import Project
from trend_pipeline.sources.account import account_files
from trend_pipeline.trading.account import reconciliation, shortfall, statements
from trend_pipeline.trading.account.statements import KEY, Statements
from trend_pipeline.trading.contracts import Contract
from trend_pipeline.trading.doubts import review_from
from trend_pipeline.trading.marks import Marks
from trend_pipeline.trading.money import daily_money
from trend_pipeline.trading.positions import Holdings, Origin, added, positions_of
from trend_pipeline.trading.problems import Problem
from trend_pipeline.warehouse import market, reads, tables, tickets
from trend_pipeline.warehouse.connection import Warehouse
from trend_pipeline.warehouse.table import BEGINNING, DAY, Span
from trend_pipeline.warehouse.trading import WHOLE_CONTRACTS

PAPER, STATEMENTS = Origin.PAPER, Origin.STATEMENTS


def has_account(project: Project) -> bool:
    return project.settings.account.paper or bool(account_files(project.folder / "account"))


@dataclass(frozen=True)
class Books:
    """Nothing here is read from the account's own tables, so a new statement counts at once."""

    project: Project
    warehouse: Warehouse

    @property
    def account(self) -> Origin:
        return PAPER if self.project.settings.account.paper else STATEMENTS

    @cached_property
    def lists(self) -> pd.DataFrame:
        rows = tickets.account_lists(self.warehouse, self.account)
        return rows[rows["instrument"].isin(self.project.instruments.index)]

    @cached_property
    def _calendar(self) -> pd.DatetimeIndex:
        return reads.dates_of(self.warehouse)

    @cached_property
    def _marks(self) -> Marks:
        dates = self.lists["date"] if self.account == PAPER else self.entries["date"]
        first = self._calendar.searchsorted(min([*dates[:1], self._calendar[-1]]))
        return market.read_marks(
            self.warehouse, self.project.instruments, self._calendar[max(first - market.LOOKBACK, 0) :]
        )

    @property
    def _targets(self) -> pd.DataFrame:
        return self.lists.assign(target=self.lists["held"] + self.lists["trade"])[["date", *KEY, "target"]]

    @cached_property
    def statements(self) -> Statements:
        if self.account == STATEMENTS:
            return self.project.account
        marks, started = self._marks, self._marks.dates >= self.lists["date"].min()
        fills = shortfall.filled_on_paper(self._targets, marks)
        equity = self.project.settings.book.capital + np.nansum(daily_money(fills, marks).net, axis=1).cumsum()
        rows = pd.DataFrame({"date": marks.dates, "equity": equity, "deposit": 0.0})[started]
        unread = account_files(self.project.folder / "account")
        notes = ("The files in account/ are not read while paper is on.",) if unread else ()
        return Statements(fills, equity=rows, as_of=marks.dates[-1], notes=notes)

    @cached_property
    def _booked(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        return statements.booked(self.statements)

    @property
    def entries(self) -> pd.DataFrame:
        return self._booked[0]

    @cached_property
    def reconciled(self) -> pd.DataFrame:
        """The rows of account_reconciliation."""
        breaks, as_of = self._booked[1].assign(status="break"), self.statements.as_of
        if as_of is None or self.lists.empty or (self.statements.fills.empty and self.account == STATEMENTS):
            return breaks
        if self.account == PAPER:
            # A ticket for a market that is shut still stands.
            waiting = self._marks.fill_days(self.lists["date"], self.lists["instrument"]).isna()
            lists = self.lists.assign(trade_on=self.lists["trade_on"].mask(waiting, as_of + DAY))
        else:
            lists = self.lists
        traded = reconciliation.tickets_against_fills(lists, self.entries, as_of)
        return pd.concat([traded, breaks], ignore_index=True).sort_values(["date", *KEY], ignore_index=True)

    @property
    def equity(self) -> pd.Series:
        return self.statements.equity.set_index("date")["equity"].dropna()

    @property
    def held(self) -> pd.DataFrame:
        rows = self.entries.groupby(KEY, as_index=False)["quantity"].sum().rename(columns={"quantity": "contracts"})
        return rows[rows["contracts"] != 0]

    @cached_property
    def holdings(self) -> Holdings:
        found, settings = self.statements, self.project.settings
        rows = positions_of(
            added(
                (Contract(row.instrument, row.contract or None), int(row.contracts)) for row in self.held.itertuples()
            )
        )
        holdings = Holdings(rows, self.account, found.as_of, None, tuple(self._doubts()), found.notes)
        if not settings.account.follow_equity:
            return holdings
        if self.equity.empty:
            note = "follow_equity is on, but the account has no equity yet. The capital under [book] is used."
            return replace(holdings, notes=(*found.notes, note))
        since = review_from(tickets.first_night(self.warehouse), settings.book)
        sudden = statements.sudden_changes(self.equity, settings.book.capital, since)
        note = f"The capital follows the account's equity, last known on {self.equity.index[-1]:%Y-%m-%d}."
        return Holdings(
            rows,
            self.account,
            found.as_of,
            max(self.equity.iloc[-1], 1.0),
            (*holdings.problems, *sudden),
            (*found.notes, note),
        )

    def _doubts(self) -> list[Problem]:
        found = self.statements
        if self.account == PAPER:
            return []
        as_of = found.as_of or BEGINNING
        recent = found.fills[found.fills["date"] >= review_from(self._calendar[-1], self.project.settings.book)]
        return [
            *found.doubts,
            *statements.break_doubts(self._booked[1], found.counted_on),
            *reconciliation.unconfirmed_fills(self.reconciled, max(found.counted_on, default=None)),
            *reconciliation.old_holdings(self.lists, as_of, self._calendar[-1]),
            *(reconciliation.off_scale_fills(recent, self._marks) if len(recent) else []),
        ]

    @cached_property
    def shortfall(self) -> pd.DataFrame:
        """The rows of account_shortfall, up to the last day that both the prices and the account's files cover."""
        project, warehouse, as_of = self.project, self.warehouse, self.statements.as_of
        if self.entries.empty or as_of is None:
            return pd.DataFrame({"date": self._calendar[:0]})
        marks, universe, settings = self._marks, project.instruments.index, project.settings
        capital = pd.Series(settings.book.capital, marks.dates)
        if settings.account.follow_equity:
            sized_on = self.equity.reindex(marks.dates, method="ffill").shift(settings.model.execution_lag + 1)
            capital = sized_on.fillna(capital)
        (gross,) = reads.wide(warehouse, tables.BOOK_ATTRIBUTION, ["gross"], marks.dates, universe)
        # Before the first list, the whole-contract backtest says what the tickets would have been.
        eve = marks.dates[marks.dates < self.entries["date"].min()].max()
        early = Span(eve if pd.notna(eve) else BEGINNING, min([*self.lists["date"][:1], marks.dates[-1]]))
        columns = "date::TIMESTAMP AS date, instrument, target_contract::BIGINT AS contract, target"
        targets = pd.concat([warehouse.select(columns, WHOLE_CONTRACTS, early).to_pandas(), self._targets])
        parts = shortfall.shortfall(self.entries, targets, gross.fillna(0.0).mul(capital, axis=0).to_numpy(), marks)
        kept = np.any(list(parts.values()), axis=0) & (marks.dates <= as_of)[:, None]
        return reads.long(marks.dates, universe, kept, **{name: values + 0.0 for name, values in parts.items()})
