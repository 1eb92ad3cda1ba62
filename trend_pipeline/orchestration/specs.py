"""Each stage as Dagster sees it: an asset's spec, with its schema, lineage and checks."""

from dataclasses import dataclass
from typing import Any

import dagster as dg

from trend_pipeline.engine.checks import Verdict
from trend_pipeline.engine.stage import Stage, Stages
from trend_pipeline.warehouse.table import Column

_OWNERS = {"prices": "team:data", "book": "team:trading", "orders": "team:trading", "account": "team:trading"}
_MOST_ROWS = 100


@dataclass(frozen=True)
class Names:
    """A key prefix keeps one project's assets, groups and jobs apart from another's."""

    prefix: tuple[str, ...] = ()

    def key(self, name: str) -> dg.AssetKey:
        return dg.AssetKey([*self.prefix, name])

    def __call__(self, name: str) -> str:
        return "_".join([*self.prefix, name]).replace("-", "_")


def asset_spec(stage: Stage, stages: Stages, names: Names, partitions: dg.PartitionsDefinition) -> dg.AssetSpec:
    return dg.AssetSpec(
        names.key(stage.name),
        description=stage.description,
        group_name=names(stage.group),
        owners=[_OWNERS.get(stage.group, "team:research")],
        deps=list(map(names.key, stage.upstream)),
        code_version=stage.version,
        kinds={"duckdb" if stage.writes else "plotly"},
        metadata=_schema_metadata(stage, stages, names),
        partitions_def=partitions if stage.partitioned else None,
        skippable=True,
    )


def check_specs(stage: Stage, names: Names) -> list[dg.AssetCheckSpec]:
    return [
        dg.AssetCheckSpec(
            check.name, asset=names.key(stage.name), description=check.description, blocking=check.blocking
        )
        for check in stage.all_checks
    ]


def outcome(key: dg.AssetKey, verdict: Verdict) -> dict[str, Any]:
    """The arguments of a check's result. Its findings are a table, and their number can be plotted."""
    metadata: dict[str, Any] = {}
    if (rows := verdict.rows) is not None:
        metadata["findings"] = len(rows)
        if len(rows):
            records = [dg.TableRecord(row) for row in rows[::-1][:_MOST_ROWS].to_dict("records")]
            metadata["table"] = dg.MetadataValue.table(records, dg.TableSchema(list(map(dg.TableColumn, rows.columns))))
    serious = verdict.check.blocking or verdict.check.serious
    return {
        "asset_key": key,
        "check_name": verdict.check.name,
        "passed": verdict.passed,
        "description": verdict.detail,
        "severity": dg.AssetCheckSeverity.ERROR if serious else dg.AssetCheckSeverity.WARN,
        "metadata": metadata,
    }


def _columns(stage: Stage) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for table in stage.writes:
        for column in table.columns:
            columns.setdefault(column.name, column)
    return columns


def _schema_metadata(stage: Stage, stages: Stages, names: Names) -> dict[str, Any]:
    if not stage.writes:
        return {}
    columns = _columns(stage)
    # A column that is not declared comes from the first upstream column of its name.
    inherited = {
        name: [f"{parent}.{name}" for parent in stage.upstream if name in _columns(stages[parent])][:1]
        for name in columns
    }
    sources = {name: found for name, found in (inherited | dict(stage.lineage)).items() if found}
    lineage = {
        name: [dg.TableColumnDep(names.key(parent), column) for parent, column in (s.split(".") for s in found)]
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
