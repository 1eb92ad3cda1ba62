"""The trades that take an account from what it holds to the book."""

import numpy as np
import pandas as pd


def orders(sized: pd.DataFrame, held: pd.DataFrame) -> pd.DataFrame:
    """Target, held and trade for rows of `size_positions`, given the account's contracts and notional amounts.

    The unit is contracts where they can be worked out, and otherwise notional. A holding that is only given in the
    other unit is not converted, and leaves the trade unknown; an instrument that is not mentioned is not held.
    """
    whole = sized["contracts"].notna()
    target = sized["contracts"].where(whole, sized["notional"].round() + 0.0)
    flat = (held.fillna(0) == 0).all(axis=1)
    holding = held["contracts"].where(whole, held["notional"]).mask(flat, 0.0)
    unit = pd.Series(np.where(whole, "contracts", "notional"), sized.index)
    note = ("unknown: " + sized["unknown"]).where(~whole, "")
    note = note.mask(holding.isna(), ("give the holding as " + unit + "; " + note).str.removesuffix("; "))
    return pd.DataFrame(
        {
            "price_date": sized["price_date"],
            "weight": sized["weight"],
            "unit": unit,
            "target": target,
            "held": holding,
            "trade": target - holding,
            "note": note,
        }
    )
