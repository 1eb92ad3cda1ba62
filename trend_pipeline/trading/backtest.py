"""The book and its whole contracts in memory: what `trend_pipeline.book_backtest` runs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from trend_pipeline.model import mix
from trend_pipeline.model.backtest import Backtest, decomposed_correlations, prepared, trade
from trend_pipeline.model.correlation import DailyCorrelation, in_force
from trend_pipeline.model.price_frame import price_frame
from trend_pipeline.model.profit import Profit, simple_returns
from trend_pipeline.model.settings import MethodSettings, ModelSettings
from trend_pipeline.model.signals import Signals, trend_signals
from trend_pipeline.model.statistics import summarise
from trend_pipeline.model.strategies import COMBINED
from trend_pipeline.model.sweep.grid import Trial
from trend_pipeline.model.validation import Returns
from trend_pipeline.model.validation.findings import gather
from trend_pipeline.model.weights import mixed_weights
from trend_pipeline.trading import book as the_book
from trend_pipeline.trading import costs
from trend_pipeline.trading.limits import weight_caps
from trend_pipeline.trading.marks import Marks
from trend_pipeline.trading.plan import Plan
from trend_pipeline.trading.replay import replay, replayed_money
from trend_pipeline.trading.series import NO_CONTRACT
from trend_pipeline.trading.settings import LATE_DAYS, BookSettings
from trend_pipeline.trading.values import Values, contract_values, flagged, real_prices, screened_rates

_NO_PRICES = pd.DataFrame({"date": pd.DatetimeIndex([]), "instrument": "", "contract": 0, "price": 0.0})


@dataclass(frozen=True)
class BookBacktest:
    """The result of `book_backtest`."""

    ideal: Backtest
    """What `backtest` returns for the same input."""
    weights: pd.DataFrame
    """Date × instrument: the book."""
    contracts: pd.DataFrame
    """Date × instrument: the whole contracts held after each close. NaN where a contract's value is unknown."""
    gross: pd.DataFrame
    """Date × portfolio: `book`, and `whole_contracts` where any contract has a value."""
    net: pd.DataFrame
    turnover: pd.DataFrame
    issues: pd.DataFrame

    def summary(self, start: str | None = None, end: str | None = None) -> pd.DataFrame:
        """Annualised statistics, a row for each portfolio, from the first trade or `start`."""
        return summarise(self.gross, self.net, self.turnover, start, end)


@dataclass(frozen=True)
class Terms:
    """What trading needs to know of a market, beside its returns."""

    values: Values
    plan: Plan
    issues: pd.DataFrame


def book_backtest(
    prices: pd.DataFrame,
    instruments: pd.DataFrame,
    settings: Mapping[str, Any] | None = None,
    *,
    contract_prices: pd.DataFrame | None = None,
    exchange_rates: pd.DataFrame | None = None,
    held_contracts: pd.DataFrame | None = None,
    plugins: Iterable[str | Path] = (),
) -> BookBacktest:
    """Run `backtest`, trade the book on it, and hold that in whole contracts.

    `settings` may also have the table `book`. `exchange_rates` is date × currency, in the account's currency, and
    `held_contracts` is date × instrument, as 202703: each change is charged as a roll.
    """
    settings = dict(settings or {})
    book = BookSettings.parse(settings.pop("book", {}), "settings, book")
    method, table, returns = prepared(prices, instruments, settings, contract_prices, plugins)
    signals = trend_signals(returns.log_returns, returns.stale, method.model)
    stretches = list(in_force(decomposed_correlations(signals, method.model), signals.dates, signals.instruments))
    ideal = trade(returns, signals, stretches, table, method)
    if exchange_rates is not None:
        exchange_rates = price_frame(exchange_rates, exchange_rates.columns.astype(str), "exchange_rates")
    if held_contracts is not None:
        held_contracts = price_frame(held_contracts, table.index, "held_contracts", False)
    terms = terms_of(returns, table, book, exchange_rates, held_contracts)
    wanted = _mix(ideal, stretches, signals, method, book)
    weights, earned = traded_book(wanted, returns, signals, terms, table, method.model, book)
    results = {"book": [earned.gross, earned.gross - earned.cost, earned.traded]}

    values, held = terms.values, np.full(weights.shape, np.nan)
    if (values.value > 0).any():
        found = replay(signals.dates, weights, signals.volatility, stretches, values, terms.plan, table, book)
        money = replayed_money(found.held, found.contract, marks_of(returns, terms, table))
        traded = np.abs(np.diff(found.held, axis=0, prepend=0)) * values.value
        results["whole_contracts"] = [each / book.capital for each in (money.gross, money.net, traded)]
        held = np.where((values.value > 0).any(axis=0), found.held, np.nan)
    gross, net, turnover = (
        pd.DataFrame({name: np.nansum(parts[at], axis=1) for name, parts in results.items()}, signals.dates)
        for at in range(3)
    )
    frames = (pd.DataFrame(each, signals.dates, signals.instruments) for each in (weights, held))
    return BookBacktest(ideal, *frames, gross, net, turnover, gather([ideal.issues, terms.issues]))  # type: ignore[call-arg]


def terms_of(
    returns: Returns,
    instruments: pd.DataFrame,
    book: BookSettings,
    exchange_rates: pd.DataFrame | None,
    held: pd.DataFrame | None,
) -> Terms:
    like = returns.log_returns
    contracts = np.full(like.shape, NO_CONTRACT)
    if held is not None:
        known = held.ffill().reindex(like.index, method="ffill").reindex(columns=like.columns)
        contracts = known.fillna(NO_CONTRACT).to_numpy(np.int64)
    rates, doubted = screened_rates(exchange_rates, like.index, sorted(set(instruments["currency"])), book)
    real = real_prices(returns.prices, returns.contract_prices, instruments)
    rebased = flagged(returns.issues[returns.issues["kind"] == "unit_change"], like)
    priced = returns.prices.notna().to_numpy()
    values, jumps = contract_values(real, like, priced, contracts, rates, instruments, LATE_DAYS, rebased)
    never = np.full(like.shape, np.datetime64("NaT", "D"))
    return Terms(values, Plan(contracts, never, np.full(like.shape, NO_CONTRACT), never), gather([doubted, jumps]))


def marks_of(returns: Returns, terms: Terms, instruments: pd.DataFrame) -> Marks:
    values, log_returns = terms.values, returns.log_returns
    return Marks.of(log_returns.index, instruments, values, log_returns.to_numpy(), terms.plan.contract, _NO_PRICES)


def traded_book(
    ideal: np.ndarray,
    returns: Returns,
    signals: Signals,
    terms: Terms,
    instruments: pd.DataFrame,
    model: ModelSettings,
    book: BookSettings,
) -> tuple[np.ndarray, the_book.Earnings]:
    """The book's weights on a portfolio of the whole history, and what they earn."""
    gross = the_book.tamed_gross(ideal, returns.log_returns.to_numpy(), signals.volatility, model)
    scale = the_book.risk_correction(pd.Series(gross, signals.dates), model, book).to_numpy()
    flat, caps = np.zeros(len(instruments)), weight_caps(instruments, book)
    weights = the_book.book_weights(ideal * scale[:, None], signals.volatility, caps, flat, model, book)
    return weights, the_book.earnings(
        the_book.weights_due(weights, model),
        flat,
        simple_returns(returns.log_returns),
        terms.values.priced & ~signals.stale,
        costs.cost_rate(instruments, terms.values.contract_price),
        the_book.charged_rolls(terms.plan.contract, instruments),
    )


@dataclass(frozen=True)
class SweptBook:
    """How a sweep's trials trade the book. Only what is dated within a trial's returns is used."""

    settings: BookSettings
    exchange_rates: pd.DataFrame | None
    held: pd.DataFrame | None

    def __call__(
        self, ideal: np.ndarray, returns: Returns, signals: Signals, instruments: pd.DataFrame, trial: Trial
    ) -> Profit:
        book = self.settings.model_copy(update=trial.book)
        terms = terms_of(returns, instruments, book, self.exchange_rates, self.held)
        earned = traded_book(ideal, returns, signals, terms, instruments, trial.settings.model, book)[1]
        return Profit(*(parts.sum(axis=1) for parts in (earned.gross, earned.gross - earned.cost, earned.traded)))


def _mix(
    ideal: Backtest, stretches: list[DailyCorrelation], signals: Signals, method: MethodSettings, book: BookSettings
) -> np.ndarray:
    if book.mix == "fixed":
        return ideal.weights[COMBINED].to_numpy()
    shares = mix.walk_forward_shares(ideal.net.drop(columns=COMBINED), method.portfolio.mix, signals.dates, {})
    by_name = {name: shares[name].to_numpy() for name in shares}
    weights, mixed = {name: ideal.weights[name].to_numpy() for name in shares}, np.zeros(signals.trend.shape)
    for stretch in stretches:
        mixed[stretch.rows, stretch.columns] = mixed_weights(
            weights, by_name, stretch, signals.volatility, method.model
        )
    return mixed
