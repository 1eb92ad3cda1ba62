"""The reasons to hold an instrument back until its user has looked."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from trend_pipeline.trading.settings import BookSettings

Allows = Literal["reduce_only", "no_trade"]
EVERYTHING = "*"
"""Stands for the instrument in a doubt about the whole account."""

DOUBTFUL = (
    "quarantined", "unit_change", "non_positive", "conflicting_duplicate", "future_date", "large_move", "roll_gap",
    "odd_contract", "value_jump", "value_shift", "rate_jump", "rate_shift",
)  # fmt: skip
"""The findings that hold an instrument back."""
LASTING = ("unit_change", "value_shift", "rate_shift")
"""These change every later order, so a new project looks a year back for them."""
_LASTING_DAYS = 250
_BELIEVABLE_AT_ONCE = np.log(1.5)
_SAME_FIGURE = 0.05
# Dollars for one unit, to within a factor of 1.5 in the 2020s, as recalled by a language model. They size nothing.
_ROUGH_DOLLARS = {
    "USD": 1, "EUR": 1.12, "GBP": 1.3, "CHF": 1.12, "JPY": 0.0075, "CAD": 0.74, "AUD": 0.68, "NZD": 0.62, "SGD": 0.75,
    "HKD": 0.128, "CNY": 0.14, "CNH": 0.14, "SEK": 0.1, "NOK": 0.1, "DKK": 0.15, "PLN": 0.25, "KRW": 0.00076,
    "INR": 0.012, "BRL": 0.19, "MXN": 0.053, "ZAR": 0.057, "TWD": 0.032, "MYR": 0.23,
}  # fmt: skip


@dataclass(frozen=True)
class Doubt:
    """It is in force until its cause goes, or a row of reviews.csv accepts it."""

    date: pd.Timestamp
    instrument: str
    """What it is about: an instrument, a currency, a broker's symbol, or `EVERYTHING`."""
    kind: str
    detail: str
    allows: Allows = "no_trade"
    value: float = np.nan
    """The figure in doubt. Accepting one figure does not accept another."""
    affects: tuple[str, ...] | None = None
    """The instruments that it holds back, where they are not the one that it is about."""
    of_holdings: bool = False
    """What the account holds is in doubt, so not even a roll or a closing trade can be sized."""

    def holds_back(self, universe: pd.Index) -> np.ndarray:
        names = self.affects if self.affects is not None else [self.instrument]
        return np.array([name in names for name in universe.tolist()], bool) | (self.instrument == EVERYTHING)

    def __str__(self) -> str:
        subject = "The account" if self.instrument == EVERYTHING else self.instrument
        return f"{subject} on {self.date:%Y-%m-%d}: {self.detail}"


def unreviewed(doubts: Iterable[Doubt], reviews: pd.DataFrame) -> list[Doubt]:
    accepted: dict[tuple[pd.Timestamp, str, str], list[float]] = {}
    for row in reviews.itertuples():
        accepted.setdefault((row.date, row.instrument, row.kind), []).append(row.value)

    def is_accepted(doubt: Doubt) -> bool:
        figures = accepted.get((doubt.date, doubt.instrument, doubt.kind), [])
        return any(np.isclose(figure, doubt.value, _SAME_FIGURE, 0, equal_nan=True) for figure in figures)

    return [doubt for doubt in doubts if not is_accepted(doubt)]


def review_from(first_night: pd.Timestamp, book: BookSettings, lasting: bool = False) -> pd.Timestamp:
    """Findings before this day were history when the project first ran."""
    return first_night - pd.offsets.BDay(max(book.review_days, _LASTING_DAYS * lasting))


def from_findings(findings: pd.DataFrame, currencies: pd.Series) -> Iterator[Doubt]:
    """Rows of data_issues, each with the day's `log_return` and the instrument's `next_return`."""
    for row in findings[findings["kind"].isin(DOUBTFUL)].itertuples():
        if row.kind.startswith("rate_"):
            affected = tuple(currencies.index[currencies == row.instrument])
            yield Doubt(row.date, row.instrument, row.kind, row.detail, affects=affected)
        elif row.kind != "large_move":
            yield Doubt(row.date, row.instrument, row.kind, row.detail)
        elif abs(row.log_return + row.next_return) < abs(row.log_return) / 2:
            detail = f"{row.detail} The next price took it back, so it was probably a bad one."
            yield Doubt(row.date, row.instrument, "taken_back", detail, value=row.log_return)
        else:
            untested = np.isnan(row.next_return) and abs(row.log_return) > _BELIEVABLE_AT_ONCE
            allows: Allows = "no_trade" if untested else "reduce_only"
            yield Doubt(row.date, row.instrument, row.kind, row.detail, allows, row.log_return)


def odd_rates(
    rates: pd.Series, currencies: pd.Series, book: BookSettings, date: pd.Timestamp
) -> tuple[list[str], list[Doubt]]:
    """Warnings of rates that are probably upside down, and doubts where one is off by a factor of 3 either way."""
    warnings, doubts = [], []
    for name, rate in rates.dropna().items():
        if not {name, book.currency} <= _ROUGH_DOLLARS.keys():
            continue
        usual = _ROUGH_DOLLARS[name] / _ROUGH_DOLLARS[book.currency]
        off, off_if_turned = abs(np.log(rate / usual)), abs(np.log(rate * usual))
        place = "[book.rates] in trend.toml" if name in book.rates else "rates_path"
        detail = f"One {name} is taken as {rate:.4g} {book.currency}, where about {usual:.2g} is usual."
        turned = off > 0.12 and off_if_turned < off / 2
        detail += f" The rate is probably upside down: see {place}." if turned else f" Check {place}."
        if off > np.log(3):
            affected = tuple(currencies.index[currencies == name])
            doubts.append(
                Doubt(date, name, "odd_rate", detail, value=float(round(np.log(rate / usual))), affects=affected)
            )
        elif turned and name in book.rates:
            warnings.append(detail)
    return warnings, doubts
