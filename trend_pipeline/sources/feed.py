"""What every source hands to the pipeline."""

from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

ISSUE_COLUMNS = ["date", "instrument", "kind", "detail"]


@dataclass(frozen=True)
class Feed:
    """A source's whole history. A contract is written as the number 202703."""

    prices: pd.DataFrame
    """Date × instrument: midnight dates without a time zone, ascending and unique; NaN where there is no price."""
    contract_prices: pd.DataFrame | None = None
    """Date × instrument: the held contract's real price, where the source knows it."""
    issues: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=ISSUE_COLUMNS))
    """What the source noticed while reading, as rows for `data_issues`."""
    notes: tuple[str, ...] = ()
    """Remarks that belong to no date, such as series that the universe leaves out."""
    contracts: pd.DataFrame | None = None
    """date, instrument, contract, price, and perhaps volume and open_interest. An instrument that has these and no
    column in `prices` is rolled by its rule."""
    held: pd.DataFrame | None = None
    """date, instrument, contract, and perhaps roll_into: which contract each of `prices` is of."""
    expiries: pd.DataFrame | None = None
    """Rows like those of expiries.csv, which outranks them."""

    def until(self, last: pd.Timestamp) -> "Feed":
        """Without all that is dated later."""

        def wide(frame: Any) -> Any:
            return None if frame is None else frame[frame.index <= last]

        def long(rows: Any) -> Any:
            return None if rows is None else rows[pd.to_datetime(rows["date"]) <= last]

        prices = {"prices": wide(self.prices), "contract_prices": wide(self.contract_prices)}
        return replace(self, **prices, issues=long(self.issues), contracts=long(self.contracts), held=long(self.held))


@dataclass(frozen=True)
class Draft:
    """What a source proposes for a new project."""

    instruments: pd.DataFrame
    """A frame like instruments.csv."""
    notes: tuple[str, ...] = ()
    """What it chose and why, for `init` to show."""
    book: dict[str, Any] = field(default_factory=dict)
    """Settings under [book]."""
