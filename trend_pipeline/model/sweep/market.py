"""The prices that a sweep runs on."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from trend_pipeline.model.profit import Profit
from trend_pipeline.model.validation import Returns, validate


@dataclass(frozen=True)
class Market:
    prices: pd.DataFrame
    instruments: pd.DataFrame
    """The universe, as `model.instruments.universe` gives it."""
    contract_prices: pd.DataFrame | None = None
    corrections: pd.DataFrame | None = None
    book: Callable[..., Profit] | None = None
    """What the book earns on a trial's weights: `trading.backtest.SweptBook`."""

    def before(self, date: pd.Timestamp) -> Self:
        """The market as it was known the day before. What is handed this cannot look at the held-out period."""
        contracts, corrections = self.contract_prices, self.corrections
        return replace(
            self,
            prices=self.prices[self.prices.index < date],
            contract_prices=None if contracts is None else contracts[contracts.index < date],
            corrections=None if corrections is None else corrections[corrections["date"] < date],
        )

    def returns(self, stale_days: int) -> Returns:
        return validate(self.prices, self.instruments, stale_days, self.contract_prices, self.corrections)
