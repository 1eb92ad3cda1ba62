"""The catalogue's rows, their rules for dates, and a project's own entries."""

import io
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from trend_pipeline.errors import UserError
from trend_pipeline.sources.catalogue import read_catalogue
from trend_pipeline.sources.rolling import with_usual_days
from trend_pipeline.trading.contracts import Future
from trend_pipeline.trading.roll_rule import Rule
from trend_pipeline.trading.series import contracts_between, delivery_start
from trend_pipeline_tests.conftest import ROOT
from trend_pipeline_tests.projects import cli

CATALOGUE = read_catalogue()
OWN = "symbol,asset_class,currency,size,months,delivered,last_trade,first_notice,calendar\n"


def dates(symbol, contract, catalogue=CATALOGUE):
    return tuple(str(day) for [day] in catalogue.find(symbol).dates(np.array([contract])))


@pytest.mark.parametrize(
    ("symbol", "contract", "last_trade", "first_notice"),
    [
        # Each is worked out on a wall calendar from the exchange's rule.
        ("ES", 202603, "2026-03-20", "NaT"),
        ("ES", 202606, "2026-06-18", "NaT"),  # The third Friday is Juneteenth.
        ("CL", 202005, "2020-04-21", "2020-04-23"),  # The 25th is a Saturday.
        ("CL", 202606, "2026-05-19", "2026-05-21"),  # The 25th is Memorial Day.
        ("ZN", 202606, "2026-06-18", "2026-05-29"),
        ("GC", 202612, "2026-12-29", "2026-11-30"),
        ("ZC", 202603, "2026-03-13", "2026-02-27"),
        ("FGBL", 202603, "2026-03-06", "2026-03-06"),
        ("R", 202609, "2026-09-28", "2026-08-27"),  # 31 August is a bank holiday.
        ("JGB", 202609, "2026-09-14", "2026-09-14"),  # Delivery is on the 24th, after three holidays.
        ("SR3", 202603, "2026-06-16", "NaT"),
        ("B", 202702, "2026-12-30", "NaT"),
        ("B", 201506, "2015-05-14", "NaT"),  # By the rule of the time.
        ("GF", 202605, "2026-05-21", "NaT"),  # Memorial Day is in the week of the last Thursday.
        ("VX", 202603, "2026-03-18", "NaT"),
    ],
)
def test_a_contracts_dates_are_those_of_its_exchanges_rule(symbol, contract, last_trade, first_notice):
    assert dates(symbol, contract) == (last_trade, first_notice)


def test_every_entry_is_whole_and_no_two_share_a_name():
    entries = list(CATALOGUE)
    assert len(entries) >= 120
    for names in (
        [name for each in entries for name in (each.symbol, *each.aliases)],
        [each.bloomberg for each in entries if each.bloomberg],
        [name for each in entries for name in each.pysystemtrade],
        [(each.ib_symbol, each.size) for each in entries if each.ib_symbol],
    ):
        assert len(names) == len(set(names))
    for each in entries:
        assert set(each.liquid_months) <= set(each.months)
        assert each.exchange and each.region and each.last_trade_checked
        # Otherwise a price could fit in two units.
        assert 0 < each.tick < each.low < each.high
        assert each.high < 100 * each.low or len(each.quoted_in) == 1
    assert [each.symbol for each in entries if np.isnan(each.size)] == ["YT", "XT", "IR"]


def test_every_contract_is_left_on_a_trading_day_before_the_broker_would_close_it():
    for entry in CATALOGUE:
        contracts = contracts_between("2000-01", "2040-12", entry.months)
        rule = Rule(margin=1, specification=entry)
        deadline, leave = rule.deadline(contracts), rule.leave(contracts)
        assert (np.diff(deadline) > np.timedelta64(0, "D")).all(), entry
        assert (np.abs(deadline - delivery_start(contracts)) < np.timedelta64(125, "D")).all(), entry
        assert entry.calendar.are_open(leave).all(), entry
        for own in (with_usual_days(rule, 0), replace(rule, days=25)):
            assert entry.calendar.are_open(own.leave(contracts)).all(), entry
            assert (own.leave(contracts) <= leave).all(), entry
        last_call = Future("", specification=entry).last_call
        assert (entry.calendar.count(leave, deadline) >= last_call).all() and last_call > entry.close_out, entry
        assert entry.close_out >= 2 or not entry.delivered, entry


@given(st.sampled_from(list(CATALOGUE)), st.integers(2017, 2040), st.integers(1, 12))
def test_a_contracts_expiry_leads_back_to_its_month(entry, year, month):
    last_trade, _ = dates(entry.symbol, year * 100 + month)
    assert entry.month_of(pd.Timestamp(last_trade)) == year * 100 + month


def margin(entry, contract, **more):
    rule, contracts = Rule(specification=entry, **more), np.array([contract])
    return entry.calendar.count(rule.leave(contracts), rule.deadline(contracts))[0]


def test_a_deadline_that_was_only_recalled_or_is_beyond_the_calendar_gets_a_wider_margin(tmp_path):
    (tmp_path / "catalogue.csv").write_text("symbol,first_notice_checked\nZF,recalled\n")
    checked, recalled = CATALOGUE.find("ZF"), read_catalogue(tmp_path).find("ZF")
    assert (margin(checked, 202606), margin(recalled, 202606)) == (4, 6)
    assert (margin(checked, 207506), margin(recalled, 207506)) == (6, 8)
    assert margin(recalled, 202606, deadlines={202606: np.datetime64("2026-05-29")}) == 4


def test_the_command_lists_every_future_and_each_listed_month(tmp_path):
    rows = pd.read_csv(io.StringIO(cli(tmp_path, "catalogue", "--csv").stdout), keep_default_na=False)
    assert list(rows["symbol"]) == list(CATALOGUE.entries)
    lines = cli(tmp_path, "catalogue", "zc", "--from", 2010, "--to", 2024, "--csv").stdout.splitlines()
    assert lines[:2] == ["contract,last_trade,first_notice", "201003,2010-03-12,2010-02-26"]
    assert len(lines) == 1 + 15 * 5
    assert cli(tmp_path, "catalogue", "ES", "--from", 2026, "--to", 2026, "--csv").stdout.endswith(
        "202612,2026-12-18,\n"
    )
    assert "The nearest is FGBL" in cli(tmp_path, "catalogue", "FGBLL", exit_code=1).output
    assert not list(tmp_path.iterdir())


def test_the_listing_can_be_a_projects_own_file(tmp_path):
    (tmp_path / "catalogue.csv").write_text(cli(tmp_path, "catalogue", "--csv").stdout)
    for ours, theirs in zip(CATALOGUE, read_catalogue(tmp_path), strict=True):
        assert repr(ours) == repr(theirs)


def test_a_project_adds_a_future_and_changes_single_cells_of_ours(tmp_path):
    rows = (
        "qz,commodity,eur,25,HMUZ,yes,day 15 > or after,1 month before > last trading day,XLON\nES,,,,,,2nd Friday,,\n"
    )
    (tmp_path / "catalogue.csv").write_text(OWN + rows)
    own = read_catalogue(tmp_path)
    assert dates("QZ", 202609, own) == ("2026-09-15", "2026-08-28")
    assert (own.find("QZ").currency, own.find("QZ").close_out, own.find("QZ").has_confirmed_deadline) == (
        "EUR",
        2,
        True,
    )
    assert (dates("ES", 202609, own)[0], own.find("ES").size) == ("2026-09-11", 50)
    assert own.find("ES").last_trade_checked == "catalogue.csv"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (OWN + "QZ,equity,USD,5,HMUZ,no,third Friday,,", 'line 2: the last_trade of QZ cannot be "third Friday"'),
        (OWN + "QZ,equity,USD,5,HMUZ,no,3rd Friday,,NYC", '"NYC" is no calendar'),
        (OWN + "QZ,equity,USD,-5,HMUZ,no,3rd Friday,,", "Write a number above 0"),
        (OWN + "QZ,equity,USD,5,,no,3rd Friday,,", "the months of QZ"),
        (OWN + "QZ,bond,USD,5,HMUZ,yes,3rd Friday,,", "is delivered, and has no first_notice"),
        (OWN + "QZ,bond,USD,5,HMUZ,no,until 202001 > 3rd Friday,,", "The last part must be for all other contracts"),
        (OWN + "QZ,bond,USD,5,HMUZ,no,day 45,,", "is no step"),
        ("symbol,first_notise\nZN,day 1", 'The nearest is "first_notice"'),
        ("symbol,size\nZN,5\nzn,6", "line 3: the symbol is missing or repeated"),
    ],
)
def test_a_faulty_entry_is_refused_with_its_place(tmp_path, text, words):
    (tmp_path / "catalogue.csv").write_text(text + "\n")
    with pytest.raises(UserError, match=re.escape(words)):
        read_catalogue(tmp_path)


def test_the_manual_gives_the_true_shares_of_what_is_confirmed():
    text, entries = " ".join((ROOT / "docs" / "catalogue.md").read_text().split()), list(CATALOGUE)
    sizes = sum(each.size_checked not in ("", "recalled") for each in entries)
    deadlines = sum(each.has_confirmed_deadline for each in entries)
    assert (
        f"Of the {len(entries)} entries, a source confirms the size of {sizes} and the deadline of {deadlines}" in text
    )
