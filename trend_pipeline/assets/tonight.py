"""Gathering what the gate needs. The commands, the report, the check and the webhook all get their list here."""

import datetime
import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from trend_pipeline.assets import findings
from trend_pipeline.assets.bookkeeping import Books, has_account
from trend_pipeline.engine.freshness import Freshness, freshness, last_moves
from trend_pipeline.engine.source import digest
from trend_pipeline.errors import UserError
from trend_pipeline.project import Project
from trend_pipeline.sources.positions import read_positions
from trend_pipeline.sources.source import listing
from trend_pipeline.trading import doubts, gate, references
from trend_pipeline.trading.account.reconciliation import old_holdings
from trend_pipeline.trading.account.statements import table_of
from trend_pipeline.trading.book import typical_weight
from trend_pipeline.trading.doubts import Doubt
from trend_pipeline.trading.holdings import TYPES, Holdings
from trend_pipeline.trading.limits import shock_warning, weight_caps
from trend_pipeline.trading.series import NO_CONTRACT, next_weekday
from trend_pipeline.trading.tickets import coming_rolls
from trend_pipeline.warehouse import analytics, market, reads, tickets
from trend_pipeline.warehouse.connection import Warehouse
from trend_pipeline.warehouse.state import read_states

BACKTEST = "backtest"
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
        """As `gate.Night.book`. An instrument that has been added since the last run has no row."""
        warehouse, settings = self.warehouse, self.project.settings
        book = analytics.positions(warehouse)
        book = book[book.index.isin(self.project.instruments.index)]
        date = book["date"].max()
        plan = market.read_plan(warehouse, pd.DatetimeIndex([date]), book.index)
        book = book.assign(**{name: values[0] for name, values in vars(plan).items()})
        book = book.join(analytics.last_rolls(warehouse)).fillna({"left": NO_CONTRACT}).astype({"left": "int64"})
        held = warehouse.query("FROM whole_contracts WHERE date = ?", [date.date()]).set_index("instrument")
        typical = typical_weight(book["volatility"].to_numpy(), (book["weight"] != 0).to_numpy(), settings.model)
        return book.assign(
            value=book["multiplier"] * book["contract_price"] * book["exchange_rate"],
            typical=np.fmin(typical, weight_caps(self.project.instruments.loc[book.index], settings.book)),
            backtest=held["contracts"].reindex(book.index, fill_value=0.0),
            backtest_contract=held["contract"].reindex(book.index, fill_value=NO_CONTRACT),
            retired=book.index.isin(settings.alerts.retired),
            paused=self._paused(book["price_date"], date),
        )

    def _paused(self, price_dates: pd.Series, date: pd.Timestamp) -> pd.Series:
        """Why an instrument has no price to be sized on tonight, or ""."""
        behind = tickets.lagging(self.warehouse, date).reindex(price_dates.index)
        # A feed that is always a day behind the others, as from another time zone, is not a market that is shut.
        lags = (price_dates > behind) & (price_dates >= date - pd.offsets.BDay())
        moved = self._moves["date"].reindex(price_dates.index)
        still = moved < date - pd.offsets.BDay(self.project.settings.alerts.late_days)
        reasons = pd.Series("", price_dates.index).mask((price_dates != date) & ~lags, "no price tonight")
        return reasons.mask(still, "no moving price since " + moved.dt.strftime("%Y-%m-%d"))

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
    def _rates(self) -> tuple[list[str], list[Doubt]]:
        rates = self.book.groupby("currency")["exchange_rate"].first()
        return doubts.odd_rates(
            rates, self.book["currency"], self.project.settings.book, tickets.first_night(self.warehouse)
        )

    @cached_property
    def _data_doubts(self) -> list[Doubt]:
        found = self.warehouse.remembered(findings.open_findings, self.project)
        restated = references.restated(self._references, self.book, self._basis, found)
        return found + doubts.unreviewed([*restated, *self._rates[1]], self.project.reviews)

    @cached_property
    def night(self) -> gate.Night:
        project, book, date = self.project, self.book, self.book["date"].max()
        trade_on = pd.Timestamp(next_weekday(date.to_datetime64()).item())
        if not (project.source.fixed or self.anyway):
            trade_on = max(trade_on, pd.offsets.BDay().rollforward(pd.Timestamp(project.today)))
        detail = "Its last moving price is of this day. Mend the feed, or list it as retired under [alerts]."
        late = {} if self.anyway and self.freshness.stopped else self.freshness.late
        book = book.assign(paused=book["paused"].mask(book.index.isin(late) & (book["paused"] == ""), "late"))
        lateness = doubts.unreviewed((Doubt(day, name, "late", detail) for name, day in late.items()), project.reviews)
        return gate.Night(
            date,
            trade_on,
            book,
            reads.latest_correlation(self.warehouse),
            project.instruments.loc[book.index],
            project.settings.book,
            [*self._data_doubts, *lateness],
            project.reviews,
        )

    @cached_property
    def books(self) -> Books | None:
        return Books(self.project, self.warehouse) if has_account(self.project) else None

    @cached_property
    def orders(self) -> gate.Orders:
        """The list for the project's account or, where it has none, for the whole-contract backtest."""
        if self.books:
            return gate.decide(self.night, self.books.holdings)
        book, whole = self.book, self.book["value"].notna()
        rows = {
            "instrument": book.index,
            "contract": book["backtest_contract"],
            "contracts": book["backtest"].where(whole),
            "notional": (book["previous_weight"] * self.project.settings.book.capital).round().mask(whole),
        }
        holdings = Holdings(table_of(TYPES, [pd.DataFrame(rows)]), BACKTEST)
        return gate.decide(self.night, holdings, confirmed=True, by_month=False)

    def orders_for(self, positions: Path | None, capital: float | None, confirmed: bool, by_month: bool) -> gate.Orders:
        """The list for a file of positions, or else for the project's account, or else for an empty one."""
        holdings = self._read(positions) if positions else self.books.holdings if self.books else Holdings()
        held = holdings.totals(self.book.index)["contracts"].abs() * self.book["value"]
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
        return Holdings(rows, "positions", as_of, notes=notes)

    @cached_property
    def rolls(self) -> pd.DataFrame:
        return coming_rolls(self.night.book, self.night.instruments, self.night.trade_on)

    @cached_property
    def notices(self) -> list[Doubt]:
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
        return [*self._rates[0], *filter(None, [shock]), *unknown]

    @property
    def unknown_months(self) -> str:
        names = self.book.index[self.book["value"].notna() & (self.book["contract"] == NO_CONTRACT)]
        unknown = f"The held contract is unknown for {listing(names, 8)}, as the prices name no delivery month."
        return f"{unknown} You must watch their rolls yourself." if len(names) else ""

    def next_references(self) -> pd.DataFrame:
        book, date = self.book, self.night.date
        now = book[["date", "value", "weight"]].assign(
            findings=tickets.count_findings(self.warehouse, date), **vars(self._basis)
        )
        rows = references.next_references(self._references, now, self._data_doubts)
        return rows.assign(night=date, price_date=book["price_date"])
