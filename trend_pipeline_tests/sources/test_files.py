import numpy as np
import pandas as pd
import pytest

from trend_pipeline.errors import UserError
from trend_pipeline.model.instruments import universe
from trend_pipeline.sources.registry import SOURCES
from trend_pipeline.sources.settings import PriceSettings
from trend_pipeline_tests.sources.conftest import project_feed

FILES = SOURCES["files"]


def feed_of(folder, *names, adjustment="", **settings):
    instruments = universe(pd.DataFrame({"instrument": names, "asset_class": "bond", "adjustment": adjustment}))
    return project_feed(folder, instruments, PriceSettings(**settings))


def test_a_feed_holds_the_universe_alone_and_names_what_it_leaves_out(write, tmp_path):
    write("date,A,B\n2021-03-11,,5\n2021-03-13,1.5,6\n", "prices/wide.csv")
    write("date,close\n2021-03-12,2.5\n", "prices/c.CSV")
    write("These are my prices.", "prices/README.txt")
    write("date,close\n2021-03-12,9\n", "prices/old/c.csv")
    write(b"\x01", "prices/~$book.xlsx")
    feed = feed_of(tmp_path, "A", "C")
    expected = pd.DataFrame({"A": [np.nan, 1.5], "C": [2.5, np.nan]}, pd.to_datetime(["2021-03-12", "2021-03-13"]))
    pd.testing.assert_frame_equal(feed.prices, expected, check_names=False)
    assert feed.contract_prices is None
    assert [note.rpartition(": ")[2] for note in feed.notes] == ["README.txt, old/.", "B."]


def test_files_that_overlap_join_and_their_conflicts_are_issues(write, tmp_path):
    write("date,A\n2021-03-10,1\n2021-03-11,2\n2021-03-12,3\n", "prices/old.csv")
    write("date,symbol,price\n2021-03-11,A,2\n2021-03-12,A,3.5\n2021-03-15,A,4\n", "prices/new.csv")
    feed = feed_of(tmp_path, "A")
    assert feed.prices["A"].tolist() == [1, 2, 4]
    assert "both 3 and 3.5" in feed.issues["detail"].item()
    later = feed_of(tmp_path, "A", start="2021-03-15")
    assert later.prices["A"].tolist() == [4]
    assert later.issues.empty


def test_an_instrument_without_prices_is_refused_with_the_nearest_name(write, tmp_path):
    write("date,BUND,GILT,BOBL\n2021-03-12,1,2,\n", "prices/wide.csv")
    with pytest.raises(UserError, match=r'lists "GUILT".*nearest name there is "GILT"'):
        feed_of(tmp_path, "BUND", "GUILT")
    with pytest.raises(UserError, match='lists "BOBL"'):
        feed_of(tmp_path, "BOBL")
    with pytest.raises(UserError, match="no prices for BUND from 2022-01-01"):
        feed_of(tmp_path, "BUND", start="2022-01-01")


def test_a_missing_or_empty_folder_or_a_failed_export_is_refused(write, tmp_path):
    with pytest.raises(UserError, match="prices does not exist"):
        feed_of(tmp_path, "A")
    (tmp_path / "prices").mkdir()
    with pytest.raises(UserError, match="no price files"):
        feed_of(tmp_path, "A")
    write("date,A\n2021-03-12,1\n", "prices/old.csv")
    write("date,A\n", "prices/tonight.csv")
    with pytest.raises(UserError, match=r"tonight\.csv has no dated rows"):
        feed_of(tmp_path, "A")


def adjusted_file(kind, header="adjusted,contract price"):
    real = np.array([100, 101, 99.5, 102, 103.5, 101, 104, 105])
    before_roll = np.arange(8) < 6
    adjusted = real - 101 * before_roll if kind == "difference" else real * np.where(before_roll, 0.8, 1)
    days = pd.bdate_range("2021-03-01", periods=8)
    rows = "".join(f"{day:%F},{a},{b},H21\n" for day, a, b in zip(days, adjusted, real, strict=True))
    return f"date,{header},contract\n{rows}", adjusted, real


@pytest.mark.parametrize(
    ("header", "settings"),
    [
        ("adjusted,contract price", {}),
        ("Close,Unadjusted Close", {}),
        ("price,front", {"contract_price_column": "front"}),
    ],
)
def test_a_contract_price_travels_beside_an_adjusted_one(write, tmp_path, header, settings):
    text, adjusted, real = adjusted_file("difference", header)
    write(text, "prices/A.csv")
    feed = feed_of(tmp_path, "A", adjustment="difference", **settings)
    assert feed.prices["A"].tolist() == adjusted.tolist()
    assert feed.contract_prices["A"].tolist() == real.tolist()


def test_a_draft_gives_the_adjustment_that_contract_prices_show_and_no_asset_class(write, tmp_path):
    write(adjusted_file("difference")[0], "prices/A.csv")
    write(adjusted_file("ratio")[0], "prices/B.csv")
    write("date,price\n2021-03-12,1\n", "prices/C.csv")
    draft = FILES.draft(PriceSettings(), tmp_path).instruments
    assert draft.to_numpy().tolist() == [["A", "other", "difference"], ["B", "other", "ratio"], ["C", "other", ""]]


def test_a_series_adjusted_by_differences_is_refused_until_it_is_declared_so(write, tmp_path):
    write(adjusted_file("difference")[0], "prices/A.csv")
    with pytest.raises(UserError, match="Set its adjustment to difference"):
        feed_of(tmp_path, "A")
    assert "Set its adjustment to difference" in feed_of(tmp_path, "A", adjustment="ratio").notes[0]


@pytest.mark.parametrize(("march", "june"), [("ESH21", "ESM21"), ("ES_202103", "ES_202106"), ("esh1", "esm1")])
def test_a_file_for_each_contract_is_rolled_if_the_universe_asks_for_the_market(write, tmp_path, march, june):
    write("date,close\n2021-02-19,100\n2021-02-22,110\n2021-02-23,500\n", f"prices/{march}.csv")
    write("date,close\n2021-02-19,900\n2021-02-22,220\n2021-02-23,231\n", f"prices/{june}.csv")
    feed = feed_of(tmp_path, "ES")
    assert feed.prices["ES"].tolist() == [200, 220, 231]
    assert feed.contract_prices["ES"].tolist() == [100, 220, 231]
    assert feed_of(tmp_path, march).prices[march].tolist() == [100, 110, 500]
    assert feed_of(tmp_path, "ES", roll_days=0).prices["ES"].tolist() == [100, 110, 500]
    assert FILES.draft(PriceSettings(), tmp_path).instruments["adjustment"].tolist() == ["ratio"]


@pytest.mark.parametrize(
    ("header", "march", "june"),
    [
        ("contract", "202103", "202106"),
        ("contract", "20210300", "20210600"),
        ("Delivery Month", "Mar 21", "Jun-2021"),
        ("expiry", "2021-03-19", "2021-06-18"),
        ("contract", "2021H", "M21"),
    ],
)
def test_a_contract_column_is_rolled_however_it_spells_the_month(read, header, march, june):
    rows = f"2021-02-19,{march},100\n2021-02-22,{march},110\n2021-02-22,{june},220\n2021-02-23,{june},231\n"
    assert list(read(f"date,{header},close\n{rows}")["bund"].values()) == [200, 220, 231]


def test_names_that_merely_look_like_contracts_are_left_alone(read):
    assert list(read("date,EU10,EU30,UK10,UK30\n2021-03-12,1,2,3,4\n")) == ["EU10", "EU30", "UK10", "UK30"]


def test_a_contract_that_names_no_month_is_refused(read):
    with pytest.raises(UserError, match='"front" names no delivery month'):
        read("date,symbol,contract,close\n2021-03-12,ES,front,1\n")
