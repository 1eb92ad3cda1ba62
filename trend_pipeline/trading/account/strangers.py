"""Futures that the account holds and instruments.csv does not list. Nothing rolls or closes them."""

from collections.abc import Collection, Iterator

from trend_pipeline.trading.account.evidence import evidence_by_instrument
from trend_pipeline.trading.amounts import Amounts, added
from trend_pipeline.trading.days import Day
from trend_pipeline.trading.ledger import Ledger
from trend_pipeline.trading.problems import Problem, Restriction, Reviews
from trend_pipeline.trading.statements import Statements, Stranger

KIND = "unknown_symbol"
_REMOVED = "It is no longer in instruments.csv. To close it, restore its row with the override close."


def held(statements: Statements, ledger: Ledger, universe: Collection[str], reviews: Reviews) -> Iterator[Problem]:
    """One for each, until the user has said, on whatever day, that it is not ours."""
    not_ours = {row.instrument for row in reviews.rows if row.kind == KIND}
    for stranger, day, amounts in _found(statements, ledger, universe):
        if amounts and stranger.name not in not_ours:
            holding = " and ".join(f"{amount:+} of {contract}" for contract, amount in amounts.items())
            detail = (
                f"The account holds {holding}, which will be neither rolled nor closed. {stranger.why} If it is not "
                "ours to trade, accept this."
            )
            yield Problem(day, stranger.name, KIND, detail, Restriction.FROZEN, affects=stranger.might_be)


def _found(
    statements: Statements, ledger: Ledger, universe: Collection[str]
) -> Iterator[tuple[Stranger, Day, Amounts]]:
    """Those in the files, and then those of which only the ledger knows, as no count has come since their last list."""
    evidence = evidence_by_instrument(statements, [stranger.name for stranger in statements.strangers])
    holding = {name: each.held() for name, each in evidence.items()}
    for stranger in statements.strangers:
        yield stranger, statements.as_of, holding[stranger.name]
    for name, lines in ledger.last_lines.items():
        is_counted = any(count.day >= lines[0].day for count in statements.counts[-1:])
        if name not in universe and not holding.get(name) and not is_counted:
            yield (
                Stranger(name, _REMOVED),
                lines[0].day,
                added((line.contract, line.target or line.held) for line in lines),
            )
