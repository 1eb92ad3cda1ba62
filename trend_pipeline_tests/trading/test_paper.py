"""Invariant 7: an account that fills each night's tickets at the next priced close is the whole-contract backtest."""

import os
import re

import numpy as np
import pandas as pd
import pytest

from trend_pipeline_tests import projects

NIGHTS = int(os.environ.get("TREND_PIPELINE_NIGHTS", 30))


def paper_project(folder, until):
    flags = ["--contracts", "--instruments", 6, "--start", "2022-01-03", "--until", f"{until:%F}"]
    projects.cli(folder, "init", *flags)
    settings = folder / "trend.toml"
    settings.write_text(settings.read_text().replace("# paper = false", "paper = true"))


def move_to(folder, day):
    settings = folder / "trend.toml"
    settings.write_text(re.sub(r"(?m)^until = .*", f"until = {day:%F}", settings.read_text()))


@pytest.mark.parametrize(
    ("first", "nights"), [("2023-12-07", 5), pytest.param("2023-11-20", NIGHTS, marks=pytest.mark.slow)]
)
def test_paper_trading_equals_the_whole_contract_backtest_to_the_cent(tmp_path, first, nights):
    folder, days = tmp_path, pd.bdate_range(first, periods=nights)
    paper_project(folder, days[0])
    for day in days:
        move_to(folder, day)
        projects.night(folder)
    projects.night(folder, ["account_shortfall"])

    fills = projects.query(folder, "FROM account_fills")
    backtest = projects.query(folder, "FROM whole_contracts WHERE date > ?", days[0]).set_index(["date", "instrument"])
    expected = backtest["contracts"].unstack().fillna(0)
    held = fills.pivot_table("quantity", "date", "instrument", "sum").reindex_like(expected).fillna(0).cumsum()
    pd.testing.assert_frame_equal(held, expected, check_names=False, check_index_type=False)
    # On its first day the account pays to open what the backtest held already.
    earned = projects.query(folder, "FROM account_shortfall").set_index(["date", "instrument"])["account"]
    gap = earned.sub(backtest["gross"] - backtest["cost"], fill_value=0).loc[days[2] :]
    assert np.abs(gap.groupby("date").sum().cumsum()).max() < 0.005
    assert np.abs(gap).max() < 0.005 < earned.abs().median()

    assert fills["paper"].all()
    assert set(fills["instrument"]) <= set(expected)
    assert (fills.groupby("instrument")["contract"].nunique() > 1).any()
    assert "PAPER TRADING" in projects.cli(folder, "account").output
