"""Which trading day a row belongs to.

A daily bar may be stamped with its session's opening time, on the evening before, or with its midnight as that falls
in UTC. Either way the series has Sundays and no Fridays.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from trend_pipeline.errors import UserError
from trend_pipeline.sources.settings import PriceSettings
from trend_pipeline.sources.tables import cures
from trend_pipeline.sources.tables.quotes import Quotes

_HOUR = 3600 * 10**6
_MONDAY, _FRIDAY, _SATURDAY, _SUNDAY = 0, 4, 5, 6
_EARLIEST_MIDNIGHT = 11 * _HOUR
_EVENING = 17 * _HOUR


def on_trading_days(pieces: list[Quotes], settings: PriceSettings) -> tuple[list[Quotes], tuple[str, ...]]:
    """All of one instrument's quotes, which are judged together, and a note if their dates were moved."""
    if settings.timezone or settings.day_starts or settings.shift_days is not None:
        return [_as_set(piece, settings) for piece in pieces], ()
    weekdays = np.concatenate([piece.days for piece in pieces]).view(np.int64)
    weekdays = (weekdays + 3) % 7
    counts = np.bincount(weekdays, minlength=7)
    if not counts[_SATURDAY:].any():
        return pieces, ()
    name, times = pieces[0].instrument, np.concatenate([piece.times for piece in pieces])
    evening = (times >= _EVENING) | (times >= _EARLIEST_MIDNIGHT) & (times % (_HOUR // 4) == 0)
    late = np.bincount(weekdays[evening], minlength=7)
    if _lacks(late, _FRIDAY, _SUNDAY, 1) and late[_SUNDAY] >= 0.9 * counts[_SUNDAY] and _daily(pieces):
        ends = np.cumsum([len(piece.days) for piece in pieces])[:-1]
        moved = [_later(piece, own) for piece, own in zip(pieces, np.split(evening, ends), strict=True)]
        return moved, (f"{name} has Sunday evenings and no Fridays, so such rows are dated by the next day's session.",)
    for missing, extra, shift in ((_FRIDAY, _SUNDAY, 1), (_MONDAY, _SATURDAY, -1)):
        if _lacks(counts, missing, extra, 2):
            fault, off = ("Sundays and no Fridays", "early") if shift > 0 else ("Saturdays and no Mondays", "late")
            raise UserError(
                f'{pieces[0].place}: "{name}" has {fault}, so its dates seem to be a day {off}. '
                f"{cures.setting('shift_days', str(shift))} If they are right, set it to 0; weekends are left out."
            )
    return pieces, ()


def _lacks(counts: np.ndarray, missing: int, extra: int, least: int) -> bool:
    """Whether one day of the weekend stands in for a weekday, in a series that is daily."""
    other = _SATURDAY + _SUNDAY - extra
    return bool(max(least, 0.1 * counts.sum()) <= counts[extra] < 0.5 * counts.sum()) and (
        counts[missing] + counts[other] <= counts[extra] // 10
    )


def _daily(pieces: list[Quotes]) -> bool:
    return all(len(np.unique(piece.days)) > 0.75 * len(piece.days) for piece in pieces)


def _later(piece: Quotes, rows: np.ndarray) -> Quotes:
    return replace(piece, days=piece.days + rows.astype("timedelta64[D]"), times=piece.times - rows * 24 * _HOUR)


def _as_set(piece: Quotes, settings: PriceSettings) -> Quotes:
    """A table of plain dates has no zone and no time of day, so only shift_days moves it."""
    if settings.timezone and piece.times.any():
        stamps = pd.DatetimeIndex(piece.days + piece.times.astype("timedelta64[us]"), tz="UTC")
        local = stamps.tz_convert(settings.timezone).tz_localize(None).as_unit("us").to_numpy()
        days = local.astype("datetime64[D]")
        piece = replace(piece, days=days, times=(local - days).astype(np.int64))
    if settings.day_starts:
        hours, minutes = map(int, settings.day_starts.split(":"))
        piece = _later(piece, piece.times >= max(hours * _HOUR + minutes * _HOUR // 60, 1))
    return replace(piece, days=piece.days + np.timedelta64(settings.shift_days or 0, "D"))
