"""What each column of a table holds: long, wide, or one instrument."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trend_pipeline.errors import UserError
from trend_pipeline.sources.settings import PriceSettings
from trend_pipeline.sources.tables import cures, words
from trend_pipeline.sources.tables.body import Body, Row
from trend_pipeline.sources.tables.grid import distinct, has_blanks
from trend_pipeline.sources.tables.header import Header, find_header, instrument_row
from trend_pipeline.sources.tables.numbers import is_missing, is_numeric
from trend_pipeline.sources.tables.spelling import is_date
from trend_pipeline.sources.tables.text import quoted
from trend_pipeline.sources.tables.words import Field

_DECIMAL = re.compile(r"-?\d+\.?\d*")
_BAR = {"o": Field.OTHER, "h": Field.OTHER, "l": Field.OTHER, "c": Field.CLOSE}


class PriceColumn(NamedTuple):
    instrument: str
    """"" where the rows or the file's name say."""
    column: int
    contract_price: int | None = None
    adjusted: bool = False


@dataclass(frozen=True)
class Layout:
    labels: Row
    prices: list[PriceColumn]
    instrument: int | None
    contract: int | None
    clock: int | None
    volume: int | None = None
    open_interest: int | None = None


def find_layout(body: Body, settings: PriceSettings) -> Layout:
    kinds = {at: _kind(cells) for at, cells in enumerate(body.grid.columns) if at != body.date_column}
    numbers = [column for column, kind in kinds.items() if kind == "number"]
    header = find_header(body, numbers or list(kinds))
    labels = header.labels
    _refuse_overflow(body, labels, kinds)

    def called(known: tuple[str, ...]) -> list[int]:
        found = [column for column, kind in kinds.items() if words.key(labels[column]) in known]
        return sorted(found, key=lambda column: known.index(words.key(labels[column])))

    clocks = [column for column in called(words.CLOCK) if kinds[column] in ("clock", "number")]
    clock = next(iter(clocks or [column for column, kind in kinds.items() if kind == "clock"]), None)
    contract = next((column for column in called(words.CONTRACT) if kinds[column] != "empty"), None)
    # A wide table may have a series called "Market" or "ID". A column of names is text, or repeats its values.
    names = [at for at in called(words.INSTRUMENT) if kinds[at] != "number" or _is_code(body.grid.columns[at])]
    names.sort(key=lambda column: kinds[column] == "empty")
    instrument = next(iter(_matching(labels, settings.instrument_column) or names), None)
    if instrument is None and contract is None and clock is None:
        instrument = _unnamed_instrument(body, [column for column, kind in kinds.items() if kind == "text"])

    # A price column stays one though it is full of words, so that a worse one is not read in silence.
    candidates = [
        column
        for column, kind in kinds.items()
        if column not in (clock, contract, instrument)
        and not _is_row_number(labels[column], body.grid.columns[column])
        and (kind == "number" or (labels[column] and kind == "empty") or (kind == "text" and _is_price(labels[column])))
    ]
    if not candidates:
        raise UserError(f"{body.grid.place} has dates, but no column of prices. Export it again with them.")
    by_row = instrument is not None or contract is not None
    tickers = not by_row and not settings.price_column and _are_tickers([labels[column] for column in candidates])
    by_field = None if tickers else _by_field(body, header, candidates, kinds, settings)
    prices = by_field or _by_name(body, header, candidates, by_row)
    if by_row and len(prices) > 1:
        raise _which_price(body, labels, [price.column for price in prices])
    _refuse_other_dates(body, labels, kinds, [price.column for price in prices])
    volume, interest = (
        next((column for column in called(known) if kinds[column] == "number"), None) if len(prices) == 1 else None
        for known in (words.VOLUME, words.OPEN_INTEREST)
    )
    return Layout(labels, prices, instrument, contract, clock, volume, interest)


def _kind(cells: pa.ChunkedArray) -> str:
    """What most of a column's first values are."""
    sample = [cell for cell in cells[:9].to_pylist() if not is_missing(cell)]
    if len(sample) < 5:
        values = cells.filter(pc.match_substring_regex(cells, r"\d"))[:9].to_pylist()
        sample = values or [cell for cell in cells.unique()[:50].to_pylist() if not is_missing(cell)]
    if all(_DECIMAL.fullmatch(cell) for cell in sample) and sample:
        return "number"
    kinds = Counter(map(_kind_of_cell, sample))
    return max(kinds, key=lambda kind: (kinds[kind], kind == "number"), default="empty")


def _kind_of_cell(cell: str) -> str:
    if re.match(r"\s*\d\d?:\d\d", cell):
        return "clock"
    if not cell.strip().isdigit() and is_date(cell):
        return "date"
    return "number" if is_numeric(cell) else "text"


def _is_price(label: str) -> bool:
    field, name = words.field_of(label)
    return field not in (None, Field.OTHER) and not name


def _are_tickers(labels: list[str]) -> bool:
    """Whether the only field among the headers is one that is as likely to be an instrument, as MID and PX are."""
    fields = [label for label in labels if words.field_of(label)[0]]
    vague = len(fields) == 1 and (words.field_of(fields[0])[0] == Field.VALUE or len(fields[0]) <= 3)
    return vague and len(labels) > 1 and all(labels)


def _is_code(cells: pa.ChunkedArray) -> bool:
    values = cells.unique()
    return len(values) <= len(cells) / 2 and pc.all(pc.utf8_is_digit(pc.utf8_trim_whitespace(values))).as_py()


def _is_row_number(label: str, cells: pa.ChunkedArray) -> bool:
    if words.key(label) not in ("", "unnamed", "index", "id", "row", "no", "nr") or label.isdigit():
        return False
    first = [cell.strip() for cell in cells[:9].to_pylist()]
    return all(map(str.isdecimal, first)) and int(first[0]) < 2 and set(np.diff(list(map(int, first)))) <= {1}


def _matching(labels: Row, wanted: str | None) -> list[int]:
    return [column for column, label in enumerate(labels) if wanted and label.casefold() == wanted.strip().casefold()]


def _refuse_overflow(body: Body, labels: Row, kinds: dict[int, str]) -> None:
    grid = body.grid
    if not any(labels) or grid.widths is None:
        return
    named = max(body.date_column, *(column for column, label in enumerate(labels) if label)) + 1
    for column in range(named, len(labels)):
        if kinds[column] != "empty":
            raise grid.too_many_cells(pc.index(pc.match_substring_regex(grid.columns[column], r"\S"), True).as_py())
    # Where the last column may be empty, what is pushed past it is empty too, and only the count shows it.
    if named < len(labels) and has_blanks(grid.columns[named - 1]):
        longer = np.flatnonzero(grid.widths > max(named, np.median(grid.widths)))
        if suspect := [row for row in longer[:100] if grid.cell(row, named - 1)]:
            raise grid.too_many_cells(suspect[0])


def _refuse_other_dates(body: Body, labels: Row, kinds: dict[int, str], columns: list[int]) -> None:
    for column in range(min(columns), max(columns)):
        if column in kinds and (kinds[column] == "date" or words.key(labels[column]) in words.DATE[:4]):
            raise UserError(
                f"{body.grid.place}: column {column + 1} holds dates too, so it is unclear which dates the prices "
                "after it have. Start all the tables on one row, under the same header for dates, or keep only one."
            )


def _unnamed_instrument(body: Body, texts: list[int]) -> int | None:
    """The only column of text that tells apart the rows of one date, whatever it is called."""
    if not texts:
        return None
    _, stamps = distinct(body.grid.columns[body.date_column])
    repeats = len(stamps) - (stamps.max() + 1)
    if repeats < len(stamps) / 4:
        return None
    telling = []
    for column in texts:
        values, codes = distinct(body.grid.columns[column])
        if len(stamps) - len(np.unique(stamps.astype(np.int64) * len(values) + codes)) < repeats / 2:
            telling.append(column)
    return telling[0] if len(telling) == 1 else None


def _by_field(
    body: Body, header: Header, candidates: list[int], kinds: dict[int, str], settings: PriceSettings
) -> list[PriceColumn] | None:
    """The price columns where headers name fields, such as "Close". None where they name instruments."""
    labels = header.labels
    parsed = {column: words.field_of(labels[column]) for column in candidates}
    if set(_BAR) <= {label.lower() for label in labels}:
        parsed = {column: (_BAR.get(labels[column].lower(), Field.OTHER), "") for column in candidates}
    fields = {column: field for column, (field, name) in parsed.items() if field and not name}
    contract_prices = _matching(labels, settings.contract_price_column)
    fields |= dict.fromkeys(contract_prices, Field.UNADJUSTED)

    position = settings.price_column or ""
    chosen = _matching(labels, settings.price_column)
    if not chosen and position.isdecimal() and int(position) - 1 in candidates:
        chosen = [int(position) - 1]
    if not chosen:
        offered = {column: field for column, field in fields.items() if field != Field.OTHER}
        if not offered:
            return _by_compound(body, labels, parsed, settings)
        if settings.price_column and len({labels[column] for column in candidates}) > 1:
            raise _which_price(body, labels, candidates, f' has no column "{settings.price_column}", but')
        filled = [field for column, field in offered.items() if kinds[column] != "empty"]
        best = min(filled or offered.values())
        chosen = [column for column, field in offered.items() if field == best]
        if rivals := [column for column, (field, name) in parsed.items() if name and field and field < best]:
            raise _which_price(body, labels, chosen + rivals)

    names = instrument_row(header, chosen, body.date_column)
    if names is None and len(chosen) > 1:
        if len(chosen) == len(candidates) == len({labels[column] for column in chosen}) and all(
            re.search(rf"(?i)\d|\b({'|'.join(words.CURRENCIES)})\b", labels[column]) for column in chosen
        ):
            return None
        raise _which_price(body, labels, chosen)
    real = contract_prices or [column for column, field in fields.items() if field == Field.UNADJUSTED]
    real = [column for column in real if column not in chosen]
    owners = [""] * len(real) if len(chosen) == 1 else instrument_row(header, real, body.date_column) or []
    real_of = dict(zip(owners, real, strict=False))
    return [
        PriceColumn(name, column, real_of.get(name if len(chosen) > 1 else ""), fields.get(column) == Field.ADJUSTED)
        for name, column in zip(names or [""], chosen, strict=True)
    ]


def _by_compound(
    body: Body, labels: Row, parsed: dict[int, tuple[Field | None, str]], settings: PriceSettings
) -> list[PriceColumn] | None:
    """Headers such as "SPY.Open, SPY.Close, TLT.Open, TLT.Close", or a bar that has no close at all."""
    others = [column for column, (field, name) in parsed.items() if field and not name]
    if others and len(others) >= len(parsed) / 2 and (len(others) > 1 or len(parsed) == 1):
        raise _which_price(body, labels, list(parsed))
    groups: dict[str, list[tuple[Field, int]]] = {}
    for column, (field, name) in parsed.items():
        if field is None or not name:
            return None
        groups.setdefault(name, []).append((field, column))
    if len(groups) == len(parsed):
        return None
    wanted = words.field_of(settings.price_column or "")[0]
    prices = []
    for name, group in groups.items():
        best = wanted or min(group)[0]
        chosen = [column for field, column in group if field == best != Field.OTHER]
        if len(chosen) != 1:
            raise _which_price(body, labels, [column for _, column in group])
        real = next((column for field, column in group if field == Field.UNADJUSTED != best), None)
        prices.append(PriceColumn(name, chosen[0], real, best == Field.ADJUSTED))
    return prices


def _by_name(body: Body, header: Header, columns: list[int], by_row: bool) -> list[PriceColumn]:
    """The price columns where each header is an instrument, or there is no header."""
    labels, place = header.labels, body.grid.place
    if len(columns) == 1 and (by_row or not labels[columns[0]]):
        return [PriceColumn("", columns[0])]
    if by_row:
        raise _which_price(body, labels, columns)
    if unnamed := [column for column in columns if not labels[column]]:
        raise UserError(
            f"{place}: column {unnamed[0] + 1} has numbers but no header. Add a header row, or give the number of "
            f"the one column to read. {cures.setting('price_column')}"
        )
    if repeated := [label for label, count in Counter(labels[column] for column in columns).items() if count > 1]:
        raise UserError(f"{place}: two columns are called {quoted(repeated[0])}. Give each instrument its own name.")
    return [PriceColumn(labels[column], column) for column in columns]


def _which_price(body: Body, labels: Row, columns: list[int], lead: str = "") -> UserError:
    names = ", ".join(quoted(labels[column] or str(column + 1)) for column in columns[:12])
    fault = f"{lead} has {names}." if lead else f": it is unclear which of the columns {names} is the price."
    return UserError(f"{body.grid.place}{fault} {cures.setting('price_column')}")
