"""When an instrument leaves a contract, and a first rule drafted from its past contracts."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from trend_pipeline.model.arrays import Counts, Dates, Flags
from trend_pipeline.model.instruments import MONTH_LETTERS
from trend_pipeline.trading.days import WEEKDAYS, Calendar
from trend_pipeline.trading.series import NO_DAY, Board, delivery_start, in_months, month_count
from trend_pipeline.trading.specification import Specification

_DRAFT_MARGIN = 4
_LIQUID = 0.2
_LATEST_CONTRACTS = 60
_BUSIEST_DAYS = 20


@dataclass(frozen=True)
class Rule:
    days: int | None = None
    """Leave so many weekdays before the delivery month begins or, if negative, after."""
    months: str = ""
    """The letters of the months that are held. Empty is all."""
    by: str = ""
    """Also leave once a later contract has more "volume", or more "open_interest"."""
    deadlines: Mapping[int, np.datetime64] = field(default_factory=dict)
    """For a contract, its first notice or its last trade, whichever comes first. It outranks the catalogue's."""
    margin: int = 4
    """So many trading days before its deadline, a contract is left whatever the rest says."""
    specification: Specification | None = None

    @property
    def calendar(self) -> Calendar:
        return self.specification.calendar if self.specification else WEEKDAYS

    def holds(self, contracts: Counts) -> Flags:
        return in_months(contracts, self.months)

    def deadline(self, contracts: Counts) -> Dates:
        """NaT where it is unknown."""
        distinct, places = np.unique(contracts, return_inverse=True)
        found = np.array([self.deadlines.get(each, NO_DAY) for each in distinct.tolist()], "datetime64[D]")
        if self.specification:
            found = np.where(np.isnat(found), self.specification.deadlines(distinct), found)
        return found[places]

    def leave(self, contracts: Counts) -> Dates:
        """The day at whose close each contract is left. NaT where no date says."""
        distinct, places = np.unique(contracts, return_inverse=True)
        deadlines = self.deadline(distinct)
        found = self.calendar.shift(deadlines, -self._margins(distinct, deadlines))
        if self.days is not None:
            by_rule = WEEKDAYS.shift(delivery_start(distinct), -self.days, "forward")
            found = np.fmin(found, self.calendar.shift(by_rule, 0, "forward"))
        return found[places]

    def _margins(self, contracts: Counts, deadlines: Dates) -> Counts:
        """A catalogued future is left two days or more before the broker would close it, so a ticket may be missed."""
        if self.specification is None:
            return np.full(len(contracts), self.margin)
        extra = np.where(np.isin(contracts, list(self.deadlines)), 0, self.specification.extra_margin(deadlines))
        return max(self.margin, self.specification.close_out + 2) + extra


@dataclass(frozen=True)
class DraftRule:
    days: int | None
    months: str
    reason: str


def draft_rule(board: Board, usual_days: int) -> DraftRule:
    """Hold the months that were liquid, and leave each before it stopped trading or lost its volume.

    Prices do not show first notice days. So a rule goes later than `usual_days` only where volumes show that the
    market itself stayed that long.
    """
    size = next((each for each in (board.volumes, board.open_interest) if (each > 0).any()), None)
    rows = pd.DataFrame({"day": board.days, "contract": board.contracts, "size": np.nan if size is None else size})
    # A contract's height is what it traded for weeks, which one busy day does not change.
    busiest = rows.sort_values("size", ascending=False).groupby("contract").head(_BUSIEST_DAYS)
    past = rows.groupby("contract").agg(last=("day", "max")).assign(height=busiest.groupby("contract")["size"].median())
    past = past[past["last"] < rows["day"].max() - pd.Timedelta(days=7)].tail(_LATEST_CONTRACTS)
    if past.empty:
        return DraftRule(None, "", "no contract in the files has expired, so nothing shows when to leave one")

    months = ""
    if np.ptp(month_count(past.index.to_numpy())) >= 12:
        heights = past["height"].groupby(past.index % 100).median()
        # A market may grow, so a month is also liquid if its contracts were for weeks the most traded of their time.
        days_in_lead = _leaders(rows)["contract"].value_counts().reindex(past.index, fill_value=0)
        has_led = days_in_lead.groupby(past.index % 100).median() >= _BUSIEST_DAYS / 2
        liquid = heights.index[has_led | ~(heights < _LIQUID * heights.max())]
        months = "".join(MONTH_LETTERS[month - 1] for month in liquid)
        past = past[(past.index % 100).isin(liquid)]
    ends = _weekdays_early(past["last"])
    # A file that was cut short says nothing of the market.
    end = int(ends[ends <= np.median(ends) + 5].max())
    reason = f"past contracts stopped trading up to {_relative(end)}"

    latest = usual_days
    leaders = _leaders(rows[in_months(board.contracts, months)]).groupby("contract")["day"].max()
    if len(led := leaders[leaders.index.isin(past.index)]):
        latest = int(np.ceil(np.median(_weekdays_early(led))))
        reason += f", and were the most traded until {_relative(latest)}"
    return DraftRule(int(np.clip(max(end + _DRAFT_MARGIN, latest), -23, 1500)), months, reason)


def _leaders(rows: pd.DataFrame) -> pd.DataFrame:
    """Each day's row of the most traded contract."""
    traded = rows[rows["size"] > 0]
    return traded.loc[traded.groupby("day")["size"].idxmax()]


def _weekdays_early(days: pd.Series) -> Counts:
    return WEEKDAYS.count(days.to_numpy(), delivery_start(days.index.to_numpy()))


def _relative(weekdays: int) -> str:
    return f"{abs(weekdays)} weekdays {'before' if weekdays >= 0 else 'into'} the delivery month"
