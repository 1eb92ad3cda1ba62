"""What an account holds."""

from dataclasses import dataclass, field

import pandas as pd

from trend_pipeline.trading.doubts import Doubt

TYPES = {"instrument": "str", "contract": "int64", "contracts": "float64", "notional": "float64"}


def _nothing() -> pd.DataFrame:
    return pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in TYPES.items()})


@dataclass(frozen=True)
class Holdings:
    rows: pd.DataFrame = field(default_factory=_nothing)
    """The columns of `TYPES`, a row for each contract held. Shorts are negative, and NaN is not given."""
    account: str = "none"
    """Where they come from: "none", "positions", "statements" or "paper"."""
    as_of: pd.Timestamp | None = None
    capital: float | None = None
    """The capital to size on, where it follows the account's equity."""
    doubts: tuple[Doubt, ...] = ()
    notes: tuple[str, ...] = ()

    def totals(self, universe: pd.Index) -> pd.DataFrame:
        """Contracts and notional over all delivery months. One is NaN where only the other is given."""
        sums = self.rows.groupby("instrument")[["contracts", "notional"]].sum(min_count=1).reindex(universe)
        return sums.mask((sums.fillna(0) == 0).all(axis=1), 0.0, axis=0)
