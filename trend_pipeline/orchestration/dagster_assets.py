"""Each stage as a Dagster asset, with its schema, lineage, checks and metadata."""

from collections.abc import Iterator
from typing import Any

import dagster as dg
import pandas as pd

from trend_pipeline.assets import STAGES
from trend_pipeline.engine.building import build_with_upstream
from trend_pipeline.engine.session import Session
from trend_pipeline.engine.stage import Build, CheckFailed, Stage, Verdict
from trend_pipeline.errors import UserError
from trend_pipeline.orchestration.partitions import Partitions
from trend_pipeline.warehouse import reads, tables
from trend_pipeline.warehouse.table import ALWAYS, DAY, END, Column

UPDATE_TAG = "trend_pipeline/update"
"""Marks a run that brings the project up to date: it skips the current rows of its first partition."""
_MOST_WITH_FIGURES = 600
_OWNERS = {"prices": "team:data", "book": "team:trading", "orders": "team:trading"}


def as_asset(stage: Stage, partitions: Partitions) -> dg.AssetsDefinition:
    @dg.asset(
        name=stage.name,
        description=stage.description,
        group_name=stage.group,
        owners=[_OWNERS.get(stage.group, "team:research")],
        deps=list(stage.upstream),
        code_version=stage.version,
        kinds={"duckdb" if stage.writes else "plotly"},
        metadata=_schema_metadata(stage),
        partitions_def=partitions.definition if stage.partitioned else None,
        backfill_policy=dg.BackfillPolicy.single_run() if stage.partitioned else None,
        check_specs=[
            dg.AssetCheckSpec(check.name, asset=stage.name, description=check.description, blocking=check.blocking)
            for check in stage.all_checks
        ],
        required_resource_keys={"session"},
    )
    def asset(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult | dg.AssetCheckResult]:
        session: Session = context.resources.session
        try:
            # Definitions can outlive a day, and with it their list of keys.
            yield from _materialize(context, session, stage, Partitions(partitions.definition))
        except Exception as error:
            session.error = session.error or error
            session.problems.append(f"The run failed: {error}")
            if isinstance(error, CheckFailed) and error.asset == stage.name:
                yield dg.AssetCheckResult(**_outcome(error.verdict))
            elif isinstance(error, CheckFailed):
                report_verdict(context.instance, error.asset, error.verdict)
            if isinstance(error, UserError):
                raise dg.Failure(str(error), allow_retries=False) from None
            raise

    return asset


def report_verdict(instance: dg.DagsterInstance, asset: str, verdict: Verdict) -> None:
    """Record a check that was made outside its asset's own step."""
    instance.report_runless_asset_event(dg.AssetCheckEvaluation(asset_key=dg.AssetKey(asset), **_outcome(verdict)))


def _materialize(
    context: dg.AssetExecutionContext, session: Session, stage: Stage, partitions: Partitions
) -> Iterator[dg.MaterializeResult]:
    only_outdated = UPDATE_TAG in context.run.tags
    keys = list(context.partition_keys) if stage.partitioned else []
    span = partitions.span(keys[0], keys[-1]) if keys else ALWAYS
    if only_outdated:
        span = ALWAYS.since(span.start)
    for build in build_with_upstream(session, STAGES, stage, span, context.run.run_id, only_outdated):
        own = build.stage is stage
        figures = _figures(build, partitions, keys if own else [])
        for key in [key for key in figures if not own or key not in (keys or [None])]:
            description = f"Built first, as run {context.run.run_id} needed it."
            event = dg.AssetMaterialization(build.stage.name, description, figures[key], key)
            context.instance.report_runless_asset_event(event)
        for verdict in [] if own else build.verdicts:
            report_verdict(context.instance, build.stage.name, verdict)
    # Dagster takes time in proportion to the run's partitions for each of these calls.
    for key in keys[-_MOST_WITH_FIGURES:]:
        context.add_asset_metadata(figures[key], partition_key=key)
    yield dg.MaterializeResult(
        metadata=build.metadata, check_results=[dg.AssetCheckResult(**_outcome(verdict)) for verdict in build.verdicts]
    )


def _figures(build: Build, partitions: Partitions, asked: list[str]) -> dict[Any, dict[str, float]]:
    """The means of the stage's metrics for each partition that was asked for or built, or for None."""
    if not build.stage.partitioned:
        return {None: {}}
    last = reads.last_date(build.warehouse, tables.RAW_PRICES) if build.span.stop == END else build.span.stop - DAY
    first, final = partitions.keys_of([build.span.start, last or build.span.start])
    keys = sorted({*asked, *partitions.between(first, final)})
    figures: dict[Any, dict[str, float]] = {key: {} for key in keys}
    if build.stage.metrics and keys:
        span = partitions.span(keys[0], keys[-1])
        rows = build.warehouse.query(build.stage.metrics, {"start": span.start.date(), "stop": span.stop.date()})
        means = rows.drop(columns="date").astype(float).groupby(pd.Index(partitions.keys_of(rows["date"]))).mean()
        for key, values in means.to_dict("index").items():
            if key in figures:
                figures[key] = {name: value for name, value in values.items() if pd.notna(value)}
    return figures


def _outcome(verdict: Verdict) -> dict[str, Any]:
    serious = verdict.check.blocking or verdict.check.serious or verdict.check.name == "freshness"
    return {
        "check_name": verdict.check.name,
        "passed": verdict.passed,
        "description": verdict.detail,
        "severity": dg.AssetCheckSeverity.ERROR if serious else dg.AssetCheckSeverity.WARN,
    }


def _columns(stage: Stage) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for table in stage.writes:
        for column in table.columns:
            columns.setdefault(column.name, column)
    return columns


def _schema_metadata(stage: Stage) -> dict[str, Any]:
    if not stage.writes:
        return {}
    columns = _columns(stage)
    # A column that is not declared comes from the first upstream column of its name.
    inherited = {
        name: [f"{parent}.{name}" for parent in stage.upstream if name in _columns(STAGES[parent])][:1]
        for name in columns
    }
    sources = {name: found for name, found in (inherited | dict(stage.lineage)).items() if found}
    lineage = {
        name: [dg.TableColumnDep(dg.AssetKey(parent), column) for parent, column in (s.split(".") for s in found)]
        for name, found in sources.items()
    }
    # Only Dagster's paid edition draws the lineage, so the descriptions state it too.
    origins = {name: f" From {', '.join(found)}." for name, found in sources.items()}
    schema = [
        dg.TableColumn(
            name,
            column.type,
            column.description + origins.get(name, ""),
            dg.TableColumnConstraints(nullable=column.nullable),
        )
        for name, column in columns.items()
    ]
    return {
        "dagster/table_name": ", ".join(table.name for table in stage.writes),
        "dagster/column_schema": dg.TableSchema(schema),
        "dagster/column_lineage": dg.TableColumnLineage(lineage),
    }
