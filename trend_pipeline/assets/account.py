"""The account: its fills, holdings and equity, reconciled with the tickets. With no account, these have no rows."""

import hashlib
from collections.abc import Callable

import pandas as pd

from trend_pipeline.assets.bookkeeping import PAPER, Books, has_account
from trend_pipeline.assets.findings import as_table, in_words
from trend_pipeline.engine.checks import Check, Outcome
from trend_pipeline.engine.source import digest
from trend_pipeline.engine.stage import Build, stage
from trend_pipeline.project import Project
from trend_pipeline.sources.account import account_files
from trend_pipeline.warehouse import trading
from trend_pipeline.warehouse.connection import Warehouse
from trend_pipeline.warehouse.table import ALWAYS, Table


def _files(project: Project) -> list[str]:
    files = account_files(project.folder / "account")
    return [
        digest(project.instruments),
        *(hashlib.sha256(bytes(file) + file.read_bytes()).hexdigest() for file in files),
    ]


def _store(build: Build, table: Table, rows: Callable[[Books], pd.DataFrame]) -> None:
    if not has_account(build.project):
        build.warehouse.delete(table, ALWAYS)
        return
    books = Books(build.project, build.warehouse)
    build.replace(table, rows(books))
    build.metadata["account"] = "Paper trading: no fill is real" if books.account == PAPER else "From statements"


def _reconciles(project: Project, warehouse: Warehouse) -> Outcome:
    found = project.accepted.remaining(Books(project, warehouse).holdings.problems) if has_account(project) else []
    return Outcome(not found, in_words(found) or "Nothing awaits review.", False, as_table(found))


@stage(
    group="account",
    partitioned=False,
    upstream=["contract_prices", "contract_values"],
    writes=[trading.ACCOUNT_FILLS],
    settings=["account", "book"],
    other_inputs=_files,
)
def account_fills(build: Build) -> None:
    """One row for each fill, from the files in account/ or from paper trading. Each counts once."""
    _store(build, trading.ACCOUNT_FILLS, lambda books: books.entries.assign(paper=books.account == PAPER))


@stage(
    group="account",
    partitioned=False,
    upstream=["account_fills"],
    writes=[trading.ACCOUNT_HOLDINGS],
    lineage={"contracts": ["account_fills.quantity"]},
)
def account_holdings(build: Build) -> None:
    """One row for each contract that the account holds: the broker's last count, and the fills since."""

    def rows(books: Books) -> pd.DataFrame:
        return books.held.assign(date=books.holdings.as_of or pd.NaT)

    _store(build, trading.ACCOUNT_HOLDINGS, rows)


@stage(group="account", partitioned=False, upstream=["account_fills"], writes=[trading.ACCOUNT_EQUITY])
def account_equity(build: Build) -> None:
    """One row for each day on which the account's equity is known, or money was paid in or out."""
    _store(build, trading.ACCOUNT_EQUITY, lambda books: books.statements.equity)


@stage(
    group="account",
    partitioned=False,
    upstream=["account_fills", "account_holdings"],
    writes=[trading.ACCOUNT_RECONCILIATION],
    checks=[Check("reconciles", "The holdings are recent, and match the fills.", False, _reconciles, nightly=True)],
    lineage={"actual": ["account_fills.quantity", "account_holdings.contracts"]},
)
def account_reconciliation(build: Build) -> None:
    """One row for each ticket against its fills, and for each break between the fills and the broker's count."""
    _store(build, trading.ACCOUNT_RECONCILIATION, lambda books: books.reconciled)


@stage(
    group="account",
    partitioned=False,
    upstream=["account_fills", "account_equity", "book_returns", "whole_contracts"],
    writes=[trading.ACCOUNT_SHORTFALL],
    lineage={
        "book": ["book_returns.gross", "account_equity.equity"],
        "commission": ["account_fills.commission"],
        "slippage": ["account_fills.price"],
        "missed": ["account_fills.quantity", "whole_contracts.target"],
    },
)
def account_shortfall(build: Build) -> None:
    """One row for each day and instrument: the account's profit, as the book's and five differences."""
    _store(build, trading.ACCOUNT_SHORTFALL, lambda books: books.shortfall)
