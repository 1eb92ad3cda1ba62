"""The sample and the simulated market."""

import importlib.metadata
import importlib.util
import subprocess
import sys

import pandas as pd
import pytest

from trend_pipeline.errors import UserError
from trend_pipeline.model.instruments import universe
from trend_pipeline.sources import sample
from trend_pipeline.sources.registry import SOURCES, source_named
from trend_pipeline.sources.settings import PriceSettings

needs_sample = pytest.mark.skipif(not sample.available(), reason="needs the sample extra")


def prices_of(folder, **values):
    settings = PriceSettings(**values)
    source = SOURCES[settings.source]
    return source.read(settings, folder, universe(source.draft(settings, folder).instruments)).prices


@needs_sample
def test_the_sample_is_the_packages_file_to_the_last_digit(tmp_path):
    file = next(file for file in importlib.metadata.files("trendfollowing") if file.name == "tf_system_data_prices.csv")
    prices = prices_of(tmp_path, source="sample")
    expected = pd.read_csv(file.locate(), index_col=0, parse_dates=True)
    assert prices.shape[1] == 39
    expected = expected.loc["1985-05-08":, prices.columns].dropna(how="all")
    pd.testing.assert_frame_equal(prices, expected, check_exact=True, check_names=False)


@needs_sample
def test_the_benchmark_starts_at_its_base_without_importing_the_package():
    code = (
        "import sys; from trend_pipeline.sources import sample; level = sample.benchmark();"
        "print(level.index[0].date(), level.iloc[0], 'trendfollowing' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["1999-12-31", "1000.0", "False"]


def test_without_its_package_the_sample_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert not sample.available()
    with pytest.raises(UserError, match=r"pip install .*\[sample\]"):
        prices_of(tmp_path, source="sample")


def test_the_simulated_market_follows_its_settings_and_is_labelled(tmp_path):
    values = {"source": "simulated", "instruments": 5, "days": 30, "start": "2010-01-04"}
    prices = prices_of(tmp_path, **values)
    assert (prices.shape, prices.index[0]) == ((30, 5), pd.Timestamp("2010-01-04"))
    assert prices.equals(prices_of(tmp_path, **values))
    assert not prices.equals(prices_of(tmp_path, **values, seed=1))
    assert "simulated" in SOURCES["simulated"].label


@pytest.mark.parametrize(
    ("values", "message"), [({"source": "yahho"}, 'nearest source is "yahoo"'), ({"encoding": "hex"}, "cp1252")]
)
def test_an_unknown_source_or_encoding_is_refused(values, message):
    with pytest.raises(UserError, match=message):
        source_named(PriceSettings.parse(values, "trend.toml").source, "trend.toml")
