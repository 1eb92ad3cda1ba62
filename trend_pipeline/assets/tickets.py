"""The gate's verdict on tonight, and the account's tickets."""

from trend_pipeline.assets.findings import as_table, in_words
from trend_pipeline.assets.tonight import Tonight
from trend_pipeline.engine.checks import Check, Outcome
from trend_pipeline.engine.source import digest
from trend_pipeline.engine.stage import Build, stage
from trend_pipeline.project import Project
from trend_pipeline.trading.problems import Level
from trend_pipeline.warehouse import tables, trading
from trend_pipeline.warehouse.connection import Warehouse
from trend_pipeline.warehouse.tickets import publish_references, publish_tickets


def _gate(project: Project, warehouse: Warehouse) -> Outcome:
    if not warehouse.count(tables.BOOK_POSITIONS):
        return Outcome(False, "There is no book yet.")
    tonight = warehouse.remembered(Tonight, project)
    if tonight.freshness.stopped:
        return Outcome(False, f"There is no list. {tonight.freshness.message}", news=False)
    orders = tonight.orders
    found = orders.at(Level.REVIEW)
    wrong_months = [str(each) for each in orders.at(Level.WARNING) if each.kind != "odd_rate"]
    # What the backtest holds is nobody's position, so only an account's wrong months call for action.
    alarms = [in_words(found)] * bool(found) + (wrong_months if tonight.books else [])
    return Outcome(not alarms, " ".join(alarms) or "Nothing awaits review.", rows=as_table(found))


@stage(
    group="orders",
    partitioned=False,
    upstream=["book_positions", "portfolio_ledger", "held_contracts", "account_holdings", "account_reconciliation"],
    writes=[trading.PUBLISHED_TICKETS.where("issued_by", "run"), trading.PUBLISHED_REFERENCES],
    settings=["alerts.late_days", "alerts.retired"],
    other_inputs=lambda project: digest(project.reviews),
    checks=[Check("gate_is_open", "No instrument is held back for review.", False, _gate, nightly=True, serious=True)],
    lineage={
        "trade": ["book_positions.weight", "account_holdings.contracts", "held_contracts.roll_on"],
        "held": ["account_holdings.contracts"],
        "contract": ["held_contracts.contract", "held_contracts.roll_into"],
        "value": ["book_positions.contract_price", "book_positions.exchange_rate"],
    },
)
def tickets(build: Build) -> None:
    """One row for each night and contract: what the project's account is to trade, as the gate allows. Append-only."""
    tonight = Tonight(build.project, build.warehouse)
    references = tonight.next_references()
    if tonight.books and not tonight.freshness.stopped:
        number = publish_tickets(build.warehouse, tonight.orders, "run", tonight.books.account)
        build.metadata |= {"list": number, "tickets": len(tonight.orders.tickets), "account": tonight.books.account}
    publish_references(build.warehouse, references)
    build.warehouse.remember(Tonight, build.project, tonight)
