"""Variations on what the gate knows, for tests that need no project."""

from dataclasses import replace

import pandas as pd

from trend_pipeline.trading.account.statements import table_of
from trend_pipeline.trading.holdings import TYPES, Holdings


def holdings(*rows):
    """From rows of instrument, contract and amount."""
    table = pd.DataFrame(rows, columns=["instrument", "contract", "contracts"])
    return Holdings(table_of(TYPES, [table]), "positions")


def _with_cells(table, name, cells):
    table = table.copy()
    for column, value in cells.items():
        table.loc[name, column] = value
    return table


def with_instrument(night, name, **cells):
    return replace(night, instruments=_with_cells(night.instruments, name, cells))


def with_book(night, name, **cells):
    return replace(night, book=_with_cells(night.book, name, cells))


def with_settings(night, **values):
    return replace(night, settings=night.settings.model_copy(update=values))
