"""Trading several trials in one pass over the K that they share."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from trend_pipeline.model.backtest import decomposed_correlations
from trend_pipeline.model.correlation import Correlations, in_force
from trend_pipeline.model.parallel import Mapper
from trend_pipeline.model.profit import Account, Profit, simple_returns
from trend_pipeline.model.settings import ModelSettings
from trend_pipeline.model.signals import Signals, trend_signals
from trend_pipeline.model.strategies import COMBINED
from trend_pipeline.model.sweep.grid import BOOK, Trial
from trend_pipeline.model.sweep.market import Market
from trend_pipeline.model.validation import Returns
from trend_pipeline.model.weights import Smoother, combine, to_weights

# Any other setting, one added later included, is taken to change K. That can cost time, but never a wrong result.
_AFTER_K = {"signal_days", "smoothing_days", "target_volatility", "execution_lag"}


@dataclass(frozen=True)
class History:
    """A market after validation: all that a batch needs, wherever it runs."""

    log_returns: pd.DataFrame
    stale: pd.DataFrame
    instruments: pd.DataFrame
    book: tuple[Callable[..., Profit], Returns] | None = None

    @classmethod
    def of(cls, market: Market, stale_days: int) -> "History":
        returns = market.returns(stale_days)
        return cls(returns.log_returns, returns.stale, market.instruments, market.book and (market.book, returns))

    def signals(self, model: ModelSettings) -> Signals:
        return trend_signals(self.log_returns, self.stale, model)

    def weeks(self, trial: Trial, mapper: Mapper) -> Iterator[Correlations]:
        return decomposed_correlations(self.signals(trial.settings.model), trial.settings.model, mapper)


def correlation_key(trial: Trial) -> str:
    """Equal for trials that have the same K."""
    return trial.settings.model.model_dump_json(exclude=_AFTER_K)


def trade_together(history: History, weeks: Iterable[Correlations], trials: Sequence[Trial]) -> list[Profit]:
    """What each trial earned. Only the strategies that are held are computed, and each direction only once."""
    models = [trial.settings.model for trial in trials]
    signals = history.signals(models[0])
    trends = {
        days: signals.trend if days == models[0].signal_days else history.signals(model).trend
        for days, model in {model.signal_days: model for model in models}.items()
    }
    premia = history.instruments["risk_premium"].to_numpy(dtype=float)
    smoothers = {
        (name, model.signal_days, model.smoothing_days): Smoother(signals, model, np.zeros(len(premia)))
        for trial, model in zip(trials, models, strict=True)
        for name in _shares(trial)
    }
    simple, costs = simple_returns(history.log_returns), history.instruments["cost_bps"].to_numpy()
    accounts = [Account(simple, costs, model.execution_lag) for model in models]
    strategies = models[0].strategies
    # The book's risk correction and band need a trial's whole history of weights.
    kept = {trial.number: np.zeros(simple.shape) for trial in trials if trial.strategy == BOOK}

    for correlation in in_force(weeks, signals.dates, signals.instruments):
        directions = {
            (name, days): strategies[name](
                correlation.members_of(trends[days]), correlation, premia[correlation.columns]
            )
            for name, days in {key[:2] for key in smoothers}
        }
        positions = {key: smoother.advance(directions[key[:2]], correlation)[1] for key, smoother in smoothers.items()}
        sigma = correlation.members_of(signals.volatility)
        for trial, model, account in zip(trials, models, accounts, strict=True):
            shares = _shares(trial)
            held = {name: positions[name, model.signal_days, model.smoothing_days] for name in shares}
            v = combine(held, shares, correlation) if trial.strategy in (COMBINED, BOOK) else held[trial.strategy]
            if trial.strategy == BOOK:
                kept[trial.number][correlation.rows, correlation.columns] = to_weights(v, sigma, model)
            else:
                account.advance(correlation.rows, correlation.columns, to_weights(v, sigma, model))
    return [
        history.book[0](kept[trial.number], history.book[1], signals, history.instruments, trial)
        if history.book and trial.strategy == BOOK
        else account.results
        for trial, account in zip(trials, accounts, strict=True)
    ]


def _shares(trial: Trial) -> dict[str, float]:
    if trial.strategy not in (COMBINED, BOOK):
        return {trial.strategy: 1.0}
    return {name: share for name, share in trial.settings.portfolio.mix.items() if share}
