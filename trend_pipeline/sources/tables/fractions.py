"""Prices in thirty-seconds, as 110'165 or 110-16+, and in eighths, as 543'2 or 543 1/4."""

import re

import numpy as np

_MARKED = re.compile(r"(\d+)['’^-](\d{1,3})(\+|\.\d+| ?[¼½¾])?")
_SPELLED = re.compile(r"(\d+)[ -](\d{1,3}(?:\.\d+)?)/(2|4|8|16|32|64|128|256)")
ANY = r"^\s*\d+(['’^-]\d{1,3}(\+|\.\d+| ?[¼½¾])?|[ -][\d.]+/\d+)\s*$"
# The third digit gives eighths of a thirty-second, cut off: 2 is a quarter.
_THIRD = {"0": 0, "1": 1, "2": 2, "3": 3, "5": 4, "6": 5, "7": 6, "8": 7}
_PARTS = {"+": 0.5, "¼": 0.25, "½": 0.5, "¾": 0.75}
_BOND_PRICES = range(50, 251)


def fractions(cells: list[str]) -> np.ndarray | None:
    """A column's values, where "" is missing. None unless every cell fits one way of writing fractions."""
    marked = [found for cell in cells if (found := _MARKED.fullmatch(cell))]
    eighths = all(len(found[2]) == 1 and not found[3] for found in marked)
    values = np.full(len(cells), np.nan)
    for at, cell in enumerate(cells):
        if found := _MARKED.fullmatch(cell):
            whole, digits, more = found.groups("")
            # 11'165 is also how the Swiss write eleven thousand, so only a bond's price is taken for a fraction.
            if len(digits) == 3 and (more or digits[2] not in _THIRD or int(whole) not in _BOND_PRICES):
                return None
            part = int(digits[:2]) + _THIRD.get(digits[2:], 0) / 8 + (_PARTS.get(more.strip()) or float(more or 0))
            values[at] = int(whole) + part / (8 if eighths else 32)
            if values[at] >= int(whole) + 1:
                return None
        elif (found := _SPELLED.fullmatch(cell)) and float(found[2]) < int(found[3]):
            values[at] = int(found[1]) + float(found[2]) / int(found[3])
        elif cell.isdecimal():
            values[at] = int(cell)
        elif cell:
            return None
    return values
