"""One continuous series from the prices of single contracts.

At each close, hold the nearest contract that has a price and has not reached its roll date, which is `roll_days`
weekdays before its delivery month begins. A day's return is always that of one contract. The rule looks at no later
price, so new data never changes an earlier return.
"""

from collections.abc import Mapping

import numpy as np

from trend_pipeline.trading.series import Daily, Issue


def roll(contracts: Mapping[np.datetime64, Daily], roll_days: int) -> Daily:
    """Prices adjusted by ratio, which end on the held contract's own, from series by delivery month."""
    months = sorted(contracts)
    rolls = np.busday_offset(np.array(months).astype("datetime64[D]"), -roll_days, roll="forward").astype(int).tolist()
    board: dict[int, dict[int, float]] = {}
    for contract, month in enumerate(months):
        for day, price in zip(
            contracts[month].days.astype(int).tolist(), contracts[month].prices.tolist(), strict=True
        ):
            board.setdefault(day, {})[contract] = price
    issues: list[Issue] = [
        (day, kind, f"Contract {month}: {detail}") for month in months for day, kind, detail in contracts[month].issues
    ]

    days: list[int] = []
    real: list[float] = []
    jumps, shown = [], []
    held = -1
    for day in sorted(board):
        today, before = board[day], board[days[-1]] if days else {}
        wanted = next((contract for contract in today if rolls[contract] > day), max(today))
        jump: float | None = 1.0
        if days and wanted != held:
            jump = _ratio(today, held, wanted) or _ratio(before, held, wanted)
        if jump is None and held in today:
            wanted, jump = held, 1.0
        if jump is None:
            waiting = day < rolls[held] or wanted < held or today[wanted] <= 0
            outcome = "the day has no price" if waiting else "the move across the roll is left out"
            detail = f"Contracts {months[held]} and {months[wanted]} have no prices on a common day, so {outcome}."
            issues.append((np.datetime64(day, "D"), "roll_gap", detail))
            if waiting:
                continue
        shown.append(jump is not None)
        jumps.append(jump or today[wanted] / next((price for price in reversed(real) if price > 0), today[wanted]))
        days.append(day)
        real.append(today[wanted])
        held = wanted

    later_jumps = np.cumprod([1.0, *jumps[:0:-1]])[::-1][: len(days)]
    prices, kept = np.array(real), np.array(shown, bool)
    return Daily(np.array(days, "datetime64[D]")[kept], (prices * later_jumps)[kept], prices[kept], tuple(issues))


def _ratio(prices: Mapping[int, float], old: int, new: int) -> float | None:
    return prices[new] / prices[old] if min(prices.get(old, 0), prices.get(new, 0)) > 0 else None
