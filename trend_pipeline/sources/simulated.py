"""A seeded market from the paper's Gaussian model."""

from pathlib import Path

import pandas as pd

from trend_pipeline.sources.feed import Feed
from trend_pipeline.sources.settings import PriceSettings
from trend_pipeline.sources.source import for_universe


def read(settings: PriceSettings, folder: Path, instruments: pd.DataFrame) -> Feed:
    return for_universe(Feed(_market(settings)[0]), instruments, settings, "the simulated market")


def draft(settings: PriceSettings, folder: Path) -> pd.DataFrame:
    return _market(settings)[1]


def _market(settings: PriceSettings) -> tuple[pd.DataFrame, pd.DataFrame]:
    from trend_pipeline.model.theory.simulation import simulated_market

    start = str(settings.start or "2000-01-03")
    return simulated_market(instruments=settings.instruments, days=settings.days, seed=settings.seed, start=start)
