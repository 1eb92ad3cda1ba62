"""What one file of an account says."""

import re
from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path

import pandas as pd

from trend_pipeline.trading.account.statements import EQUITY, FILLS, HOLDINGS, table_of

MARKED_FILLS = FILLS | {"id": "str", "cancels": "bool"}


class Form(IntEnum):
    """Where two forms have fills of one instrument on one day, the later form is believed."""

    PLAIN = 1
    ACTIVITY = 2
    FLEX = 3


@dataclass
class Part:
    place: str
    form: Form
    fills: pd.DataFrame = field(default_factory=lambda: table_of(MARKED_FILLS))
    holdings: pd.DataFrame = field(default_factory=lambda: table_of(HOLDINGS))
    counted_on: list[pd.Timestamp] = field(default_factory=list)
    equity: pd.DataFrame = field(default_factory=lambda: table_of(EQUITY))
    period: tuple[pd.Timestamp, pd.Timestamp] | None = None
    """The days of which it has every fill."""
    generated: str = ""
    """When the broker made it, as text that sorts."""
    unknown: dict[str, pd.Timestamp] = field(default_factory=dict)
    """Futures that no instrument stands for, and the first day of each."""
    other_assets: set[str] = field(default_factory=set)

    @property
    def traded_until(self) -> pd.Timestamp | None:
        return max([*self.fills["date"], *self.counted_on, *(self.period or ())], default=None)

    @property
    def until(self) -> pd.Timestamp | None:
        return max(filter(None, [self.traded_until, *self.equity["date"]]), default=None)


def date_in_name(place: str) -> pd.Timestamp | None:
    """The last date in a file's name, as in holdings-2027-03-05.csv."""
    found = re.findall(r"(?<!\d)((?:19|20)\d\d)[-_]?(\d\d)[-_]?(\d\d)(?!\d)", Path(place).name)
    day = pd.to_datetime("".join(found[-1]), format="%Y%m%d", errors="coerce") if found else pd.NaT
    return None if pd.isna(day) else day
