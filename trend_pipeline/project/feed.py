"""A project's prices: what its source gives, made ready to be stored."""

from pathlib import Path

import pandas as pd

from trend_pipeline.project.settings import Settings
from trend_pipeline.sources.feed import Feed
from trend_pipeline.sources.source import Source


def read_feed(
    source: Source,
    settings: Settings,
    folder: Path,
    instruments: pd.DataFrame,
    corrections: pd.DataFrame,
    horizon: pd.Timestamp,
) -> Feed:
    return source.read(settings.prices, folder, instruments)
