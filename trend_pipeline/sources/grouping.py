"""Which instrument, and which of its contracts, each series of quotes belongs to."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace

from trend_pipeline.errors import UserError
from trend_pipeline.sources.contracts import Contract, parse_contract
from trend_pipeline.sources.folder import Folder
from trend_pipeline.sources.tables.quotes import Quotes
from trend_pipeline.sources.tables.text import caseless

Pieces = list[tuple[Contract | None, Quotes]]


def by_instrument(found: Folder, universe: Collection[str] | None = None) -> dict[str, Pieces]:
    """The quotes of each instrument. Names that differ only in case are one, unless the universe lists both."""
    spellings: dict[str, list[str]] = defaultdict(list)
    for name in universe or ():
        spellings[caseless(name)].append(name)

    def spelled(name: str) -> str:
        known = spellings.setdefault(caseless(name), [name])
        return known[0] if len(known) == 1 else name

    pieces: dict[str, Pieces] = defaultdict(list)
    for table in found.tables:
        for contract, quotes in _with_contracts(table.quotes):
            pieces[spelled(quotes.instrument)].append((contract, quotes))

    # Series called ESH21 and ESM21 are contracts of ES, if that is what the universe asks for.
    markets: dict[str, dict[str, Contract]] = defaultdict(dict)
    for name in pieces:
        if (contract := parse_contract(name)) and contract.root:
            markets[spelled(contract.root)][name] = contract
    for root, contracts in markets.items():
        evident = len({contract.month for contract in contracts.values()}) > 1
        if root not in pieces and (evident if universe is None else root in universe):
            for name, contract in contracts.items():
                pieces[root] += [(contract, replace(quotes, instrument=name)) for _, quotes in pieces[name]]
                if universe is None or name not in universe:
                    del pieces[name]
    return dict(pieces)


def _with_contracts(table: list[Quotes]) -> Iterator[tuple[Contract | None, Quotes]]:
    contracts = [parse_contract(quotes.contract) for quotes in table]
    for contract, quotes in zip(contracts, table, strict=True):
        if not quotes.contract:
            yield None, quotes
        elif not quotes.named and not quotes.contract[0].isdigit() and not all(contracts):
            # Some vendors say "contract" for the market itself.
            yield None, replace(quotes, instrument=quotes.contract)
        elif contract is None:
            raise UserError(
                f'{quotes.place}: the contract "{quotes.contract}" names no delivery month. Write it as 2021-03 or H21.'
            )
        else:
            yield contract, quotes if quotes.named or not contract.root else replace(quotes, instrument=contract.root)
