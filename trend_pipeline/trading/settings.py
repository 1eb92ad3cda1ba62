"""The `[book]` table of `trend.toml`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from trend_pipeline.model.section import Section


class BookSettings(Section):
    mix: Literal["fixed", "walk_forward"] = "fixed"
    """Trade the shares of [portfolio.mix], or the shares that were best up to the start of each year."""
    realised_days: float = Field(default=250.0, ge=2)
    """Memory of the realised volatility that the book's size is corrected by."""
    min_scale: float = Field(default=0.5, gt=0)
    """Lower bound on that correction. Set both bounds to 1 to turn it off."""
    max_scale: float = Field(default=1.5, gt=0)
    """Upper bound on that correction."""
    max_leverage: float = Field(default=15.0, gt=0)
    """Cap on gross notional over capital."""
    max_weight: float = Field(default=5.0, gt=0)
    """Cap on one instrument's notional over capital, unless instruments.csv gives its own."""
    band: float = Field(default=0.1, ge=0)
    """Half-width of the no-trade band, as a fraction of a typical position."""
    capital: float = Field(default=1_000_000.0, gt=0)
    """The account's size, in its currency."""
    currency: str = Field(default="USD", pattern="^[A-Z]{3}$")
    """The account's currency."""
    rates_path: str = ""
    """A price file or folder of exchange rates named as pairs, such as EURUSD, relative to the project."""
    rates: dict[str, Annotated[float, Field(gt=0)]] = Field(default={})
    """Fixed exchange rates, as the account's currency for one unit: { EUR = 1.08 }. They override rates_path."""

    @model_validator(mode="after")
    def _ordered_bounds(self) -> Self:
        if self.min_scale > self.max_scale:
            raise ValueError("min_scale is above max_scale. Swap them.")
        return self
