"""The user's own price files: long, wide, one for each instrument, or by contract."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from trend_pipeline.errors import UserError
from trend_pipeline.sources.daily import Daily, daily, to_feed
from trend_pipeline.sources.feed import Feed
from trend_pipeline.sources.folder import Folder, read_folder, require_columns
from trend_pipeline.sources.grouping import Pieces, by_instrument
from trend_pipeline.sources.settings import PriceSettings
from trend_pipeline.sources.source import for_universe, left_out, located, require
from trend_pipeline.sources.tables.quotes import Quotes
from trend_pipeline.trading.rolls import roll


def read(settings: PriceSettings, folder: Path, instruments: pd.DataFrame) -> Feed:
    found = _open(settings, folder)
    pieces = by_instrument(found, list(instruments.index))
    require(instruments.index, pieces, str(found.path))
    series = {}
    notes = found.notes + left_out(pieces, instruments.index)
    for name, declared in instruments["adjustment"].items():
        series[name] = _series(pieces[name], settings, rolled=declared != "difference")
        if declared != "difference" and _adjustment(series[name]) == "difference" and not _by_contract(pieces[name]):
            doubt = (
                f'{found.path}: "{name}" moves point for point with its contract price, so it is adjusted by '
                "differences, and its ratios are not returns. Set its adjustment to difference in instruments.csv."
            )
            if not declared:
                raise UserError(doubt)
            notes += (doubt,)
    return for_universe(to_feed(series, found.path, notes), instruments, settings, str(found.path))


def draft(settings: PriceSettings, folder: Path) -> pd.DataFrame:
    """Every series in the files. A file does not say what asset class it is, so each starts as "other"."""
    rows = [
        (name, "other", "ratio" if _by_contract(pieces) else _adjustment(_series(pieces, settings)))
        for name, pieces in sorted(by_instrument(_open(settings, folder)).items())
    ]
    return pd.DataFrame(rows, columns=["instrument", "asset_class", "adjustment"])


def everything(found: Folder, settings: PriceSettings) -> Feed:
    """All the series of some files, with no universe to choose among them."""
    pieces = by_instrument(found)
    notes = tuple(
        f"{name} is rolled from single contracts, {settings.roll_days} weekdays before each delivery month."
        for name in sorted(pieces)
        if _by_contract(pieces[name])
    )
    return to_feed({name: _series(pieces[name], settings) for name in pieces}, found.path, found.notes + notes)


def _open(settings: PriceSettings, folder: Path) -> Folder:
    found = read_folder(located(settings, folder), settings)
    require_columns(found, settings.model_dump())
    return found


def _by_contract(pieces: Pieces) -> bool:
    return any(contract for contract, _ in pieces)


def _series(pieces: Pieces, settings: PriceSettings, rolled: bool = True) -> Daily:
    if not _by_contract(pieces):
        return daily([quotes for _, quotes in pieces])
    if not rolled:
        raise UserError(
            f'{pieces[0][1].place} has prices by contract for "{pieces[0][1].instrument}", which are rolled by ratio, '
            "but instruments.csv says difference. Set its adjustment to ratio or, if the prices are adjusted already, "
            'call their column "adjusted" and add a "contract price" column.'
        )
    months: dict[np.datetime64, list[Quotes]] = defaultdict(list)
    for contract, quotes in pieces:
        if contract is None:
            raise UserError(
                f'{quotes.place} has a continuous series for "{quotes.instrument}", which another file gives by '
                "contract. Keep one of the two."
            )
        deliveries = contract.deliveries(quotes.days)
        for month in np.unique(deliveries):
            rows = deliveries == month
            part = Quotes(quotes.instrument, quotes.place, quotes.days[rows], quotes.times[rows], quotes.prices[rows])
            months[month].append(part)
    return roll({month: daily(parts) for month, parts in months.items()}, settings.roll_days)


def _adjustment(series: Daily) -> str:
    """How a series was adjusted, where its contract prices show it: between rolls, the gap or the ratio is constant."""
    if series.contract_prices is None:
        return ""
    prices, real = series.prices, series.contract_prices
    # Only days on which the price moved, far enough from the real one for rounding not to hide the kind.
    telling = (np.abs(np.diff(real)) > 0) & (np.abs(prices - real) > 0.01 * np.abs(real))[1:]
    if telling.sum() < 3:
        return ""
    moves, real_moves = np.diff(prices)[telling], np.diff(real)[telling]
    if np.isclose(moves, real_moves, rtol=1e-4, atol=0).mean() > 0.75:
        return "difference"
    in_ratio = np.isclose(moves * real[:-1][telling], real_moves * prices[:-1][telling], rtol=5e-3, atol=0)
    return "ratio" if in_ratio.mean() > 0.75 and np.isclose(prices[-1], real[-1]) else ""
