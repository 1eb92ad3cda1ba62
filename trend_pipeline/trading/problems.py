"""One record for whatever is wrong, from where it is found to where it is shown, and the user's answers to it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from typing import NamedTuple

from trend_pipeline.trading.days import Day

EVERYTHING = "*"
"""Stands for the instrument in a problem of the whole account."""
_SAME_FIGURE = 0.05


class Restriction(IntEnum):
    """What an instrument may still do. Of several, the last in this order wins."""

    NONE = auto()
    REDUCE_ONLY = auto()
    ROLL_ONLY = auto()
    """Its size is in doubt, so that stays as it is."""
    CLOSE = auto()
    FROZEN = auto()
    """What is held is in doubt, or the user has said so. Not even a roll or a closing trade is listed."""

    @property
    def word(self) -> str:
        """As the column `gate` has it."""
        return {self.NONE: "trade", self.REDUCE_ONLY: "reduce_only", self.CLOSE: "close"}.get(self, "no_trade")


class Level(Enum):
    """What a problem asks of the user."""

    RULE = auto()
    """Nothing. It is a normal state, such as a holiday or the user's own override."""
    NOTE = auto()
    """To read it once. It holds nothing back."""
    WARNING = auto()
    """To read it every night."""
    REVIEW = auto()
    """To mend its cause, or to accept it in reviews.csv."""


@dataclass(frozen=True)
class Problem:
    date: Day
    instrument: str
    """What it is about: an instrument, a currency, a broker's symbol, or `EVERYTHING`."""
    kind: str
    detail: str
    restriction: Restriction = Restriction.ROLL_ONLY
    value: float = math.nan
    """The figure in doubt. Accepting one figure does not accept another."""
    affects: tuple[str, ...] | None = None
    """The instruments that it restricts, where they are not the one that it is about."""
    level: Level = Level.REVIEW

    def restricts(self, instrument: str) -> bool:
        names = (self.instrument,) if self.affects is None else self.affects
        return self.restriction != Restriction.NONE and (instrument in names or self.instrument == EVERYTHING)

    @property
    def is_doubt(self) -> bool:
        """Whether it says that a figure cannot be trusted."""
        return self.level == Level.REVIEW

    @property
    def reason(self) -> str:
        """A few words, to stand beside an instrument that it restricts."""
        return f"awaits review: {self.kind} on {self.date:%Y-%m-%d}" if self.level == Level.REVIEW else self.detail

    def __str__(self) -> str:
        if self.level == Level.WARNING:
            return self.detail
        subject = "The account" if self.instrument == EVERYTHING else self.instrument
        return f"{subject} on {self.date:%Y-%m-%d}: {self.detail}"


def warning(date: Day, instrument: str, kind: str, sentence: str) -> Problem:
    return Problem(date, instrument, kind, sentence, Restriction.NONE, level=Level.WARNING)


def strictest(problems: Iterable[Problem], instrument: str) -> Problem | None:
    """The one that decides what the instrument may do. Of equals, a doubt is named first, and then the latest."""
    own = [problem for problem in problems if problem.restricts(instrument)]
    return max(own, key=lambda each: (each.restriction, each.is_doubt, each.date, each.kind), default=None)


class Review(NamedTuple):
    """A row of reviews.csv."""

    date: Day
    instrument: str
    kind: str
    value: float = math.nan


class Reviews:
    """What the user has looked at and accepted."""

    def __init__(self, rows: Iterable[Review] = ()) -> None:
        self.rows = tuple(rows)
        self._figures: dict[tuple[Day, str, str], list[float]] = {}
        for row in self.rows:
            self._figures.setdefault((row.date, row.instrument, row.kind), []).append(row.value)

    def accepts(self, problem: Problem) -> bool:
        figures = self._figures.get((problem.date, problem.instrument, problem.kind), [])
        if math.isnan(problem.value):
            return any(map(math.isnan, figures))
        return any(abs(figure - problem.value) <= _SAME_FIGURE * abs(problem.value) for figure in figures)

    def remaining(self, problems: Iterable[Problem]) -> list[Problem]:
        return [problem for problem in problems if not self.accepts(problem)]
