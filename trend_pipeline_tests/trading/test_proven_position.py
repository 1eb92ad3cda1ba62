"""Invariants 9 and 10, against a simulated broker. `TREND_PIPELINE_BROKER_NIGHTS` sets how many nights are lived."""

import os
import random
import re
import shutil
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from trend_pipeline.trading.contracts import Contract
from trend_pipeline.trading.problems import Level
from trend_pipeline.trading.tickets import Ticket
from trend_pipeline_tests import projects
from trend_pipeline_tests.trading.broker import STYLES, Life, Listing
from trend_pipeline_tests.trading.office import DAYS, FUTURES, NAMES, Office

NIGHTS, LIFE = int(os.environ.get("TREND_PIPELINE_BROKER_NIGHTS", 600)), 50


class PureProduct:
    def __init__(self, seed):
        chance = random.Random(seed)
        self.contracts = {each: each for future in FUTURES.values() for each in future.dated.values()}
        self.holidays = {(name, day) for name in NAMES for day in DAYS[5:] if chance.random() < 0.05}
        self.paths = {name: [chance.randint(-30, 30)] for name in NAMES}
        for path in self.paths.values():
            path += [path[-1]] * len(DAYS)
            for at in range(1, len(path)):
                path[at] = max(-60, min(60, path[at - 1] + chance.choice([0, 0, 0, -1, 1, -4, 4, -12, 12])))
        self.forget()

    def forget(self):
        self.office = Office()
        self.office.unpriced = self.holidays

    def ask(self, today, prices, files, chance):
        office, self.shown = self.office, files
        # The reader counts a fill once, so a day's final file takes the place of its trades so far.
        done = {name.split()[1] for name in files if name.startswith(("statement", "fills"))}
        office.files = {
            name: each for name, each in files.items() if name.split()[0] != "trades" or name[7:] not in done
        }
        office.wanted = {name: path[DAYS.get_loc(prices)] for name, path in self.paths.items()}
        office.ask(prices, today)
        orders = office.orders
        said = " ".join(map(str, orders.problems))
        replaced, code = {ticket.id for ticket in orders.replaced}, 3 * orders.needs_attention
        held = {name: each.held for name, each in orders.decisions.items()}
        return Listing(orders.tickets, code, said, replaced, bool(orders.at(Level.REVIEW)), held, office.wanted)


def live(seed):
    first = DAYS[10 + seed * 7 % 60]
    return Life(PureProduct(seed), seed, first, STYLES[seed % len(STYLES)]).live(LIFE)


@pytest.mark.parametrize("seed", range(NIGHTS // LIFE))
def test_no_ticket_rests_on_a_wrong_holding_and_no_deadline_passes_in_silence(seed):
    seen = live(seed)
    assert seen["tickets"] > LIFE / 2


def test_every_mishap_happens():
    seen = sum(map(live, range(3)), Counter())
    assert len(+seen) >= 13


class RealProduct:
    """The project's files and commands. Prices and statements are also saved again, as spreadsheets do."""

    def __init__(self, desk, seed):
        chance, self.desk = random.Random(seed), desk
        rows = desk.expiries.itertuples(index=False)
        self.contracts = {Contract(name, month): Contract(name, month, last, last) for name, month, last in rows}
        later = pd.bdate_range("2026-06-03", "2026-09-30")
        self.holidays = {(name, day) for name in desk.instruments.index for day in later if chance.random() < 0.04}
        is_shut = [key in self.holidays for key in zip(desk.prices["instrument"], desk.prices["date"], strict=True)]
        desk.prices = desk.prices[~np.array(is_shut)]

    def forget(self):
        (self.desk.folder / "warehouse.duckdb").unlink(missing_ok=True)

    def text(self, name, file):
        def key(contract):
            return contract.instrument, contract.month

        kind, day = name.split()
        held = {key(contract): amount for count in file.counts for contract, amount in count.held.items()}
        trades = [(key(fill.contract), fill.quantity) for fill in file.fills]
        if kind == "statement":
            return self.desk.statement(day, held, trades)
        if kind == "count":
            return "instrument,contract,contracts\n" + "".join(f"{a},{b},{n}\n" for (a, b), n in held.items())
        rows = [
            f"{day},{a},{b},{n},{self.desk.close(a, b, day)},Filled,{day}-{at},{fill.reference}"
            for at, (((a, b), n), fill) in enumerate(zip(trades, file.fills, strict=True))
        ]
        traded = {fill.contract.instrument for fill in file.fills}
        rows += [f"{day},{each.instrument},,1,,Rejected,," for each in file.periods if each.instrument not in traded]
        return "\n".join(["date,instrument,contract,quantity,price,status,id,reference", *rows]) + "\n"

    def ask(self, today, prices, files, chance):
        desk, self.shown = self.desk, files
        shutil.rmtree(desk.folder / "account", ignore_errors=True)
        for name, file in files.items():
            text, stem = self.text(name, file), name.replace("count", "holdings")
            path = desk.write(f"account/{stem}.csv", text)
            if chance.random() < 0.2:
                path.with_name(f"{stem} (1).csv").write_text(
                    text, chance.choice(["utf-8-sig", "utf-16"]), newline="\r\n"
                )
        desk.save(f"{prices:%F}", f"{today:%F}")
        if chance.random() < 0.3:
            path = desk.folder / "prices/all.csv"
            path.write_text(path.read_text().replace(",", ";"), "utf-8-sig", newline="\r\n")
        with desk.clock():
            projects.night(desk.folder)
        desk.tickets("--confirm")
        tickets = [
            Ticket(Contract(row.instrument, row.contract), pd.Timestamp(row.trade_on), row.held, row.trade, "", row.id)
            for row in desk.listed.itertuples()
        ]
        code, said = desk.code, desk.said
        replaced = set(re.findall(r"T\d{6}-\w+", "".join(re.findall("This list replaces.*", said))))
        rows = desk.rows() if code != 1 else pd.DataFrame(columns=["held", "target"])
        return Listing(tickets, code, said, replaced, "to review" in said, dict(rows["held"]), dict(rows["target"]))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(max(NIGHTS // 500, len(STYLES))))
def test_the_same_holds_through_the_files_and_the_commands(new, seed):
    life = Life(RealProduct(new, seed), seed, pd.Timestamp("2026-06-01"), STYLES[seed % len(STYLES)])
    assert life.live(12)["tickets"] > 6
