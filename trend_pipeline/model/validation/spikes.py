"""Returns between consecutive prices, with bad ticks and changes of unit taken out."""

from typing import Any

import numpy as np
import pandas as pd

from trend_pipeline.model.arrays import Flags, Floats
from trend_pipeline.model.validation.findings import findings

FACTOR = 4.0
_WIDEST_ROLL = 2.0
PERSISTENCE = 3
"""A new level is a change of unit once this many prices in a row agree on it."""


def _difference_growth(change: Floats, contract: Floats, previous_contract: Floats) -> Floats:
    """1 + the change of a difference-adjusted price, over the earlier price of the contract that made it.

    On the day after a roll that is the new contract, which stood at its price less the change.
    """
    implied = contract - change
    ratio = implied / previous_contract
    rolled = (np.abs(ratio - 1) > 1e-9) & (ratio > 1 / _WIDEST_ROLL) & (ratio < _WIDEST_ROLL)
    return 1 + change / np.where(rolled, implied, previous_contract)


def off_scale(ratio: Floats) -> Flags:
    return (ratio >= FACTOR) | (ratio <= 1 / FACTOR)


def screen(prices: pd.Series, contracts: Floats | None, accepted: Flags) -> tuple[Floats, Flags, list[pd.DataFrame]]:
    """Walk one instrument's prices, which have no gaps. Returns each price's growth, which were kept, and findings."""
    price = prices.to_numpy()

    def ratios(now: Any, before: Any) -> tuple[Floats, Floats]:
        """For rows, or arrays of rows: the growth, and which of it and the contract's ratio to judge them by."""
        if contracts is None:
            grown = price[now] / price[before]
            return grown, grown
        grown = _difference_growth(price[now] - price[before], contracts[now], contracts[before])
        return grown, np.where(off_scale(grown), grown, contracts[now] / contracts[before])

    rows = np.arange(len(price))
    grown, suspect = ratios(rows, np.maximum(rows - 1, 0))
    grown[:1] = np.nan
    jumps = off_scale(suspect)
    kept = np.ones(len(price), dtype=bool)
    found = []
    settled = 0
    for first in np.flatnonzero(jumps):
        if first <= settled:
            continue
        agreeing = 0
        for settled in rows[first:]:
            grown[settled], factor = ratios(settled, first - 1)
            if not off_scale(factor) or (accepted[settled] and grown[settled] > 0):
                break
            grown[settled] = np.nan
            agreeing = 1 if jumps[settled] else agreeing + 1
            where = [prices.index[settled]], str(prices.name)
            size = f"{factor:.3g} times the last good price, of {prices.index[first - 1]:%Y-%m-%d}"
            if agreeing == PERSISTENCE:
                found.append(findings(*where, "unit_change", f"Stayed at {size}: rebased, with no return."))
                break
            kept[settled] = False
            cure = "If it is right, accept it in corrections.csv."
            found.append(findings(*where, "quarantined", f"{size}: treated as missing. {cure}"))
    return grown, kept, found
