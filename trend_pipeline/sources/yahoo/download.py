"""Asking Yahoo for each ticker's history, patiently, and keeping only finished days."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from time import sleep
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from trend_pipeline.errors import UserError

RETRY_SECONDS = (2, 8)
RATE_LIMIT_SECONDS = (20, 60)
SETTLING = pd.Timedelta(minutes=30)
"""How long after the close a day's bar is taken as final."""
_RATE_LIMITED = "Yahoo is limiting the rate of requests"
_UNREACHABLE = "Yahoo cannot be reached"


class Reply(NamedTuple):
    prices: pd.Series
    currency: str
    """As Yahoo writes it: GBp is pence."""


class _UnusableReplyError(Exception):
    pass


def now() -> pd.Timestamp:
    return pd.Timestamp.now("UTC")


def replies(tickers: Sequence[str], scratch: Path) -> Iterator[tuple[str, Reply | str]]:
    """Each ticker with its adjusted closes, or with the reason why there are none."""
    with _yfinance(scratch) as yfinance:
        outcomes: list[str] = []
        for ticker in tickers:
            # Asking on would prolong a ban, and a dead line would cost every ticker its retries.
            if _RATE_LIMITED in outcomes or outcomes[-3:] == [_UNREACHABLE] * 3:
                yield ticker, outcomes[-1]
                continue
            reply = _with_retries(yfinance, ticker)
            outcomes.append(reply if isinstance(reply, str) else "")
            yield ticker, reply


@contextmanager
def _yfinance(scratch: Path) -> Iterator[Any]:
    try:
        import yfinance
    except ImportError:
        raise UserError('The yahoo source needs yfinance. In the checkout, run: pip install ".[yahoo]"') from None
    yfinance.set_tz_cache_location(str(scratch))
    logger = logging.getLogger("yfinance")
    before = yfinance.config.debug.hide_exceptions, logger.disabled
    # By default it logs a failure and returns an empty frame.
    yfinance.config.debug.hide_exceptions, logger.disabled = False, True
    try:
        yield yfinance
    finally:
        yfinance.config.debug.hide_exceptions, logger.disabled = before


def _with_retries(yfinance: Any, ticker: str) -> Reply | str:
    for pause, long_pause in zip((*RETRY_SECONDS, 0), (*RATE_LIMIT_SECONDS, 0), strict=True):
        # It remembers some replies, even failed ones, for as long as the process lives.
        yfinance.data.YfData.cache_get.cache_clear()
        try:
            return _history(yfinance.Ticker(ticker))
        except yfinance.exceptions.YFRateLimitError:
            reason, pause = _RATE_LIMITED, long_pause
        except yfinance.exceptions.YFTickerMissingError:
            reason = "Yahoo has no prices under that ticker"
        except _UnusableReplyError as error:
            reason = str(error)
        except Exception as error:  # A malformed reply surfaces as whatever yfinance trips over.
            answered = isinstance(error, ValueError) or not isinstance(error, OSError)
            status = getattr(getattr(error, "response", None), "status_code", 0)
            reason = (
                _UNREACHABLE if not (answered or status) else f"Yahoo's reply made no sense ({type(error).__name__})"
            )
            reason = "Yahoo has no prices under that ticker" if status == 404 else reason
        if pause:
            sleep(pause)
    return reason


def _history(ticker: Any) -> Reply:
    bars = ticker.history(period="max", interval="1d", auto_adjust=False, actions=True, timeout=30)
    prices = _split(bars["Adj Close"][np.isfinite(bars["Adj Close"])], bars["Stock Splits"])
    # Where a reply has no adjusted closes, yfinance passes off the plain ones as such.
    if (bars["Dividends"].iloc[1:] > 0).sum() > 1 and bars["Adj Close"].equals(bars["Close"]):
        raise _UnusableReplyError("Yahoo's reply is not adjusted for dividends")
    if len(prices):
        last_day = _last_finished_day(ticker.get_history_metadata(), now().tz_convert(prices.index.tz))
        prices.index = prices.index.tz_localize(None).normalize().as_unit("us")
        prices = prices[~prices.index.duplicated(keep="last")].sort_index().loc[:last_day]
    if prices.empty:
        raise _UnusableReplyError("Yahoo's reply is empty")
    return Reply(
        prices.astype(float).rename("price").rename_axis("date"), ticker.get_history_metadata().get("currency") or ""
    )


def _split(prices: pd.Series, splits: pd.Series) -> pd.Series:
    """Apply each split that the reply declares, and that still shows as a jump of about its size."""
    for day, ratio in splits[(splits > 1.1) | (splits > 0) & (splits < 0.9)].items():
        before, after = prices[prices.index < day], prices[prices.index >= day]
        if len(before) and len(after) and min(before.iloc[-1], after.iloc[0]) > 0:
            jump = np.log(before.iloc[-1] / after.iloc[0])
            if abs(jump - np.log(ratio)) < abs(jump):
                prices = pd.concat([before / ratio, after])
    return prices


def _last_finished_day(metadata: Mapping[str, Any], local: pd.Timestamp) -> pd.Timestamp:
    """Today at the exchange if its session is known to be over, and otherwise yesterday."""
    session = (metadata.get("currentTradingPeriod") or {}).get("regular") or {}
    start, end = session.get("start"), session.get("end")
    over = False
    if isinstance(start, pd.Timestamp) and isinstance(end, pd.Timestamp):
        over = start.date() > local.date() or (end.date() == local.date() and local >= end + SETTLING)
    return pd.Timestamp(local.date()) - pd.Timedelta(days=0 if over else 1)
