"""Reading `corrections.csv`, in which a user replaces, drops or accepts single prices."""

from pathlib import Path

import numpy as np
import pandas as pd

from trend_pipeline.sources.tables.records import no_rows, read_optional
from trend_pipeline.sources.tables.text import quoted
from trend_pipeline.trading.series import NO_CONTRACT

ACTIONS = ("replace", "drop", "accept")
APPLIED_BY_THE_SOURCE = ["corrected", "unused_correction", "future_date"]
"""A finding of the source of these kinds means that a correction has been dealt with before validation."""
_TYPES = {
    "date": "datetime64[us]", "instrument": "str", "action": "str", "price": "float64", "contract_price": "float64",
    "contract": "int64",
}  # fmt: skip


def read_corrections(path: Path) -> pd.DataFrame:
    """The columns of `_TYPES`, sorted; no rows if the file is absent or blank. Only `replace` has prices."""
    records = read_optional(path, tuple(_TYPES)[:3], tuple(_TYPES)[3:])
    if records is None:
        return no_rows(_TYPES)
    dates, numbers = records.dates("date"), records.numbers(["price", "contract_price"])
    records.refuse(np.isnat(dates), "the date is missing. Write it as 2021-12-31.")
    table = pd.DataFrame(
        {
            "date": dates,
            "instrument": records.text("instrument"),
            "action": [action.lower() for action in records.text("action")],
            "price": numbers.get("price", np.nan),
            "contract_price": numbers.get("contract_price", np.nan),
            "contract": records.contracts("contract", dates) if "contract" in records.columns else NO_CONTRACT,
        }
    ).astype(_TYPES)
    replaces, priced = table["action"] == "replace", table[["price", "contract_price"]].notna().any(axis=1)
    records.refuse(table["instrument"] == "", "the instrument is missing. Name it as instruments.csv does.")
    if (unknown := ~table["action"].isin(ACTIONS)).any():
        action = quoted(table["action"][unknown].iloc[0])
        records.refuse(unknown, f"the action cannot be {action}. Use one of {', '.join(ACTIONS)}.")
    records.refuse(replaces & ~priced, 'replace needs a price. Give one in the "price" column, or use drop.')
    records.refuse(~replaces & priced, "only replace takes a price. Empty the cell, or change the action.")
    clashing = table.duplicated(["date", "instrument", "contract"]) & ~table.duplicated()
    records.refuse(clashing, "an earlier row corrects the same price in another way. Keep one of them.")
    return table.drop_duplicates().sort_values(["date", "instrument", "contract"], ignore_index=True)


def not_among(corrections: pd.DataFrame, issues: pd.DataFrame) -> pd.DataFrame:
    """The corrections whose date and instrument no row of `issues` has."""
    seen = set(zip(issues["date"], issues["instrument"], strict=True))
    return corrections.loc[
        [key not in seen for key in zip(corrections["date"], corrections["instrument"], strict=True)]
    ]
