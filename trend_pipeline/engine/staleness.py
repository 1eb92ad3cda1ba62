"""From which date each stage is outdated."""

import json
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import reduce
from operator import getitem
from typing import Any

import pandas as pd

from trend_pipeline.engine.stage import Stage, Stages
from trend_pipeline.project import Project
from trend_pipeline.warehouse.connection import Warehouse
from trend_pipeline.warehouse.state import AssetState, first_date_of, forget_others, read_states, write_state
from trend_pipeline.warehouse.table import BEGINNING, END


def assess(project: Project, warehouse: Warehouse, stages: Stages) -> dict[str, AssetState]:
    """Each stage's stored state, moved back for changed code, settings or instruments, and for missing rows."""
    stored = read_states(warehouse)
    states = {}
    for name, stage in stages.items():
        now, rows = recipe(project, stage), row_count(warehouse, stage)
        state = stored.get(name)
        if state is None or state.row_count != rows:
            states[name] = AssetState(BEGINNING, now, rows)
        else:
            since = min(state.outdated_from, _first_affected(warehouse, state.recipe, now))
            states[name] = replace(state, outdated_from=since, recipe=now)
    return states


def record_assessment(project: Project, warehouse: Warehouse, stages: Stages) -> None:
    """Store what `assess` finds, so that from here on the stored states are the whole truth."""
    stored = read_states(warehouse)
    changed = {name: state for name, state in assess(project, warehouse, stages).items() if state != stored.get(name)}
    with warehouse.transaction():
        for name, state in changed.items():
            write_state(warehouse, name, state)
        if stored.keys() - stages.keys():
            forget_others(warehouse, list(stages), list(project.settings.model.strategies))


def cascade(stages: Stages, own: Mapping[str, pd.Timestamp], ignoring: Collection[str] = ()) -> dict[str, pd.Timestamp]:
    """A stage is outdated from the earliest of its own date and its upstream's."""
    since: dict[str, pd.Timestamp] = {}
    for name, stage in stages.items():
        since[name] = min([own[name], *(since[parent] for parent in stage.upstream if parent not in ignoring)])
    return since


def recipe(project: Project, stage: Stage) -> dict[str, Any]:
    tables = {path.partition(".")[0] for path in stage.settings}
    settings = project.settings.model_dump(mode="json", include=tables)
    whole: dict[str, Any] = {path: reduce(getitem, path.split("."), settings) for path in stage.settings}
    whole |= {"version": stage.version, "upstream": list(stage.upstream)}
    if stage.other_inputs:
        whole["other"] = stage.other_inputs(project)
    if stage.uses_today:
        whole["today"] = str(project.trading_day)
    instruments = {}
    if stage.instrument_columns is not None:
        columns = [project.instruments.index, *(project.instruments[name] for name in stage.instrument_columns)]
        instruments = {
            name: list(map(str, row)) for name, *row in zip(*(each.tolist() for each in columns), strict=True)
        }
    dated = stage.dated_inputs(project) if stage.dated_inputs else {}
    return json.loads(json.dumps({"whole": whole, "instruments": instruments, "dated": dated}))


def row_count(warehouse: Warehouse, stage: Stage) -> int:
    return sum(warehouse.count(table) for table in stage.writes)


def _first_affected(warehouse: Warehouse, old: Mapping[str, Any], new: Mapping[str, Any]) -> pd.Timestamp:
    if old["whole"] != new["whole"]:
        return BEGINNING
    instruments, dates = (
        [key for key in old[part].keys() | new[part].keys() if old[part].get(key) != new[part].get(key)]
        for part in ("instruments", "dated")
    )
    return min([first_date_of(warehouse, instruments) if instruments else END, *map(pd.Timestamp, dates)])
