"""The append-only record of what each run published, and of what has changed underneath it since."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from trend_pipeline.warehouse import tables
from trend_pipeline.warehouse.connection import Warehouse

_MOVED = 1e-9


@dataclass(frozen=True)
class Restatement:
    """What a run found changed in the history that the run before it had published."""

    publication: int
    published_at: pd.Timestamp
    run_id: str
    prices: pd.DataFrame
    """date, instrument, field, kind, old, new. Whole histories rescaled or shifted at a roll are left out."""
    weights: pd.DataFrame
    """date, instrument, published, restated, move, published_contracts, restated_contracts: the book's weights that
    moved, the furthest first. An entry of format 1 has only the ideal portfolio's."""
    settings: list[str]
    """The settings that differed, such as "model.signal_days"."""
    corrections: list[str]
    """The rows of corrections.csv that were added, changed or removed, in words."""


def next_publication(warehouse: Warehouse) -> int:
    return int(warehouse.value("SELECT coalesce(max(publication), 0) + 1 FROM publications"))


def publish(warehouse: Warehouse, run_id: str, settings: Mapping[str, Any], input_digest: str) -> int:
    """Add tonight's portfolio to the ledger, and note how the previous entry's weights read now."""
    number = next_publication(warehouse)
    weights = warehouse.query(
        "SELECT ? AS publication, date, instrument, ideal_weight AS weight, weight AS book_weight, contracts "
        "FROM book_positions ORDER BY instrument",
        [number],
    )
    entry = {
        "publication": number,
        "run_id": run_id,
        "published_at": pd.Timestamp.now("UTC").tz_localize(None),
        "date": weights["date"].max(),
        "settings": json.dumps(settings, sort_keys=True),
        "input_digest": input_digest,
    }
    restated = warehouse.query(
        """
        WITH earlier AS (FROM published_weights WHERE publication = $number - 1),
        day AS (SELECT max(date) AS date FROM earlier)
        SELECT $number AS publication, date, instrument, coalesce(earlier.weight, 0) AS published,
            coalesce(ideal.weight, 0) AS restated, coalesce(book_weight, 0) AS published_book,
            coalesce(book.weight, 0) AS restated_book, earlier.contracts AS published_contracts,
            CASE WHEN earlier.contracts IS NOT NULL THEN coalesce(target, 0) END AS restated_contracts
        FROM earlier FULL JOIN (FROM portfolio_weights SEMI JOIN day USING (date)) AS ideal USING (date, instrument)
        LEFT JOIN (FROM book_weights SEMI JOIN day USING (date)) AS book USING (date, instrument)
        LEFT JOIN (SELECT date, instrument, target FROM whole_contracts SEMI JOIN day USING (date))
            USING (date, instrument)
        WHERE greatest(abs(published - restated), abs(published_book - restated_book)) > $moved
        """,
        {"number": number, "moved": _MOVED},
    )
    warehouse.append(tables.PUBLICATIONS, pd.DataFrame([entry]))
    warehouse.append(tables.PUBLISHED_WEIGHTS, weights)
    warehouse.append(tables.RESTATED_WEIGHTS, restated)
    return number


def latest_restatement(warehouse: Warehouse) -> Restatement | None:
    number = warehouse.value(
        """
        SELECT max(publication) FROM publications WHERE publication > 1 AND publication IN (
            SELECT publication FROM restated_weights
            UNION SELECT publication FROM price_changes WHERE kind NOT IN ('rescaled', 'shifted')
        )
        """
    )
    if number is None:
        return None
    before, after = warehouse.query(
        "SELECT * FROM publications WHERE publication IN ($1 - 1, $1) ORDER BY publication", [number]
    ).itertuples()
    prices = warehouse.query(
        "SELECT * EXCLUDE (publication) FROM price_changes WHERE publication = ? "
        "AND kind NOT IN ('rescaled', 'shifted') ORDER BY date, instrument, field DESC",
        [number],
    )
    weights = warehouse.query(
        """
        SELECT *, restated - published AS move FROM (
            SELECT date, instrument, coalesce(published_book, published) AS published,
                coalesce(restated_book, restated) AS restated, published_contracts, restated_contracts
            FROM restated_weights WHERE publication = ?
        ) WHERE published != restated ORDER BY abs(move) DESC, instrument
        """,
        [number],
    )
    old, new = json.loads(before.settings), json.loads(after.settings)
    was, now = (entry.pop("corrections", None) for entry in (old, new))
    corrections = [
        f"{key}: {now.get(key, 'removed')}"
        for key in (sorted(was.keys() | now.keys()) if None not in (was, now) else [])
        if was.get(key) != now.get(key)
    ]
    settings = [
        f"{table}.{key}"
        for table in sorted(old.keys() & new.keys())
        for key in sorted(old[table].keys() | new[table].keys())
        if _differs(old[table].get(key), new[table].get(key), table == "instruments" or key in old[table])
    ]
    return Restatement(number, after.published_at, after.run_id, prices, weights, settings, corrections)


def _differs(old: Any, new: Any, existed: bool) -> bool:
    """A setting or a column that an upgrade has added is no change."""
    if isinstance(old, dict) and isinstance(new, dict) and "asset_class" in old:
        return any(new.get(name) != value for name, value in old.items())
    return existed and old != new
