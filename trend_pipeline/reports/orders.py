"""The gate's decisions as tables, for the commands and the report."""

import pandas as pd

from trend_pipeline.trading.night import Market
from trend_pipeline.trading.orders import Decision, Orders


def note(market: Market, decision: Decision) -> str:
    parts = [
        f"give the holding as {_unit(market)}" if decision.held is None else "",
        f"unknown: {market.unknown}" if market.value is None else "",
        decision.reason,
    ]
    return "; ".join(filter(None, parts))


def _unit(market: Market) -> str:
    return "notional" if market.value is None else "contracts"


def by_instrument(orders: Orders) -> pd.DataFrame:
    """price_date, weight, unit, target, held, trade, note, contract and gate. An unknown contract is 0."""
    rows = [
        {
            "instrument": name,
            "price_date": market.price_date,
            "weight": market.weight,
            "unit": _unit(market),
            "target": decision.target,
            "held": decision.held,
            "trade": None if decision.held is None else decision.target - decision.held,
            "note": note(market, decision),
            "contract": market.roll.contract_for(orders.night.trade_on).month or 0,
            "gate": decision.restriction.word,
        }
        for (name, market), decision in zip(orders.night.markets.items(), orders.decisions.values(), strict=True)
    ]
    types = dict.fromkeys(["target", "held", "trade"], "float64") | {"price_date": "datetime64[us]"}
    return pd.DataFrame(rows).astype(types).set_index("instrument")


def by_ticket(orders: Orders) -> pd.DataFrame:
    """By instrument: contract, trade, reason, trade_on, held and target."""
    tickets = orders.tickets
    columns = {
        "instrument": [each.contract.instrument for each in tickets],
        "contract": [each.contract.month or 0 for each in tickets],
        "trade": [each.quantity for each in tickets],
        "reason": [each.reason for each in tickets],
        "trade_on": [f"{each.day:%Y-%m-%d}" for each in tickets],
        "held": [each.held for each in tickets],
        "target": [each.target for each in tickets],
    }
    return pd.DataFrame(columns).set_index("instrument")
