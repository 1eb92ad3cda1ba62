"""How closely whole contracts can follow the book, for accounts of several sizes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from trend_pipeline.model.arrays import DaysByInstruments, Floats, zero_where_missing
from trend_pipeline.trading.limits import allowed_range
from trend_pipeline.trading.settings import BookSettings
from trend_pipeline.trading.sizing import Choice, contract_risk, whole_contracts


def tracking_by_capital(
    weights: DaysByInstruments,
    volatility: DaysByInstruments,
    values: DaysByInstruments,
    correlation: Floats,
    instruments: pd.DataFrame,
    book: BookSettings,
    capitals: Sequence[float],
) -> pd.DataFrame:
    """Capital × sizing: the predicted tracking error, as a root mean square over some days' books.

    Each day is sized afresh with no regard to cost. Instruments whose contracts have no value are left out.
    """
    errors = pd.DataFrame(0.0, list(capitals), ["round", "optimise"])
    methods = {name: book.model_copy(update={"sizing": name, "cost_penalty": 0.0}) for name in errors}
    nothing = np.zeros(len(instruments))
    for capital in capitals:
        unit = np.where(values > 0, values / capital, np.inf)
        lowest, highest = allowed_range(weights, unit, instruments, book, nothing + np.nan)
        wanted, unit = weights / unit, zero_where_missing(values / capital)
        risk = contract_risk(unit, volatility)
        for name, method in methods.items():
            choices = zip(wanted, [nothing] * len(wanted), lowest, highest, unit, risk, strict=True)
            found = np.array([whole_contracts(Choice(*day, nothing, correlation), method) for day in choices])  # type: ignore[call-arg]
            missed = (found - wanted) * risk
            errors.loc[capital, name] = np.sqrt(((missed @ correlation) * missed).sum(axis=1).mean())
    return errors
