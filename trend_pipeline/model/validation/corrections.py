"""The user's corrections to a vendor's prices."""

import numpy as np
import pandas as pd

from trend_pipeline.model.validation.findings import findings, gather


def correct(
    prices: pd.DataFrame, contract_prices: pd.DataFrame | None, corrections: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame | None, pd.DataFrame]:
    """Apply rows of date, instrument, action, price and contract_price. Returns both frames, and the findings.

    A row replaces only the prices that it gives.
    """
    corrections = corrections.reindex(columns=["date", "instrument", "action", "price", "contract_price"])
    known = corrections["instrument"].isin(prices.columns)
    strays, corrections = corrections[~known], corrections[known]
    found = [findings(strays["date"], strays["instrument"].to_numpy(), "unused_correction", "Not in instruments.csv.")]
    supplied = corrections.loc[corrections["price"].notna(), "date"]
    prices = prices.reindex(prices.index.union(pd.DatetimeIndex(supplied).unique()).rename("date")).copy()
    contracts = None if contract_prices is None else contract_prices.reindex_like(prices).copy()
    for date, instrument, action, price, real in corrections.to_numpy():
        kind, details = "corrected", []
        if np.isnan(price) and np.isnan(prices[instrument].get(date, np.nan)):
            kind, details = "unused_correction", [f"There is no price to {action}."]
        elif action == "accept":
            details = ["Accepted as it is."]
        elif action == "drop":
            prices.loc[date, instrument], details = np.nan, ["Dropped."]
        else:
            if not np.isnan(price):
                prices.loc[date, instrument] = price
                details.append(f"Replaced by {price:.10g}.")
            if not np.isnan(real) and (contracts is None or contracts[instrument][:date].isna().all()):
                kind, details = "unused_correction", [*details, "There is no contract price to replace."]
            elif not np.isnan(real) and contracts is not None:
                contracts.loc[date, instrument] = real
                details.append(f"The contract price is replaced by {real:.10g}.")
        found.append(findings([date], instrument, kind, " ".join(details)))
    return prices, contracts, gather(found)
