"""Why an account earned something other than the book."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from trend_pipeline.model.arrays import Floats, zero_where_missing
from trend_pipeline.trading.account.entries import KEY, until_expiry
from trend_pipeline.trading.contracts import Future
from trend_pipeline.trading.marks import Marks
from trend_pipeline.trading.money import daily_money, paper_fills

PARTS = ("rounding", "missed", "slippage", "commission", "currency")


def _trades(positions: pd.DataFrame) -> pd.DataFrame:
    """From each instrument's positions on some days to the trades between them."""
    rows = positions.assign(step=positions.groupby("instrument")["date"].rank(method="dense"))
    undone = rows.assign(step=rows["step"] + 1, target=-rows["target"])
    days = rows[["instrument", "step", "date"]].drop_duplicates()
    trades = pd.concat([rows, undone]).groupby([*KEY, "step"], as_index=False)["target"].sum().merge(days)
    trades = trades[trades["target"] != 0].rename(columns={"target": "quantity"})
    return (
        trades[["date", *KEY, "quantity"]]
        .assign(price=np.nan, commission=0.0)
        .sort_values(["date", *KEY], ignore_index=True)
    )


def shortfall(
    entries: pd.DataFrame, targets: pd.DataFrame, book_gross: Floats, marks: Marks, futures: Mapping[str, Future]
) -> dict[str, Floats]:
    """Days × instruments in the account's currency, from the close of the account's first day.

    account = book + rounding + missed + slippage + commission + currency, where:

    - book is the book's profit before costs, on the account's capital;
    - rounding is what the tickets' targets earned beyond that;
    - missed is what the real positions earned beyond those targets;
    - currency is the day's move in the exchange rate on the day's profit. The two before it are at the earlier rate.
    """
    entries = until_expiry(entries, futures, marks.dates)
    rows = marks.dates.searchsorted(entries["date"])
    fills = entries[rows < len(marks.dates)].assign(date=marks.dates[rows[rows < len(marks.dates)]])
    start = fills["date"].min() if len(fills) else marks.dates[-1]
    planned = targets.assign(night=targets["date"], date=marks.fill_days(targets["date"], targets["instrument"]))
    planned = planned.dropna().assign(date=lambda rows: rows["date"].clip(lower=start))
    # Where nothing says what the first day should have held, it is what it did hold.
    first = fills[fills["date"] == start].groupby(["date", *KEY], as_index=False)["quantity"].sum()
    planned = pd.concat(
        [first.rename(columns={"quantity": "target"}).assign(night=pd.Timestamp("1800-01-01")), planned]
    )
    planned = planned[planned["night"] == planned.groupby(["instrument", "date"])["night"].transform("max")]

    real, ticketed = daily_money(fills, marks), daily_money(until_expiry(_trades(planned), futures, marks.dates), marks)
    assumed = daily_money(paper_fills(fills[fills["price"].notna()], marks), marks)
    earlier = np.nan_to_num(np.vstack([marks.rate[:1], marks.rate[:-1]]) / marks.rate, nan=1.0)
    gross, target_gross = zero_where_missing(real.gross), zero_where_missing(ticketed.gross)
    book = np.where((marks.dates > start)[:, None], book_gross, 0.0)
    slippage, commission = zero_where_missing(real.slippage), zero_where_missing(real.commission)
    return {
        "book": book,
        "rounding": target_gross * earlier - book,
        "missed": (gross - target_gross) * earlier,
        "slippage": -slippage,
        "commission": -commission,
        "currency": gross * (1 - earlier),
        "account": gross - slippage - commission,
        "assumed_slippage": -zero_where_missing(assumed.slippage),
        "assumed_commission": -zero_where_missing(assumed.commission),
    }
