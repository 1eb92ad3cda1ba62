"""Tickets against fills."""

import numpy as np
import pandas as pd

from trend_pipeline.trading.account.statements import KEY
from trend_pipeline.trading.marks import Marks
from trend_pipeline.trading.problems import Problem, Restriction
from trend_pipeline.trading.series import NO_CONTRACT

UNEXPECTED = "not as ticketed"


def tickets_against_fills(lists: pd.DataFrame, entries: pd.DataFrame, as_of: pd.Timestamp) -> pd.DataFrame:
    """date, instrument, contract, expected, actual and status, for each ticket that was due by `as_of` and each fill.

    `lists` has each night's last list, and `entries` are the booked fills. A fill belongs to its instrument's latest
    list before that day. Those from before any list are left out.
    """
    fills = entries[entries["price"].notna()]
    vague = set(entries.loc[entries["contract"] == NO_CONTRACT, "instrument"])
    lists, fills, entries = (
        rows.assign(contract=rows["contract"].mask(rows["instrument"].isin(vague), NO_CONTRACT))
        for rows in (lists, fills, entries)
    )
    nights = lists[["date", "instrument", "trade_on"]].drop_duplicates(["date", "instrument"]).sort_values("date")
    fills = pd.merge_asof(
        fills, nights.assign(night=nights["date"]), "date", by="instrument", allow_exact_matches=False
    )
    actual = fills.groupby(["night", *KEY])["quantity"].sum().rename_axis(["date", *KEY])
    targets = lists.assign(target=lists["held"] + lists["trade"]).groupby(["date", *KEY])["target"].sum()
    rows = pd.concat({"target": targets, "actual": actual}, axis=1).fillna(0.0).reset_index().sort_values("date")
    rows = rows.astype(entries[["date", *KEY]].dtypes.to_dict())
    # A list may have been printed again after some of its fills, so what was expected is worked out from its target.
    positions = entries[["date", *KEY]].assign(before=entries.groupby(KEY)["quantity"].cumsum())
    rows = pd.merge_asof(rows, positions, "date", by=KEY).merge(nights, on=["date", "instrument"])
    rows["expected"] = rows["target"] - rows["before"].fillna(0.0)
    rows = rows[(rows["actual"] != 0) | (rows["expected"] != 0) & (rows["trade_on"] <= as_of)]
    share = rows["actual"] / rows["expected"]
    status = np.select([share == 1, share == 0, (share > 0) & (share < 1)], ["filled", "missed", "partial"], UNEXPECTED)
    return rows.assign(date=rows["trade_on"], status=status)[["date", *KEY, "expected", "actual", "status"]]


def unconfirmed_fills(reconciled: pd.DataFrame, counted_on: pd.Timestamp | None) -> list[Problem]:
    """Fills beyond or against their tickets, which no count of the broker's has borne out since."""
    rows = reconciled[reconciled["status"] == UNEXPECTED]
    return [
        Problem(
            row.date,
            row.instrument,
            "unexpected_fill",
            f"The fills come to {row.actual:+g}, where the tickets said {row.expected:+g}. Check them.",
            value=row.actual,
            restriction=Restriction.FROZEN,
        )
        for row in rows.itertuples()
        if counted_on is None or row.date > counted_on
    ]


def old_holdings(lists: pd.DataFrame, as_of: pd.Timestamp, date: pd.Timestamp) -> list[Problem]:
    """Tickets that were to be traded after the holdings' date. Sizing on those holdings would repeat them."""
    due = lists[(lists["trade"] != 0) & (lists["trade_on"] > as_of) & (lists["trade_on"] <= date)]
    detail = (
        f"It had a ticket for this day, and the account's files end on {as_of:%Y-%m-%d}. Add a newer statement or, "
        "if the ticket was not traded, accept this."
    )
    return [
        Problem(row.trade_on, row.instrument, "old_holdings", detail, restriction=Restriction.FROZEN)
        for row in due.drop_duplicates(["trade_on", "instrument"]).itertuples()
    ]


def off_scale_fills(fills: pd.DataFrame, marks: Marks) -> list[Problem]:
    """Fills at several times the market's price, or a fraction of it. They are usually of another size of contract."""
    rows = marks.dates.searchsorted(fills["date"]).clip(max=len(marks.dates) - 1)
    ratios = fills["price"] / marks.price[rows, marks.instruments.index.get_indexer(fills["instrument"])]
    detail = "A fill's price is {:.3g} times that day's close. Check it, and that the multiplier is the broker's."
    return [
        Problem(row.date, row.instrument, "odd_fill", detail.format(ratios[row.Index]), restriction=Restriction.FROZEN)
        for row in fills[(ratios > 1.9) | (ratios < 1 / 1.9)].drop_duplicates(["date", "instrument"]).itertuples()
    ]
