"""The file that `--positions` names, as holdings."""

from pathlib import Path

import pandas as pd

from trend_pipeline.sources.positions import read_positions
from trend_pipeline.trading.amounts import added
from trend_pipeline.trading.contracts import Contract
from trend_pipeline.trading.days import Day
from trend_pipeline.trading.positions import Holdings, Origin, positions_of


def read_held(path: Path, instruments: pd.DataFrame, last_price: Day) -> Holdings:
    rows, as_of = read_positions(path, instruments, last_price)
    counted = rows.dropna(subset="contracts").itertuples()
    held = added((Contract(row.instrument, row.contract or None), int(row.contracts)) for row in counted)
    notional = rows.dropna(subset="notional").groupby("instrument")["notional"].sum().to_dict()
    return Holdings(positions_of(held, notional), Origin.POSITIONS, as_of)
