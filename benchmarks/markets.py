"""The prices that the benchmarks run on, and projects made of them."""

import os
from pathlib import Path

import pandas as pd

from trend_pipeline.model.instruments import universe
from trend_pipeline.model.theory.simulation import simulated_market
from trend_pipeline.sources.registry import SOURCES
from trend_pipeline.sources.settings import PriceSettings

Market = tuple[pd.DataFrame, pd.DataFrame]
SAMPLE_DAYS = 10_743


def sample_market(futures: str = "paper") -> Market:
    source, settings = SOURCES["sample"], PriceSettings(source="sample", universe=futures)
    instruments = universe(source.draft(settings, Path()).instruments)
    return source.read(settings, Path(), instruments).prices, instruments.reset_index()


def third_party(name: str) -> Path:
    """Data that may not be redistributed, from the folder that TREND_PIPELINE_TEST_DATA names."""
    folder = Path(os.environ.get("TREND_PIPELINE_TEST_DATA", "."), name).resolve()
    if not folder.exists():
        raise SystemExit(f"This benchmark needs {name}. Set TREND_PIPELINE_TEST_DATA to the folder that has it.")
    return folder


def large_market() -> Market:
    """470 simulated instruments, over the sample's dates."""
    return simulated_market(470, SAMPLE_DAYS, start="1985-05-08")


def write_project(folder: Path, market: Market, days_left_out: int = 0, settings: str = "") -> None:
    """A project on one wide CSV file. Calling it again with fewer days left out is a night's new prices."""
    prices, instruments = market
    (folder / "prices").mkdir(parents=True, exist_ok=True)
    prices[: len(prices) - days_left_out].to_csv(folder / "prices" / "prices.csv", index_label="date")
    instruments.to_csv(folder / "instruments.csv", index=False)
    (folder / "trend.toml").write_text(f'[prices]\nsource = "files"\n{settings}')


def megabytes(path: Path) -> float:
    return sum(file.stat().st_size for file in [path, *path.rglob("*")] if file.is_file()) / 1e6
