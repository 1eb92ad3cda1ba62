"""Whether a quantity is long or short, where a table says so in a column of its own. It is never guessed."""

import re

import numpy as np

from trend_pipeline.errors import UserError
from trend_pipeline.sources.tables.numbers import is_numeric
from trend_pipeline.sources.tables.records import Records
from trend_pipeline.sources.tables.text import fold, quoted

_LONG = "long l buy b bot bought + kauf lang achat acheteur longue compra largo acquisto lungo koop kop kupno 买 買 买入 買い 多 покупка"  # noqa: E501
_SHORT = "short s sell sld sold - verkauf kurz vente vendeur courte venta venda corto vendita verkoop kort salj sprzedaz 卖 売 賣 卖出 売り 空 продажа"  # noqa: E501
_SIGNS = dict.fromkeys(fold(_LONG).split(), 1) | dict.fromkeys(fold(_SHORT).split(), -1)
_HEADERS = {"side", "direction", "sign", "action", "seite", "richtung", "sens", "lado", "verso", "方向", "売買"}
_HARMLESS = {
    "account", "account_id", "asset_class", "broker", "category", "class", "comment", "comments", "currency", "date",
    "description", "exchange", "id", "market", "multiplier", "name", "note", "notes", "portfolio", "remark", "sector",
    "status", "strategy", "time", "unit", "symbol", "ticker", "reason", "trade_on", "commission",
}  # fmt: skip


def side_of(cell: str) -> int | None:
    """1 for a purchase or a long, -1 for a sale or a short, and None for any other word."""
    if order := re.fullmatch(r"(buy|sell)[ _]?(?:to)?[ _]?(?:open|close|cover|short)", fold(cell)):
        return _SIGNS[order[1]]
    return _SIGNS.get(fold(cell))


def signed(records: Records, amounts: dict[str, np.ndarray], known: tuple[str, ...]) -> dict[str, np.ndarray]:
    """The amounts with shorts negative. `known` names the columns that are read for something else."""
    held = np.any([np.nan_to_num(values) != 0 for values in amounts.values()], axis=0)
    negative = np.any([values < 0 for values in amounts.values()], axis=0)
    names = {column: name for name, column in records.columns.items()}
    sides = []
    for column in [column for column in range(len(records.grid.columns)) if names.get(column) not in known]:
        name = names.get(column, "")
        cells = [fold(records.grid.cell(row, column)) for row in range(len(records.grid))]
        given = {cell for cell, matters in zip(cells, held, strict=True) if matters}
        if given and given <= _SIGNS.keys() and (name not in _HARMLESS or all(len(cell) > 1 for cell in given)):
            sides.append(np.array([_SIGNS.get(cell, 1) for cell in cells]))
        elif _may_be_a_side(name, given - {""}, negative.any()):
            raise UserError(
                f"{records.grid.place}: the column {quoted(name or str(column + 1))} may tell long from short, and is "
                "not understood. Write long or short in it, or remove it and write shorts as negative."
            )
    if not sides:
        return amounts
    contrary = held & np.any([(side != sides[0]) | (side > 0) & negative for side in sides], axis=0)
    records.refuse(contrary, "its side and its sign disagree. Correct one of them.")
    return {name: np.abs(values) * sides[0] + 0.0 for name, values in amounts.items()}


def _may_be_a_side(name: str, cells: set[str], has_signs: bool) -> bool:
    words = set(name.split("_"))
    if not cells or name in _HARMLESS:
        return False
    if words & _HEADERS or any(word in _SIGNS and len(word) > 2 for word in words) or words <= {"b", "s", "l"}:
        return True
    if has_signs:
        return False
    if all(map(is_numeric, cells)):
        return cells <= {"1", "+1", "-1", "0"}
    return len(cells) <= 2 or any(
        word in _SIGNS and len(word) > 2 for cell in cells for word in re.findall(r"\w+", cell)
    )
