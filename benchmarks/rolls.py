"""Rolling 100 instruments with 40 years of monthly contracts, against reading their files."""

from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.harness import Result, best_time
from trend_pipeline.model.instruments import MONTH_LETTERS, universe
from trend_pipeline.sources import files
from trend_pipeline.sources.rolling import rolled, rules_of
from trend_pipeline.sources.settings import PriceSettings
from trend_pipeline.sources.simulated import draft, read

SIMULATED = PriceSettings(source="simulated", contracts=True, instruments=1, days=40 * 261, start="1985-01-01")


def measure():
    one = universe(draft(SIMULATED, Path()).instruments)
    assert one["roll_months"].iloc[0] == MONTH_LETTERS
    names, expiries = [f"F{number:03}" for number in range(100)], []
    instruments = one.iloc[[0] * len(names)].set_axis(pd.Index(names, name="instrument"))
    with TemporaryDirectory() as scratch:
        for seed, name in enumerate(names):
            feed = read(SIMULATED.model_copy(update={"seed": seed}), Path(), one)
            feed.contracts.drop(columns="instrument").to_csv(Path(scratch, f"{name}.csv"), index=False)
            expiries.append(feed.expiries.assign(instrument=name))
        arguments = PriceSettings(path="."), Path(scratch), instruments
        reading, feed = best_time(lambda: files.read(*arguments)), files.read(*arguments)
    expiries = pd.concat(expiries)
    for by in ("calendar", "volume"):
        rolling = best_time(lambda by=by: rolled(feed, rules_of(instruments.assign(roll_by=by), expiries, 4), 5))
        detail = f"{rolling:.1f} s; {reading:.1f} s for {len(feed.contracts):,} prices"
        yield Result(f"Rolling 100 instruments by {by}, over reading them", rolling / reading, at_most=3, detail=detail)
