import pandas as pd
import pytest

from trend_pipeline.warehouse import analytics
from trend_pipeline.warehouse.connection import open_warehouse


@pytest.fixture
def warehouse(tmp_path):
    with open_warehouse(tmp_path / "warehouse.duckdb") as opened:
        yield opened


def test_a_flood_of_one_kind_of_finding_hides_no_other_and_routine_rows_are_only_counted(warehouse):
    warehouse.query(
        """
        INSERT INTO data_issues
        SELECT DATE '2020-01-01' + day::INTEGER, 'A', kind, '', '' FROM range(100) AS days(day),
            (VALUES ('gap'), ('before_listing')) AS kinds(kind)
        UNION ALL VALUES (DATE '1999-01-01', 'B', 'quarantined', '', '')
        """
    )
    findings = analytics.latest_findings(warehouse, ["before_listing"], 2)
    assert list(findings["kind"]) == ["gap", "gap", "quarantined"]
    assert findings["date"].iloc[0] == pd.Timestamp("2020-04-09")
    counts = analytics.issue_counts(warehouse, pd.Timestamp("2020-04-01"))
    assert counts.loc["before_listing", ["rows", "recent"]].tolist() == [100, 9]


def test_eigenmode_risk_is_a_root_mean_square_over_the_weeks_with_nearly_all_members(warehouse):
    warehouse.query(
        """
        INSERT INTO eigenmode_returns VALUES ('2020-01-03', '2020-01-03', 'a', 1, 8, 9, 100),
            ('2020-01-10', '2020-01-10', 'a', 1, 9, 2, 1), ('2020-01-17', '2020-01-17', 'a', 1, 10, 4, -7)
        """
    )
    assert analytics.eigenmode_risk(warehouse, 0.9)[["weeks", "eigenvalue", "risk"]].to_numpy().tolist() == [[2, 3, 5]]


def test_classes_share_one_row_a_month_whatever_their_last_days(warehouse):
    warehouse.query(
        """
        INSERT INTO book_attribution VALUES ('2020-01-06', 'O''Neil', 3, 1, 0), ('2020-01-07', 'B', 5, 0, 0),
            ('2020-01-31', 'C', 7, 0, 0), ('2020-02-03', 'C', 1, 2, 0)
        """
    )
    profit = analytics.profit_by_class(warehouse, pd.Series({"O'Neil": "bond", "B": "bond", "C": "fx"}))
    assert profit.to_dict("list") == {"bond": [7, 0], "fx": [7, -1]}
    assert list(profit.index) == [pd.Timestamp("2020-01-31"), pd.Timestamp("2020-02-03")]
