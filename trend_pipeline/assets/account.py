"""The account: its fills, holdings and equity, reconciled with the tickets."""

from trend_pipeline.project import Project
from trend_pipeline.trading.holdings import Holdings
from trend_pipeline.warehouse.connection import Warehouse


def account_holdings(project: Project, warehouse: Warehouse) -> Holdings | None:
    """What the account holds as far as is known, or None for a project that has no account."""
    return None
