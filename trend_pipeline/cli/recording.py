"""Putting a list that `orders` is about to print into the ledger."""

from trend_pipeline.errors import UserError
from trend_pipeline.project import Project
from trend_pipeline.reports.page import mark_outdated_page
from trend_pipeline.trading.days import Day
from trend_pipeline.trading.ledger import TicketList
from trend_pipeline.warehouse import tickets
from trend_pipeline.warehouse.connection import HeldOpen, open_warehouse
from trend_pipeline.warehouse.state import mark_outdated
from trend_pipeline.warehouse.table import BEGINNING

_REPLACED = "These tickets are out of date: trend-pipeline orders has since listed others. Run the pipeline again."


def record(project: Project, listed: TicketList, today: Day, needed: bool) -> int | None:
    """Returns its number. A list that is `needed` there is not given out otherwise, as it could be traded twice."""
    try:
        with open_warehouse(project.warehouse, wait_seconds=2) as warehouse, warehouse.transaction():
            before = tickets.last_ids(warehouse, listed.origin)
            number = tickets.publish(warehouse, listed, "orders", today)
            if listed.origin.is_account and before != tickets.last_ids(warehouse, listed.origin):
                mark_outdated(warehouse, ["tickets", "report"], BEGINNING)
                mark_outdated_page(project.report, _REPLACED)
    except HeldOpen as error:
        if needed:
            raise UserError(f"No orders were listed, as they could not be put in the ledger. {error}") from None
        return None
    return number
