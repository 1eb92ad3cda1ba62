"""Reading `reviews.csv`, the record of the doubts that a user has looked at and accepted."""

from pathlib import Path

import numpy as np
import pandas as pd

from trend_pipeline.errors import UserError
from trend_pipeline.sources.tables.records import read_records

TYPES = {"date": "datetime64[us]", "instrument": "str", "kind": "str", "value": "float64"}


def read_reviews(path: Path) -> pd.DataFrame:
    """The columns date, instrument, kind and value; no rows if the file is absent or blank."""
    none = pd.DataFrame(columns=list(TYPES)).astype(TYPES)
    if not path.exists() or (path.is_file() and not path.read_bytes().strip(b"\xef\xbb\xbf \r\n")):
        return none
    records = read_records(path, ("date", "instrument", "kind"), ("value",))
    if not len(records.grid):
        return none
    columns = {
        "date": records.dates("date"),
        "instrument": records.text("instrument"),
        "kind": [kind.lower() for kind in records.text("kind")],
        "value": records.numbers(["value"]).get("value", np.nan),
    }
    table = pd.DataFrame(columns).astype(TYPES)
    if (lacking := table["date"].isna() | (table["kind"] == "")).any():
        raise UserError(
            f"{records.grid.where(int(lacking.argmax()))}: the date or the kind is missing. "
            "Remove the row, and accept the finding again with `trend-pipeline review`."
        )
    return table
