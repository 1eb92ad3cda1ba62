"""The dates and times of an account's files."""

import datetime
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from trend_pipeline.errors import UserError
from trend_pipeline.sources.settings import PriceSettings
from trend_pipeline.sources.tables.dates import parse_dates
from trend_pipeline.sources.tables.grid import Grid
from trend_pipeline.sources.tables.numbers import is_missing
from trend_pipeline.sources.tables.spelling import STAMP, Spelled, microseconds, spell
from trend_pipeline.sources.tables.text import quoted
from trend_pipeline.trading.days import Day

CLOSE = 17 * 3600
"""When Interactive Brokers' trading day ends, in seconds after midnight in New York."""

# A Flex query puts a semicolon, a comma, a space or nothing before the time.
_FLEX = re.compile(
    r"((?:19|20)\d{6}|\d{4}-\d\d-\d\d|\d\d?/\d\d?/(?:19|20)?\d\d|\d\d-[A-Za-z]{3}-\d\d)[;, ]*"
    r"(\d\d):?(\d\d):?(\d\d)( [A-Z]{3,4})?"
)
_STAMP = re.compile(STAMP)
_WEEK = pd.Timedelta(days=7)


class Stamp(NamedTuple):
    date: Day
    clock: int | None = None
    """Seconds after midnight, where a time is given."""


def read_stamps(grid: Grid, cells: list[str], order: str | None) -> list[Stamp | None]:
    """One column of the grid. None stands for an empty cell."""
    column = replace(grid, columns=[pa.chunked_array([list(map(_spaced, cells))], pa.string())])
    dates = parse_dates(column, 0, PriceSettings.model_validate({"date_order": order}) if order else None)
    stamps: list[Stamp | None] = []
    for row, (day, time) in enumerate(zip(dates.days.astype("datetime64[us]"), dates.times, strict=True)):
        if np.isnat(day) and not is_missing(cells[row]):
            raise UserError(f"{grid.where(row)}: {quoted(cells[row])} is not a date. Write it as 2027-03-05.")
        stamps.append(None if np.isnat(day) else Stamp(Day(day), round(time / 1e6) or None))
    return stamps


def clock_of(cell: str) -> int | None:
    """The seconds after midnight of a cell that has a time and no date, as 15:58:01 or 155801."""
    time = microseconds(cell.zfill(6) if cell.isdigit() and len(cell) == 5 else cell)
    return round(time / 1e6) if time else None


def date_orders(cells: Iterable[str], near: Day | None) -> list[str]:
    """The orders of day, month and year that fit all of a file's dates. It is empty if none is open to doubt.

    Where several fit, and only one puts a date in the week up to `near`, it is that one.
    """
    days = {match["day"] for cell in set(cells) if (match := _STAMP.match(_spaced(cell)))}
    dates = [date for date in map(spell, days) if date and len(date.orders) > 1]
    readings = {order: [_read_as(date, order) for date in dates] for order in ("mdy", "dmy", "ymd") if dates}
    fitting = [order for order, days_read in readings.items() if all(days_read)]
    close = [each for each in fitting if near and any(day and near - _WEEK <= day <= near for day in readings[each])]
    return close if len(close) == 1 else fitting


def date_in_name(place: str) -> Day | None:
    """The last date in a file's name, as in holdings-2027-03-05.csv."""
    found = re.findall(r"(?<!\d)((?:19|20)\d\d)[-_]?(\d\d)[-_]?(\d\d)(?!\d)", Path(place).name)
    day = pd.to_datetime("".join(found[-1]), format="%Y%m%d", errors="coerce") if found else pd.NaT
    return None if pd.isna(day) else day.as_unit("us")


def _spaced(cell: str) -> str:
    return "{} {}:{}:{}".format(*match.groups()) if (match := _FLEX.fullmatch(cell)) else cell


def _read_as(date: Spelled, order: str) -> datetime.datetime | None:
    year, month, day = (date.numbers[order.index(part)] for part in "ymd")
    try:
        return datetime.datetime(year + 2000 * (year < 100), month, day) if order in date.orders else None
    except ValueError:
        return None
