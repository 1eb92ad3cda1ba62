"""What the name of a futures contract says: its market and its delivery month."""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from trend_pipeline.sources.tables.spelling import month_of
from trend_pipeline.sources.tables.text import fold

_LETTERS = "FGHJKMNQUVXZ"
_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        r"(?:(?P<root>.+?)[ _-])?(?P<year>(?:19|20)\d\d)[-/]?(?P<month>\d\d)(?:[-/]?\d\d(?:[ T]00:00.*)?)?",
        r"(?:(?P<root>.+?)[ _-])?(?:\d\d?[ -])?(?P<name>[^\W\d_]{3,9})[ .'-]*(?P<year>\d\d|\d{4})",
        r"(?P<month>\d\d?)[-/.](?P<year>\d{4})",
        rf"(?P<root>.*?)[ _-]?(?P<letter>[{_LETTERS}])(?P<year>\d{{4}}|\d\d?)(?: (?:Comdty|Index|Curncy))?",
        rf"(?P<root>.*?)[ _-]?(?P<year>\d{{4}})(?P<letter>[{_LETTERS}])",
    )
]


class Contract(NamedTuple):
    root: str
    """The market, as in "ES" of "ESH21"; "" if the name has none."""
    month: int
    year: str
    """As written: one, two or four digits."""

    def certain_month(self) -> np.datetime64 | None:
        """The delivery month, if the year is written in full."""
        return np.datetime64(f"{self.year}-{self.month:02}") if len(self.year) == 4 else None

    def deliveries(self, days: np.ndarray) -> np.ndarray:
        """The delivery month as seen from each day: a short year is the first that fits and has not passed."""
        years = np.full(len(days), int(self.year))
        if len(self.year) < 4:
            # From a month back, as some contracts trade a few days into the next year.
            now = (days - 31).astype("datetime64[Y]").astype(int) + 1970
            years = now + (years - now) % 10 ** len(self.year)
        return ((years - 1970) * 12 + self.month - 1).astype("datetime64[M]")


@lru_cache(maxsize=2**16)
def parse_contract(text: str) -> Contract | None:
    """Understand 202103, 2021-03, 2021-03-19, Mar 21, H21, ESH1, ESH2021 and ES_202103."""
    for form in _FORMS:
        if match := form.fullmatch(text):
            parts = match.groupdict()
            if "letter" in parts:
                month: int | None = _LETTERS.index(parts["letter"].upper()) + 1
            else:
                month = month_of(fold(parts["name"])) if "name" in parts else int(parts["month"])
            if month and month <= 12 and (len(parts["year"]) < 4 or 1900 < int(parts["year"]) < 2200):
                return Contract(parts.get("root") or "", month, parts["year"])
    return None
