"""Daily prices from Yahoo Finance, through yfinance, kept in the project so that a bad night loses nothing."""

from pathlib import Path

import pandas as pd

from trend_pipeline.errors import UserError
from trend_pipeline.sources.feed import Draft, Feed
from trend_pipeline.sources.settings import PriceSettings
from trend_pipeline.sources.source import listing
from trend_pipeline.sources.yahoo import cache
from trend_pipeline.sources.yahoo.download import replies

CACHE = "yahoo"
"""The folder of the project that holds what has been downloaded."""
_HUNDREDTHS = {"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR", "ZAC": "ZAR", "ILA": "ILS"}


def read(settings: PriceSettings, folder: Path, instruments: pd.DataFrame) -> Feed:
    tickers = list(instruments.index)
    kept = {ticker: cache.load(folder / CACHE, ticker) for ticker in tickers}
    failures: dict[str, str] = {}
    notes = []
    currencies = cache.load_currencies(folder / CACHE)
    # The most out of date go first, so that a rate limit does not starve the same ones each night.
    queue = sorted(tickers, key=lambda ticker: max(kept[ticker].index[-1:], default=pd.Timestamp.min))
    for ticker, reply in replies(queue, folder / CACHE / "yfinance"):
        old = kept[ticker]
        if isinstance(reply, str):
            failures[ticker] = reply
        elif (merged := cache.merge(old, reply.prices)) is None:
            failures[ticker] = "its reply has no day in common with the kept history"
        else:
            kept[ticker] = merged
            if reply.currency and currencies.get(ticker) != reply.currency:
                currencies[ticker] = reply.currency
                cache.save_currencies(folder / CACHE, currencies)
            if not merged.equals(old):
                cache.save(folder / CACHE, ticker, merged)
            if lacking := len(old.index.difference(reply.prices.index)):
                notes.append(f"Yahoo's reply for {ticker} lacks {lacking} earlier prices, which are kept.")

    if never := [ticker for ticker in failures if kept[ticker].empty]:
        raise UserError(
            f"Yahoo gave no prices for {listing(never)}: {failures[never[0]]}. "
            "Check each ticker in instruments.csv, and the connection, or try again later."
        )
    if len(failures) == len(tickers):
        raise UserError(
            f"Yahoo gave no prices at all: {failures[tickers[0]]}. "
            "Nothing is lost. Check the connection, or try again later."
        )
    notes += [
        f"{ticker} was not updated, as {reason}. Its prices end on {kept[ticker].index[-1]:%Y-%m-%d}."
        for ticker, reason in failures.items()
    ]
    if futures := [ticker for ticker in tickers if ticker.upper().endswith("=F")]:
        notes.append(f"Yahoo does not adjust {listing(futures)} for rolls: each roll shows as a false return.")
    units = {ticker: _unit(ticker, currencies.get(ticker, ""), instruments.loc[ticker]) for ticker in tickers}
    prices = pd.concat({ticker: kept[ticker] * units[ticker] for ticker in tickers}, axis="columns", sort=True)
    return Feed(prices, notes=tuple(notes))


def _unit(ticker: str, quoted: str, row: pd.Series) -> float:
    """What a price must be multiplied by to be in the instrument's currency."""
    whole = _HUNDREDTHS.get(quoted, quoted)
    if quoted and row["currency"] not in ("", quoted, whole) and row["multiplier"] > 0:
        raise UserError(f"Yahoo quotes {ticker} in {quoted}. Set its currency in instruments.csv to {whole}.")
    # A multiplier of 0.01 has done the same already.
    return 0.01 if whole != quoted and row["currency"] != quoted and row["multiplier"] != 0.01 else 1.0


def draft(settings: PriceSettings, folder: Path) -> Draft:
    """Liquid US-listed funds across asset classes. Their names and classes are model-recalled."""
    funds = pd.read_csv(Path(__file__).with_name("universe.csv"), dtype="str")
    return Draft(funds.assign(adjustment="ratio", multiplier=1, currency="USD"))
