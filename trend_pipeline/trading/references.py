"""Comparing tonight's data with what was last published.

Screening sees a jump from one day to the next. It cannot see a whole history that has been rescaled, a mistyped
multiplier, or an old price that has gone bad. So each run notes every contract's value and the book's weight, and the
next works both out again for that same day. While an instrument is in doubt, its reference stays as it was.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from trend_pipeline.trading.problems import Problem, Restriction
from trend_pipeline.trading.values import TOLERANCE

_WEIGHT_TOLERANCE = 0.15
OWN = "own:"
"""Marks a reference whose findings and corrections are its instrument's. In warehouse format 2 they were everyone's."""


@dataclass(frozen=True)
class Basis:
    """What tells a change that the user made on purpose from one that came with the data."""

    settings: str
    corrections: Mapping[str, str]
    """For each instrument, a digest of its own corrections that begins with `OWN`."""


def restated(references: pd.DataFrame, book: pd.DataFrame, basis: Basis, found: Sequence[Problem]) -> Iterator[Problem]:
    """`references` has the published columns and, for the same date, value_now, weight_now and findings_now.

    `book` has tonight's value, unknown and typical weight. `found` are the open doubts about prices.
    """
    for name, row in references.join(book[["unknown", "typical"]], how="inner").iterrows():
        own = [doubt for doubt in found if doubt.instrument == name and doubt.date <= row["date"]]
        # A large move that stands explains this much, and allows reducing.
        moves = sum(abs(doubt.value) for doubt in own if doubt.restriction == Restriction.REDUCE_ONLY)
        if row["value"] > 0 and row["unknown"]:
            detail = f"A contract had a value, and now lacks its {row['unknown']}. Restore that."
            yield Problem(row["date"], name, "value_restated", detail)
        elif row["value"] > 0 and (gap := abs(np.log(row["value_now"] / row["value"]))) > TOLERANCE:
            detail = (
                f"A contract was published as worth {row['value']:,.0f}, and now comes to {row['value_now']:,.0f} for "
                "the same day. Check the multiplier, the unit of the prices and the exchange rate."
            )
            allows = Restriction.REDUCE_ONLY if gap <= moves + TOLERANCE else Restriction.ROLL_ONLY
            yield Problem(row["date"], name, "value_restated", detail, allows, row["value_now"])

        # A price that is mended or corrected excuses its own instrument, and no other.
        mended = row["findings_now"] < row["findings"]
        corrected = row["corrections"] != basis.corrections[name] and row["findings_now"] <= row["findings"]
        excused = row["corrections"].startswith(OWN) and (mended or corrected)
        meant = not row["doubted"] and (row["settings"] != basis.settings or excused)
        scale = np.fmax(abs(row["weight"]), row["typical"])
        if not meant and abs(row["weight_now"] - row["weight"]) > _WEIGHT_TOLERANCE * scale:
            detail = (
                f"Its weight was published as {row['weight']:+.3f}, and now comes to {row['weight_now']:+.3f} for "
                "the same day. `trend-pipeline status` shows what changed in the prices or in instruments.csv."
            )
            allows = Restriction.REDUCE_ONLY if moves else Restriction.ROLL_ONLY
            yield Problem(row["date"], name, "weight_restated", detail, allows, row["weight_now"])


def next_references(references: pd.DataFrame, tonight: pd.DataFrame, doubts: Sequence[Problem]) -> pd.DataFrame:
    """Tonight's figures, but the old ones for an instrument that has open doubts about its data."""
    in_doubt = np.array([any(doubt.restricts(name) for doubt in doubts) for name in tonight.index], bool)
    kept = references.loc[references.index.intersection(tonight.index[in_doubt]), list(tonight.columns)]
    rows = pd.concat([tonight.drop(kept.index), kept]).sort_index() if len(kept) else tonight
    return rows.assign(doubted=rows.index.isin([each.instrument for each in doubts if each.kind == "weight_restated"]))
