"""An account of how files are read, for `trend-pipeline check`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from trend_pipeline.model.instruments import universe
from trend_pipeline.sources import files, pysystemtrade
from trend_pipeline.sources.feed import Feed
from trend_pipeline.sources.folder import read_folder, require_columns
from trend_pipeline.sources.settings import PriceSettings

_MOST_ISSUES = 20


@dataclass(frozen=True)
class Inspection:
    accounts: list[tuple[str, dict[str, str]]]
    """Each table's place, and how it was read."""
    feed: Feed


def inspect(path: Path, flags: Mapping[str, Any], inherited: Mapping[str, Any]) -> Inspection:
    """Read a file or a folder with settings `inherited` from a project, which `flags` override."""
    settings = PriceSettings.parse({**inherited, **flags, "path": str(path.absolute()), "start": None}, "check")
    if store := pysystemtrade.find_store(path):
        feed = pysystemtrade.read(settings, path, universe(pysystemtrade.draft(settings, path).instruments))
        account = {"Form": "a pysystemtrade data folder", "Prices": "adjusted by differences; each day's last counts"}
        return Inspection([(str(store.adjusted.parent), account)], feed)
    found = read_folder(path, settings)
    require_columns(found, flags)
    accounts = [(table.place, table.account) for table in found.tables if table.quotes]
    return Inspection(accounts, files.everything(found, settings))


def describe(found: Inspection) -> str:
    lines = []
    for place, account in found.accounts:
        lines += [place, *(f"  {topic + ':':<17}{text}" for topic, text in account.items()), ""]
    rows = [("Instrument", "Prices", "First", "", "Last", "")]
    for name, column in found.feed.prices.items():
        if len(prices := column.dropna()):
            ends = [(f"{prices.index[end]:%Y-%m-%d}", f"{prices.iloc[end]:.15g}") for end in (0, -1)]
            rows.append((str(name), f"{len(prices):,}", *ends[0], *ends[1]))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = [f"{cell:{side}{width}}" for cell, side, width in zip(row, "<><><>", widths, strict=True)]
        lines.append("  ".join(cells).rstrip())
    return "\n".join(lines)


def warnings(feed: Feed) -> Iterator[str]:
    yield from (f"Note: {note}" for note in feed.notes)
    for date, instrument, _, detail in feed.issues.head(_MOST_ISSUES).itertuples(index=False):
        yield f"Issue: {instrument}, {date:%Y-%m-%d}: {detail}"
    if len(feed.issues) > _MOST_ISSUES:
        yield f"There are {len(feed.issues) - _MOST_ISSUES:,} more issues."


def long_prices(feed: Feed) -> pd.DataFrame:
    """The columns date, instrument and price, in that order of sorting."""
    return feed.prices.stack().dropna().rename("price").reset_index()
