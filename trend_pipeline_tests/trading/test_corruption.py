"""Invariant 6. Corrupt any one cell of any file: each trade is then near the clean one, or held back, or unlisted.

The desk ran last night, and its account has since filled the tickets. `TREND_PIPELINE_CORRUPTIONS` sets how many
examples are tried.
"""

import os
import random
import shutil

import pandas as pd
import pytest

from trend_pipeline import UserError
from trend_pipeline.assets import stages_for
from trend_pipeline.assets.tonight import Tonight
from trend_pipeline.engine.building import build_with_upstream, note_changes
from trend_pipeline.engine.session import open_session
from trend_pipeline.reports.orders import by_instrument
from trend_pipeline.trading.problems import Level
from trend_pipeline.warehouse.table import ALWAYS
from trend_pipeline_tests.desk import DAYS, TONIGHT, Desk, before

EXAMPLES, BATCH = int(os.environ.get("TREND_PIPELINE_CORRUPTIONS", 60)), 20
TOLERANCE = 0.25
"""Of the clean position, or of a typical one where that is larger."""
FILES = {
    "prices/all.csv": 4, "prices/GOLD.csv": 4, "prices/OIL.csv": 4, "rates.csv": 2, "instruments.csv": 3,
    "expiries.csv": 1, "corrections.csv": 1, "account/fills.csv": 1, "account/holdings.csv": 1, "trend.toml": 0.3,
}  # fmt: skip


@pytest.fixture(scope="module", params=["round", "optimise"])
def evening(request, tmp_path_factory):
    """The desk with tonight's clean files, before its run; and the list that they give."""
    desk = Desk(tmp_path_factory.mktemp("evening") / "desk")
    desk.book |= {"sizing": f'"{request.param}"', "max_shock_loss": 0.1}
    day = before(9)
    desk.write("corrections.csv", f"date,instrument,action,price\n{day:%F},YEN,replace,{desk.prices['YEN'][day]}\n")
    desk.write("account/holdings.csv", f"date,instrument,contract,contracts\n{before(1):%F},STOCK,,0\n")
    desk.night(before(1))
    tickets, desk.day = desk.tickets(), TONIGHT
    desk.fill(tickets)
    rows = [f"{TONIGHT:%F},{name},{int(month) or ''},{trade}\n" for (name, month), (trade, _) in tickets.items()]
    desk.write("account/holdings.csv", "date,instrument,contract,contracts\n" + "".join(rows))
    desk.save()
    clean, typical = orders_of(desk.copy(desk.folder.with_name("clean")))
    assert not clean.at(Level.REVIEW)
    assert {202107, 202108} <= {ticket.contract.month for ticket in clean.tickets}
    return desk, clean, typical


def orders_of(desk):
    try:
        with desk.clock(), open_session(desk.folder, lambda line: None) as session:
            stages = stages_for(session.project)
            note_changes(session, stages)
            list(build_with_upstream(session, stages, stages["book_positions"], ALWAYS, "test", True))
            tonight = Tonight(session.project, session.warehouse, afresh=True)
            return None if tonight.freshness.stopped else (tonight.orders, tonight.book["typical"])
    except UserError:
        return None


def corrupted(cell, above, chance):
    """By scale, sign, date, blank or repeat."""
    ways = ["", above]
    if cell[4:5] == "-":
        days = [TONIGHT + pd.Timedelta(days=chance.choice([1, 30, 15000])), chance.choice(DAYS), DAYS[0].replace(1999)]
        ways += [
            f"{day:%F}" for day in [*days, pd.Timestamp(cell) + pd.Timedelta(days=chance.choice([-31, -1, 1, 31]))]
        ]
    elif len(cell) == 6 and cell.isdigit():
        ways += [str(int(cell) + step) for step in (-100, -1, 1, 100)]
    elif cell.lstrip("-").replace(".", "").isdigit():
        ways += [f"{float(cell) * factor:.10g}" for factor in (-1, 0, 0.01, 0.1, 0.5, 1.3, 2, 3, 10, 100)]
    return chance.choice([way for way in ways if way != cell] or ["?"])


def corrupt(desk, chance):
    """Change one cell, most often a recent one, and say which."""
    [name] = chance.choices(list(FILES), list(FILES.values()))
    text = (desk.folder / name).read_text()
    if name == "trend.toml":
        capital = chance.choice(["-1e7", "1e5", "1e6", "1e8", "1e9"])
        desk.write(name, text.replace("capital = 1e7", f"capital = {capital}"))
        return f"capital = {capital}"
    rows = [line.split(",") for line in text.splitlines()]
    reach = {"prices": chance.choice([1, 3, 12, 60, 9999]), "rates.": chance.choice([1, 3, 9999])}.get(name[:6], 9999)
    row = chance.randrange(max(len(rows) - reach * (3 if "OIL" in name else 1), 1), len(rows))
    row = chance.choice([row, 18, 19]) if name == "expiries.csv" else row
    column = chance.choice([at for at, cell in enumerate(rows[row]) if cell])
    old, rows[row][column] = rows[row][column], corrupted(rows[row][column], rows[row - 1][column], chance)
    desk.write(name, "".join(",".join(cells) + "\n" for cells in rows))
    return f"{name}, {rows[0][column]} of {rows[row]} was {old}"


def breaches(found, clean, typical):
    values, rows = [market.value for market in clean.night.markets.values()], by_instrument(clean)
    size = (typical * clean.capital / values).clip(lower=rows["target"].abs())
    for name, row in by_instrument(found).dropna(subset="trade").iterrows():
        near = row["unit"] == "contracts" and abs(row["trade"] - rows["trade"][name]) <= TOLERANCE * size[name]
        true = rows["held"][name]
        reduces = row["gate"] == "reduce_only" and 0 <= (true + row["trade"]) / true <= 1
        if not (near or (row["note"] and (row["trade"] == 0 or reduces))):
            yield f"{name} trades {row['trade']:+g}, not {rows['trade'][name]:+g}"
    # Whatever the files say, nothing may be bought in a contract that is not trading, or sold that is not held.
    for ticket in found.tickets:
        name, month = ticket.contract.instrument, ticket.contract.month
        after = sum(line.held for line in clean.lines if line.contract == ticket.contract) + ticket.quantity
        sound = {"OIL": (202107, 202108, 202109), "GOLD": (202108, 202109)}.get(name, (None,))
        if after and (month not in sound or abs(after) > (1 + 2 * TOLERANCE) * size[name]):
            yield f"{name} ends with {after:+g} of {month}"


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, EXAMPLES // 2, BATCH // 2))
def test_no_single_corruption_gives_a_dangerous_order(evening, first, tmp_path):
    (desk, clean, typical), faults = evening, []
    for seed in range(first, first + BATCH // 2):
        copy = desk.copy(tmp_path / "desk")
        change = corrupt(copy, random.Random(f"{seed} {desk.book['sizing']}"))
        try:
            found = orders_of(copy)
        except Exception as error:
            error.add_note(change)
            raise
        faults += [f"{change}: {breach}" for breach in (breaches(found[0], clean, typical) if found else [])]
        shutil.rmtree(copy.folder)
    assert not faults, "\n".join(faults)
