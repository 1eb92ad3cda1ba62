"""Which instrument, and which of its contracts, each series of quotes belongs to."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from trend_pipeline.errors import UserError
from trend_pipeline.sources.folder import Folder
from trend_pipeline.sources.source import listing
from trend_pipeline.sources.tables.contracts import ContractName, contract_in_name, is_spread, parse_contracts
from trend_pipeline.sources.tables.quotes import Quotes
from trend_pipeline.sources.tables.text import caseless

Pieces = list[tuple[ContractName | None, Quotes]]
_WIDEST_GAP = 3
_MOST_PAIRS = 24


def by_instrument(found: Folder, universe: Collection[str] | None = None) -> tuple[dict[str, Pieces], tuple[str, ...]]:
    """Each instrument's quotes, and notes. Names that differ only in case are one, unless the universe has both."""
    spellings: dict[str, list[str]] = defaultdict(list)
    for name in universe or ():
        spellings[caseless(name)].append(name)

    def spelled(name: str) -> str:
        known = spellings.setdefault(caseless(name), [name])
        return known[0] if len(known) == 1 else name

    pieces: dict[str, Pieces] = defaultdict(list)
    spreads, notes = set(), []
    for table in found.tables:
        asked = [
            quotes for quotes in table.quotes if universe and quotes.instrument in universe and not quotes.contract
        ]
        spreads |= {label for q in table.quotes if is_spread(label := q.contract or q.instrument)} - {
            q.instrument for q in asked
        }
        for contract, quotes in _with_contracts(
            [q for q in table.quotes if (q.contract or q.instrument) not in spreads]
        ):
            pieces[spelled(quotes.instrument)].append((contract, quotes))
    if spreads:
        notes.append(f"Left out, as spreads between contracts: {listing(sorted(spreads), 5)}.")

    # Series called ESH21 and ESM21 are contracts of ES, if that is what the universe asks for.
    markets: dict[str, dict[str, ContractName]] = defaultdict(dict)
    for name, own in pieces.items():
        if own[0][0] is None and (contract := contract_in_name(name, own[0][1].named)):
            markets[spelled(contract.root)][name] = contract
    for root, contracts in markets.items():
        evident = len({contract.month for contract in contracts.values()}) > 1
        if root in pieces or not (evident if universe is None else root in universe):
            continue
        joined = [(contract, quotes) for name, contract in contracts.items() for _, quotes in pieces[name]]
        # A universe that asks for the market outweighs its prices, unless the names could be Bloomberg's generic ones.
        if not _one_market(joined, universe is None or any(len(contract.year) == 1 for contract in contracts.values())):
            if universe is not None:
                raise UserError(
                    f'instruments.csv lists "{root}", but {listing(contracts, 5)} do not have the dates and prices of '
                    'one market\'s contracts. List each on its own, or name them in a column called "contract".'
                )
            notes.append(f"{listing(contracts, 5)} are named like contracts of {root}, but their prices say otherwise.")
            continue
        pieces[root] = list(joined)
        for name in contracts:
            if universe is None or name not in universe:
                del pieces[name]
    return dict(pieces), tuple(notes)


def _one_market(pieces: list[tuple[ContractName, Quotes]], by_price: bool) -> bool:
    """Contracts stop trading when they are delivered, and neighbours have about the same price on the same day.

    Bloomberg's NG1 and NK1, which are gas and the Nikkei, do neither. A few odd contracts are left to validation.
    """
    dated = []
    for contract, quotes in pieces[:: len(pieces) // _MOST_PAIRS + 1]:
        deliveries = contract.deliveries(quotes.days)
        ahead = (deliveries - quotes.days.astype("datetime64[M]")).astype(int)
        dated.append((deliveries[-1], ahead.min() >= -3 and ahead.min() < 180, quotes))
    dated.sort(key=lambda each: each[0])
    alike = []
    for (_, _, near), (_, _, far) in pairwise(dated if by_price else []):
        _, here, there = np.intersect1d(near.days, far.days, return_indices=True)
        if len(here):
            a, b = np.median(np.abs(near.prices[here])), np.median(np.abs(far.prices[there]))
            alike.append(max(a, b) <= _WIDEST_GAP * min(a, b))
    return 2 * sum(in_time for _, in_time, _ in dated) > len(dated) and 2 * sum(alike) >= len(alike)


def _with_contracts(table: list[Quotes]) -> Iterator[tuple[ContractName | None, Quotes]]:
    contracts = parse_contracts([quotes.contract for quotes in table], [quotes.instrument for quotes in table])
    dated = all(contracts)
    for contract, quotes in zip(contracts, table, strict=True):
        if not quotes.contract:
            yield None, quotes
        elif not quotes.named and not quotes.contract[0].isdigit() and not dated:
            # Some vendors say "contract" for the market itself.
            yield None, replace(quotes, instrument=quotes.contract)
        elif contract is None:
            raise UserError(
                f'{quotes.place}: the contract "{quotes.contract}" names no delivery month. Write it as 2021-03 or H21.'
            )
        else:
            yield contract, quotes if quotes.named or not contract.root else replace(quotes, instrument=contract.root)
