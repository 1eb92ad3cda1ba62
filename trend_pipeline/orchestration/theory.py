"""The theory group: seeded experiments and their report. They read no prices, so the nightly job leaves them out."""

import hashlib
from pathlib import Path
from typing import Any

import dagster as dg
import pandas as pd

import trend_pipeline
from trend_pipeline import atomic
from trend_pipeline.model.theory.experiments import EXPERIMENTS
from trend_pipeline.model.theory.findings import CLAIMS, Finding
from trend_pipeline.orchestration.event_log import launched_from_our_location
from trend_pipeline.orchestration.instance import open_instance
from trend_pipeline.orchestration.specs import Names
from trend_pipeline.orchestration.update import QUIET
from trend_pipeline.project import Project
from trend_pipeline.reports.page import write_page
from trend_pipeline.reports.spreadsheet import to_csv
from trend_pipeline.reports.theory import theory_page

_GROUP = "theory"
_OWNERS = ["team:research"]


def theory_job(names: Names) -> Any:
    return dg.define_asset_job(
        names(_GROUP),
        selection=[names.key(f"theory_{name}") for name in (*EXPERIMENTS, "report")],
        description="Check the paper's theory against simulation, and write reports/theory.html.",
    )


def theory_assets(project: Project, names: Names) -> list[dg.AssetsDefinition]:
    experiments = [_experiment_asset(project, name, names) for name in EXPERIMENTS]

    @dg.asset(
        key=names.key("theory_report"),
        deps=experiments,
        group_name=names(_GROUP),
        owners=_OWNERS,
        kinds={"plotly"},
        code_version=_code_version("reports/theory/*.py"),
    )
    def theory_report() -> dg.MaterializeResult:
        """One offline page with the experiments' checks and charts, all of them simulated."""
        path = report_path(project)
        write_page(theory_page({name: _read_table(project, name) for name in EXPERIMENTS}), path)
        return dg.MaterializeResult(metadata={"path": dg.MetadataValue.path(path), "bytes": path.stat().st_size})

    return [*experiments, theory_report]


def run_theory(project: Project) -> dict[str, Finding]:
    """Run the job on the project's instance, so that the UI shows it. Returns each claim's statement and finding."""
    job = dg.Definitions(assets=theory_assets(project, Names()), jobs=[theory_job(Names())]).resolve_job_def(_GROUP)
    with open_instance(project) as instance, launched_from_our_location(instance, _GROUP):
        job.execute_in_process(QUIET, instance)
    return {claim.statement: claim.judge(_read_table(project, claim.experiment)) for claim in CLAIMS}


def report_path(project: Project) -> Path:
    return project.reports / "theory.html"


def _experiment_asset(project: Project, name: str, names: Names) -> dg.AssetsDefinition:
    key, claims = names.key(f"theory_{name}"), [claim for claim in CLAIMS if claim.experiment == name]

    @dg.asset(
        key=key,
        description=(EXPERIMENTS[name].__doc__ or "").partition("\n")[0],
        group_name=names(_GROUP),
        owners=_OWNERS,
        kinds={"numpy", "csv"},
        code_version=_code_version("model/theory/*.py"),
        check_specs=[dg.AssetCheckSpec(claim.name, asset=key, description=f"{claim.statement}.") for claim in claims],
    )
    def experiment() -> dg.MaterializeResult:
        table, path = EXPERIMENTS[name](), _table_path(project, name)
        atomic.write_text(path, to_csv(table))
        findings = {claim.name: claim.judge(table) for claim in claims}
        columns = [dg.TableColumn(str(column), str(dtype)) for column, dtype in table.dtypes.items()]
        return dg.MaterializeResult(
            metadata={
                "path": dg.MetadataValue.path(path),
                "dagster/row_count": len(table),
                "dagster/column_schema": dg.TableSchema(columns),
                **{check: finding.measured for check, finding in findings.items()},
            },
            check_results=[
                dg.AssetCheckResult(check_name=check, passed=finding.holds, description=finding.measured)
                for check, finding in findings.items()
            ],
        )

    return experiment


def _table_path(project: Project, name: str) -> Path:
    return project.reports / "theory" / f"{name}.csv"


def _read_table(project: Project, name: str) -> pd.DataFrame:
    path = _table_path(project, name)
    if not path.is_file():
        raise dg.Failure(f"{path} does not exist. Materialise theory_{name}, or run `trend-pipeline theory`.")
    return pd.read_csv(path)


def _code_version(*patterns: str) -> str:
    """The experiments are seeded, so their results change only with these source files."""
    package = Path(trend_pipeline.__file__).parent
    files = sorted(file for pattern in patterns for file in package.glob(pattern))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]
