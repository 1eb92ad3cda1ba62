"""Holdings that are given in a file, and that nothing can prove."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from trend_pipeline.trading.days import Day
from trend_pipeline.trading.ledger import TicketList
from trend_pipeline.trading.positions import Holdings, Origin


def against_ledger(holdings: Holdings, lists: Sequence[TicketList], name: str, saved: Day, day: Day) -> Holdings:
    """With the tickets of the day's last list for such a file, and a warning if it is older than any that were due."""
    earlier = [each for each in lists if each.origin == Origin.POSITIONS and each.day == day]
    positions = dict(holdings.positions)
    for instrument, lines in earlier[-1].by_instrument().items() if earlier else ():
        positions[instrument] = replace(holdings.of(instrument), tickets=tuple(line for line in lines if line.id))
    return replace(holdings, positions=positions, notes=tuple(_too_old(lists, name, saved, day)))


def _too_old(lists: Sequence[TicketList], name: str, saved: Day, day: Day) -> Iterator[str]:
    """Every list that could be traded counts, whatever was listed after it."""
    real = (each for each in lists if each.origin != Origin.PAPER and any(line.quantity for line in each.lines))
    if due := [each.day for each in real if saved < each.day < day]:
        yield (
            f"WARNING: {name} is of {saved:%Y-%m-%d}, and there were tickets for {max(due):%Y-%m-%d}. If you traded "
            "those, this list repeats them."
        )
