"""Reading `expiries.csv`: each contract's last trading day, and its first notice day."""

from pathlib import Path

import numpy as np
import pandas as pd

from trend_pipeline.sources.tables.records import no_rows, read_optional
from trend_pipeline.trading.series import NO_CONTRACT, delivery_start

_TYPES = {"instrument": "str", "contract": "int64", "last_trade": "datetime64[us]", "first_notice": "datetime64[us]"}
_EARLIEST, _LATEST = np.timedelta64(-125, "D"), np.timedelta64(155, "D")


def read_expiries(path: Path, universe: pd.Index) -> pd.DataFrame:
    """Rows for other instruments are kept under their own names, so that one file can serve several projects."""
    records = read_optional(path, ("instrument", "contract", "last_trade"), ("first_notice",))
    if records is None:
        return no_rows(_TYPES)
    last = records.dates("last_trade")
    notice = records.dates("first_notice") if "first_notice" in records.columns else np.full_like(last, "NaT")
    first = np.fmin(last, notice)
    records.refuse(np.isnat(first), "the dates are missing. Give the last trading day, as 2027-03-19.")
    contracts = records.contracts("contract", first - np.timedelta64(160, "D"))
    records.refuse(contracts == NO_CONTRACT, "the contract is missing. Write its delivery month, as 202703.")
    for days in (last, notice):
        # Brent stops two months before its delivery month, and three-month rates three months after its start.
        offset = days - delivery_start(contracts)
        records.refuse((offset < _EARLIEST) | (offset > _LATEST), "a date is far from the delivery month. Correct one.")
    columns = (records.instruments(universe), contracts, last, notice)
    table = pd.DataFrame(dict(zip(_TYPES, columns, strict=True))).astype(_TYPES)
    clashing = table.duplicated(["instrument", "contract"]) & ~table.duplicated()
    records.refuse(clashing, "an earlier row gives other dates for this contract. Keep one of them.")
    return table.drop_duplicates()
