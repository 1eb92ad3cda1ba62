"""Reading `instruments.csv`, as any spreadsheet saves it."""

import difflib
from pathlib import Path

import pandas as pd

from trend_pipeline.errors import UserError
from trend_pipeline.model.instruments import COLUMNS, NUMBERS, universe
from trend_pipeline.sources.tables.records import read_records
from trend_pipeline.sources.tables.text import fold

_SYNONYMS = {
    "asset_class": {"equities": "equity", "bonds": "bond", "rates": "rate", "commodities": "commodity"},
    # A spreadsheet saves truth values in its own language.
    "risk_premium": dict.fromkeys(("wahr", "vrai", "verdadero", "vero", "verdadeiro", "waar", "sant", "prawda"), "true")
    | dict.fromkeys(("falsch", "faux", "falso", "onwaar", "falskt", "fałsz"), "false"),
}
_OTHER_NAMES = {
    "ccy": "currency", "pointvalue": "multiplier", "pointsize": "multiplier", "contractsize": "multiplier",
    "costs": "cost_bps", "slippage": "half_spread", "fee": "commission", "fees": "commission",
    "maxposition": "max_contracts", "ibsymbol": "broker_symbol",
}  # fmt: skip


def read_instruments(path: Path) -> pd.DataFrame:
    """The universe, as `model.instruments.universe` gives it."""
    if not path.exists():
        raise UserError(f'{path} is missing. Run "trend-pipeline init" to draft it.')
    records = read_records(path, COLUMNS[:2], COLUMNS[2:])
    table = pd.DataFrame({name: records.text(name) for name in records.columns}, dtype="str")
    if len(table):
        table = table.assign(**records.numbers(NUMBERS, percent=("max_weight", "shock")))
        if "listed" in table:
            table["listed"] = records.dates("listed")
    for column in table.columns.intersection(list(_SYNONYMS)):
        table[column] = [_SYNONYMS[column].get(fold(cell), cell) for cell in table[column]]
    if "currency" in table:
        # "GBp" is pence, and must not become pounds.
        table["currency"] = [cell.upper() if cell.islower() else cell for cell in table["currency"]]
    return universe(table, str(path))


def column_notes(path: Path) -> tuple[str, ...]:
    """A note for each column of the user's own that may have been meant as one of ours, and so does nothing."""
    if not path.exists():
        return ()
    columns, notes = read_records(path, COLUMNS[:2], COLUMNS[2:]).columns, []
    absent = [name for name in COLUMNS if name not in columns]
    for column in [name for name in columns if name not in COLUMNS]:
        words = set(column.split("_"))
        alike = [
            *[name for name in absent if _OTHER_NAMES.get(column.replace("_", "")) == name],
            *difflib.get_close_matches(column, absent, 1, 0.75),
            *[name for name in absent if len(column) > 3 and (name.startswith(column) or words < set(name.split("_")))],
            *[name for name in absent if set(name.split("_")) <= words and name != "name"],
        ]
        if alike:
            notes.append(f'{path.name}: the column "{column}" is not read. If you meant "{alike[0]}", rename it.')
    return tuple(notes)
