"""A made-up futures market of any size, drawn from the paper's Gaussian model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from trend_pipeline.errors import UserError
from trend_pipeline.model.arrays import Floats
from trend_pipeline.model.theory import arguments
from trend_pipeline.model.theory.market import GaussianMarket, simulate

_DAYS_A_YEAR = 261
_TREND_RATE = 0.01
# The variance of the trend over that of the noise. Common factors trend more than what is specific to an instrument,
# or else a large universe would be hundreds of independent bets with an absurd Sharpe ratio.
_COMMON_TREND = 0.003
_SPECIFIC_TREND = 0.0005
_REGIONS = 3


@dataclass(frozen=True)
class _AssetClass:
    name: str
    code: str
    in_paper: int
    yearly_volatility: tuple[float, float]
    yearly_sharpe: float
    risk_appetite_loading: float
    class_loading: tuple[float, float]
    cost_bps: float


_CLASSES = (
    _AssetClass("equity", "EQ", 24, (0.15, 0.26), 0.3, 0.5, (0.45, 0.7), 2.0),
    _AssetClass("bond", "BD", 14, (0.02, 0.11), 0.3, -0.35, (0.55, 0.8), 1.0),
    _AssetClass("fx", "FX", 9, (0.07, 0.13), 0.0, 0.25, (0.45, 0.75), 1.0),
)


def simulated_market(
    instruments: int = 47, days: int = 2610, seed: int = 0, start: str = "2000-01-03"
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Date × instrument prices on `days` weekdays from `start`, and a frame like `instruments.csv`.

    The asset classes are in the paper's proportions: 24 equity, 14 bond and 9 fx in 47. More days extend the same
    history; another seed or another number of instruments gives another history.
    """
    dates = _weekdays(start, arguments.count(days, "days"))
    table = simulated_instruments(instruments)
    prices = simulate(gaussian_market(instruments), days, seed=seed)[:, 0]
    np.exp(np.cumsum(prices, axis=0, out=prices), out=prices)
    prices *= 100
    return pd.DataFrame(prices, index=dates, columns=pd.Index(table["instrument"]), copy=False), table


def simulated_instruments(instruments: int) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "instrument": f"SIM_{kind.code}{number:0{max(len(str(instruments)), 2)}}",
            "asset_class": kind.name,
            "name": f"Simulated {kind.name} future {number}",
            "cost_bps": kind.cost_bps,
        }
        for kind, number in _members(arguments.count(instruments, "instruments"))
    )


def gaussian_market(instruments: int = 47) -> GaussianMarket:
    """The model behind `simulated_market`, in daily log returns."""
    kinds = [kind for kind, _ in _members(arguments.count(instruments, "instruments"))]
    # A fixed stream, so that a seed picks a history of one and the same market.
    random = np.random.default_rng([instruments, 1])
    volatility = np.array([random.uniform(*kind.yearly_volatility) for kind in kinds]) / np.sqrt(_DAYS_A_YEAR)
    loadings = _loadings(kinds, random)
    common = loadings @ loadings.T
    specific = np.diag(1 - np.diag(common))
    scale = np.outer(volatility, volatility)
    shock_share = _TREND_RATE * (2 - _TREND_RATE)
    return GaussianMarket(
        noise_covariance=scale * (common + specific),
        trend_covariance=scale * (_COMMON_TREND * common + _SPECIFIC_TREND * specific) * shock_share,
        drift=volatility * [kind.yearly_sharpe for kind in kinds] / np.sqrt(_DAYS_A_YEAR) - volatility**2 / 2,
        trend_rate=_TREND_RATE,
    )


def _members(instruments: int) -> list[tuple[_AssetClass, int]]:
    """Each instrument's class and its number in that class. Seats go by largest remainder."""
    in_paper = np.array([kind.in_paper for kind in _CLASSES])
    sizes, remainders = np.divmod(in_paper * instruments, in_paper.sum())
    sizes[np.argsort(-remainders, kind="stable")[: instruments - sizes.sum()]] += 1
    return [(kind, number + 1) for kind, size in zip(_CLASSES, sizes, strict=True) for number in range(size)]


def _loadings(kinds: list[_AssetClass], random: np.random.Generator) -> Floats:
    """Instruments × factors: the appetite for risk, then for each class its own factor and one for each region."""
    loadings = np.zeros((len(kinds), 1 + len(_CLASSES) * (1 + _REGIONS)))
    for row, kind in enumerate(kinds):
        own = 1 + _CLASSES.index(kind) * (1 + _REGIONS)
        loadings[row, 0] = kind.risk_appetite_loading
        loadings[row, own] = random.uniform(*kind.class_loading)
        loadings[row, own + 1 + row % _REGIONS] = 0.35
    return loadings


def _weekdays(start: str, days: int) -> pd.DatetimeIndex:
    try:
        first = np.datetime64(pd.to_datetime(start, format="%Y-%m-%d").date(), "D")
    except (AttributeError, TypeError, ValueError):
        raise UserError(f"start cannot be {start!r}. Write a date such as 2000-01-03.") from None
    return pd.DatetimeIndex(np.busday_offset(first, np.arange(days), roll="forward"), name="date").as_unit("us")
