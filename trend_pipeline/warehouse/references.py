"""The ledger's references, which are the figures that each night is compared with."""

import pandas as pd

from trend_pipeline.trading.doubts import DOUBTFUL
from trend_pipeline.warehouse.connection import Warehouse
from trend_pipeline.warehouse.trading import PUBLISHED_REFERENCES

# A correction that is dated far from the prices shows only as a gap.
_COUNTED = [*DOUBTFUL, "gap"]


def first_night(warehouse: Warehouse) -> pd.Timestamp:
    """The book's date when the project first ran, or is about to."""
    latest = "(SELECT max(date) FROM calendar), (SELECT max(date) FROM raw_prices), DATE '1900-01-01'"
    sql = f"SELECT coalesce(min(night), {latest}) FROM published_references"
    return pd.Timestamp(warehouse.value(sql))


def count_findings(warehouse: Warehouse, date: pd.Timestamp) -> pd.Series:
    """By instrument, for those that have any."""
    sql = "SELECT instrument, count(*) AS n FROM data_issues WHERE date <= ? AND list_contains(?, kind) GROUP BY 1"
    return warehouse.query(sql, [date.date(), _COUNTED]).set_index("instrument")["n"]


def latest_references(warehouse: Warehouse) -> pd.DataFrame:
    """By instrument, with what the warehouse now has for their dates as value_now, weight_now and findings_now."""
    rows = warehouse.query("FROM published_references WHERE entry = (SELECT max(entry) FROM published_references)")
    parts = []
    for date, own in rows.groupby("date"):
        day = warehouse.value("SELECT coalesce(max(date), $1) FROM calendar WHERE date <= $1", [date.date()])
        now = warehouse.query(
            """
            SELECT instrument, value AS value_now, weight AS weight_now
            FROM (FROM contract_values WHERE date = $1) FULL JOIN (FROM book_weights WHERE date = $1) USING (instrument)
            """,
            [day],
        )
        own = own.join(now.set_index("instrument"), on="instrument")
        own["findings_now"] = count_findings(warehouse, date).reindex(own["instrument"], fill_value=0).to_numpy()
        parts.append(own.fillna({"weight_now": 0.0}))
    return pd.concat(parts or [rows]).set_index("instrument")


def lagging(warehouse: Warehouse, night: pd.Timestamp) -> pd.Series:
    """The price dates, on the night before, of the instruments whose prices were then behind the rest."""
    rows = warehouse.query(
        """
        SELECT instrument, price_date FROM published_references
        WHERE entry = (SELECT max(entry) FROM published_references WHERE night < ?) AND price_date < night
        """,
        [night.date()],
    )
    return rows.set_index("instrument")["price_date"]


def publish_references(warehouse: Warehouse, references: pd.DataFrame) -> None:
    number = int(warehouse.value("SELECT coalesce(max(entry), 0) + 1 FROM published_references"))
    warehouse.append(PUBLISHED_REFERENCES, references.rename_axis("instrument").reset_index().assign(entry=number))
