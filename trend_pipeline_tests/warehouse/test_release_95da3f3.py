"""Two projects that release 95da3f3 wrote on simulated prices, over the six nights to 2023-12-14.

`real` has fills, counts, a part fill, a roll and an accepted break. `paper` is a paper account. Each keeps the last
night's output as tickets.csv and orders.csv.
"""

import io
import tarfile
from pathlib import Path

import pandas as pd
import pytest

from trend_pipeline_tests import projects

LEDGER = ["published_tickets", "published_references", "portfolio_ledger"]
ACCOUNT = ["account_fills", "account_holdings", "account_equity", "account_shortfall", "whole_contracts"]


@pytest.fixture
def stored(tmp_path):
    with tarfile.open(Path(__file__).with_name("projects_95da3f3.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


def listed(folder, *flags):
    return pd.read_csv(io.StringIO(projects.cli(folder, "orders", "--csv", *flags).stdout))


@pytest.mark.parametrize("name", ["real", "paper"])
def test_it_keeps_its_files_its_ledger_its_account_and_its_orders(stored, name):
    folder = stored / name
    files = {path: path.read_bytes() for path in [*folder.rglob("*.csv"), folder / "trend.toml"]}
    ledger, account = projects.contents(folder, LEDGER), projects.contents(folder, ACCOUNT)
    tickets = "FROM account_reconciliation WHERE status != 'break' ORDER BY ALL"
    reconciled = projects.query(folder, tickets)

    projects.night(folder, ("tickets", *projects.LAST))
    for table, rows in projects.contents(folder, LEDGER).items():
        pd.testing.assert_frame_equal(rows[ledger[table].columns][: len(ledger[table])], ledger[table])
    projects.assert_same(projects.contents(folder, ACCOUNT), account)
    pd.testing.assert_frame_equal(projects.query(folder, tickets)[reconciled.columns], reconciled)
    assert {path: path.read_bytes() for path in files} == files
    for file, flags in (("orders.csv", []), ("tickets.csv", ["--tickets"])):
        then = pd.read_csv(folder / file)
        pd.testing.assert_frame_equal(listed(folder, *flags)[then.columns], then)
