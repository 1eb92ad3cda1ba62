"""Whatever happens to a project, `run` leaves it equal to one run on an empty one."""

import os
import shutil
import tempfile
from contextlib import suppress
from itertools import count
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from trend_pipeline.assets import STAGES
from trend_pipeline.warehouse.connection import Warehouse
from trend_pipeline.warehouse.table import Span
from trend_pipeline_tests import markets, projects

DAYS = pd.bdate_range("2020-09-01", periods=200, name="date")
days = st.sampled_from(list(DAYS))
names = st.sampled_from(list(markets.CLASSES))
CHANGES = [
    ("model", "stale_days", 3), ("model", "volatility_days", 30), ("model", "clip", 1.5), ("model", "signal_days", 7),
    ("model", "covariance_weeks", 9), ("model", "min_weeks", 7), ("model", "min_eigenvalue", 0.6),
    ("model", "smoothing_days", 1), ("model", "target_volatility", 0.2), ("model", "execution_lag", 3),
    ("model", "cleaner", "none"), ("portfolio.mix", "risk_parity", 1), ("book", "band", 0.5),
    ("book", "mix", "walk_forward"), ("book", "max_leverage", 0.8), ("book", "capital", 5e4),
]  # fmt: skip
EDITS = [("cost_bps", 9.0), ("asset_class", "other"), ("listed", "2020-12-01"), ("max_weight", 0.05)]


class Crash(Exception):
    pass


class Life(RuleBasedStateMachine):
    def __init__(self, finished):
        super().__init__()
        self.folder = Path(shutil.copytree(finished, Path(tempfile.mkdtemp(dir=finished.parent)) / "project"))
        self.prices, self.end = markets.ragged_prices().reindex(DAYS), pd.Timestamp("2021-04-29")
        self.instruments = markets.instruments().set_index("instrument").assign(listed="", max_weight=np.nan)
        self.left_out, self.tables, self.corrections = set(), {}, {}

    def save(self):
        universe = self.instruments.drop(list(self.left_out)).reset_index()
        projects.write_project(self.folder, self.prices[: self.end].dropna(how="all"), universe, **self.tables)
        rows = [f"{day:%Y-%m-%d},{name},{fix}\n" for (day, name), fix in self.corrections.items()]
        (self.folder / "corrections.csv").write_text("date,instrument,action,price\n" + "".join(rows))

    @initialize(empty=st.sampled_from([False, False, True]))
    def begin(self, empty):
        if empty:
            (self.folder / "warehouse.duckdb").unlink()

    @rule(step=st.integers(-2, 20))
    def append_or_withdraw(self, step):
        self.end = min(max(self.end + pd.Timedelta(days=step), pd.Timestamp("2021-04-20")), DAYS[-1])

    @rule(day=days, name=names, factor=st.sampled_from([1.03, 10.0, np.nan]))
    def restate(self, day, name, factor):
        self.prices.loc[day, name] *= factor

    @rule(day=st.one_of(days, st.sampled_from(list(pd.to_datetime(["2021-01-29", "2021-04-30", "2021-02-26"])))))
    def open_or_close_the_market(self, day):
        self.prices.loc[day] = np.nan if self.prices.loc[day].notna().any() else self.prices.ffill().loc[day] * 1.001

    @rule(name=names)
    def roll(self, name):
        self.prices[name] *= 1.013

    @rule(name=st.sampled_from(["BOND", "GOLD", "LATE"]))
    def add_or_remove(self, name):
        self.left_out ^= {name}

    @rule(change=st.sampled_from(CHANGES))
    def change_or_restore_a_setting(self, change):
        table, key, value = change
        keys = self.tables.pop(table, {})
        keys = {k: v for k, v in keys.items() if k != key} if key in keys else keys | {key: value}
        self.tables |= {table: keys} if keys else {}

    @rule(name=names, edit=st.sampled_from(EDITS))
    def edit_an_instrument(self, name, edit):
        self.instruments.loc[name, edit[0]] = edit[1]

    @rule(day=days, name=names, fix=st.sampled_from(["drop,", "accept,", "replace,101.5"]))
    def correct(self, day, name, fix):
        self.corrections[day, name] = fix

    @rule(
        assets=st.lists(st.sampled_from([n for n, s in STAGES.items() if s.partitioned]), min_size=1, max_size=3),
        first=days,
        length=st.integers(1, 120),
    )
    def backfill(self, assets, first, length):
        self.save()
        projects.build(self.folder, assets, Span(first, first + pd.Timedelta(days=length)))

    @rule(writes=st.integers(0, 30))
    def run_and_be_interrupted(self, writes):
        calls, append = count(), Warehouse.append

        def append_then_crash(*arguments):
            append(*arguments)
            if next(calls) >= writes:
                raise Crash

        self.save()
        with patch.object(Warehouse, "append", append_then_crash), suppress(Crash):
            projects.cli(self.folder, "run")

    @rule()
    def run(self):
        self.save()
        projects.cli(self.folder, "run")

    def teardown(self):
        self.run()
        projects.assert_equals_rebuild(self.folder)
        shutil.rmtree(self.folder.parent)


@pytest.mark.parametrize(
    "examples", [4, pytest.param(int(os.environ.get("TREND_PIPELINE_EXAMPLES", 25)), marks=pytest.mark.slow)]
)
def test_any_sequence_of_events_ends_equal_to_a_rebuild(finished, examples):
    # A step can take seconds, so a failure is shown as it was found, not shrunk.
    limits = settings(
        max_examples=examples, stateful_step_count=14, phases=[Phase.generate], suppress_health_check=list(HealthCheck)
    )
    run_state_machine_as_test(lambda: Life(finished), settings=limits)
