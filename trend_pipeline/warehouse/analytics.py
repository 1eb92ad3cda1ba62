"""The report's queries. The large tables are summed up here, so that little leaves the database."""

from collections.abc import Sequence

import pandas as pd

from trend_pipeline.warehouse.connection import Warehouse


def portfolio_returns(warehouse: Warehouse, capital: float) -> pd.DataFrame:
    """Date × (gross, net, turnover or leverage; portfolio), for the strategies and the book's portfolios alike."""
    rows = warehouse.query(
        """
        SELECT date, strategy AS portfolio, gross, net, turnover, leverage FROM strategy_returns
        UNION ALL SELECT date, portfolio, gross, net, turnover, leverage FROM book_returns
        UNION ALL SELECT date, 'whole_contracts', sum(gross) / $1, sum(gross - cost) / $1, sum(traded) / $1,
            sum(abs(notional)) / $1
        FROM whole_contracts GROUP BY date
        """,
        [capital],
    )
    return rows.pivot(index="date", columns="portfolio").fillna(0.0)


def positions(warehouse: Warehouse) -> pd.DataFrame:
    return warehouse.query("SELECT * FROM book_positions ORDER BY instrument").set_index("instrument")


def latest_scale(warehouse: Warehouse) -> float:
    return float(warehouse.value("SELECT coalesce(arg_max(scale, date), 1) FROM book_scale"))


def latest_run(warehouse: Warehouse) -> str | None:
    """The run that made the ledger's last entry."""
    return warehouse.value("SELECT arg_max(run_id, publication) FROM publications")


def yearly_shares(warehouse: Warehouse) -> pd.DataFrame:
    """Year × strategy: the walk-forward shares."""
    rows = warehouse.query(
        "SELECT year(date) AS year, strategy, arg_max(share, date) AS share FROM walk_forward_shares GROUP BY ALL"
    )
    return rows.pivot(index="year", columns="strategy", values="share").fillna(0.0)


def profit_by_instrument(warehouse: Warehouse) -> pd.DataFrame:
    """The book's summed gross profit and cost, and its net profit in the calendar's last year."""
    return warehouse.query(
        """
        SELECT instrument, sum(gross) AS gross, sum(cost) AS cost,
            coalesce(sum(gross - cost) FILTER (year(date) = (SELECT year(max(date)) FROM calendar)), 0) AS this_year
        FROM book_attribution GROUP BY instrument ORDER BY instrument
        """
    ).set_index("instrument")


def profit_by_class(warehouse: Warehouse, classes: pd.Series) -> pd.DataFrame:
    """Month × asset class: the book's summed net profit, dated the month's last row. `classes` is by instrument."""
    rows = warehouse.query(
        """
        SELECT max(max(date)) OVER (PARTITION BY month) AS date, asset_class, sum(gross - cost) AS net
        FROM (SELECT *, last_day(date) AS month FROM book_attribution)
        JOIN (SELECT unnest(?) AS instrument, unnest(?) AS asset_class) USING (instrument)
        GROUP BY month, asset_class
        """,
        [classes.index.tolist(), classes.tolist()],
    )
    return rows.pivot(index="date", columns="asset_class", values="net").fillna(0.0)


def eigenmode_risk(warehouse: Warehouse, least_share: float) -> pd.DataFrame:
    """For each strategy and mode: weeks, first_week, the mean eigenvalue, and the root mean square weekly profit.

    A mode's rank means something else in a smaller universe, so a week counts only if it has `least_share` of the
    largest number of members.
    """
    return warehouse.query(
        """
        SELECT strategy, mode, count(*) AS weeks, min(week) AS first_week, avg(eigenvalue) AS eigenvalue,
            sqrt(avg(profit * profit)) AS risk
        FROM eigenmode_returns WHERE members >= ? * (SELECT max(members) FROM eigenmode_returns)
        GROUP BY strategy, mode ORDER BY strategy, mode
        """,
        [least_share],
    )


def latest_eigenvalues(warehouse: Warehouse) -> pd.DataFrame:
    """date, q, raw and cleaned for the last closed week, the largest first."""
    return warehouse.query(
        """
        SELECT date, q, unnest(raw_eigenvalues) AS raw, unnest(cleaned_eigenvalues) AS cleaned
        FROM correlation_weeks WHERE date = (SELECT max(date) FROM correlation_weeks) ORDER BY raw DESC, cleaned DESC
        """
    )


def issue_counts(warehouse: Warehouse, recent_from: pd.Timestamp) -> pd.DataFrame:
    """For each kind: rows, instruments, the latest date, and how many rows are recent."""
    return warehouse.query(
        """
        SELECT kind, count(*) AS "rows", count(DISTINCT instrument) AS instruments, max(date) AS latest,
            count(*) FILTER (date >= ?) AS recent
        FROM data_issues GROUP BY kind ORDER BY "rows" DESC, kind
        """,
        [recent_from.date()],
    ).set_index("kind")


def latest_findings(warehouse: Warehouse, except_kinds: Sequence[str], each_kind: int) -> pd.DataFrame:
    """The newest rows of each kind, so that a flood of one kind cannot hide another."""
    return warehouse.query(
        """
        SELECT date, instrument, kind, detail FROM data_issues WHERE NOT list_contains(?, kind)
        QUALIFY row_number() OVER (PARTITION BY kind ORDER BY date DESC, instrument, detail) <= ?
        ORDER BY date DESC, instrument, kind, detail
        """,
        [list(except_kinds), each_kind],
    )
