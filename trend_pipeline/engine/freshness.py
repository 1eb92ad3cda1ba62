"""Whether the prices are recent enough to trade on."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd

from trend_pipeline.project import Project
from trend_pipeline.sources.source import listing
from trend_pipeline.warehouse.connection import Warehouse


@dataclass(frozen=True)
class Freshness:
    fresh: bool
    message: str


def stored_freshness(project: Project, warehouse: Warehouse) -> Freshness:
    rows = warehouse.query(
        "SELECT instrument, max(date) AS date FROM raw_prices GROUP BY instrument ORDER BY instrument"
    )
    return freshness(project, rows.set_index("instrument")["date"])


def feed_freshness(project: Project) -> Freshness:
    prices = project.feed.prices
    return freshness(project, prices.notna()[::-1].idxmax())


def freshness(project: Project, last_prices: pd.Series) -> Freshness:
    """Judge the date of each instrument's last price."""
    if last_prices.empty:
        return Freshness(False, "There are no prices yet.")
    latest = last_prices.max()
    if project.source.fixed:
        return Freshness(True, f"The data is fixed, and ends on {latest:%Y-%m-%d}.")
    alerts, now = project.settings.alerts, project.today
    live = last_prices.drop(list(alerts.retired), errors="ignore")
    age = pd.Series(np.busday_count(live.to_numpy().astype("datetime64[D]"), now), live.index)
    # A market east of the schedule's time zone can be a day ahead.
    if latest.date() > now + datetime.timedelta(days=1):
        return Freshness(
            False, f"{last_prices.idxmax()} has a price dated {latest:%Y-%m-%d}, in the future. Correct it."
        )
    late = live[age > alerts.late_days]
    if late.empty:
        return Freshness(True, f"Prices are current to {latest:%Y-%m-%d}.")
    if len(late) == len(live):
        stopped = f"The feed has stopped: its last price is of {live.max():%Y-%m-%d}, {age.min()} weekdays ago."
        return Freshness(False, f"{stopped} Check the source under [prices] in trend.toml.")
    names = listing([f"{name} (last price {date:%Y-%m-%d})" for name, date in late.items()])
    return Freshness(False, f"The feed is late for {names}. List any that no longer trade as retired under [alerts].")
