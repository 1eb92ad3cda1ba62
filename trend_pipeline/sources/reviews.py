"""Reading `reviews.csv`, the record of the doubts that a user has looked at and accepted."""

from pathlib import Path

import numpy as np
import pandas as pd

from trend_pipeline.sources.tables.records import no_rows, read_optional

_TYPES = {"date": "datetime64[us]", "instrument": "str", "kind": "str", "value": "float64"}


def read_reviews(path: Path) -> pd.DataFrame:
    """The columns date, instrument, kind and value; no rows if the file is absent or blank."""
    records = read_optional(path, ("date", "instrument", "kind"), ("value",))
    if records is None:
        return no_rows(_TYPES)
    columns = {
        "date": records.dates("date"),
        "instrument": records.text("instrument"),
        "kind": [kind.lower() for kind in records.text("kind")],
        "value": records.numbers(["value"]).get("value", np.nan),
    }
    table = pd.DataFrame(columns).astype(_TYPES)
    records.refuse(
        table["date"].isna() | (table["kind"] == ""),
        "the date or the kind is missing. Remove the row, and accept the finding again with `trend-pipeline review`.",
    )
    return table
