"""A seeded market from the paper's Gaussian model, as series or as single contracts. No price is real."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from trend_pipeline.errors import UserError
from trend_pipeline.model.instruments import MONTH_LETTERS
from trend_pipeline.model.theory.simulation import simulated_instruments, simulated_market
from trend_pipeline.sources.feed import Draft, Feed
from trend_pipeline.sources.rolling import contract_rows
from trend_pipeline.sources.settings import PriceSettings
from trend_pipeline.sources.source import require
from trend_pipeline.trading.series import Board, contract_of

_MOST_PRICES = 25_000_000
_LISTED = 3
"""So many contracts of a market trade at once."""
_TICK = 0.01


@dataclass(frozen=True)
class _Terms:
    multiplier: int
    last_trade: int
    """Weekdays from the start of the delivery month."""
    first_notice: int | None
    roll_days: int
    carry: float
    """How much dearer a contract is for each year to its expiry."""


_TERMS = {
    "equity": _Terms(250, 14, None, -7, 0.02),
    "bond": _Terms(1000, 14, -1, 6, -0.015),
    "fx": _Terms(500, 11, None, -5, 0.01),
}


def read(settings: PriceSettings, folder: Path, instruments: pd.DataFrame) -> Feed:
    spots, table = _spots(settings), draft(settings, folder).instruments.set_index("instrument")
    require(instruments.index, table.index, "the simulated market")
    if settings.bad_price_on:
        spots.loc[spots.index == pd.Timestamp(settings.bad_price_on), instruments.index[0]] *= 10
    if not settings.contracts:
        return Feed(spots)
    boards, expiries = {}, []
    for name in instruments.index:
        stream = [settings.seed, table.index.get_loc(name)]
        boards[name], dates = _contracts(spots[name], table.loc[name], stream)
        expiries.append(dates.assign(instrument=name))
    return Feed(spots.iloc[:0, :0], contracts=contract_rows(boards), expiries=pd.concat(expiries, ignore_index=True))


def draft(settings: PriceSettings, folder: Path) -> Draft:
    _days(settings)
    table = simulated_instruments(settings.instruments)
    if not settings.contracts:
        return Draft(table)
    terms = [_TERMS[name] for name in table["asset_class"]]
    places = np.arange(len(table))
    table = table.assign(
        adjustment="ratio",
        multiplier=[each.multiplier for each in terms],
        currency=np.where(places % 2, "EUR", "USD"),
        half_spread=_TICK,
        commission=2.0,
        roll_days=[each.roll_days for each in terms],
        roll_months=np.where(places % 3, "HMUZ", MONTH_LETTERS),
        broker_symbol=table["instrument"].str.replace("_", ""),
        exchange="SIMULATED",
    )
    return Draft(table)


def exchange_rates(settings: PriceSettings) -> pd.DataFrame | None:
    """The euro in dollars, for the contracts."""
    if not settings.contracts:
        return None
    days = np.busday_offset(_start(settings), np.arange(_days(settings)), roll="forward")
    steps = np.random.default_rng([settings.seed, 0, 0, 1]).normal(0, 0.004, len(days))
    return pd.DataFrame({"EURUSD": (1.1 * np.exp(steps.cumsum())).round(5)}, pd.DatetimeIndex(days).as_unit("us"))


def _start(settings: PriceSettings) -> np.datetime64:
    return np.datetime64(settings.start or "2000-01-03", "D")


def _days(settings: PriceSettings) -> int:
    days = settings.days
    if settings.until:
        days = int(np.busday_count(_start(settings), np.datetime64(settings.until) + 1))
        if days < 2:
            raise UserError(f"until under [prices] must be at least two weekdays after {_start(settings)}.")
    if days * settings.instruments > _MOST_PRICES // (1 + _LISTED * settings.contracts):
        raise UserError(
            f"{settings.instruments:,} instruments on {days:,} days are too many to simulate: the limit is "
            f"{_MOST_PRICES:,} prices. Choose fewer instruments or fewer days."
        )
    return days


def _spots(settings: PriceSettings) -> pd.DataFrame:
    return simulated_market(settings.instruments, _days(settings), settings.seed, str(_start(settings)))[0]


def _contracts(spot: pd.Series, row: pd.Series, stream: list[int]) -> tuple[Board, pd.DataFrame]:
    """Each contract is the spot price with a cost of carry and a little noise. Volume moves on before the roll."""
    terms, days = _TERMS[row["asset_class"]], spot.index.to_numpy().astype("datetime64[D]")
    months = np.arange(days[0].astype("datetime64[M]"), days[-1].astype("datetime64[M]") + 3 * _LISTED + 4)
    months = months[[MONTH_LETTERS[month % 100 - 1] in row["roll_months"] for month in contract_of(months)]]

    def weekday(offset: int | None) -> np.ndarray:
        starts = months.astype("datetime64[D]")
        return np.full_like(starts, "NaT") if offset is None else np.busday_offset(starts, offset, roll="forward")

    last = weekday(terms.last_trade)
    listed = last.searchsorted(days)[:, None] + np.arange(_LISTED)
    left = (last[listed] - days[:, None]).astype(float) / 365
    noise = np.random.default_rng(stream).normal(0, 2e-4, listed.shape)
    prices = np.maximum((spot.to_numpy()[:, None] * np.exp(terms.carry * left + noise)).round(2), _TICK)
    front = weekday(-terms.roll_days).searchsorted(days, side="right")[:, None]
    volumes = (100_000 * 0.1 ** np.abs(listed - front)).round()
    columns = (np.broadcast_to(days[:, None], listed.shape), contract_of(months)[listed], prices, volumes, 4 * volumes)
    # Each currency's exchange has holidays of its own.
    holidays = ["05-01", "12-26"] if row["currency"] == "EUR" else ["07-04", "11-11"]
    is_open = ~spot.index.strftime("%m-%d").isin(["01-01", "12-25", *holidays])
    expiries = {"contract": contract_of(months), "last_trade": last, "first_notice": weekday(terms.first_notice)}
    return Board(*(values[is_open].ravel() for values in columns)), pd.DataFrame(expiries)
