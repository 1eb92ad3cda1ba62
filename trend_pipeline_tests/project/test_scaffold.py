import re
import tomllib

import pytest

from trend_pipeline.errors import UserError
from trend_pipeline.project import Project
from trend_pipeline.project.scaffold import RECOMMENDED, commented_settings, write_project
from trend_pipeline.project.settings import Settings
from trend_pipeline.sources.settings import PriceSettings


def test_the_file_records_the_chosen_settings_and_nothing_else():
    prices = PriceSettings(path='C:\\Kurse "ö"', start="2001-02-03", decimal=",")
    values = tomllib.loads(commented_settings(prices))
    assert set(values["prices"]) == {"source", "path", "start", "decimal"}
    assert Settings.parse(values, "trend.toml") == Settings(prices=prices, book=RECOMMENDED)


def test_every_setting_is_shown_and_uncommenting_them_all_changes_nothing():
    text = commented_settings(PriceSettings())
    values = tomllib.loads(re.sub(r"(?m)^# (?=\w+ = |\[)", "", text))
    assert Settings.parse(values, "trend.toml") == Settings(book=RECOMMENDED)
    for table, defaults in Settings().model_dump().items():
        assert set(values[table]) >= {name for name, default in defaults.items() if default is not None}
        assert all(name in text for name in defaults)


def test_awkward_names_survive_the_drafted_universe(tmp_path):
    (tmp_path / "prices").mkdir()
    (tmp_path / "prices" / "a.csv").write_text('date,@ES,Café,"a,b",NA,Total,#1\n2021-03-12,1,2,3,4,5,6\n', "utf-8")
    write_project(tmp_path, PriceSettings())
    prices = Project(tmp_path).feed.prices.iloc[0].to_dict()
    assert prices == {"@ES": 1, "Café": 2, "a,b": 3, "NA": 4, "Total": 5, "#1": 6}


def test_the_users_files_are_kept(tmp_path):
    for name in ("instruments.csv", "trend.toml"):
        (tmp_path / name).write_text("mine")
    write_project(tmp_path, PriceSettings(source="simulated"))
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine", "mine"]


def test_a_source_that_cannot_be_read_leaves_no_half_project(tmp_path):
    with pytest.raises(UserError, match="does not exist"):
        write_project(tmp_path, PriceSettings())
    assert not list(tmp_path.iterdir())
