"""Buying what the futures are missing: first which contracts there are, then their statistics.

A future's parent symbol has thousands of spreads, so the statistics are asked for by the contracts' own symbols.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from trend_pipeline.sources.databento import records
from trend_pipeline.sources.databento.service import NotAvailable, Request, Service
from trend_pipeline.sources.databento.store import Span, Store
from trend_pipeline.sources.fetching.asking import FeedError
from trend_pipeline.sources.fetching.errand import Errand, Outcome, wanted_contracts
from trend_pipeline.sources.source import listing
from trend_pipeline.trading.days import DAY, WEEKDAYS, Day
from trend_pipeline.trading.roll_rule import Rule

_LAST_FIGURES = pd.Timedelta(days=5)
"""A day's final settlement and volume may take so long to come."""


@dataclass(frozen=True)
class Want:
    store: Store
    rule: Rule
    since: Day


def buy_all(service: Service, wants: Mapping[str, Sequence[Want]], errand: Errand) -> Outcome:
    """`wants` is by dataset. The futures that are traded come first, so that no new one's history holds them up."""
    earliest = {dataset: min(want.store.first_asked for want in own) for dataset, own in wants.items()}
    groups = [
        (dataset, group)
        for is_new in (False, True)
        for dataset, own in wants.items()
        if (group := [want for want in own if _lacks_history(want, earliest[dataset]) == is_new])
    ]
    reasons, failed = list[str](), 0
    for dataset, group in groups:
        try:
            first, end = service.available(dataset)
            group, end = (
                [replace(want, since=max(want.since, first)) for want in group],
                min(end, errand.today + 2 * DAY),
            )
            try:
                reasons += _buy(service, dataset, group, end, errand)
            except NotAvailable as error:
                reasons += _buy(service, dataset, group, min(end, error.until), errand)
        except FeedError as error:
            reasons.append(
                f"{listing([want.store.root for want in group])} could not be brought up to date, as {error}"
            )
            failed += 1
    return Outcome([f"Databento: {reason}." for reason in dict.fromkeys(reasons)], failed == len(groups))


def _lacks_history(want: Want, earliest: pd.Timestamp) -> bool:
    """It has no figures, or only the last few days that a trial has bought. `earliest` is of its whole dataset."""
    start = max(want.since, earliest)
    return want.store.figures.empty or want.store.first_asked > start + pd.Timedelta(days=31)


def _buy(service: Service, dataset: str, wants: Sequence[Want], end: pd.Timestamp, errand: Errand) -> Iterator[str]:
    """Up to `end`, keeping each reply as it comes. Yields what was wrong with those that were not refused outright."""
    by_root = {want.store.root: want for want in wants}
    yield from _buy_definitions(service, dataset, by_root, end, errand)
    yield from _buy_statistics(service, dataset, by_root, end, errand)


def _buy_definitions(
    service: Service, dataset: str, wants: Mapping[str, Want], end: pd.Timestamp, errand: Errand
) -> Iterator[str]:
    requests = list(_definition_requests(dataset, wants.values(), end))
    for request, reply in _bought(service, requests, "definitions", errand):
        found = records.definitions(reply) if reply else records.DEFINITIONS
        for want in (wants[symbol.removesuffix(".FUT")] for symbol in request.symbols):
            root = want.store.root
            own = records.with_months(found[found["root"] == root], {root: want.rule.specification})
            want.store.add_definitions(own)
            # A future may not have been listed yet. Only of the latest month is an empty reply taken for a fault.
            if len(own) or request.span[0].to_period("M") < end.to_period("M"):
                want.store.defined.append(f"{request.span[0]:%Y-%m}")
                want.store.save()
            else:
                yield f"it lists no contract of {root} in {dataset}"


def _buy_statistics(
    service: Service, dataset: str, wants: Mapping[str, Want], end: pd.Timestamp, errand: Errand
) -> Iterator[str]:
    asked_for = _statistics_requests(dataset, wants.values(), end)
    defined = pd.concat([want.store.definitions for want in wants.values()])
    for request, reply in _bought(service, list(asked_for), "settlements", errand):
        stores = [wants[root].store for root in asked_for[request]]
        # A future of which nothing has come is asked for again, which costs nothing.
        if reply:
            found = records.statistics(reply, defined)
            answered = [store for store in stores if store.root in found["root"].unique()]
            for store in answered:
                yield from store.add_figures(found)
        else:
            # But its word that it has nothing of a working future is final, once the figures cannot be merely late.
            answered = [store for store in stores if len(store.figures) and request.span[1] < end - _LAST_FIGURES]
        for store in answered:
            for contract in asked_for[request][store.root]:
                store.note_asked(contract, request.span)
            store.save()
    if never := [root for root, want in wants.items() if want.store.figures.empty and len(want.store.definitions)]:
        yield f"it has no settlement of {listing(never)} in {dataset} whose trading day is known"


def _bought(
    service: Service, requests: Sequence[Request], what: str, errand: Errand
) -> Iterator[tuple[Request, records.Records | None]]:
    """The cost of all is shown, and held against the limit, before any is bought. None is for nothing to buy."""
    costs = {request: cost for request in requests if (cost := service.cost(request)) is not None}
    if costs:
        since, total = min(request.span[0] for request in costs), sum(costs.values())
        errand.say(f"Databento: {what} of {requests[0].dataset} from {since:%Y-%m-%d} cost ${total:,.4f}.")
        service.check_limit(total)
    for request in requests:
        yield request, service.download(request, costs[request]) if request in costs else None


def _months(since: pd.Timestamp, end: pd.Timestamp) -> Iterator[Span]:
    for month in pd.period_range(since, end, freq="M"):
        start, stop = max(month.start_time, since), min((month + 1).start_time, end)
        if start < stop:
            yield start, stop


def _definition_requests(dataset: str, wants: Collection[Want], end: pd.Timestamp) -> Iterator[Request]:
    """One day a month is enough: each day begins with every listed contract, and they are listed months ahead."""
    for start, stop in _months(min(want.since for want in wants), end):
        lacking = [want for want in wants if want.since < stop and f"{start:%Y-%m}" not in want.store.defined]
        calendar = lacking[0].rule.calendar if lacking else WEEKDAYS
        if lacking and (day := calendar.on_or_after(start.normalize())) < stop:
            symbols = tuple(f"{want.store.root}.FUT" for want in lacking)
            yield Request(dataset, "definition", symbols, (day, min(day + DAY, stop)))


def _statistics_requests(
    dataset: str, wants: Collection[Want], end: pd.Timestamp
) -> dict[Request, dict[str, list[int]]]:
    """Each with its contracts, by root. Contracts that lack the same span share a request."""
    contracts: dict[Span, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    symbols: dict[Span, set[str]] = defaultdict(set)
    for want in wants:
        known = dict(list(want.store.definitions.groupby("contract")))
        for start, stop in _months(want.since, end):
            for contract in set(wanted_contracts(want.rule, start - _LAST_FIGURES, stop).tolist()).intersection(known):
                for span in want.store.missing(contract, (start, stop)):
                    if span[0] < known[contract]["expiry"].max() + _LAST_FIGURES:
                        contracts[span][want.store.root].append(contract)
                        symbols[span].update(known[contract]["symbol"])
    return {
        Request(dataset, "statistics", tuple(sorted(symbols[span])), span): contracts[span]
        for span in sorted(contracts)
    }
