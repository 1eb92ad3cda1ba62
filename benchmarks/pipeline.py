"""`trend-pipeline run` on the sample, as a whole process, side by side with release 88a9dd7."""

import io
import subprocess
import tarfile
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import Result, Usage, run_python, show
from benchmarks.markets import megabytes, sample_market, write_project

RELEASE = "88a9dd7"
_CHECKOUT = Path(__file__).parent.parent


def run(folder: Path, code: Path = _CHECKOUT, **environment: str) -> Usage:
    arguments = ("-P", "-m", "trend_pipeline", "run", "--project", str(folder))
    return run_python(*arguments, environment={"PYTHONPATH": str(code)} | environment)


def measure() -> list[Result]:
    """The two take turns, so that a busy moment slows both, and the best time of each counts."""
    with TemporaryDirectory() as name:
        scratch, market = Path(name), sample_market()
        packed = subprocess.check_output(["git", "archive", RELEASE, "trend_pipeline"], cwd=_CHECKOUT)
        with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
            archive.extractall(scratch / "release", filter="data")
        codes = {"ours": _CHECKOUT, "theirs": scratch / "release"}
        firsts = [[run(scratch / f"{who}{turn}", code) for who, code in codes.items()] for turn in range(3)]
        warehouse, dagster = (megabytes(scratch / "ours0" / part) for part in ("warehouse.duckdb", "dagster"))
        nights = []
        for days_left_out in range(8, -1, -1):
            for who in codes:
                write_project(scratch / who, market, days_left_out)
            nights.append([run(scratch / who, code) for who, code in codes.items()])
        idle = [[run(scratch / who, code) for who, code in codes.items()] for _ in range(3)]
    sizes = f"warehouse {warehouse:.0f} MB, Dagster {dagster:.0f} MB"
    return [
        _compared(f"First run on the sample, over release {RELEASE}'s", firsts, 0.667),
        Result("Its peak memory", firsts[0][0].gigabytes, " GB", at_most=2, detail=sizes),
        _compared("One new day, over that release's", nights[1:], 1),
        _compared("A run that finds nothing new, over that release's", idle, None),
        _help(),
    ]


def _compared(work: str, turns: list[list[Usage]], at_most: float | None) -> Result:
    ours, theirs = (min(usage.seconds for usage in side) for side in zip(*turns, strict=True))
    return Result(work, ours / theirs, at_most=at_most, detail=f"{ours:.1f} s; {theirs:.1f} s")


def _help() -> Result:
    code = "from trend_pipeline.cli.main import main; main(['--help'], standalone_mode=False)"
    usage = run_python("-c", f"{code}; import sys; print(*sys.modules)")
    heavy = {"dagster", "pandas"}.intersection(usage.output.splitlines()[-1].split())
    return Result(
        "Of Dagster and pandas, how many `--help` imports", len(heavy), "", at_most=0, detail=f"{usage.seconds:.2f} s"
    )


if __name__ == "__main__":
    show(measure())
