"""The settings of the method: `[model]` and `[portfolio]` in `trend.toml`."""

from collections.abc import Collection
from typing import Annotated, Any

from pydantic import Field, PrivateAttr, ValidationInfo, field_validator

from trend_pipeline.model.cleaners import CLEANERS, Cleaner
from trend_pipeline.model.plugins import Plugins
from trend_pipeline.model.section import Section, nearest
from trend_pipeline.model.strategies import STRATEGIES, Strategy


class ModelSettings(Section):
    stale_days: int = Field(default=10, ge=1, le=10**9)
    """An instrument whose price has not moved for more rows than this is not held."""
    volatility_days: float = Field(default=100.0, ge=2, le=1e9)
    """Memory of the volatility estimate."""
    clip: float = Field(default=5.0, ge=0.01, le=1e12)
    """Bound on a return, in volatilities, where it feeds an estimate. Profit and loss are never clipped."""
    signal_days: float = Field(default=100.0, ge=1, le=1e9)
    """Memory of the trend signal."""
    covariance_weeks: float = Field(default=750.0, ge=2, le=1e9)
    """Memory of the weekly covariance."""
    min_weeks: int = Field(default=52, ge=1, le=10**6)
    """Weeks of returns that an instrument needs before it is held."""
    cleaner: str = "rie"
    """How sampling noise is removed from the correlation matrix."""
    min_eigenvalue: float = Field(default=0.01, ge=1e-6, le=1)
    """Floor on the cleaned eigenvalues."""
    smoothing_days: float = Field(default=20.0, ge=1, le=1e6)
    """Memory of each strategy's direction. 1 is no smoothing, as in the paper."""
    target_volatility: float = Field(default=0.10, ge=1e-6, le=2)
    """Annual risk of each portfolio, as a fraction of capital."""
    execution_lag: int = Field(default=1, ge=0, le=250)
    """Rows between the close that gives a weight and the close at which it is traded."""

    _plugins: Plugins = PrivateAttr(default=Plugins())

    def model_post_init(self, context: Any) -> None:
        self._plugins = context or Plugins()

    @property
    def plugins(self) -> Plugins:
        """Those that the settings were read with. They travel together, as to a Dask worker."""
        return self._plugins

    @property
    def strategies(self) -> dict[str, Strategy]:
        return {**STRATEGIES, **self._plugins.of("strategy")}

    @property
    def cleaners(self) -> dict[str, Cleaner]:
        return {**CLEANERS, **self._plugins.of("cleaner")}

    @field_validator("cleaner")
    @classmethod
    def _known_cleaner(cls, name: str, info: ValidationInfo) -> str:
        _require(name, [*CLEANERS, *(info.context or Plugins()).of("cleaner")], "cleaner")
        return name


class PortfolioSettings(Section):
    mix: dict[str, Annotated[float, Field(ge=0, le=1e12)]] = Field(
        default={"agnostic_risk_parity": 0.75, "trend_on_risk_parity": 0.25}
    )
    """Each strategy's share of the combined portfolio. Only the proportions matter; one left out has none."""

    @field_validator("mix")
    @classmethod
    def _known_strategies(cls, mix: dict[str, float], info: ValidationInfo) -> dict[str, float]:
        for name in mix:
            _require(name, [*STRATEGIES, *(info.context or Plugins()).of("strategy")], "strategy")
        if sum(mix.values()) < 1e-12:
            raise ValueError("Give at least one strategy a share above 0.")
        return mix


class MethodSettings(Section):
    """Everything that a backtest depends on."""

    model: ModelSettings = Field(default_factory=dict, validate_default=True)
    portfolio: PortfolioSettings = PortfolioSettings()


def _require(name: str, known: Collection[str], kind: str) -> None:
    if name not in known:
        raise ValueError(f'"{name}" is not a {kind}. The nearest is "{nearest(name, list(known))}", of {list(known)}.')
