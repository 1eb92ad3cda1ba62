"""Several files that may overlap, as one set of statements in which each fill counts once."""

import pandas as pd

from trend_pipeline.errors import UserError
from trend_pipeline.sources.account.part import MARKED_FILLS, Form, Part
from trend_pipeline.sources.source import listing
from trend_pipeline.trading.account.statements import EQUITY, FILLS, HOLDINGS, KEY, Statements, table_of
from trend_pipeline.trading.problems import Problem, Restriction


def merged(parts: list[Part], instruments: pd.DataFrame) -> Statements:
    """Where two files disagree, the one that runs later is believed, and then the one whose name sorts later."""
    parts = sorted((part for part in parts if part.until or part.unknown), key=_age)
    fills, (holdings, counts) = _fills(parts), _holdings(parts)
    by_day = [part.equity.groupby("date", as_index=False).agg({"equity": "last", "deposit": "sum"}) for part in parts]
    equity = table_of(EQUITY, by_day).replace({"deposit": {0.0: float("nan")}}).groupby("date", as_index=False).last()

    notes = []
    if others := sorted({name for part in parts for name in part.other_assets}):
        notes.append(f"Left out of the account, as they are no futures: {listing(others)}.")
    unknown = {symbol: day for part in parts[::-1] for symbol, day in part.unknown.items()}
    seen = instruments.index.isin([*fills["instrument"], *holdings["instrument"]])
    # It may be one of these under another name, whose position would then be bought a second time.
    unmapped = tuple(instruments.index[~seen & (instruments["broker_symbol"] == "")])
    detail = (
        "The account has this future, and instruments.csv does not. If it is one of the instruments, write it in "
        "that one's broker_symbol. If not, accept this, and it is left out."
    )
    doubts = [
        Problem(day, name, "unknown_symbol", detail, affects=unmapped, restriction=Restriction.FROZEN)
        for name, day in unknown.items()
    ]
    if unknown:
        notes.append(
            f"Left out, as no instrument has that broker_symbol in instruments.csv: {listing(sorted(unknown))}."
        )
    return Statements(
        fills,
        holdings,
        tuple(counts),
        equity.fillna({"deposit": 0.0}),
        max(filter(None, (part.traded_until for part in parts)), default=None),
        bool(counts) and next(iter(counts.values())).form != Form.PLAIN,
        tuple(doubts) if unmapped else (),
        tuple(notes),
    )


def _age(part: Part) -> tuple[pd.Timestamp, str, str]:
    return part.until or pd.Timestamp.min, part.generated, part.place


def _fills(parts: list[Part]) -> pd.DataFrame:
    tables = []
    for at, part in enumerate(parts):
        rows = part.fills
        for later in parts[at + 1 :]:
            if later.period and later.form == part.form:
                rows = rows[~rows["date"].between(*later.period)]
        # Two equal fills in one file are two fills.
        twin = rows.groupby(list(MARKED_FILLS), dropna=False).cumcount()
        tables.append(rows.assign(form=int(part.form), twin=twin))
    rows = table_of(MARKED_FILLS | {"form": "int64", "twin": "int64"}, tables)
    named = rows["id"] != ""
    repeated = rows.duplicated(["form", "id", "instrument", "contract", "cancels"], keep="last") & named
    rows = rows[~repeated & ~(rows.duplicated(keep="last") & ~named)]
    rows = rows[rows["form"] == rows.groupby(["date", "instrument"])["form"].transform("max")]
    gone = set(rows.index[rows["cancels"]])
    for row in rows[rows["cancels"]].itertuples():
        same = (
            (rows["instrument"] == row.instrument) & (rows["contract"] == row.contract) & (rows["price"] == row.price)
        )
        same &= (rows["quantity"].abs() == abs(row.quantity)) & (rows["date"] <= row.date)
        # Some statements mark the cancelled fill too, and then the two marked rows are the pair.
        if not (same & rows["cancels"] & (rows["quantity"] == -row.quantity)).any():
            originals = rows[same & ~rows.index.isin(gone)]
            originals = originals.assign(best=originals["id"] == row.id, undone=originals["quantity"] == -row.quantity)
            gone.update(originals.sort_values(["best", "undone", "date"], kind="stable").index[-1:])
    rows = rows.drop(index=list(gone))
    return table_of(FILLS, [rows[rows["quantity"] != 0]]).sort_values(list(FILLS), ignore_index=True)


def _holdings(parts: list[Part]) -> tuple[pd.DataFrame, dict[pd.Timestamp, Part]]:
    counts: dict[pd.Timestamp, Part] = {}
    tables: dict[pd.Timestamp, pd.DataFrame] = {}
    for part in parts:
        for day in dict.fromkeys(part.counted_on):
            rows = part.holdings[part.holdings["date"] == day].groupby(["date", *KEY], as_index=False).sum()
            rows = rows[rows["contracts"] != 0].reset_index(drop=True)
            plain = day in counts and Form.PLAIN in (part.form, counts[day].form)
            if plain and not rows.equals(tables[day]):
                raise UserError(
                    f"{counts[day].place} and {part.place} give different holdings for {day:%Y-%m-%d}. "
                    "Keep all of a day's holdings in one file."
                )
            counts[day], tables[day] = part, rows
    return table_of(HOLDINGS, [tables[day] for day in sorted(tables)]), dict(sorted(counts.items()))
