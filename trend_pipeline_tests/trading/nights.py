"""Variations on what the gate knows, for tests that need no project."""

from dataclasses import replace

from trend_pipeline.trading.contracts import Contract
from trend_pipeline.trading.positions import Holdings, Origin, added, positions_of


def holdings(*rows):
    """From rows of instrument, contract and amount."""
    held = added((Contract(name, month or None), amount) for name, month, amount in rows)
    return Holdings(positions_of(held), Origin.POSITIONS)


def _with_cells(table, name, cells):
    table = table.copy()
    for column, value in cells.items():
        table.loc[name, column] = value
    return table


def with_instrument(night, name, **cells):
    own = {key: cells.pop(key) for key in ("override", "max_trade") if key in cells}
    return replace(with_market(night, name, **own), instruments=_with_cells(night.instruments, name, cells))


def with_market(night, name, **fields):
    return replace(night, markets=night.markets | {name: replace(night.markets[name], **fields)})


def with_roll(night, name, **fields):
    return with_market(night, name, roll=replace(night.markets[name].roll, **fields))


def with_settings(night, **values):
    return replace(night, settings=night.settings.model_copy(update=values))
