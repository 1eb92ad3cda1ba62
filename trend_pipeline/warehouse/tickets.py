"""The ledger's tickets, and the references that each night is compared with."""

import pandas as pd

from trend_pipeline.trading.doubts import DOUBTFUL
from trend_pipeline.trading.orders import Orders
from trend_pipeline.warehouse.connection import Warehouse
from trend_pipeline.warehouse.ledger import next_publication
from trend_pipeline.warehouse.trading import PUBLISHED_REFERENCES, PUBLISHED_TICKETS

# A correction that is dated far from the prices shows only as a gap.
_COUNTED = [*DOUBTFUL, "gap"]


def publish_tickets(warehouse: Warehouse, orders: Orders, issued_by: str, account: str) -> int:
    """Add a list, unless it is the same as that account's last. Returns its number."""
    night = orders.night
    lines = pd.DataFrame(
        sorted(
            (line.contract.instrument, line.contract.month or 0, float(line.held), float(line.quantity), line.reason)
            for line in orders.lines
        ),
        columns=["instrument", "contract", "held", "trade", "reason"],
    )
    last = warehouse.query(
        "FROM published_tickets WHERE list = (SELECT max(list) FROM published_tickets WHERE account = ?) "
        "ORDER BY instrument, contract",
        [str(account)],
    )
    rows = lines.assign(date=night.date, trade_on=night.trade_on)
    if len(last) and last[rows.columns].to_numpy().tolist() == rows.to_numpy().tolist():
        return int(last["list"][0])
    number = int(warehouse.value("SELECT coalesce(max(list), 0) + 1 FROM published_tickets"))
    now, publication = pd.Timestamp.now("UTC").tz_localize(None), max(next_publication(warehouse) - 1, 1)
    stamps = {
        "list": number,
        "publication": publication,
        "issued_at": now,
        "issued_by": issued_by,
        "account": str(account),
    }
    warehouse.append(PUBLISHED_TICKETS, rows.assign(**stamps))
    return number


def account_lists(warehouse: Warehouse, account: str) -> pd.DataFrame:
    """The lines of each night's last list for the project's account."""
    return warehouse.query(
        """
        SELECT date, trade_on, instrument, contract::BIGINT AS contract, held, trade FROM published_tickets
        WHERE account = ? QUALIFY list = max(list) OVER (PARTITION BY date) ORDER BY ALL
        """,
        [str(account)],
    ).astype({"instrument": "str"})


def first_night(warehouse: Warehouse) -> pd.Timestamp:
    """The book's date when the project first ran, or is about to."""
    latest = "(SELECT max(date) FROM calendar), (SELECT max(date) FROM raw_prices), DATE '1900-01-01'"
    sql = f"SELECT coalesce(min(night), {latest}) FROM published_references"
    return pd.Timestamp(warehouse.value(sql))


def count_findings(warehouse: Warehouse, date: pd.Timestamp) -> int:
    sql = "SELECT count(*) FROM data_issues WHERE date <= ? AND list_contains(?, kind)"
    return int(warehouse.value(sql, [date.date(), _COUNTED]))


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
        parts.append(own.fillna({"weight_now": 0.0}).assign(findings_now=count_findings(warehouse, date)))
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
