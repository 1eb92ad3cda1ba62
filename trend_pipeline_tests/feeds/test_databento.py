import numpy as np
import pandas as pd
import pytest

from trend_pipeline.project import Project
from trend_pipeline.project.fetching import fetch_all
from trend_pipeline.sources.fetching import secrets
from trend_pipeline_tests import projects
from trend_pipeline_tests.feeds.market import contracts_of, spots
from trend_pipeline_tests.feeds.outside import Outside
from trend_pipeline_tests.trading.test_energy import energy  # noqa: F401

stand_in = pytest.importorskip("trend_pipeline_tests.feeds.databento")

MON, TUE, WED = pd.bdate_range("2026-04-13", periods=3)
HOUR = pd.Timedelta(hours=1)


@pytest.fixture
def outside(tmp_path, server, monkeypatch, keys):
    spot = spots(["CL", "B", "FGBL"], "2026-02-02")
    return Outside(tmp_path, server, monkeypatch, "databento", spot, "--history", "", "--fetch-from", "2026-03-02")


def kept(outside, day, name="CL", contract=202606):
    rows = outside.project.feed.contracts.query("date == @day and instrument == @name and contract == @contract")
    return rows[["price", "volume", "open_interest"]].fillna(-1).to_numpy().ravel().tolist()


def test_settlements_of_three_exchanges_are_dated_by_their_trading_day_and_named_by_their_delivery_month(outside):
    assert outside.morning(TUE).fetch() == []
    found = outside.project.feed.contracts.astype({"instrument": "str"})
    both = found.merge(outside.contracts, on=["date", "instrument", "contract"], how="left")
    np.testing.assert_allclose(both["price_x"], both["price_y"], rtol=1e-12)
    counts, is_dated = both[["volume_x", "open_interest"]], both["instrument"] != "FGBL"
    assert (counts[is_dated] == [50_000, 200_000]).all(axis=None) and counts[~is_dated].isna().all(axis=None)
    assert both.groupby("instrument")["date"].max().to_dict() == dict.fromkeys(["B", "CL", "FGBL"], MON)
    assert outside.project.feed.notes == ()


def test_a_final_price_replaces_a_preliminary_one_and_is_not_replaced_by_one(outside):
    outside.morning(TUE).vendor.now = TUE + 16 * HOUR
    outside.fetch()
    assert kept(outside, TUE) == [], "a price from within the day is no settlement"
    outside.vendor.now = TUE + 22 * HOUR
    outside.fetch()
    final = outside.close("CL", 202606, TUE)
    assert kept(outside, TUE) == pytest.approx([final + 0.25, -1, -1])
    outside.vendor.send("CL", 202606, TUE, WED + HOUR, flags=stand_in.PRELIMINARY, value=1.0)
    outside.morning(WED).fetch()
    assert kept(outside, TUE) == pytest.approx([final, 50_000, 200_000])


def test_eurexs_repeat_of_yesterdays_settlement_is_not_taken_for_todays(outside):
    for hours, expected in ((15, []), (16, [outside.close("FGBL", 202606, TUE)])):
        outside.morning(TUE).vendor.now = TUE + hours * HOUR
        assert outside.fetch() == []
        assert kept(outside, TUE, "FGBL")[:1] == pytest.approx(expected)


@pytest.mark.parametrize("days", [-7, 7])
def test_a_weekly_future_is_not_taken_for_its_months_contract(tmp_path, days):
    contracts = contracts_of(spots(["ZN"], "2026-02-02", "2026-04-13"))
    vendor = stand_in.Databento(contracts)
    monthly = vendor.listed.query("contract == 202606")
    weekly = monthly.assign(id=99, symbol="ZN24/M6", first=MON, last=monthly["last"] + days * stand_in.DAY)
    vendor.listed = pd.concat([weekly, vendor.listed])
    vendor.send("ZN", 202606, MON, TUE, id=99, value=1.0)
    (tmp_path / "files").mkdir()
    for schema in ("statistics", "definition"):
        content = vendor.encoded("GLBX.MDP3", schema, ["ZN.FUT"], contracts["date"].min(), WED)
        (tmp_path / "files" / f"{schema}.dbn.zst").write_bytes(content)
    projects.cli(tmp_path / "p", "init", tmp_path / "files")
    both = Project(tmp_path / "p").feed.contracts, contracts
    found, expected = (each.query("contract == 202606")["price"].to_numpy() for each in both)
    np.testing.assert_allclose(found, expected)


def test_a_withdrawn_settlement_goes_and_one_with_no_trading_day_is_reported(outside):
    outside.vendor.send("CL", 202606, MON, TUE + HOUR, action=2)
    outside.vendor.send("B", 202607, MON, TUE + HOUR, value=1.0)
    outside.vendor.messages.iloc[-1, outside.vendor.messages.columns.get_loc("date")] = pd.NaT
    [failure] = outside.morning(TUE).fetch()
    assert "1 of its settlements of BRN name no trading day" in failure
    assert (kept(outside, MON), kept(outside, MON, "B", 202607)[0]) == ([], outside.close("B", 202607, MON))


def test_only_what_is_missing_and_available_is_bought_and_its_cost_is_shown_first(outside):
    outside.morning(TUE).fetch()
    assert all("-" not in symbol for _, symbols, _, _ in outside.vendor.bought for symbol in symbols)
    outside.vendor.bought.clear()
    outside.fetch()
    assert outside.vendor.bought == []
    outside.morning(WED).vendor.licensed_until = WED + 3 * HOUR
    assert outside.fetch() == []
    assert [(schema, *span) for schema, _, *span in outside.vendor.bought] == [
        ("statistics", TUE + 11 * HOUR, WED + 3 * HOUR)
    ] * 3
    assert "Databento: settlements of GLBX.MDP3 from 2026-04-14 cost $0.0010." in outside.said


def test_a_licences_limit_that_is_only_given_in_words_is_obeyed(outside):
    outside.morning(WED).vendor.licensed_until = WED + 3 * HOUR
    outside.vendor.says_limit_in_words = True
    assert outside.fetch() == []
    assert kept(outside, TUE)[0] == pytest.approx(outside.close("CL", 202606, TUE))


def test_a_weekend_with_nothing_to_buy_is_no_failure_and_what_comes_late_is_still_bought(outside):
    friday, saturday, sunday, monday = pd.date_range("2026-04-10", periods=4)
    assert [outside.morning(day).fetch() for day in (saturday, sunday)] == [[], []]
    outside.vendor.send("CL", 202606, friday, sunday + 5 * HOUR, value=71.5)
    assert outside.morning(monday).fetch() == []
    assert kept(outside, friday)[0] == 71.5


def test_the_months_before_a_contract_was_listed_hold_nothing_up_and_are_asked_for_once(outside, server):
    vendor, listed_on = outside.vendor, pd.Timestamp("2026-04-08")
    late = (vendor.listed["root"] == "FGBL") & (vendor.listed["contract"] == 202612)
    vendor.listed.loc[late, "first"] = listed_on
    assert outside.morning(TUE).fetch() == []
    assert kept(outside, MON, "FGBL", 202612) == []
    assert outside.morning("2026-05-05").fetch() == []
    assert kept(outside, MON, "FGBL", 202612)[0] == pytest.approx(outside.close("FGBL", 202612, MON))
    server.asked.clear()
    assert outside.fetch() == []
    assert not [each for each in server.asked if "get_cost" in each.path]


def test_a_future_that_was_listed_after_fetch_from_is_bought_from_its_start(outside):
    listed = outside.vendor.listed
    listed.loc[listed["root"] == "FGBL", "first"] = pd.Timestamp("2026-04-01")
    assert outside.morning(TUE).fetch() == []
    assert kept(outside, MON, "FGBL")[0] == pytest.approx(outside.close("FGBL", 202606, MON))


def test_a_future_of_which_it_has_no_settlement_is_named_and_asked_for_again(outside):
    everything = outside.vendor.messages
    outside.vendor.messages = everything[everything["instrument"] != "FGBL"]
    assert outside.morning(TUE).fetch() == [
        "Databento: it has no settlement of FGBL in XEUR.EOBI whose trading day is known."
    ]
    outside.vendor.messages, first = everything, pd.Timestamp("2026-03-02")
    assert outside.fetch() == []
    assert kept(outside, first, "FGBL")[0] == pytest.approx(outside.close("FGBL", 202606, first))


def test_a_reply_with_no_dated_settlement_is_reported_and_not_paid_for_twice(outside):
    messages = outside.vendor.messages
    messages.loc[messages["instrument"] == "CL", "date"] = pd.NaT
    [failure] = outside.morning(TUE).fetch()
    assert "no settlement of CL in GLBX.MDP3 whose trading day is known" in failure
    outside.vendor.bought.clear()
    assert (outside.fetch(), outside.vendor.bought) == ([failure], [])


def test_a_key_in_quotes_is_called_a_refused_key_although_the_reply_repeats_it(outside, monkeypatch):
    monkeypatch.setenv(secrets.DATABENTO_KEY, f'"{stand_in.KEY}"')
    failures = outside.morning(TUE).fetch()
    assert len(failures) == 3
    assert all("it refused the key. Check DATABENTO_API_KEY" in each and "db-" not in each for each in failures)


def test_the_limit_holds_over_several_runs_and_a_new_futures_history_does_not_hold_up_the_rest(outside):
    outside.vendor.carry(contracts_of(spots(["CL", "B", "FGBL", "ZN"], "2026-02-02")))
    outside.vendor.dollars_each = 6
    assert "would pass the limit of $10.00. Raise max_cost" in outside.morning(TUE).fetch()[0]
    assert outside.vendor.bought == []
    outside.vendor.dollars_each = 0.5
    assert outside.fetch() == []
    assert len(outside.vendor.bought) == 12
    with (outside.folder / "instruments.csv").open("a") as file:
        file.write(
            pd.DataFrame([{"instrument": "ZN", "future": "ZN"}], columns=pd.read_csv(file.name).columns).to_csv(
                header=False, index=False
            )
        )
    outside.set(max_cost=7.6)
    [failure] = outside.morning(WED).fetch()
    assert "with $7.50 in the last 30 days" in failure
    assert [schema for schema, *_ in outside.vendor.bought[12:]] == ["statistics"] * 3


def test_a_date_that_is_not_the_catalogues_is_named_and_an_earlier_one_is_obeyed(outside):
    listed = outside.vendor.listed
    listed.loc[listed["symbol"] == "CLM6", "last"] = pd.Timestamp("2026-05-15")
    outside.morning(TUE).fetch()
    feed = outside.project.feed
    [note] = feed.notes
    assert "CL 202606 stops trading on 2026-05-15 by Databento's definition, and on 2026-05-19 by the catalogue" in note
    assert feed.held.query("instrument == 'CL'")["deadline"].iloc[-1] == pd.Timestamp("2026-05-15")


def files_of(folder, contracts, schemas=("statistics", "definition")):
    folder.mkdir()
    vendor, end = stand_in.Databento(contracts), contracts["date"].max() + 48 * HOUR
    for schema in schemas:
        content = vendor.encoded("GLBX.MDP3", schema, ["ZN.FUT"], contracts["date"].min(), end)
        (folder / f"glbx.{schema}.dbn.zst").write_bytes(content)
    return folder


@pytest.mark.parametrize("schemas", [("statistics", "definition"), ("statistics",)])
@pytest.mark.slow
def test_its_files_are_read_with_no_key_although_symbols_and_ids_return_over_the_years(tmp_path, monkeypatch, schemas):
    monkeypatch.delenv(secrets.DATABENTO_KEY, raising=False)
    contracts = contracts_of(spots(["ZN"], "2014-01-06")[::10])
    projects.cli(tmp_path / "p", "init", files_of(tmp_path / "files", contracts, schemas))
    assert [each.failures for name, each in fetch_all(tmp_path / "p", print).items() if name == "prices"] == [[]]
    found = Project(tmp_path / "p").feed.contracts
    assert found["contract"].nunique() > 45
    columns = ["contract", "date", "price"]
    pd.testing.assert_frame_equal(
        *(each[columns].sort_values(columns, ignore_index=True) for each in (found, contracts)), check_dtype=False
    )


def test_eurexs_files_are_read_in_winter_and_summer_although_they_name_no_day_and_no_month(tmp_path):
    contracts = contracts_of(spots(["FGBL"], "2026-02-02", "2026-04-13"))
    vendor, folder = stand_in.Databento(contracts), tmp_path / "files"
    folder.mkdir()
    for schema in ("statistics", "definition"):
        content = vendor.encoded("XEUR.EOBI", schema, ["FGBL.FUT"], contracts["date"].min(), WED)
        (folder / f"{schema}.dbn.zst").write_bytes(content)
    projects.cli(tmp_path / "p", "init", folder)
    feed = Project(tmp_path / "p").feed
    both = feed.contracts.merge(contracts, on=["date", "contract"], how="outer")
    np.testing.assert_allclose(both["price_x"], both["price_y"], rtol=1e-12)
    assert feed.notes == ()


def test_a_file_that_is_cut_short_is_refused_by_name(tmp_path):
    path = files_of(tmp_path / "files", contracts_of(spots(["ZN"], "2026-02-02"))) / "glbx.statistics.dbn.zst"
    path.write_bytes(path.read_bytes()[:-40])
    said = projects.cli(tmp_path / "p", "init", path.parent, exit_code=1).output
    assert "glbx.statistics.dbn.zst cannot be read: it is cut short" in said


@pytest.mark.slow
def test_real_energy_contracts_give_the_weights_that_they_give_as_files(energy, tmp_path, server, keys, monkeypatch):  # noqa: F811
    energy = energy[energy["date"] >= "2016"].assign(volume=50_000).reset_index(drop=True)
    server.services.append(vendor := stand_in.Databento(energy))
    vendor.now = energy["date"].max() + 35 * HOUR
    monkeypatch.setenv("TREND_PIPELINE_TODAY", f"{vendor.now:%F}")
    fed, filed = tmp_path / "fed", tmp_path / "filed"
    projects.cli(
        fed, "init", "--source", "databento", "--futures", "CL,NG,HO,RB", "--history", "", "--fetch-from", "2016-01-01"
    )
    projects.cli(fed, "run")
    (filed / "prices").mkdir(parents=True)
    energy.drop(columns="last_trade").to_csv(filed / "prices" / "energy.csv", index=False)
    energy[["instrument", "contract", "last_trade"]].drop_duplicates().to_csv(filed / "expiries.csv", index=False)
    (filed / "instruments.csv").write_bytes((fed / "instruments.csv").read_bytes())
    projects.cli(filed, "init")
    projects.cli(filed, "run")
    for table in ("strategy_weights", "book_weights", "whole_contracts"):
        ours, theirs = (projects.query(folder, f"FROM {table} ORDER BY ALL") for folder in (fed, filed))
        assert len(ours) > 4000
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-9, atol=1e-9)
