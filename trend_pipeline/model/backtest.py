"""The whole method in memory: what `trend_pipeline.backtest` runs."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from trend_pipeline.errors import UserError
from trend_pipeline.model.cleaning import clean
from trend_pipeline.model.correlation import Correlations, DailyCorrelation, in_force
from trend_pipeline.model.covariance import Covariances, weekly_covariance
from trend_pipeline.model.instruments import universe
from trend_pipeline.model.parallel import Mapper, map_on_cores
from trend_pipeline.model.plugins import Plugins, load
from trend_pipeline.model.price_frame import price_frame
from trend_pipeline.model.profit import profit, simple_returns
from trend_pipeline.model.settings import MethodSettings, ModelSettings
from trend_pipeline.model.signals import Signals, trend_signals
from trend_pipeline.model.strategies import COMBINED
from trend_pipeline.model.validation import Returns, validate
from trend_pipeline.model.weights import Smoother, combine, to_weights


@dataclass(frozen=True)
class Backtest:
    """The result of `backtest`. `combined` is among the strategies."""

    weights: dict[str, pd.DataFrame]
    """For each strategy, date × instrument: notional over capital, known after that day's close."""
    gross: pd.DataFrame
    """Date × strategy: excess return before costs."""
    net: pd.DataFrame
    """Date × strategy: excess return after costs."""
    turnover: pd.DataFrame
    """Date × strategy: notional traded, over capital."""
    issues: pd.DataFrame
    """What validation found in the prices: date, instrument, kind, detail."""

    def summary(self, start: str | None = None, end: str | None = None) -> pd.DataFrame:
        """Annualised statistics, a row for each strategy, from the first trade or `start`."""
        from trend_pipeline.model.statistics import summarise

        return summarise(self.gross, self.net, self.turnover, start, end)


def backtest(
    prices: pd.DataFrame,
    instruments: pd.DataFrame,
    settings: Mapping[str, Any] | None = None,
    *,
    contract_prices: pd.DataFrame | None = None,
    plugins: Iterable[str | Path] = (),
) -> Backtest:
    """Run the five strategies and their combination on a date × instrument frame of prices.

    `instruments` is a frame like `instruments.csv`; it chooses the universe. `settings` holds the keys of `[model]`
    and `mix`, or is shaped like `trend.toml`. Difference-adjusted series also need `contract_prices`.
    `plugins` names Python files or modules that add strategies or cleaners.
    Raises `UserError` on bad input, and where the history is too short to hold anything.
    """
    method, table, returns = prepared(prices, instruments, settings or {}, contract_prices, plugins)
    signals = trend_signals(returns.log_returns, returns.stale, method.model)
    stretches = in_force(decomposed_correlations(signals, method.model), signals.dates, signals.instruments)
    return trade(returns, signals, stretches, table, method)


def prepared(
    prices: pd.DataFrame,
    instruments: pd.DataFrame,
    settings: Mapping[str, Any],
    contract_prices: pd.DataFrame | None,
    plugins: Iterable[str | Path] = (),
) -> tuple[MethodSettings, pd.DataFrame, Returns]:
    """A caller's arguments, checked: the settings, the universe and the validated returns."""
    method, table = method_settings(settings, load(plugins, Path())), universe(instruments)
    contracts = None if contract_prices is None else price_frame(contract_prices, table.index, "contract_prices", False)
    return (
        method,
        table,
        validate(price_frame(prices, table.index, "prices"), table, method.model.stale_days, contracts),
    )


def method_settings(values: Mapping[str, Any], plugins: Plugins | None = None) -> MethodSettings:
    """Read settings shaped like `trend.toml`, or flat: the keys of `[model]`, and `mix`."""
    if not values.keys() & MethodSettings.model_fields.keys():
        model = dict(values)
        values = {"portfolio": {"mix": model.pop("mix")} if "mix" in model else {}, "model": model}
    return MethodSettings.parse(values, "settings", plugins)


def decomposed_correlations(
    signals: Signals, settings: ModelSettings, mapper: Mapper = map_on_cores
) -> Iterator[Correlations]:
    """K and its spectrum for every week: the two passes of the eigensolver, which are most of the work."""
    return mapper(partial(_clean_and_decompose, settings=settings), weekly_covariance(signals, settings))


def _clean_and_decompose(covariances: Covariances, settings: ModelSettings) -> Correlations:
    return clean(covariances, settings).decomposed()


def trade(
    returns: Returns,
    signals: Signals,
    stretches: Iterable[DailyCorrelation],
    instruments: pd.DataFrame,
    settings: MethodSettings,
) -> Backtest:
    """Everything that follows K: the strategies' weights, their combination, and profit and loss."""
    model = settings.model
    premia = instruments["risk_premium"].to_numpy(dtype=float)
    smoothers = {name: Smoother(signals, model, np.zeros(len(premia))) for name in model.strategies}
    weights = {name: np.zeros(signals.trend.shape) for name in [*smoothers, COMBINED]}
    any_member = False
    for correlation in stretches:
        any_member |= len(correlation.columns) > 0
        arguments = correlation.members_of(signals.trend), correlation, premia[correlation.columns]
        positions = {
            name: smoothers[name].advance(h(*arguments), correlation)[1] for name, h in model.strategies.items()
        }
        positions[COMBINED] = combine(positions, settings.portfolio.mix, correlation)
        sigma = correlation.members_of(signals.volatility)
        for name, v in positions.items():
            weights[name][correlation.rows, correlation.columns] = to_weights(v, sigma, model)
    if not any_member:
        raise UserError(too_short(len(signals.dates), model))

    simple, costs = simple_returns(returns.log_returns), instruments["cost_bps"].to_numpy()
    profits = {name: profit(w, simple, costs, model.execution_lag) for name, w in weights.items()}
    gross, net, turnover = (
        pd.DataFrame({name: getattr(p, column) for name, p in profits.items()}, signals.dates).rename_axis(
            columns="strategy"
        )
        for column in ("gross", "net", "turnover")
    )
    frames = {name: pd.DataFrame(w, signals.dates, signals.instruments, copy=False) for name, w in weights.items()}
    return Backtest(frames, gross, net, turnover, returns.issues)


def too_short(days: int, settings: ModelSettings) -> str:
    return (
        f"The prices cover {days} trading days, and no instrument can be held yet: each needs 20 returns and then "
        f"{settings.min_weeks} weeks in which its price moves. "
        "Supply a longer history, or lower min_weeks under [model]."
    )
