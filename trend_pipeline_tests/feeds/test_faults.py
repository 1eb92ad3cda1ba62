"""What every feed must do with a reply that is empty, cut, late, repeated, restated or refused."""

import base64
import logging
from dataclasses import replace

import pandas as pd
import pytest

from trend_pipeline.sources import ecb, flex_service
from trend_pipeline.sources.fetching import secrets, transport
from trend_pipeline.sources.fetching.asking import FeedError
from trend_pipeline.trading.contracts import Contract
from trend_pipeline_tests import projects
from trend_pipeline_tests.conftest import is_loopback
from trend_pipeline_tests.feeds.market import spots
from trend_pipeline_tests.feeds.others import QUERY
from trend_pipeline_tests.feeds.outside import Outside
from trend_pipeline_tests.feeds.server import Server

pytestmark = pytest.mark.slow
pytest.importorskip("yfinance")

MON, TUE, WED, THU = pd.bdate_range("2026-04-13", periods=4)
PATHS = {"databento": "timeseries.get_range", "yahoo": "ZNM26.CBT", "ecb": ".zip", "flex": "GetStatement"}
FEEDS = pytest.mark.parametrize("feed", PATHS)


@pytest.fixture
def outside(tmp_path, server, monkeypatch, keys, feed):
    """On Tuesday morning it has fetched everything, and on Tuesday three contracts are bought."""
    source, spot = "yahoo" if feed == "yahoo" else "databento", spots(["MES", "ZN"], "2026-03-02")
    made = Outside(tmp_path, server, monkeypatch, source, spot, "--history", "", "--fetch-from", "2026-04-01")
    made.set(rates_source='"ecb"').with_account()
    assert made.morning(TUE).fetch() == []
    made.broker.fill(TUE, "ZN", 202606, 3, 110.5)
    server.pauses.clear()
    return made


def last_days(outside):
    project = outside.project
    prices = project.feed.prices["ZN"].last_valid_index()
    return {"prices": prices, "ecb": project.exchange_rates.index[-1], "flex": project.account.counts[-1].day}


def assert_only_behind(outside, feed):
    assert last_days(outside) == {"prices": TUE, "ecb": TUE, "flex": TUE} | {
        feed if feed in ("ecb", "flex") else "prices": MON
    }


@FEEDS
@pytest.mark.parametrize("fault", ["empty", "cut", "short", "offline", 429, 503, 403])
def test_a_feed_that_fails_loses_nothing_stops_no_other_and_catches_up(outside, feed, fault):
    outside.server.faults[PATHS[feed]] = [fault] * 30
    [failure] = outside.morning(WED).fetch()
    assert ("limiting the rate" in failure) == (fault == 429)
    assert (20 in outside.server.pauses) == (fault == 429)
    assert_only_behind(outside, feed)
    outside.server.faults.clear()
    assert outside.morning(THU).fetch() == []
    assert set(last_days(outside).values()) == {WED}
    assert outside.project.feed.contract_prices["ZN"][TUE] == pytest.approx(outside.close("ZN", 202606, TUE))


@FEEDS
def test_a_passing_fault_is_tried_again(outside, feed):
    outside.server.faults[PATHS[feed]] = ["cut"]
    assert outside.morning(WED).fetch() == []
    assert set(last_days(outside).values()) == {TUE}


@FEEDS
def test_a_late_or_repeated_reply_changes_nothing(outside, feed):
    before = outside.kept()
    outside.monkeypatch.setenv("TREND_PIPELINE_TODAY", f"{WED:%F}")
    assert outside.fetch() == []
    assert outside.kept() == before
    assert outside.morning(WED).fetch() == []
    assert set(last_days(outside).values()) == {TUE}


@FEEDS
def test_a_restated_figure_replaces_the_kept_one(outside, feed):
    outside.morning(WED).fetch()
    if feed == "databento":
        outside.vendor.send("ZN", 202606, TUE, WED + pd.Timedelta(hours=12), value=111.5)
    elif feed == "yahoo":
        outside.vendor.closes.loc[TUE, "ZNM26.CBT"] = 111.5
    elif feed == "ecb":
        outside.bank.rates.loc[TUE, "USD"] = 1.115
    else:
        outside.broker.trades[0] = (TUE, "ZN", 202606, 3, 111.5)
    assert outside.morning(THU).fetch() == []
    project = outside.project
    figures = {"ecb": 100 * project.exchange_rates["EUR"][TUE], "flex": [fill.price for fill in project.account.fills]}
    assert figures.get(feed, project.feed.contract_prices["ZN"][TUE]) == pytest.approx(
        [111.5] if feed == "flex" else 111.5
    )


@pytest.mark.parametrize(("feed", "variable"), [("databento", secrets.DATABENTO_KEY), ("flex", secrets.FLEX_TOKEN)])
@pytest.mark.parametrize("value", ["", "a-wrong-secret-12345"])
def test_a_key_that_is_missing_or_refused_is_named_and_not_tried_again(outside, feed, variable, value):
    outside.monkeypatch.setenv(variable, value)
    outside.server.asked.clear()
    [failure] = outside.morning(WED).fetch()
    assert variable in failure
    assert sum(("/v0/" if feed == "databento" else "Flex") in each.path for each in outside.server.asked) == bool(value)
    assert_only_behind(outside, feed)


@pytest.mark.parametrize("feed", ["databento", "ecb", "flex"])
def test_no_reply_can_send_a_request_elsewhere(outside, feed):
    elsewhere = Server()
    outside.broker.next_address = elsewhere.address
    outside.server.faults[PATHS[feed]] = [elsewhere.address]
    [failure] = outside.morning(WED).fetch()
    assert outside.morning(THU).fetch() == []
    elsewhere.close()
    assert ("no redirection is followed" in failure, elsewhere.asked) == (True, [])


@FEEDS
@pytest.mark.parametrize("limit", ["time", "size"])
def test_every_request_has_a_limit_of_time_and_of_size(outside, feed, limit):
    from trend_pipeline.sources.databento import service
    from trend_pipeline.sources.yahoo import download

    changes = {"seconds": 0.3} if limit == "time" else {"most_bytes": 150}
    if feed == "yahoo":
        outside.monkeypatch.setattr(download, *(("SECONDS", 0.3) if limit == "time" else ("MOST_BYTES", 150)))
    else:
        module = {"databento": service, "ecb": ecb, "flex": flex_service}[feed]
        outside.monkeypatch.setattr(module, "TRANSPORT", replace(module.TRANSPORT, **changes))
    outside.server.faults[PATHS[feed]] = ["trickle"] * 30 * (limit == "time")
    [failure] = outside.morning(WED).fetch()
    assert feed == "yahoo" or ("over 0.3 seconds" if limit == "time" else "limit of 150 bytes") in failure
    assert_only_behind(outside, feed)


@FEEDS
def test_a_kill_in_mid_download_leaves_what_was_kept_whole(outside, feed):
    outside.morning(WED).server.faults[PATHS[feed]] = ["stall"]
    with projects.start(outside.folder) as process:
        assert outside.server.stalled.wait(90)
        process.kill()
    assert last_days(outside)[feed if feed in ("ecb", "flex") else "prices"] == MON
    projects.cli(outside.folder, "run")
    assert set(last_days(outside).values()) == {TUE}


@pytest.mark.parametrize("feed", ["flex"])
class TestStatements:
    def test_those_that_have_left_the_window_are_asked_for_by_their_dates(self, outside):
        assert outside.morning("2026-05-05").fetch() == []
        account = outside.project.account
        assert [(fill.day, fill.quantity) for fill in account.fills] == [(TUE, 3)]
        assert account.counts[-1].held == {Contract("ZN", 202606): 3}

    @pytest.mark.parametrize("morning", ["2026-04-28", "2026-04-29", "2026-04-30", "2027-06-01"])
    def test_a_gap_that_starts_on_a_holiday_or_ends_at_a_weekend_is_filled_once(self, outside, morning):
        outside.broker.holidays = [TUE]
        outside.broker.until = pd.Timestamp(morning) - pd.offsets.BDay(3)
        outside.monkeypatch.setenv("TREND_PIPELINE_TODAY", morning)
        outside.broker.trades.clear()

        def periods_asked_for():
            outside.server.asked.clear()
            flex_service.fetch(outside.folder, QUERY, lambda: outside.project.account)
            return [each.fields["fd"] for each in outside.server.asked if "fd" in each.fields]

        assert (len(periods_asked_for()), periods_asked_for()) == (1, [])

    @pytest.mark.parametrize(
        ("codes", "words", "pauses"),
        [
            ([1012], "the token has expired. Make a new one", []),
            ([1018] * 3, "limiting the rate", [20, 60]),
            ([None, *[1004] * 5], "(code 1004)", [1.5, 6, 12, 30, 60]),
            ([1001] * 2, "(code 1001)", [60]),
            ([1025], "locked the token after too many failed requests. Wait a day", []),
        ],
    )
    def test_the_services_own_refusals_are_waited_out_or_explained(self, outside, codes, words, pauses):
        outside.broker.codes = list(codes)
        [failure] = outside.morning(WED).fetch()
        assert (words in failure, outside.server.pauses) == (True, pauses)

    def test_one_of_another_account_is_set_aside_and_stops_no_list(self, outside):
        outside.broker.account = "U1111111"
        [failure] = outside.morning(WED).fetch()
        assert "set aside" in failure
        assert_only_behind(outside, "flex")
        assert len(list((outside.folder / "account" / ".refused").iterdir())) == 1


@pytest.mark.parametrize("feed", ["databento"])
def test_only_run_and_feeds_go_to_the_network_and_no_secret_is_written_or_shown(outside, keys, caplog):
    caplog.set_level(logging.DEBUG)
    outside.morning(WED).server.faults.update({"metadata.get_cost": [400], "SendRequest": [404]})
    said = [projects.cli(outside.folder, "run", exit_code=1).output]
    outside.broker.codes = [1020]
    said += [projects.cli(outside.folder, "run").output, projects.cli(outside.folder, "status").output]
    assert "***" in said[0]
    assert "No statements were fetched" in said[2]
    said.append(projects.cli(outside.folder, "feeds").output)

    said.append(projects.cli(outside.folder, "run").output)
    outside.server.asked.clear()
    for command in (
        ["status"],
        ["orders"],
        ["account"],
        ["review"],
        ["match"],
        ["backfill", "--from", MON.date(), "--to", TUE.date()],
    ):
        said.append(projects.cli(outside.folder, *command).output)
    assert not [each.path for each in outside.server.asked if each.path != "/hook"]

    files = [path.read_bytes() for path in outside.folder.rglob("*") if path.is_file()]
    assert "t=***" in caplog.text
    for secret in (*keys, base64.b64encode(f"{keys[0]}:".encode()).decode()):
        assert not any(secret.encode() in content for content in files)
        assert secret not in " ".join([*said, caplog.text, str(outside.webhook.messages)])


def test_the_tests_can_only_reach_this_machine(monkeypatch):
    assert [is_loopback(host) for host in ("127.0.0.1", "::1", "localhost", "example.invalid")] == [True] * 3 + [False]
    assert transport.routed("https://example.invalid/a?b=1").startswith("http://127.0.0.1:")
    monkeypatch.setenv(transport.STAND_IN, "http://example.invalid")
    with pytest.raises(FeedError, match="may only be an address at 127"):
        transport.routed("https://example.invalid/a")
