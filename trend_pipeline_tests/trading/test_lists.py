"""Lists of tickets through the commands: the ledger, the basket, today's date, paper, and deadlines with no list."""

import io

import duckdb
import pandas as pd
import pytest

from trend_pipeline.project import Project, answers
from trend_pipeline_tests import projects
from trend_pipeline_tests.trading.futures_desk import ALL, MONDAY, NAMES, TUESDAY, WEDNESDAY, of

LEDGER = "FROM published_tickets ORDER BY ALL"
OIL_ALARM = "OIL 202605 must be left before 2026-04-20"


def test_asking_again_gives_the_runs_tickets_with_their_ids_after_the_released_columns(monday):
    ledger = monday.query(LEDGER)
    assert monday.tickets() == monday.first
    assert list(monday.listed.columns) == [
        "instrument",
        "contract",
        "trade",
        "reason",
        "trade_on",
        "held",
        "target",
        "id",
    ]
    assert list(monday.listed["id"]) == list(ledger["id"])
    pd.testing.assert_frame_equal(monday.query(LEDGER), ledger)


def test_a_changed_list_names_what_it_replaces_although_the_run_recorded_it(monday):
    old = monday.listed.set_index("instrument")["id"]
    monday.instruments["max_contracts"] = [None, None, 5, None]
    monday.run(MONDAY)
    assert monday.tickets()["BOND", 202606] == 5
    assert f"This list replaces {old['BOND']}" in monday.said
    assert monday.query("FROM account_tickets").set_index("id")["state"][old["BOND"]] == "replaced"


def test_what_if_records_nothing_and_the_table_by_instrument_is_recorded_like_any_list(monday):
    monday.run(TUESDAY)
    monday.count(TUESDAY, {})
    ledger = monday.query(LEDGER)
    assert len(monday.tickets("--what-if")) == 4
    assert "do not trade it" in monday.said
    pd.testing.assert_frame_equal(monday.query(LEDGER), ledger)
    assert (monday.cli("orders", "--what-if", "--basket").exit_code, monday.rows()["trade"].all()) == (2, True)
    monday.run(WEDNESDAY)
    assert set(monday.rows()["note"]) == {"awaits the statement of 2026-04-08"}


def test_an_accounts_list_that_cannot_be_recorded_is_not_printed(monday):
    command = ("--tickets", "--csv", "--capital", "6e6")
    with monday.clock(), duckdb.connect(monday.folder / "warehouse.duckdb", read_only=True):
        process = projects.start(monday.folder, "orders", *command)
        said = process.communicate()[0]
    assert (process.returncode, "BOND,202606" in said) == (1, False)
    assert "could not be put in the ledger" in said


@pytest.mark.slow
def test_a_confirmed_list_survives_a_rerun_and_marks_the_report(tuesday):
    tuesday.capital *= 3
    tuesday.save(TUESDAY)
    tuesday.cli("run")
    assert (tuesday.tickets(), tuesday.code) == ({}, 3)
    confirmed, ids = tuesday.tickets("--confirm"), list(tuesday.listed["id"])
    report = tuesday.folder / "reports" / "report.html"
    assert "orders has since listed others" in report.read_text()
    tuesday.today = WEDNESDAY
    tuesday.cli("run")
    assert (tuesday.tickets(), list(tuesday.listed["id"]), tuesday.code) == (confirmed, ids, 0)
    assert all(each in report.read_text() for each in ids)
    assert "orders has since listed others" not in report.read_text()


def test_no_other_list_hides_the_warning_that_a_file_of_positions_is_old(new):
    new.run(MONDAY)
    held = new.write("held.csv", f"date,instrument,contracts\n{MONDAY},BOND,0\n")
    first = new.tickets("--positions", held)
    new.tickets("--positions", new.write("other.csv", "instrument,contracts\n"), "--capital", 1000)
    new.run(MONDAY, today=WEDNESDAY)
    for _ in range(2):
        assert (new.tickets("--positions", held), new.code) == (first, 0)
        assert "there were tickets for 2026-04-07. If you traded those, this list repeats them" in new.said


def test_a_list_for_another_capital_neither_replaces_the_accounts_nor_escapes_its_wait(monday):
    ids = list(monday.listed["id"])
    assert monday.tickets("--capital", 1e7) != monday.first
    assert "Do not trade both" in monday.said
    assert (monday.tickets(), list(monday.listed["id"]), "replaces" in monday.said) == (monday.first, ids, False)
    monday.run(TUESDAY)
    assert monday.tickets("--capital", 1e7) == {}


@pytest.mark.slow
def test_the_users_word_settles_a_ticket_but_is_never_given_along_with_a_review(monday):
    monday.prices.loc[monday.on("BOND", WEDNESDAY), "close"] *= 100
    monday.run(WEDNESDAY)
    assert "quarantined" in monday.cli("review", "bond").output
    monday.cli("review", "bond", "--accept")
    assert (monday.cli("review", "--accept", "--all").exit_code, "Name its instrument" in monday.said) == (1, True)
    assert "old_holdings" not in (monday.folder / "reviews.csv").read_text()
    assert "nothing was traded beyond what the files show" in monday.cli("review", "oil", "--accept").output
    assert [name for name, _ in monday.tickets()] == ["OIL"]


@pytest.mark.slow
def test_accepting_that_the_account_has_gone_leaves_a_project_with_none(tuesday):
    (tuesday.folder / "account").rename(tuesday.folder / "old")
    tuesday.cli("review", "account", "--accept")
    assert (len(tuesday.tickets()), tuesday.code) == (4, 0)
    assert "from an empty account" in tuesday.said


def test_a_deleted_ledger_waits_for_a_count_as_new_as_the_prices(tuesday):
    (tuesday.folder / "warehouse.duckdb").unlink()
    tuesday.run(TUESDAY)
    assert set(tuesday.rows()["note"]) == {"awaits a count of 2026-04-07 or later"}
    tuesday.count(TUESDAY, tuesday.first)
    assert (set(tuesday.rows()["gate"]), tuesday.code) == ({"trade"}, 0)


def test_tickets_show_where_to_place_them_and_the_baskets_references_match_the_fills(new):
    new.instruments["broker_symbol"], new.instruments["exchange"] = ["ES", "ES", "ZN", "CL"], "CME"
    new.instruments["multiplier"], new.instruments["trading_class"] = [50, 5, 1000, 1000], [None, None, "ZN", None]
    new.instruments["broker_multiplier"] = [None, None, None, 100_000]
    new.count("2026-04-10", {("OIL", 202605): 5})
    new.run("2026-04-10")
    tickets = new.tickets("--confirm")
    lines = [line.split() for line in new.cli("orders", "--tickets").stdout.splitlines() if line.startswith("OIL ")]
    assert [line[-3:] for line in lines] == [
        ["CL", "CME", f"{new.close('OIL', month, '2026-04-10'):g}"] for month in (202605, 202606)
    ]
    assert f"placed together: sell 5 of 202605 and buy {tickets['OIL', 202606]} of 202606" in new.said

    basket = pd.read_csv(io.StringIO(new.cli("orders", "--basket").stdout)).astype(object).fillna("")
    assert list(basket["OrderRef"]) == list(new.listed["id"])
    assert list(zip(basket["Multiplier"], basket["TradingClass"], strict=True)) == [
        ("", "ZN"),
        (1e5, ""),
        (1e5, ""),
        (50, ""),
        (5, ""),
    ]
    new.fill(
        new.fills(tickets, "2026-04-10")
        .assign(reference=basket["OrderRef"])
        .query("instrument == 'BOND'")
        .assign(date="2026-04-13")
    )
    new.run("2026-04-13")
    assert list(new.query("FROM account_tickets WHERE state = 'filled'")["id"]) == [basket["OrderRef"][0]]


@pytest.fixture
def paper(new):
    new.settings = "[account]\npaper = true\n"
    return new


def test_a_paper_account_writes_no_basket_without_its_flag(paper):
    paper.instruments["broker_symbol"], paper.instruments["exchange"] = NAMES, "CME"
    paper.run(MONDAY)
    assert (paper.cli("orders", "--basket").stdout, paper.code) == ("", 1)
    assert len(paper.cli("orders", "--basket", "--even-on-paper").stdout.splitlines()) == 5


def test_a_paper_contract_that_expires_is_settled_at_its_last_price(paper):
    paper.run(MONDAY)
    held = paper.tickets()["OIL", 202605]
    paper.run("2026-04-24", last=ALL)
    last = paper.query("FROM account_fills WHERE instrument = 'OIL' ORDER BY date").iloc[-1]
    assert (f"{last['date']:%F}", last["quantity"], last["inferred"]) == ("2026-04-20", -held, False)
    assert last["price"] == paper.close("OIL", 202605, "2026-04-20")
    assert (list(of(paper.tickets("--confirm"), "OIL")), paper.code) == ([202606], 0)
    assert "OIL 202605 has expired, and was settled on paper" in paper.said
    paper.run("2026-04-27", last=ALL)
    assert list(paper.query("FROM account_holdings WHERE instrument = 'OIL'")["contract"]) == [202606]


def test_a_paper_fill_of_a_contract_with_no_price_that_day_is_labelled(paper):
    paper.prices = paper.prices.query("not (instrument == 'OIL' and contract == 202605 and date > '2026-04-13')")
    paper.run(MONDAY)
    paper.run("2026-04-14")
    paper.run("2026-04-15", last=ALL)
    assert paper.query("SELECT instrument, contract FROM account_fills WHERE inferred").to_numpy().tolist() == [
        ["OIL", 202605]
    ]
    assert "The paper fill of OIL 202605 on 2026-04-15 has an inferred price" in paper.cli("account").output


def test_a_paper_position_in_a_removed_instrument_is_named(paper):
    paper.run(MONDAY)
    paper.instruments = paper.instruments.drop("OIL")
    paper.run(TUESDAY)
    assert "of OIL 202605 (to be left before 2026-04-20), which will be neither" in paper.cli("orders").output
    assert paper.code == 3


def test_a_rehearsed_day_leaves_out_later_data_without_a_finding_and_says_so(monday):
    monday.fill(monday.fills(monday.first, TUESDAY))
    monday.count(WEDNESDAY, {})
    monday.write("corrections.csv", "date,instrument,action\n2026-04-09,OIL,drop\n")
    monday.run("2026-06-30", today=MONDAY)
    assert (monday.tickets(), monday.code) == (monday.first, 0)
    assert monday.query("FROM data_issues WHERE date > '2026-04-06'").empty
    for command in (["status"], ["account"], ["review"], ["check", monday.folder / "prices"]):
        assert "Today is taken to be 2026-04-06" in monday.cli(*command).stderr
    assert "2026-06-30" not in monday.said


def test_a_correction_made_in_a_rehearsal_keeps_the_later_ones(monday):
    monday.write("corrections.csv", "date,instrument,action\n2026-04-09,OIL,drop\n")
    with monday.clock():
        answers.correct(Project(monday.folder), "BOND", [], pd.Timestamp(MONDAY), "drop", None, None)
    assert list(pd.read_csv(monday.folder / "corrections.csv")["instrument"]) == ["OIL", "BOND"]


def test_fixed_data_is_cut_at_the_rehearsed_day_too(tmp_path, monkeypatch):
    monkeypatch.setenv("TREND_PIPELINE_TODAY", "2001-03-14")
    projects.cli(tmp_path, "init", "--contracts", "--instruments", 2, "--days", 400)
    projects.night(tmp_path)
    assert "meant for the close of Thursday 2001-03-15" in projects.cli(tmp_path, "orders").output


@pytest.mark.parametrize(
    ("today", "words"), [(MONDAY, "before the project's last list, of 2026-04-07"), ("6/4/2026", "Write a date as")]
)
def test_a_day_before_the_last_list_or_a_bad_one_is_refused(tuesday, today, words):
    tuesday.today, ledger = today, tuesday.query(LEDGER)
    for command in ("run", "orders", "status"):
        assert (tuesday.cli(command).exit_code, words in tuesday.said) == (1, True)
    pd.testing.assert_frame_equal(tuesday.query(LEDGER), ledger)


@pytest.mark.parametrize(
    "broken",
    [
        {},
        {"prices/all.csv": "rubbish"},
        {"account/fills.csv": "date,instrument,quantity,price\nnever,OIL,1,1\n"},
        {"instruments.csv": "rubbish"},
        {"expiries.csv": "rubbish"},
        {"trend.toml": "["},
    ],
    ids=str,
)
def test_a_deadline_is_named_when_there_is_no_list_whatever_is_broken(tuesday, broken):
    tuesday.today = "2026-04-16"
    for name, text in broken.items():
        tuesday.write(name, text)
    assert (tuesday.tickets(), tuesday.code) == ({}, 1)
    assert OIL_ALARM in tuesday.said
    assert "BOND 202606" not in tuesday.said
    assert OIL_ALARM in tuesday.cli("status").output
    if broken:
        assert OIL_ALARM in tuesday.cli("run").output


def test_so_is_that_of_a_file_of_positions(monday):
    monday.today = "2026-04-16"
    monday.tickets("--positions", monday.write("held.csv", "instrument,contract,contracts\nOIL,202605,3\n"))
    assert (OIL_ALARM in monday.said, monday.code) == (True, 1)


@pytest.mark.slow
def test_a_report_says_that_its_tickets_are_out_of_date_once_the_readers_day_is_later(monday, browser):
    monday.cli("run")
    for now, notices in (("2026-04-07T23:00:00-04:00", 0), ("2026-04-08T01:00:00-04:00", 2)):
        page = browser.new_page(timezone_id="America/New_York")
        page.clock.set_fixed_time(pd.Timestamp(now).to_pydatetime())
        page.goto((monday.folder / "reports" / "report.html").as_uri())
        assert page.get_by_text("Its tickets were for 2026-04-07").filter(visible=True).count() == notices
