"""What is kept of one future: its contracts, their figures, and what has been asked for. It is one file."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self
from urllib.parse import quote

import pandas as pd

from trend_pipeline.errors import UserError
from trend_pipeline.sources.databento.records import DEFINITIONS, KINDS
from trend_pipeline.sources.fetching import keeping
from trend_pipeline.trading.specification import Specification

FOLDER = "databento"
Span = tuple[pd.Timestamp, pd.Timestamp]
_TYPES = {
    "contract": "int64",
    "date": "datetime64[us]",
    "kind": "str",
    "value": "float64",
    "final": "bool",
    "received": "int64",
}


def product_of(name: str, entry: Specification | None) -> tuple[str, str]:
    """Its dataset and its root."""
    dataset, _, root = (entry.databento if entry else "").partition(":")
    if not root:
        lacks = f"The catalogue has no name at Databento for {entry}" if entry else f"{name} has no future"
        raise UserError(
            f"{lacks}. Give each row of instruments.csv a future that Databento carries. `trend-pipeline catalogue "
            "--csv` has their names there, and catalogue.csv takes others, as in GLBX.MDP3:CL."
        )
    return dataset, root


@dataclass
class Store:
    path: Path
    root: str
    figures: pd.DataFrame
    """The best of each contract, date and kind. A value that was withdrawn is NaN."""
    definitions: pd.DataFrame
    defined: list[str]
    """The months, as 2027-03, on a day of which the definitions were asked for."""
    asked: dict[str, list[list[str]]]
    """By contract, the spans of time whose statistics have been received."""

    @classmethod
    def open(cls, folder: Path, dataset: str, root: str) -> Self:
        path = folder / FOLDER / f"{quote(dataset, safe='')}-{quote(root, safe='')}.parquet"
        figures = keeping.load(path, pd.DataFrame(columns=list(_TYPES)).astype(_TYPES))
        notes, figures.attrs = figures.attrs, {}
        known = pd.DataFrame(notes.get("definitions", []), columns=DEFINITIONS.columns)
        return cls(
            path,
            root,
            figures,
            known.astype(DEFINITIONS.dtypes.to_dict()),
            notes.get("defined", []),
            notes.get("asked", {}),
        )

    def save(self) -> None:
        table = self.figures.copy()
        known = self.definitions.astype({"expiry": "str"}).to_numpy().tolist()
        table.attrs = {"definitions": known, "defined": self.defined, "asked": self.asked}
        keeping.save(self.path, table)

    def add_definitions(self, found: pd.DataFrame) -> None:
        rows = pd.concat([self.definitions, found[found["root"] == self.root]], ignore_index=True)
        self.definitions = rows.drop_duplicates(["symbol", "id", "contract"], keep="last")

    def add_figures(self, found: pd.DataFrame) -> list[str]:
        """A final figure outranks a preliminary one, whichever came later. Of equals, the later counts.

        One with no date is left out. Returns a clause on those that may have been a day's only settlement.
        """
        rows = pd.concat([self.figures, found.loc[found["root"] == self.root, list(_TYPES)].astype(_TYPES)])
        dated = rows.dropna(subset="date").sort_values(["contract", "date", "kind", "final", "received"], kind="stable")
        self.figures = dated.drop_duplicates(["contract", "date", "kind"], keep="last", ignore_index=True)
        lost = _count_lost(rows[rows["kind"] == "price"])
        return [f"{lost} of its settlements of {self.root} name no trading day, and are left out"] if lost else []

    def missing(self, contract: int, span: Span) -> Iterator[Span]:
        start, end = span
        for first, stop in self._spans(contract):
            if start < min(first, end):
                yield start, min(first, end)
            start = max(start, stop)
        if start < end:
            yield start, end

    def note_asked(self, contract: int, span: Span) -> None:
        merged: list[Span] = []
        for first, stop in sorted([*self._spans(contract), span]):
            if merged and first <= merged[-1][1]:
                merged[-1] = merged[-1][0], max(merged[-1][1], stop)
            else:
                merged.append((first, stop))
        self.asked[str(contract)] = [[first.isoformat(), stop.isoformat()] for first, stop in merged]

    @property
    def first_asked(self) -> pd.Timestamp:
        """The start of all the statistics that have been received."""
        return min(
            (pd.Timestamp(first) for spans in self.asked.values() for first, _ in spans), default=pd.Timestamp.max
        )

    def _spans(self, contract: int) -> list[Span]:
        return [(pd.Timestamp(first), pd.Timestamp(stop)) for first, stop in self.asked.get(str(contract), [])]

    def rows(self) -> pd.DataFrame:
        """date, contract, price, volume and open_interest, for each settlement."""
        table = self.figures.pivot(index=["date", "contract"], columns="kind", values="value")
        return (
            table.reindex(columns=list(KINDS.values())).dropna(subset="price").rename_axis(columns=None).reset_index()
        )


def _count_lost(prices: pd.DataFrame) -> int:
    """Exchanges repeat their last settlement with no date, so only an undated price that repeats none is lost."""
    dated, undated = prices[prices["date"].notna()], prices[prices["date"].isna()]
    # What comes before a contract's first dated price repeats one from before all that was asked for.
    first = undated["contract"].map(dated.groupby("contract")["received"].min())
    key = ["contract", "value"]
    repeats = pd.MultiIndex.from_frame(undated[key]).isin(pd.MultiIndex.from_frame(dated[key]))
    return int((~repeats & (undated["received"] > first)).sum())
