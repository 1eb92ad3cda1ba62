"""The account's equity, where the capital follows it."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from trend_pipeline.trading.days import Day
from trend_pipeline.trading.positions import Holdings
from trend_pipeline.trading.problems import EVERYTHING, Problem
from trend_pipeline.trading.statements import Balance

_SUDDEN = 0.2


def balance_rows(balances: Sequence[Balance]) -> pd.DataFrame:
    types = {"date": "datetime64[us]", "equity": "float64", "deposit": "float64"}
    return pd.DataFrame([(each.day, each.equity, each.deposit) for each in balances], columns=list(types)).astype(types)


def known_equity(balances: pd.DataFrame) -> pd.Series:
    return balances.set_index("date")["equity"].dropna().sort_index()


def following(holdings: Holdings, equity: pd.Series, capital: float, since: Day) -> Holdings:
    """Sized on the latest equity. One that is over a fifth from the figure before, or from `capital`, is in doubt."""
    if equity.empty:
        note = "follow_equity is on, but the account has no equity yet. The capital under [book] is used."
        return replace(holdings, notes=(*holdings.notes, note))
    before = equity.shift(fill_value=capital)
    sudden = ((equity / before - 1).abs() > _SUDDEN) & ((equity.index >= since) | (equity.index == equity.index.max()))
    problems = [
        Problem(day, EVERYTHING, "equity_change", f"Its equity went from {before[day]:,.0f} to {now:,.0f}.", value=now)
        for day, now in equity[sudden].items()
    ]
    note = f"The capital follows the account's equity, last known on {equity.index[-1]:%Y-%m-%d}."
    return replace(
        holdings,
        capital=max(equity.iloc[-1], 1.0),
        problems=(*holdings.problems, *problems),
        notes=(*holdings.notes, note),
    )
