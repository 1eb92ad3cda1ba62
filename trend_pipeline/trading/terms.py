"""What one contract of each instrument is worth, as far as that is known."""

import numpy as np
import pandas as pd

from trend_pipeline.trading.settings import BookSettings

_OLDEST_RATE = pd.Timedelta(days=7)


def contract_terms(
    instruments: pd.DataFrame, latest: pd.DataFrame, rates: pd.DataFrame | None, date: pd.Timestamp, book: BookSettings
) -> pd.DataFrame:
    """By instrument: price_date, contract_price, multiplier, currency, exchange_rate, and what is `unknown`.

    `latest` has each instrument's last date, price and contract_price. An adjusted price stands in for the
    contract's only where instruments.csv says that it ends on the real one. Nothing is guessed.
    """
    real = instruments["adjustment"].isin(["none", "ratio"])
    contract_price = latest["contract_price"].fillna(latest["price"].where(real))
    recent = {} if rates is None else rates.loc[date - _OLDEST_RATE : date].ffill().tail(1).max().dropna().to_dict()
    known_rates = recent | book.rates | {book.currency: 1.0}
    terms = pd.DataFrame(
        {
            "price_date": latest["date"],
            "contract_price": contract_price.where(contract_price > 0),
            "multiplier": instruments["multiplier"],
            "currency": instruments["currency"],
            "exchange_rate": [known_rates.get(currency, np.nan) for currency in instruments["currency"]],
        },
        instruments.index,
    )
    missing = pd.DataFrame(
        {
            "multiplier": terms["multiplier"].isna(),
            "currency": terms["currency"] == "",
            "exchange rate": terms["exchange_rate"].isna() & (terms["currency"] != ""),
            "real price": terms["contract_price"].isna(),
        }
    )
    return terms.assign(unknown=[", ".join(missing.columns[row]) for row in missing.to_numpy()])
