"""Reading a table of what an account holds. Anything that may be something else is refused."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from trend_pipeline.errors import UserError
from trend_pipeline.model.section import nearest
from trend_pipeline.sources.sides import signed
from trend_pipeline.sources.tables.contracts import parse_contract
from trend_pipeline.sources.tables.records import Records, read_records
from trend_pipeline.sources.tables.text import caseless, quoted
from trend_pipeline.trading.series import NO_CONTRACT, contract_of

_TYPES = {"instrument": "str", "contract": "int64", "contracts": "float64", "notional": "float64"}
COUNTS = ("contracts", "held", "position", "quantity", "qty")
MONTHS = ("contract", "contract_month", "delivery_month", "delivery", "month")
_OF_TRADES = re.compile(
    r"trades?|target|trade_(?:price|id|date|time|on)|t_price|comm_fee|(?:ib)?commissions?|fees?|fill\w*|exec\w*"
    r"|ibexecid|order_?id|date_?time|proceeds|tradeprice|tradedate"
)
_MONEY = re.compile(r"[$€£¥]|[A-Za-z]{3}")


def read_positions(
    path: Path, instruments: pd.DataFrame, today: pd.Timestamp
) -> tuple[pd.DataFrame, pd.Timestamp | None]:
    """A row for each contract held, and the date if the file gives one."""
    records = read_records(path, ("instrument",), (*COUNTS, "notional"))
    days = records.dates("date") if "date" in records.columns and len(records.grid) else np.array([], "datetime64[us]")
    if len(set(days[~np.isnat(days)])) > 1:
        raise UserError(f"{path} has rows of several dates, as a list of trades does. Give only what is held now.")
    dated = pd.Timestamp(np.nanmax(days)) if (~np.isnat(days)).any() else None
    return _holdings(records, instruments, today), dated


def amounts_held(records: Records) -> dict[str, np.ndarray]:
    """Each row's `contracts` and `notional`. Shorts are negative, and NaN is what the table does not say."""
    place, absent = records.grid.place, np.full(len(records.grid), np.nan)
    if traded := [name for name in records.columns if _OF_TRADES.fullmatch(name)]:
        raise UserError(
            f'{place} has a column "{traded[0]}", so it lists trades or orders, and not what is held. Give a table '
            "with the columns instrument and contracts, or put a broker's statement in the project's account folder."
        )
    counts = [name for name in COUNTS if name in records.columns]
    if len(counts) > 1 or not (counts or "notional" in records.columns):
        raise UserError(f'{place}: beside "instrument" it needs one column "contracts", or "notional", or both.')
    if not len(records.grid):
        return {"contracts": absent, "notional": absent}
    for name in counts:
        money = np.array([bool(_MONEY.search(cell)) for cell in records.text(name)])
        records.refuse(money, "that is no number of contracts. Put amounts of money in a column called notional.")
    numbers = signed(records, records.numbers([*counts, "notional"]), ("instrument", "notional", *COUNTS, *MONTHS))
    return {"contracts": numbers[counts[0]] if counts else absent, "notional": numbers.get("notional", absent)}


def _holdings(records: Records, instruments: pd.DataFrame, today: pd.Timestamp) -> pd.DataFrame:
    amounts = amounts_held(records)
    if not len(records.grid):
        return pd.DataFrame(columns=list(_TYPES)).astype(_TYPES)
    names, months = _named_contracts(records, instruments, np.full(len(records.grid), today.to_datetime64()))
    rows = pd.DataFrame({"instrument": names, "contract": months, **amounts})
    unnamed = (rows["contract"] == NO_CONTRACT).groupby(rows["instrument"]).transform("any")
    twice = rows.duplicated(["instrument", "contract"]) | rows.duplicated("instrument") & unnamed
    for faulty, fault in (
        (twice, "{} is listed twice. Add the two positions up in one row, or give each its contract."),
        (rows["contracts"].isna() & rows["notional"].isna(), "{} has no amount. Write 0 where nothing is held."),
        (rows["contracts"] % 1 > 0, "{} has no whole number of contracts. Put amounts of money under notional."),
    ):
        records.refuse(faulty, fault.format(names[int(faulty.argmax())]))
    return rows.astype(_TYPES)


def _named_contracts(records: Records, instruments: pd.DataFrame, days: np.ndarray) -> tuple[list[str], np.ndarray]:
    """Each row's instrument and delivery month. The name may be the broker's symbol, or a code such as ESH7."""
    # A holding in last month's contract is a mistake to be closed, and not one of ten years on.
    days = days.astype("datetime64[D]") - np.timedelta64(365, "D")
    column = next((name for name in MONTHS if name in records.columns), None)
    months = records.contracts(column, days) if column else np.full(len(days), NO_CONTRACT)
    known, names = _symbols(instruments), []
    for row, text in enumerate(records.text("instrument")):
        name = text if text in instruments.index else known.get(caseless(text))
        if not name and (code := parse_contract(text, as_code=True)) and (name := known.get(caseless(code.root))):
            months[row] = months[row] or contract_of(code.deliveries(days[row : row + 1]))[0]
        if not name:
            raise UserError(
                f"{records.grid.where(row)}: {quoted(text)} is not in instruments.csv; the nearest is "
                f'"{nearest(text, list(instruments.index))}". Correct or remove the row, or give an instrument that '
                "broker_symbol."
            )
        names.append(name)
    return names, months


def _symbols(instruments: pd.DataFrame) -> dict[str, str]:
    """The instrument that a caseless name or broker's symbol stands for. One that two of them share is left out."""
    known: dict[str, str] = {}
    for labels in (instruments.index.to_series(), instruments["broker_symbol"]):
        labels = labels[labels != ""].map(caseless).drop_duplicates(keep=False)
        known |= dict(zip(labels, labels.index, strict=True))
    return known
