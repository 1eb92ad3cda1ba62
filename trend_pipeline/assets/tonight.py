"""Gathering what the gate needs. The commands, the report, the check and the webhook all get their list here."""

import datetime
import hashlib
import json
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from trend_pipeline.assets import findings
from trend_pipeline.assets.bookkeeping import Books, has_account
from trend_pipeline.assets.markets import read_futures, read_markets, read_rolls
from trend_pipeline.engine.freshness import Freshness, freshness, last_moves
from trend_pipeline.engine.source import digest
from trend_pipeline.errors import UserError
from trend_pipeline.project import Project
from trend_pipeline.sources.positions import read_positions
from trend_pipeline.sources.source import listing
from trend_pipeline.trading import doubts, gate, references
from trend_pipeline.trading.account.reconciliation import old_holdings
from trend_pipeline.trading.book import typical_weight
from trend_pipeline.trading.coming_rolls import ComingRoll, coming_rolls
from trend_pipeline.trading.contracts import Contract
from trend_pipeline.trading.limits import shock_warning, weight_caps
from trend_pipeline.trading.night import Night
from trend_pipeline.trading.orders import Orders
from trend_pipeline.trading.positions import Holdings, Origin, added, positions_of
from trend_pipeline.trading.problems import Problem
from trend_pipeline.trading.series import next_weekday
from trend_pipeline.warehouse import analytics, reads, tickets
from trend_pipeline.warehouse.connection import Warehouse
from trend_pipeline.warehouse.state import read_states

_ABSURD = 20


@dataclass(frozen=True)
class Tonight:
    """It needs book_positions to have rows."""

    project: Project
    warehouse: Warehouse
    anyway: bool = False
    """Take the book's date for today, as when a list is wanted from a feed that has stopped."""

    @cached_property
    def _moves(self) -> pd.DataFrame:
        return last_moves(self.warehouse)

    @cached_property
    def freshness(self) -> Freshness:
        return freshness(self.project, self._moves)

    @cached_property
    def book(self) -> pd.DataFrame:
        """The rows of book_positions, with a contract's `value`, a `typical` weight, and what the `backtest` holds
        in `backtest_contract`. An instrument that has been added since the last run has no row."""
        warehouse, settings = self.warehouse, self.project.settings
        book = analytics.positions(warehouse)
        book = book[book.index.isin(self.project.instruments.index)]
        held = warehouse.query("FROM whole_contracts WHERE date = ?", [book["date"].max().date()])
        held = held.set_index("instrument")
        typical = typical_weight(book["volatility"].to_numpy(), (book["weight"] != 0).to_numpy(), settings.model)
        return book.assign(
            value=book["multiplier"] * book["contract_price"] * book["exchange_rate"],
            typical=np.fmin(typical, weight_caps(self.project.instruments.loc[book.index], settings.book)),
            backtest=held["contracts"].reindex(book.index, fill_value=0.0),
            backtest_contract=held["contract"].reindex(book.index, fill_value=0),
        )

    @cached_property
    def _references(self) -> pd.DataFrame:
        return tickets.latest_references(self.warehouse)

    @cached_property
    def _basis(self) -> references.Basis:
        project, states = self.project, read_states(self.warehouse)
        settings = project.settings.model_dump(mode="json", include={"prices": True, "model": True, "portfolio": True})
        code = {
            name: state.recipe["whole"] for name, state in states.items() if name.endswith(("_weights", "_correlation"))
        }
        # Filling in a draft or setting a limit is meant. Changing what an instrument is may be a slip.
        table = project.instruments
        drafted = (table[["listed", "adjustment"]].astype("str").fillna("") == "").assign(
            unclassed=table["asset_class"] == "other"
        )
        chosen = table[["max_weight", "shock", "roll_days", "roll_months", "roll_by"]]
        text = json.dumps([settings, code, digest(drafted, chosen)], sort_keys=True)
        return references.Basis(hashlib.sha256(text.encode()).hexdigest()[:16], digest(project.corrections)[:16])

    @cached_property
    def _data_problems(self) -> list[Problem]:
        book, settings = self.book, self.project.settings.book
        found = self.warehouse.remembered(findings.open_findings, self.project)
        restated = references.restated(self._references, book, self._basis, found)
        rates = book.groupby("currency")["exchange_rate"].first()
        odd = doubts.odd_rates(rates, book["currency"], settings, tickets.first_night(self.warehouse))
        return found + self.project.accepted.remaining([*restated, *odd])

    @cached_property
    def night(self) -> Night:
        project, book, date = self.project, self.book, self.book["date"].max()
        trade_on = pd.Timestamp(next_weekday(date.to_datetime64()).item())
        if not (project.source.fixed or self.anyway):
            trade_on = max(trade_on, pd.offsets.BDay().rollforward(pd.Timestamp(project.today)))
        rolls = read_rolls(self.warehouse, read_futures(project, self.warehouse))
        markets = read_markets(project, self.warehouse, book, rolls, self._moves["date"])
        late = {} if self.anyway and self.freshness.stopped else self.freshness.late
        markets |= {name: replace(each, paused=each.paused or "late") for name, each in markets.items() if name in late}
        detail = "Its last moving price is of this day. Mend the feed, or list it as retired under [alerts]."
        return Night(
            date,
            trade_on,
            markets,
            reads.latest_correlation(self.warehouse),
            project.instruments.loc[book.index],
            project.settings.book,
            [*self._data_problems, *(Problem(day, name, "late", detail) for name, day in late.items())],
            project.accepted,
        )

    @cached_property
    def books(self) -> Books | None:
        return Books(self.project, self.warehouse) if has_account(self.project) else None

    @cached_property
    def orders(self) -> Orders:
        """The list for the project's account or, where it has none, for the whole-contract backtest."""
        if self.books:
            return gate.decide(self.night, self.books.holdings)
        book, whole = self.book, self.book["value"].notna()
        held = added(
            (Contract(row.Index, row.backtest_contract or None), int(row.backtest)) for row in book[whole].itertuples()
        )
        notional = (book["previous_weight"][~whole] * self.project.settings.book.capital).round().to_dict()
        holdings = Holdings(positions_of(held, notional), Origin.BACKTEST)
        return gate.decide(self.night, holdings, confirmed=True, by_month=False)

    def orders_for(self, positions: Path | None, capital: float | None, confirmed: bool, by_month: bool) -> Orders:
        """The list for a file of positions, or else for the project's account, or else for an empty one."""
        holdings = self._read(positions) if positions else self.books.holdings if self.books else Holdings()
        held = self.book["value"] * [abs(holdings.of(name).total) for name in self.book.index]
        size = capital or holdings.capital or self.project.settings.book.capital
        if positions and held.sum() > _ABSURD * max(self.project.settings.book.max_leverage, 15) * size:
            raise UserError(
                f"{positions}: as contracts, these holdings are worth {held.sum() / size:,.0f} times the capital, "
                f"{held.idxmax()} most of all. If they are amounts of money, call the column notional. If not, pass "
                "the account's --capital."
            )
        return gate.decide(self.night, holdings, capital, confirmed, by_month)

    def _read(self, positions: Path) -> Holdings:
        rows, as_of = read_positions(positions, self.project.instruments, self.night.date)
        saved = as_of or pd.Timestamp(datetime.date.fromtimestamp(positions.stat().st_mtime))
        lists = tickets.account_lists(self.warehouse, "positions")
        notes = tuple(
            f"WARNING: {positions} is of {saved:%Y-%m-%d}, and there were tickets for {old.date:%Y-%m-%d}. If you "
            "traded those, this list repeats them."
            for old in old_holdings(lists, saved, self.night.date)[-1:]
        )
        counted = rows.dropna(subset="contracts").itertuples()
        held = added((Contract(row.instrument, row.contract or None), int(row.contracts)) for row in counted)
        notional = rows.dropna(subset="notional").groupby("instrument")["notional"].sum().to_dict()
        return Holdings(positions_of(held, notional), Origin.POSITIONS, as_of, notes=notes)

    @cached_property
    def rolls(self) -> list[ComingRoll]:
        return coming_rolls(self.night)

    @cached_property
    def notices(self) -> list[Problem]:
        return self.warehouse.remembered(findings.notices, self.project)

    @cached_property
    def warnings(self) -> list[str]:
        """What a trader should hear every night, although it holds nothing back."""
        book, instruments = self.book, self.night.instruments
        shock = shock_warning(book["weight"], instruments, self.project.settings.book)
        strangers = sorted(set(self.project.settings.alerts.retired).difference(self.project.instruments.index))
        unknown = [f"retired under [alerts] lists {listing(strangers)}, which instruments.csv does not."] * bool(
            strangers
        )
        return [*filter(None, [shock]), *unknown]

    @property
    def unknown_months(self) -> str:
        names = [name for name, each in self.night.markets.items() if each.value and not each.roll.contract.month]
        unknown = f"The held contract is unknown for {listing(names, 8)}, as the prices name no delivery month."
        return f"{unknown} You must watch their rolls yourself." if len(names) else ""

    def next_references(self) -> pd.DataFrame:
        book, date = self.book, self.night.date
        now = book[["date", "value", "weight"]].assign(
            findings=tickets.count_findings(self.warehouse, date), **vars(self._basis)
        )
        rows = references.next_references(self._references, now, self._data_problems)
        return rows.assign(night=date, price_date=book["price_date"])
