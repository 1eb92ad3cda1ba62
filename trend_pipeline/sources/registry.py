"""The sources, by the name that `source` takes in `trend.toml`. A new one is a file and an entry here."""

import importlib
from pathlib import Path

import pandas as pd

from trend_pipeline.errors import UserError
from trend_pipeline.model.section import nearest
from trend_pipeline.sources.feed import Feed
from trend_pipeline.sources.settings import PriceSettings
from trend_pipeline.sources.source import Source

__all__ = ["SOURCES", "Source", "source_named"]


def _source(module: str, label: str, fixed: bool = False, remote: bool = False) -> Source:
    """A module of this package with `read` and `draft`, imported only once it is used."""

    def read(settings: PriceSettings, folder: Path, instruments: pd.DataFrame) -> Feed:
        return importlib.import_module(f"{__package__}.{module}").read(settings, folder, instruments)

    def draft(settings: PriceSettings, folder: Path) -> pd.DataFrame:
        return importlib.import_module(f"{__package__}.{module}").draft(settings, folder)

    return Source(read, draft, label, fixed, remote)


SOURCES: dict[str, Source] = {
    "files": _source("files", "Prices from your own files"),
    "pysystemtrade": _source("pysystemtrade", "Futures from a pysystemtrade data folder"),
    "yahoo": _source(
        "yahoo", "Yahoo Finance prices: a fund's returns are total returns, not excess returns", remote=True
    ),
    "sample": _source("sample", "A fixed research sample of real futures, to 2026-07-10", fixed=True),
    "simulated": _source("simulated", "A simulated market: no price is real", fixed=True),
}


def source_named(name: str, place: str) -> Source:
    if name not in SOURCES:
        raise UserError(
            f'{place}: "source" under [prices] cannot be {name!r}. '
            f'The nearest source is "{nearest(name, list(SOURCES))}". Use one of {", ".join(SOURCES)}.'
        )
    return SOURCES[name]
