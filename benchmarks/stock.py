"""The first run on the sample with Dagster's stock storage, as in a user's own instance."""

from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import Result
from benchmarks.pipeline import run


def measure() -> list[Result]:
    with TemporaryDirectory() as scratch:
        Path(scratch, "dagster.yaml").write_text("telemetry:\n  enabled: false\n")
        ours, stock = run(Path(scratch, "ours")).seconds, run(Path(scratch, "stock"), DAGSTER_HOME=scratch).seconds
    detail = f"{stock:.0f} s; {ours:.1f} s"
    return [Result("First run on Dagster's stock storage, over ours", stock / ours, at_least=6, detail=detail)]
