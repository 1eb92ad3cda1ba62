"""The warehouse's format. `NNNN.sql` takes a warehouse from format N − 1 to format N."""

from collections.abc import Sequence
from importlib.resources import files

import duckdb


def scripts() -> list[str]:
    """Every migration, in order. Their number is this release's format."""
    found = (file for file in files(__name__).iterdir() if file.name.endswith(".sql"))
    return [file.read_text(encoding="utf-8") for file in sorted(found, key=lambda file: file.name)]


def stored_format(connection: duckdb.DuckDBPyConnection) -> int | None:
    """0 for an empty database, and None for one that something else has filled."""
    try:
        return int(connection.execute("SELECT max(version) FROM warehouse_format").fetchall()[0][0])
    except duckdb.CatalogException:
        return None if connection.execute("SHOW TABLES").fetchall() else 0


def migrate(connection: duckdb.DuckDBPyConnection, pending: Sequence[str]) -> None:
    """Apply the scripts in one transaction, so that a failure leaves the old format whole."""
    connection.begin()
    try:
        for script in pending:
            connection.execute(script)
            connection.execute("UPDATE warehouse_format SET version = version + 1")
    except BaseException:
        connection.rollback()
        raise
    connection.commit()
