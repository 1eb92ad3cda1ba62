"""What three months of nightly runs on the sample add to the warehouse and to Dagster's storage."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import Result, show
from benchmarks.markets import megabytes, sample_market, write_project
from trend_pipeline.engine.session import open_session
from trend_pipeline.orchestration.instance import open_instance
from trend_pipeline.orchestration.update import update

_NIGHTS, _NIGHTS_KEPT = 65, 21


def measure() -> list[Result]:
    market, starts, sizes = sample_market(), [], []
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for days_left_out in range(_NIGHTS, -1, -1):
            starts.append(time.time())
            # Runs are pruned by the clock, so the default of 30 days is scaled to these short nights.
            days = (starts[-1] - starts[-_NIGHTS_KEPT:][0]) / 86400
            write_project(folder, market, days_left_out, f"[pipeline]\nkeep_runs_days = {days:.9f}\n")
            with open_session(folder, lambda line: None) as session, open_instance(session.project) as instance:
                update(session, instance)
            sizes.append([megabytes(folder / name) for name in ("warehouse.duckdb", "dagster")])
    return [
        Result(
            f"{name} after {_NIGHTS} nights, over its first size",
            end / start,
            detail=f"{start:.0f} MB, {half:.0f} MB halfway, {end:.0f} MB",
        )
        for name, start, half, end in zip(
            ("The warehouse", "Dagster's storage"), sizes[0], sizes[_NIGHTS // 2], sizes[-1], strict=True
        )
    ]


if __name__ == "__main__":
    show(measure())
