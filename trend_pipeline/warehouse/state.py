"""How far each asset is current. Every result rests on all that came before it, so one date says it all."""

import json
from dataclasses import dataclass
from typing import Any

import pandas as pd

from trend_pipeline.warehouse.connection import Warehouse
from trend_pipeline.warehouse.table import END


@dataclass(frozen=True)
class AssetState:
    outdated_from: pd.Timestamp
    """Rows dated before this agree with the upstream tables. `END` where all do."""
    recipe: dict[str, Any]
    """The code version and the settings that made the rows."""
    row_count: int
    digest: str = ""
    """Of the source, for the asset that reads it."""
    failure: str = ""
    """The blocking check that stopped the last attempt."""


def read_states(warehouse: Warehouse) -> dict[str, AssetState]:
    rows = warehouse.connection.execute(
        "SELECT asset, outdated_from, recipe, row_count, digest, failure FROM asset_state"
    ).fetchall()
    return {
        asset: AssetState(END if date is None else pd.Timestamp(date), json.loads(recipe), *rest)
        for asset, date, recipe, *rest in rows
    }


def write_state(warehouse: Warehouse, asset: str, state: AssetState) -> None:
    date = None if state.outdated_from == END else state.outdated_from.date()
    values = [asset, date, json.dumps(state.recipe), state.row_count, state.digest, state.failure]
    changes = "outdated_from = $2, recipe = $3, row_count = $4, digest = $5, failure = $6"
    if not warehouse.value(f"UPDATE asset_state SET {changes} WHERE asset = $1", values):
        warehouse.connection.execute("INSERT INTO asset_state VALUES (?, ?, ?, ?, ?, ?)", values)


def mark_outdated(warehouse: Warehouse, assets: list[str], date: pd.Timestamp) -> None:
    if assets and date < END:
        warehouse.connection.execute(
            "UPDATE asset_state SET outdated_from = least(outdated_from, ?) WHERE list_contains(?::VARCHAR[], asset)",
            [date.date(), assets],
        )


def forget_others(warehouse: Warehouse, assets: list[str], strategies: list[str]) -> None:
    """Drop what is left of a strategy that the code no longer has: its weights would never be updated again."""
    warehouse.connection.execute("DELETE FROM asset_state WHERE NOT list_contains(?, asset)", [assets])
    warehouse.connection.execute("DELETE FROM strategy_weights WHERE NOT list_contains(?, strategy)", [strategies])


def first_date_of(warehouse: Warehouse, instruments: list[str]) -> pd.Timestamp:
    """The first day on which any of the instruments can matter."""
    date = warehouse.value(
        """
        SELECT min(date)
        FROM (SELECT date, instrument FROM raw_prices UNION ALL SELECT date, instrument FROM validated_returns)
        WHERE list_contains(?, instrument)
        """,
        [instruments],
    )
    return END if date is None else pd.Timestamp(date)
