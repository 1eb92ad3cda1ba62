"""The tables between the book and its tickets."""

from trend_pipeline.warehouse.table import Column, Table
from trend_pipeline.warehouse.tables import DATE, INSTRUMENT, PUBLICATION

_CURRENCY = Column("currency", "VARCHAR", "The currency that a contract is quoted in.")

EXCHANGE_RATES = Table(
    "exchange_rates",
    (DATE, _CURRENCY, Column("rate", "DOUBLE", "The account's currency for one unit, as screened.", minimum=0)),
    ("date", "currency"),
)
CONTRACT_VALUES = Table(
    "contract_values",
    (
        DATE,
        INSTRUMENT,
        Column("contract_price", "DOUBLE", "The held contract's latest real price, as screened.", minimum=0),
        Column("exchange_rate", "DOUBLE", "The account's currency for one unit of its own.", True, 0),
        Column("value", "DOUBLE", "Multiplier × contract_price × exchange_rate, where all are known.", True, 0),
        Column("priced", "BOOLEAN", "The day has a price of its own, at which a ticket can be filled."),
        Column("tradable", "BOOLEAN", "The price is that day's, moving and undoubted, so a ticket can be sized on it."),
    ),
    ("date", "instrument"),
)
PUBLISHED_TICKETS = Table(
    "published_tickets",
    (
        Column("list", "INTEGER", "The lists of tickets, numbered from 1.", minimum=1),
        PUBLICATION,
        Column("issued_at", "TIMESTAMP", "When, in UTC."),
        Column("issued_by", "VARCHAR", "run, for the project's account, or orders."),
        DATE,
        Column("trade_on", "DATE", "The day at whose close it is meant to be traded."),
        INSTRUMENT,
        Column("contract", "INTEGER", "The delivery month, as 202703, or 0 where it is unknown.", minimum=0),
        Column("trade", "DOUBLE", "Contracts to buy, or to sell where negative."),
        Column("reason", "VARCHAR", "Why."),
        Column("price", "DOUBLE", "The held contract's price that it was sized on.", nullable=True),
    ),
    ("list", "instrument", "contract"),
)
