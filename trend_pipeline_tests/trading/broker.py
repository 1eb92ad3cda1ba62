"""A state machine for invariants 9 and 10: a broker that knows the true position, a trader who trades whatever is
listed for the day, and the mishaps that come between them and the product.

A product has `contracts`, `holidays`, `forget()` and `ask(today, prices, files, chance)`, which gives a `Listing`.
"""

import random
from collections import Counter
from dataclasses import dataclass, replace

import pandas as pd

from trend_pipeline.trading.amounts import added
from trend_pipeline.trading.statements import Count, Fill, Period, Statements

BDAY = pd.offsets.BDay()
STYLES = ("statements", "fills", "counts")
"""Daily statements; plain fills, with a count each week; or daily counts alone."""


@dataclass
class Listing:
    tickets: list
    code: int
    said: str
    replaced: set
    """The ids that it says to cancel."""
    to_review: bool
    held: dict
    targets: dict


class Life:
    def __init__(self, product, seed, first, style):
        self.product, self.chance, self.style, self.day = product, random.Random(seed), style, first
        self.held, self.working, self.traded_ids = {}, {}, set()
        self.files = {f"count {first:%F}": Statements(counts=(Count(first, {}),))}
        self.hidden_until, self.prices, self.feed_until, self.seen = {}, first, first, Counter()
        self.fills, self.has_asked = [], False

    def happens(self, share, name):
        found = not self.calm and self.chance.random() < share
        self.seen[name] += found
        return found

    def live(self, nights):
        self.calm = False
        for _ in range(nights):
            self.one_day()
        self.calm, self.hidden_until, self.feed_until = True, {}, self.day
        for _ in range(4):
            self.one_day()
        while any(day in (self.day, self.day - BDAY) for _, day in self.product.holidays):
            self.one_day()
        self.reaches_its_target()
        return self.seen

    def one_day(self):
        """The morning, the trading and the night of the next weekday."""
        self.day += BDAY
        self.fills = []
        if not self.happens(0.15, "skipped mornings"):
            self.take(self.ask())
            if self.happens(0.2, "reruns"):
                self.take(self.ask())
        self.trade()
        if self.style != "counts" and self.happens(0.15, "lists at midday"):
            self.files[f"trades {self.day:%F}"] = self.trades_so_far()
            self.take(self.ask(), again=True)
            self.trade()
        self.close_the_day()
        if not self.happens(0.2, "skipped nights"):
            listing = self.ask(after_close=True)
            # With no news of today, the list is still today's, and that close has passed.
            self.take(replace(listing, tickets=[ticket for ticket in listing.tickets if ticket.day > self.day]))

    def ask(self, after_close=False):
        visible = {name: each for name, each in self.files.items() if self.hidden_until.get(name, self.day) <= self.day}
        if self.has_asked and self.happens(0.02, "lost folders"):
            visible = {}
        listing = self.product.ask(self.day, self.prices, visible, self.chance)
        self.has_asked |= bool(listing.tickets)
        self.seen["lists"] += 1
        self.check(listing, after_close)
        return listing

    def check(self, listing, after_close):
        unreported = self.fills and not any(name == f"trades {self.day:%F}" for name in self.product.shown)
        for ticket in listing.tickets:
            # A list for a day that has been traded cannot know of fills that no file has yet. Its ids say which it is.
            if ticket.day == self.day and (after_close or unreported):
                continue
            self.seen["tickets"] += 1
            name = ticket.contract.instrument
            total = sum(amount for each, amount in self.held.items() if each.instrument == name)
            assert ticket.held == self.held.get(ticket.contract, 0), f"{self.day:%F}: {ticket}, with {self.held}"
            assert listing.held[name] == total, f"{self.day:%F}: {ticket}, with {self.held}"
            assert ticket.day <= self.product.contracts[ticket.contract].last_trade
        for contract in self.held:
            deadline = self.product.contracts[contract].deadline
            if deadline <= self.day + BDAY * (1 + after_close) and self.has_asked and not unreported:
                is_left = any(each.contract == contract and not each.target for each in listing.tickets)
                is_named = listing.code and str(contract.month) in listing.said and f"{deadline:%F}" in listing.said
                assert is_left or is_named, f"{self.day:%F}: {contract} nears {deadline:%F} in silence"
                self.seen["last calls"] += 1

    def take(self, listing, again=False):
        """Cancel what the list replaces, and place its tickets. An id is placed once, unless a rest of it is listed."""
        self.working = {id: each for id, each in self.working.items() if id not in listing.replaced}
        for ticket in listing.tickets:
            if ticket.id not in self.traded_ids or ticket.day > self.day or again:
                self.working[ticket.id] = ticket
        contracts = [ticket.contract for ticket in self.working.values()]
        assert len(set(contracts)) == len(contracts), f"{self.day:%F}: two orders are working in one of {contracts}"

    def trade(self):
        for id, ticket in list(self.working.items()):
            if ticket.day > self.day or (ticket.contract.instrument, self.day) in self.product.holidays:
                continue
            del self.working[id]
            self.traded_ids.add(id)
            amount = ticket.quantity
            if self.happens(0.1, "rejections") or self.day > self.product.contracts[ticket.contract].last_trade:
                amount = 0
            elif self.happens(0.15, "part fills"):
                amount = int(amount / 2)
            self.book(ticket.contract, amount, id if self.chance.random() < 0.5 else "")

    def book(self, contract, amount, reference=""):
        self.fills.append(Fill(self.day, contract, amount, 100.0, 0.0, reference))
        self.held = added(self.held.items(), [(contract, amount)])

    def trades_so_far(self):
        """A plain file has a row for a rejected order too, and speaks for the instruments that it names."""
        names = {fill.contract.instrument for fill in self.fills} if self.style == "fills" else ()
        periods = tuple(Period(self.day, self.day, name) for name in sorted(names))
        return Statements(tuple(fill for fill in self.fills if fill.quantity), periods=periods)

    def close_the_day(self):
        day = self.day
        self.working = {
            id: each
            for id, each in self.working.items()
            if each.day > day or (each.contract.instrument, day) in self.product.holidays
        }
        for contract, amount in self.held.items():
            if self.product.contracts[contract].last_trade <= day:
                self.seen["expiries"] += 1
                self.book(contract, -amount)
        count, trades = Statements(counts=(Count(day, self.held),)), self.trades_so_far()
        if self.style == "statements":
            made = {
                "statement": replace(
                    trades, counts=(Count(day, self.held, complete=True),), periods=(Period(day, day),)
                )
            }
        else:
            made = {"fills": trades} if self.style == "fills" else {}
            made |= {"count": count} if self.style == "counts" or self.calm or day.weekday() == 4 else {}
        for kind, file in made.items():
            self.files[f"{kind} {day:%F}"] = file
            if self.happens(0.3, "late files"):
                self.hidden_until[f"{kind} {day:%F}"] = day + BDAY * self.chance.choice([1, 1, 1, 2, 2, 3, 7])
        if self.happens(0.1, "removed files"):
            self.hidden_until[self.chance.choice(list(self.files)[-6:])] = day + BDAY * self.chance.randint(1, 4)
        if self.happens(0.12, "late feeds"):
            self.feed_until = day + BDAY * self.chance.randint(1, 3)
        if self.feed_until <= day:
            self.prices = day - 2 * BDAY if self.happens(0.02, "removed prices") else day
        if not self.working and self.happens(0.01, "lost ledgers"):
            self.product.forget()
            self.has_asked = False

    def reaches_its_target(self):
        listing = self.ask(after_close=True)
        assert not listing.to_review, listing.said
        assert listing.code == 0, listing.said
        after = added(self.held.items(), ((ticket.contract, ticket.quantity) for ticket in listing.tickets))
        totals = Counter()
        for contract, amount in after.items():
            totals[contract.instrument] += amount
        assert dict(totals) == {name: target for name, target in listing.targets.items() if target}
