"""How much of each row of a plain list was filled, and on which side. Neither is ever guessed."""

import re
from enum import Enum, auto

import numpy as np

from trend_pipeline.sources.account.plain_columns import BOUGHT, FILL_PRICE, FILLED, KNOWN, QUANTITY, SIDE, SOLD, STATUS
from trend_pipeline.sources.account.table import Table, key
from trend_pipeline.sources.sides import side_of, signed
from trend_pipeline.sources.tables.text import quoted


class Fate(Enum):
    FILLED = auto()
    PART_FILLED = auto()
    WORKING = auto()
    CANCELLED = auto()
    REJECTED = auto()
    BUSTED = auto()


_STATES = {
    Fate.FILLED: "|fill|filled|fullyfilled|executed|execution|done|complete|completed|traded|confirmed|settled|ok",
    Fate.PART_FILLED: "partial|partialfill|partfill|(part|partly|partial|partially)(filled|executed)",
    Fate.WORKING: "working|open|new|accepted|(pre|cancel|change)?submitted|initialized|suspended|queued|.*pending.*",
    Fate.CANCELLED: r"(api|(part|partly|partially)(filled)?)?(cancel|cancell?ed)(by\w+)?|expired|doneforday|replaced",
    Fate.REJECTED: r"reject|rejected(by\w+)?|failed|error|inactive|unfilled|notfilled|missed",
    Fate.BUSTED: "bust|busted|void|voided",
}


def _states(table: Table) -> list[Fate]:
    def state_of(cell: str) -> Fate | None:
        return next((state for state, words in _STATES.items() if re.fullmatch(words, key(cell))), None)

    cells = table.text(*STATUS)
    states = {cell: state_of(cell) if key(cell) or not cell else None for cell in set(cells)}
    for row, cell in enumerate(cells):
        if not states[cell]:
            raise table.error(
                row, f"the status {quoted(cell)} is not known. Write filled, cancelled, rejected or working."
            )
    for column, name in enumerate(table.keys if not table.first(*STATUS, *FILLED) else ()):
        if name not in KNOWN:
            table.refuse(
                (re.fullmatch("rejected|cancell?ed|busted|void|working", key(cell)) for cell in table.cells(column)),
                f'the column {quoted(table.header[column])} may say that this is no fill. Call that column "status".',
            )
    # Tradovate keeps a busted fill in its list, and marks it as no longer active.
    active = [cell.lower() != "false" for cell in table.text("_active")]
    return [states[cell] or Fate.FILLED if stands else Fate.BUSTED for cell, stands in zip(cells, active, strict=True)]


def sizes_of(table: Table) -> tuple[np.ndarray, np.ndarray, list[Fate]]:
    """Each row's contracts filled and ordered, with the signs as written, and its state."""
    states, column = _states(table), table.first(*FILLED)
    given, filled, bought, sold, price, *_ = table.numbers(
        table.first(*QUANTITY), column, table.first(*BOUGHT), table.first(*SOLD), table.first(*FILL_PRICE), "price"
    )
    if table.first(*BOUGHT) and table.first(*SOLD):
        net = np.nan_to_num(bought) - np.abs(np.nan_to_num(sold))
        table.refuse(np.nan_to_num(bought) * np.nan_to_num(sold), "it has a purchase and a sale. Give each a row.")
        table.refuse(np.abs(np.abs(given) - np.abs(net)) > 0, "its quantities disagree. Correct one of them.")
        given = np.where(np.isnan(bought) & np.isnan(sold), np.nan, net)

    def among(*wanted: Fate) -> np.ndarray:
        return np.array([state in wanted for state in states], bool)

    done, unsaid = among(Fate.FILLED), np.array([not cell for cell in table.text(*STATUS)], bool)
    if column:
        filled = np.where(np.isnan(filled) & ~done, 0, np.where(given < 0, -np.abs(filled), filled))
        table.refuse(among(Fate.REJECTED) & (filled != 0), "it is rejected, and yet filled. Correct one of the two.")
        short = np.abs(filled) < np.abs(given)
        if column == "filled" and set(np.abs(filled)) <= {0, 1}:
            table.refuse(short & unsaid & (filled != 0), 'a "filled" of 1 may mean yes. Call the column "filled qty".')
        said_filled = np.array([key(cell) == "filled" for cell in table.text(*STATUS)], bool)
        table.refuse(said_filled & short, "it is filled, and yet only in part. Correct the status or the quantities.")
        states = [Fate.WORKING if open_ else state for state, open_ in zip(states, unsaid & short, strict=True)]
    else:
        partly = np.array([key(cell).startswith("part") for cell in table.text(*STATUS)], bool)
        table.refuse(
            partly | (among(Fate.WORKING, Fate.CANCELLED) & (np.nan_to_num(price) != 0))
            | (done & (given == 0) & (table.first(*QUANTITY) == "qtytofill")),
            'the order may be partly filled, and no column says how far. Add one called "filled quantity".',
        )  # fmt: skip
        filled = np.where(done | among(Fate.BUSTED), given, 0)
    whole = (filled % 1 == 0) & ~(given % 1 > 0)
    table.refuse(~whole, "the quantity is missing, or is no whole number of contracts. Correct it.")
    return filled, np.nan_to_num(given), states


def signs_of(table: Table, amounts: np.ndarray) -> np.ndarray:
    """1 for a purchase and -1 for a sale."""
    column = next((name for name in SIDE if any(table.text(name))), None)
    if not column:
        if table.first(*SIDE) and not (amounts < 0).any() and not table.first(*SOLD):
            table.refuse(amounts, "the side is missing. Write buy or sell.")
        records = table.records()
        known = tuple(name for name, at in records.columns.items() if table.keys[at] in KNOWN)
        return np.sign(signed(records, {"quantity": amounts}, known)["quantity"])
    cells = table.text(column)
    signs = np.array([side_of(cell) or 0 for cell in cells])
    for row in np.flatnonzero((signs == 0) & (amounts != 0))[:1]:
        raise table.error(row, f"the side {quoted(cells[row])} is not known. Write buy or sell.")
    others = [np.array([side_of(cell) or 0 for cell in table.text(name)]) for name in SIDE]
    contrary = ((signs > 0) & (amounts < 0)) | np.any([other * signs < 0 for other in others], axis=0)
    table.refuse(contrary, "its side and its sign disagree. Correct one of them.")
    if any(cell.lower() in ("long", "short") for cell in cells):
        for at in range(len(table.header)):
            closing = (key(cell) in ("exit", "close", "closing") for cell in table.cells(at))
            table.refuse(closing, "closing a long is a sale, so its side is in doubt. Write buy or sell.")
    return signs
