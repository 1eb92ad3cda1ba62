"""What an asset checks, and what a check finds."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd

from trend_pipeline.errors import UserError
from trend_pipeline.project import Project
from trend_pipeline.warehouse.connection import Warehouse


@dataclass(frozen=True)
class Outcome:
    passed: bool
    detail: str
    news: bool = True
    """False where the failure has been told before, so the webhook stays quiet."""
    rows: pd.DataFrame | None = None
    """The findings, one a row. The UI shows them as a table, and plots their number."""


@dataclass(frozen=True)
class Check:
    name: str
    description: str
    blocking: bool = True
    """A failure discards the asset's new rows, and stops all that follows."""
    judge: Callable[[Project, Warehouse], Outcome] | None = field(default=None, compare=False)
    """Judges the stored rows: on request, and at the end of each run that builds the asset."""
    nightly: bool = False
    """Its answer can change while no row does, so `judge` is also asked on a night that leaves the asset alone."""
    serious: bool = False
    """It stops orders, so the UI shows its failure as an error although it blocks no asset."""
    kinds: tuple[str, ...] = ()
    """The findings that it judges. The webhook hears of it when a run finds a new one."""


SCHEMA = Check("matches_schema", "Every row satisfies the table's pandera model.")
UNIQUE = Check("no_duplicate_keys", "No two rows have the same key.")


@dataclass(frozen=True)
class Verdict:
    """A check and its `Outcome`."""

    check: Check
    passed: bool
    detail: str
    news: bool = True
    rows: pd.DataFrame | None = field(default=None, compare=False)

    @property
    def problems(self) -> list[str]:
        """What the webhook is to hear of it."""
        return [f"The check {self.check.name} failed: {self.detail}"] if self.news and not self.passed else []


class CheckFailed(UserError):
    def __init__(self, asset: str, verdict: Verdict) -> None:
        super().__init__(
            f"The check {verdict.check.name} failed on {asset}: {verdict.detail} Its new rows were discarded, and "
            "nothing after it was computed. `trend-pipeline backfill` recomputes the tables that it reads."
        )
        self.asset, self.verdict = asset, verdict


def judged(check: Check, project: Project, warehouse: Warehouse) -> Verdict:
    assert check.judge is not None
    found = check.judge(project, warehouse)
    return Verdict(check, bool(found.passed), found.detail, bool(found.news), found.rows)
