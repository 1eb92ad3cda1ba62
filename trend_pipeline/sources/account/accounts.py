"""Several accounts: added within one file, refused across files, and never named."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from trend_pipeline.errors import UserError
from trend_pipeline.sources.account.part import Part
from trend_pipeline.trading.contracts import Contract
from trend_pipeline.trading.days import Day
from trend_pipeline.trading.statements import Count

# The broker keeps an account's futures in a segment with an F after the number, and a history hides most digits.
_NUMBER = re.compile(r"(D?[UFI][A-Z]?[\d*]*\d)F?")
_IN_TEXT = re.compile(r"(?<![A-Za-z0-9])(D?[UFI][A-Z]?)(\d{3,})(?=\d\d)")


def masked(text: str) -> str:
    """The broker puts the account's number in a file's name. Two digits are left, to tell the files apart."""
    return _IN_TEXT.sub(lambda match: match[1] + "*" * len(match[2]), text)


def consolidated(parts: list[Part]) -> list[Part]:
    """One file's statements, with those of different accounts for the same days added up."""
    groups: dict[object, list[Part]] = defaultdict(list)
    repeats: Counter[object] = Counter()
    for part in parts:
        span = (part.form, part.periods, tuple(count.day for count in part.counts))
        repeats[span, part.accounts] += 1
        groups[span, repeats[span, part.accounts]].append(part)
    return [group[0] if len(group) == 1 else _added(group) for group in groups.values()]


def _added(parts: list[Part]) -> Part:
    if sum(len(part.accounts) or 2 for part in parts) > len(
        accounts := frozenset().union(*(p.accounts for p in parts))
    ):
        raise UserError(f"{parts[0].place} has statements whose accounts may overlap. Keep one of them.")
    counts = []
    for same_day in zip(*(part.counts for part in parts), strict=True):
        held: Counter[Contract] = Counter()
        for count in same_day:
            held.update(count.held)
        prices = {contract: price for count in same_day for contract, price in count.prices.items()}
        complete = all(count.complete for count in same_day)
        counts.append(Count(same_day[0].day, {each: n for each, n in held.items() if n}, prices, complete))
    return replace(
        parts[0],
        accounts=accounts,
        executions=tuple(each for part in parts for each in part.executions),
        counts=tuple(counts),
        listed=next((part.listed for part in parts if part.listed), None),
        equity=_summed(part.equity for part in parts),
        deposits=_summed(part.deposits for part in parts),
        notes=tuple(note for part in parts for note in part.notes),
    )


def _summed(amounts: Iterable[Mapping[Day, float]]) -> dict[Day, float]:
    total: dict[Day, float] = defaultdict(float)
    for each in amounts:
        for day, amount in each.items():
            total[day] += amount
    return dict(total)


def refuse_different_accounts(parts: list[Part]) -> None:
    """Nothing shows whether two accounts are both the book's, or that neither's statement is missing on some day."""
    numbers = {match[1] for part in parts for name in part.accounts if (match := _NUMBER.fullmatch(name))}
    whole = sorted(number for number in numbers if "*" not in number)
    schemes: dict[object, list[tuple[Part, set[str]]]] = defaultdict(list)
    for part in parts:
        matches = [_NUMBER.fullmatch(name) for name in part.accounts]
        if matches and all(matches):
            schemes["number"].append((part, {_unmasked(match[1], whole) for match in matches if match}))
        elif matches:
            # An alias can be compared only with those of the same kind of file.
            schemes[part.form if part.form.by_broker else "plain"].append((part, set(map(str.casefold, part.accounts))))
    for named in schemes.values():
        widest, all_of_them = max(named, key=lambda each: len(each[1]))
        for part, own in named:
            # A list of fills names only the accounts that traded.
            speaks_for_all = part.counts or part.equity or part.listed
            if not own <= all_of_them or (speaks_for_all and own != all_of_them):
                raise UserError(
                    f"{widest.place} and {part.place} are of different accounts. Keep one account's files in this "
                    "folder or, if the book is spread over several, only statements that consolidate them all."
                )


def _unmasked(number: str, whole: list[str]) -> str:
    head, _, tail = number.partition("*")
    return next((each for each in whole if tail and each.startswith(head) and each.endswith(tail.lstrip("*"))), number)
