"""From Databento's records to contracts and their daily figures.

An instrument's id and its symbol are both used again over the years, so each means something only with a date.
"""

import io
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from trend_pipeline.errors import UserError
from trend_pipeline.model.instruments import MONTH_LETTERS
from trend_pipeline.sources.tables import limits
from trend_pipeline.sources.tables.contracts import ContractName
from trend_pipeline.trading.days import WEEKDAYS
from trend_pipeline.trading.series import NO_CONTRACT, contract_of
from trend_pipeline.trading.specification import SAME_EXPIRY, Specification

KINDS = {3: "price", 6: "volume", 9: "open_interest"}
"""By Databento's number: the settlement, the cleared volume and the open interest."""
DEFINITIONS = pd.DataFrame(columns=["symbol", "root", "id", "contract", "expiry"]).astype(
    {"symbol": "str", "root": "str", "id": "int64", "contract": "int64", "expiry": "datetime64[us]"}
)
_FINAL, _INTRADAY, _NO_VALUE = 1, 8, 128
"""Bits of CME's flags on a settlement."""
_DELETED = 2
_EUREX, _EUREX_ZONE, _EUREX_SETTLES_FROM = "XEUR.EOBI", "Europe/Berlin", 17
_AFTER_EXPIRY = pd.Timedelta(days=7)
"""A contract's last figures may be published so long after it."""
_SYMBOLS = (
    re.compile(rf"(?P<root>\w+?)(?P<letter>[{MONTH_LETTERS}])(?P<year>\d\d?)"),
    re.compile(rf"(?P<root>\w+) +FM(?P<letter>[{MONTH_LETTERS}])00(?P<year>\d\d)!"),
)
"""A single monthly future at CME, and at ICE."""


@dataclass(frozen=True)
class Records:
    dataset: str
    schema: str
    rows: np.ndarray
    symbols: pd.DataFrame
    """id, symbol, and the days from `start` until before `stop` on which the one stood for the other."""


def client_package() -> Any:
    try:
        import databento
    except ImportError:
        raise UserError('Databento needs its own package. In the checkout, run: pip install ".[databento]"') from None
    return databento


def decoded(content: bytes) -> Records:
    """Raises ValueError for what is cut short or is no DBN. The package would only warn of the first."""
    databento = client_package()
    from databento_dbn import DBNError

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", databento.common.error.BentoWarning)
            store = databento.DBNStore.from_bytes(_unpacked(content))
            rows = store.to_ndarray().ravel()
    except (databento.BentoError, databento.common.error.BentoWarning, DBNError) as error:
        raise ValueError(str(error)) from None
    spans = [
        (int(span["symbol"]), symbol, span["start_date"], span["end_date"])
        for symbol, own in store.mappings.items()
        for span in own
        if str(span["symbol"]).isdigit()
    ]
    types = {"id": "int64", "symbol": "str", "start": "datetime64[us]", "stop": "datetime64[us]"}
    return Records(store.dataset, str(store.schema), rows, pd.DataFrame(spans, columns=list(types)).astype(types))


def _unpacked(content: bytes) -> bytes:
    import zstandard

    if content.startswith(b"DBN"):
        return content
    whole, rest = io.BytesIO(), memoryview(content)
    try:
        while rest:
            frame = zstandard.ZstdDecompressor().decompressobj()
            while rest and not frame.eof:
                whole.write(frame.decompress(rest[: 2**12]))
                rest = rest[len(rest[: 2**12]) - len(frame.unused_data) :]
                if whole.tell() > limits.FILE_BYTES:
                    raise ValueError("it is too large once unpacked")
            if not frame.eof:
                raise ValueError("it is cut short")
    except zstandard.ZstdError:
        raise ValueError("it is not in Databento's format") from None
    return whole.getvalue()


def definitions(records: Records) -> pd.DataFrame:
    """The single futures. Spreads, options, and ICE's strips and trades at settlement are left out."""
    rows = records.rows[records.rows["instrument_class"] == b"F"]
    year, month = rows["maturity_year"].astype(np.int64), rows["maturity_month"].astype(np.int64)
    table = pd.DataFrame(
        {
            "symbol": rows["raw_symbol"].astype(str),
            "root": rows["asset"].astype(str),
            "id": rows["instrument_id"],
            "contract": np.where((month >= 1) & (month <= 12) & (year < 2200), 100 * year + month, NO_CONTRACT),
            "expiry": _days(rows["expiration"]),
            "listed": rows["activation"],
        }
    ).astype(DEFINITIONS.dtypes.to_dict())
    if records.dataset.endswith(".IMPACT"):
        table = table[table["symbol"].map(lambda symbol: bool(_SYMBOLS[1].fullmatch(symbol))).astype(bool)]
    table = table.dropna(subset="expiry").drop_duplicates(["symbol", "id", "contract"], keep="last")
    # The symbol names the delivery month outright, where a maturity may be the month of expiry.
    named = [_named(row.symbol, row.expiry - pd.Timedelta(days=125))[1] for row in table.itertuples()]
    contracts = np.where(np.array(named, int) != NO_CONTRACT, named, table["contract"]).astype(np.int64)
    return _without_weeklies(table.assign(contract=contracts)).drop(columns="listed")


def _without_weeklies(table: pd.DataFrame) -> pd.DataFrame:
    """Where a future has several expiries in one month, as the VIX has, the monthly one is the first to be listed."""
    by_age = table.assign(length=table["symbol"].str.len()).sort_values(["listed", "length"])
    monthly = by_age.groupby(["root", "contract"])["expiry"].transform("first").reindex(table.index)
    return table[(table["contract"] == NO_CONTRACT) | ((table["expiry"] - monthly).abs() <= SAME_EXPIRY)]


def with_months(found: pd.DataFrame, entries: Mapping[str, Specification | None]) -> pd.DataFrame:
    """A definition that gives no month has that of its expiry in the catalogue. `entries` are by root."""

    def month(root: str, expiry: pd.Timestamp) -> int:
        entry = entries.get(root)
        return (entry.month_of(expiry) if entry else None) or NO_CONTRACT

    months = [row.contract or month(row.root, row.expiry) for row in found.itertuples()]
    found = found.assign(contract=pd.array(months, "int64"))
    return found[found["contract"] != NO_CONTRACT]


def statistics(records: Records, defined: pd.DataFrame) -> pd.DataFrame:
    """root, contract, date, kind, value, final and received. The date is NaT where the trading day is not known."""
    rows = records.rows[np.isin(records.rows["stat_type"], list(KINDS))]
    is_price = rows["stat_type"] == 3
    flags = np.where(is_price & (records.dataset == "GLBX.MDP3"), rows["stat_flags"], _FINAL)
    is_deleted = rows["update_action"] == _DELETED
    unset = np.where(is_price, _is_unset(rows["price"]), _is_unset(rows["quantity"]))
    table = pd.DataFrame(
        {
            "id": rows["instrument_id"].astype(np.int64),
            "date": _trading_days(rows, records.dataset),
            "kind": pd.Series(rows["stat_type"]).map(KINDS).astype("str"),
            "value": np.where(is_deleted, np.nan, np.where(is_price, rows["price"] / 1e9, rows["quantity"])),
            "final": flags & _FINAL > 0,
            "received": rows["ts_recv"].astype(np.int64),
            "sent_on": _days(rows["ts_recv"]),
        }
    )[(flags & (_INTRADAY | _NO_VALUE) == 0) & (is_deleted | ~unset)]
    table = table.merge(_contracts(table[["id", "sent_on"]].drop_duplicates(), records.symbols, defined))
    return table.drop(columns=["id", "sent_on"])


def _trading_days(rows: np.ndarray, dataset: str) -> np.ndarray:
    """Eurex names none. It settles in the late afternoon, so a price from earlier in a day is not that day's."""
    named = _days(rows["ts_ref"])
    if dataset != _EUREX:
        return named
    sent = pd.to_datetime(rows["ts_recv"].astype(np.int64), utc=True).tz_convert(_EUREX_ZONE)
    day = _days(rows["ts_recv"])
    is_todays = (rows["stat_type"] == 3) & (sent.hour >= _EUREX_SETTLES_FROM) & WEEKDAYS.are_open(day)
    return np.where(np.isnat(named) & is_todays, day, named)


def _contracts(seen: pd.DataFrame, symbols: pd.DataFrame, defined: pd.DataFrame) -> pd.DataFrame:
    """id, sent_on, root and contract, for those that are single futures."""
    mapped = seen.merge(symbols).query("start <= sent_on < stop")[["id", "sent_on", "symbol"]]
    candidates = pd.concat([mapped.merge(defined.drop(columns="id")), seen.merge(defined.drop(columns="symbol"))])
    # Where the symbol of the day is known, a definition that merely has the id may be of an earlier holder of it.
    is_named = candidates["symbol"].notna() | ~_among(candidates, mapped[mapped["symbol"].str.count(r"\.") == 0])
    alive = candidates[is_named & (candidates["sent_on"] <= candidates["expiry"] + _AFTER_EXPIRY)]
    found = alive.sort_values("expiry").drop_duplicates(["id", "sent_on"])[["id", "sent_on", "root", "contract"]]
    others = mapped[~_among(mapped, found)]
    parsed = [
        (row.id, row.sent_on, *_named(row.symbol, row.sent_on - pd.Timedelta(days=100))) for row in others.itertuples()
    ]
    found = pd.concat([found, pd.DataFrame(parsed, columns=found.columns).astype(found.dtypes.to_dict())])
    return found[found["contract"] != NO_CONTRACT].drop_duplicates(["id", "sent_on"])


def _among(rows: pd.DataFrame, others: pd.DataFrame) -> np.ndarray:
    key = ["id", "sent_on"]
    return pd.MultiIndex.from_frame(rows[key]).isin(pd.MultiIndex.from_frame(others[key]))


def _named(symbol: str, not_before: pd.Timestamp) -> tuple[str, int]:
    """The root and the contract that a symbol names, if it is one of a single future."""
    for form in _SYMBOLS:
        if found := form.fullmatch(symbol):
            name = ContractName(found["root"], MONTH_LETTERS.index(found["letter"]) + 1, found["year"])
            return name.root, int(contract_of(name.deliveries(np.array([not_before], "datetime64[D]")))[0])
    return "", NO_CONTRACT


def _is_unset(values: np.ndarray) -> np.ndarray:
    return values == np.iinfo(values.dtype).max


def _days(nanoseconds: np.ndarray) -> np.ndarray:
    days = nanoseconds.astype(np.int64).view("datetime64[ns]").astype("datetime64[D]").astype("datetime64[us]")
    return np.where(_is_unset(nanoseconds) | (nanoseconds == 0), np.datetime64("NaT", "us"), days)
