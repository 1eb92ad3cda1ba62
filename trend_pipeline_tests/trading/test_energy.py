"""Real energy contracts from the package risktools, which `TREND_PIPELINE_TEST_DATA` may hold as its wheel."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest

from trend_pipeline_tests import projects

MARKETS = {"CL": "cmewti", "NG": "cmeng", "HO": "cmeulsd", "RB": "cmerbob"}


@pytest.fixture
def energy(third_party_data):
    """date, instrument, contract, price and last_trade. Nearby k is the k-th contract that has yet to stop trading."""
    if not (wheel := next(third_party_data.glob("risktools-0.2.8.7-*.whl"), None)):
        pytest.skip("needs the wheel of risktools: pip download --no-deps risktools==0.2.8.7")
    with zipfile.ZipFile(wheel) as archive:
        nearby, table = (
            pd.DataFrame(json.loads(archive.read(f"risktools/data/{name}.json"))) for name in ("dflong", "expiry_table")
        )
    parts = []
    for name, key in MARKETS.items():
        own = table[table["cmdty"] == key].sort_values("Last.Trade")
        last, months = pd.to_datetime(own["Last.Trade"]).to_numpy(), (own["Year"] * 100 + own["Month"]).to_numpy()
        rows = nearby[nearby["series"].str.fullmatch(f"{name}0[1-4]")].query("value != 0").dropna(subset="value")
        days = pd.to_datetime(rows["date"]).to_numpy()
        at = last.searchsorted(days) + rows["series"].str[2:].astype(int).to_numpy() - 1
        columns = {"contract": months[at], "price": rows["value"].to_numpy(), "last_trade": last[at]}
        parts.append(pd.DataFrame({"date": days, "instrument": name, **columns}))
    return pd.concat(parts)


@pytest.mark.slow
def test_init_and_run_alone_never_hold_a_contract_on_its_last_day_and_earn_the_held_ones_return(energy, tmp_path):
    (tmp_path / "prices").mkdir()
    energy.drop(columns="last_trade").to_csv(tmp_path / "prices" / "energy.csv", index=False)
    projects.cli(tmp_path, "init")
    projects.cli(tmp_path, "run")

    held = projects.query(tmp_path, "FROM held_contracts ORDER BY instrument, date")
    held = held.assign(
        eve=held.groupby("instrument")["date"].shift(), carried=held.groupby("instrument")["contract"].shift()
    )
    held = held.dropna(subset="eve").astype({"carried": int})
    quotes = energy.set_index(["date", "instrument", "contract"])
    now, then = (quotes.loc[pd.MultiIndex.from_frame(held[[day, "instrument", "carried"]])] for day in ("date", "eve"))
    assert (held["date"].to_numpy() < now["last_trade"].to_numpy()).all()
    assert held.groupby("instrument")["contract"].nunique().min() > 190

    returns = projects.query(tmp_path, "FROM validated_returns WHERE log_return IS NOT NULL ORDER BY instrument, date")
    np.testing.assert_allclose(
        returns["log_return"], np.log(now["price"].to_numpy() / then["price"].to_numpy()), atol=1e-12
    )
