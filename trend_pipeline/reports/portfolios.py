"""The daily results of the strategies and portfolios, and the names and colours that they go by."""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from trend_pipeline.model.statistics import first_trade, summarise
from trend_pipeline.model.strategies import COMBINED, STRATEGIES
from trend_pipeline.reports import charts

BOOK, WHOLE, WALK_FORWARD = "book", "whole_contracts", "walk_forward"
EW, NM, ARP = "equal_weight", "naive_markowitz", "agnostic_risk_parity"
RP, TORP = "risk_parity", "trend_on_risk_parity"

_PORTFOLIOS = (BOOK, WHOLE, COMBINED, WALK_FORWARD)
_LABELS = {BOOK: "Book", COMBINED: "Combined", WALK_FORWARD: "Walk-forward", NM: "Naive Markowitz"}
_INITIALS = {EW: "EW", NM: "NM", ARP: "ARP", RP: "RP", TORP: "ToRP"}
_COLOURS = {BOOK: charts.INK, WHOLE: charts.RED, COMBINED: charts.GREY, WALK_FORWARD: "#7a5c45"}
_STRATEGY_COLOURS = (charts.GOLD, charts.PURPLE, charts.BLUE, charts.GREEN, charts.ORANGE)
_PLUGIN_COLOURS = (charts.SKY, "#7b5fd0", "#8a9a1b", "#c2388f", "#14a3a8", "#a87d5a")
_MOST_POINTS = 700
_LATE_ROWS = 42


@dataclass(frozen=True)
class Histories:
    """Date × portfolio frames, with zeros before the first trade."""

    gross: pd.DataFrame
    net: pd.DataFrame
    turnover: pd.DataFrame
    leverage: pd.DataFrame

    @cached_property
    def starts(self) -> dict[str, int]:
        """The row of the first trade of each portfolio that has traded."""
        rows = {name: first_trade(self.gross[name].to_numpy(), self.turnover[name].to_numpy()) for name in self.gross}
        return {name: row for name, row in rows.items() if row < len(self.gross)}

    @property
    def late_starts(self) -> dict[str, pd.Timestamp]:
        """The first day of each that began months after the earliest, so that its figures are of another period."""
        first = min(self.starts.values(), default=0)
        return {name: self.net.index[row] for name, row in self.starts.items() if row > first + _LATE_ROWS}

    @property
    def strategies(self) -> list[str]:
        """The strategies that have traded."""
        return [name for name in self.starts if name not in _PORTFOLIOS]

    def live(self, frame: pd.DataFrame) -> pd.DataFrame:
        """One of the frames from the earliest trade on, for those that traded, each missing before its own first."""
        started = np.arange(len(frame))[:, None] >= np.array(list(self.starts.values()), dtype=int)
        return frame[list(self.starts)].where(started).iloc[min(self.starts.values(), default=len(frame)) :]

    def since(self, start: str | None) -> pd.DataFrame:
        """`summarise` with the mean leverage, for those that have traded."""
        summary = summarise(self.gross, self.net, self.turnover, start).loc[list(self.starts)]
        return summary.assign(
            leverage=[self.leverage[name].to_numpy()[-n:].mean() for name, n in summary["days"].items()]
        )

    @cached_property
    def summary(self) -> pd.DataFrame:
        return self.since(None)


def in_order(names: Iterable[str]) -> list[str]:
    """The portfolios, the built-in strategies, and then a project's own by name."""
    usual, given = [*_PORTFOLIOS, *STRATEGIES], set(names)
    return [name for name in usual if name in given] + sorted(given.difference(usual))


def label(name: str) -> str:
    return _LABELS.get(name, name.replace("_", " ").capitalize())


def initials(name: str) -> str:
    """The paper's abbreviation, where it has one."""
    return _INITIALS.get(name, label(name))


def key(names: list[str]) -> str:
    """What the abbreviations stand for."""
    return "; ".join(f"{_INITIALS[name]}: {label(name)}" for name in names if name in _INITIALS) + "."


def colour(name: str) -> str:
    """A plug-in's follows from its name alone, so that it is the same on every chart and every night."""
    if name in STRATEGIES:
        return _STRATEGY_COLOURS[list(STRATEGIES).index(name) % len(_STRATEGY_COLOURS)]
    return _COLOURS.get(name) or _PLUGIN_COLOURS[zlib.crc32(name.encode()) % len(_PLUGIN_COLOURS)]


def thinned(frame: pd.DataFrame, how: str = "last") -> pd.DataFrame:
    """No more rows than a screen can show: each run of days becomes its last, or its "min" or "max"."""
    runs = np.arange(len(frame)) // -(-len(frame) // _MOST_POINTS)
    return frame.groupby(runs).agg(how).set_axis(frame.index[np.diff(runs, append=-1) != 0])


def curves(
    frame: pd.DataFrame, shown: tuple[str, ...] | None = None, width: float | None = None, filled: str = ""
) -> list[charts.Series]:
    """A line for each portfolio of a date × portfolio frame. Those not `shown` wait in the legend."""
    return [
        charts.Series(
            label(name),
            frame.index,
            frame[name],
            colour(name),
            style="area" if name == filled else "line",
            width=width or (2.2 if name == BOOK else 1.3),
            front=name == BOOK,
            hidden=shown is not None and name not in shown,
        )
        for name in frame
    ]
