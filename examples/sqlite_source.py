"""A plug-in source. Copy it into a project, then: trend-pipeline init --plugin sqlite_source.py --source sqlite"""

import sqlite3
from contextlib import closing

import pandas as pd

import trend_pipeline


@trend_pipeline.source
def sqlite(folder):
    """Closing prices from the project's prices.sqlite."""
    with closing(sqlite3.connect(f"{(folder / 'prices.sqlite').resolve().as_uri()}?mode=ro", uri=True)) as database:
        rows = pd.read_sql("SELECT date, instrument, price FROM prices", database, parse_dates="date")
    return rows.pivot(index="date", columns="instrument", values="price")
