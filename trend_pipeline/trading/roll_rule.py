"""When an instrument leaves a contract, and a first rule drafted from its past contracts."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from trend_pipeline.model.arrays import Counts, Dates, Flags
from trend_pipeline.model.instruments import MONTH_LETTERS
from trend_pipeline.trading.series import NO_DAY, Board, delivery_start, month_count

_DRAFT_MARGIN = 4
_LIQUID = 0.2
_LATEST_CONTRACTS = 60


@dataclass(frozen=True)
class Rule:
    days: int | None = None
    """Leave so many weekdays before the delivery month begins or, if negative, after."""
    months: str = ""
    """The letters of the months that are held. Empty is all."""
    by: str = ""
    """Also leave once a later contract has more "volume", or more "open_interest"."""
    deadlines: Mapping[int, np.datetime64] = field(default_factory=dict)
    """For a contract, its first notice or its last trade, whichever comes first."""
    margin: int = 4
    """So many weekdays before its deadline, a contract is left whatever the rest says."""

    def holds(self, contracts: Counts) -> Flags:
        return np.isin(contracts % 100, [MONTH_LETTERS.index(letter) + 1 for letter in self.months or MONTH_LETTERS])

    def deadline(self, contracts: Counts) -> Dates:
        """NaT where it is unknown."""
        distinct, places = np.unique(contracts, return_inverse=True)
        return np.array([self.deadlines.get(each, NO_DAY) for each in distinct.tolist()], "datetime64[D]")[places]

    def leave(self, contracts: Counts) -> Dates:
        """The day at whose close each contract is left. NaT where no date says."""
        forced = np.busday_offset(self.deadline(contracts), -self.margin, roll="backward")
        if self.days is None:
            return forced
        return np.fmin(forced, np.busday_offset(delivery_start(contracts), -self.days, roll="forward"))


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
    past = rows.groupby("contract").agg(last=("day", "max"), peak=("size", "max"))
    past = past[past["last"] < rows["day"].max() - pd.Timedelta(days=7)].tail(_LATEST_CONTRACTS)
    if past.empty:
        return DraftRule(None, "", "no contract in the files has expired, so nothing shows when to leave one")

    months = ""
    if np.ptp(month_count(past.index.to_numpy())) >= 12:
        peaks = past["peak"].groupby(past.index % 100).median()
        liquid = peaks.index[~(peaks < _LIQUID * peaks.max())]
        months = "".join(MONTH_LETTERS[month - 1] for month in liquid)
        past = past[(past.index % 100).isin(liquid)]
    ends = _weekdays_early(past["last"])
    # A file that was cut short says nothing of the market.
    end = int(ends[ends <= np.median(ends) + 5].max())
    reason = f"past contracts stopped trading up to {_relative(end)}"

    latest = usual_days
    held = rows[Rule(months=months).holds(board.contracts) & (rows["size"] > 0)]
    leaders = held.loc[held.groupby("day")["size"].idxmax()].groupby("contract")["day"].max()
    if len(led := leaders[leaders.index.isin(past.index)]):
        latest = int(np.ceil(np.median(_weekdays_early(led))))
        reason += f", and were the most traded until {_relative(latest)}"
    return DraftRule(int(np.clip(max(end + _DRAFT_MARGIN, latest), -23, 1500)), months, reason)


def _weekdays_early(days: pd.Series) -> Counts:
    return np.busday_count(days.to_numpy().astype("datetime64[D]"), delivery_start(days.index.to_numpy()))


def _relative(weekdays: int) -> str:
    return f"{abs(weekdays)} weekdays {'before' if weekdays >= 0 else 'into'} the delivery month"
