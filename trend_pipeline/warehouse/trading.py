"""The tables of contracts, tickets and the account."""

from trend_pipeline.warehouse.table import Column, Table
from trend_pipeline.warehouse.tables import DATE, INSTRUMENT, PUBLICATION

CONTRACT = Column("contract", "INTEGER", "The delivery month, as 202703, or 0 where it is unknown.", minimum=0)
_CELL = ("date", "instrument")


def _money(name: str, description: str) -> Column:
    return Column(name, "DOUBLE", f"{description} In the account's currency.")


CONTRACT_PRICES = Table(
    "contract_prices",
    (
        DATE,
        INSTRUMENT,
        CONTRACT,
        Column("price", "DOUBLE", "As the source gave it, or as corrected."),
        Column("volume", "DOUBLE", "Contracts traded, where the source says.", nullable=True),
        Column("open_interest", "DOUBLE", "Contracts open, where the source says.", nullable=True),
    ),
    (*_CELL, "contract"),
)
HELD_CONTRACTS = Table(
    "held_contracts",
    (
        DATE,
        INSTRUMENT,
        Column("contract", "INTEGER", "What is held after the day's close, as 202703.", minimum=190001),
        Column("roll_on", "DATE", "The day at whose close it is to be left, where that is known.", nullable=True),
        Column("roll_into", "INTEGER", "The contract that is to follow it, or 0 where none is known.", minimum=0),
        Column("deadline", "DATE", "Its first notice or last trading day, from expiries.csv.", nullable=True),
    ),
    _CELL,
)
EXCHANGE_RATES = Table(
    "exchange_rates",
    (
        DATE,
        Column("currency", "VARCHAR", "A currency that contracts are quoted in."),
        Column("rate", "DOUBLE", "The account's currency for one unit, as screened.", minimum=0),
    ),
    ("date", "currency"),
)
CONTRACT_VALUES = Table(
    "contract_values",
    (
        DATE,
        INSTRUMENT,
        Column("contract_price", "DOUBLE", "The held contract's latest real price, as screened.", True, 0),
        Column("exchange_rate", "DOUBLE", "The account's currency for one unit of its own.", True, 0),
        Column("value", "DOUBLE", "Multiplier × contract_price × exchange_rate, where all are known.", True, 0),
        Column("priced", "BOOLEAN", "The day has a price of its own, at which a ticket can be filled."),
        Column("tradable", "BOOLEAN", "The price is also moving and undoubted, so a ticket can be sized on it."),
    ),
    _CELL,
)
WHOLE_CONTRACTS = Table(
    "whole_contracts",
    (
        DATE,
        INSTRUMENT,
        CONTRACT,
        Column("contracts", "DOUBLE", "Held after the day's close."),
        Column("target_contract", "INTEGER", "The delivery month of the target.", minimum=0),
        Column("target", "DOUBLE", "To be held after the next priced close."),
        _money("gross", "The day's profit before costs."),
        _money("cost", "Half-spreads and commissions, those of rolls included."),
        _money("traded", "The change of the position. Rolls are not counted."),
        _money("notional", "The value of the position."),
    ),
    _CELL,
)
ACCOUNT_FILLS = Table(
    "account_fills",
    (
        DATE,
        INSTRUMENT,
        CONTRACT,
        Column("quantity", "DOUBLE", "Contracts bought, or sold where negative."),
        Column("price", "DOUBLE", "NULL for a position that was taken from the broker's count.", nullable=True),
        Column("commission", "DOUBLE", "In the instrument's currency."),
        Column("paper", "BOOLEAN", "It was filled on paper, and never traded."),
        Column("inferred", "BOOLEAN", "It is a paper fill of a contract that had no price of its own.", nullable=True),
    ),
    key=(),
)
ACCOUNT_HOLDINGS = Table(
    "account_holdings",
    (DATE, INSTRUMENT, CONTRACT, Column("contracts", "DOUBLE", "Held on the last day that the account knows of.")),
    (*_CELL, "contract"),
)
ACCOUNT_EQUITY = Table(
    "account_equity",
    (
        DATE,
        Column("equity", "DOUBLE", "The account's value after the day's close.", nullable=True),
        _money("deposit", "Paid in that day, or taken out where negative."),
    ),
    ("date",),
)
ACCOUNT_RECONCILIATION = Table(
    "account_reconciliation",
    (
        DATE,
        INSTRUMENT,
        CONTRACT,
        Column("expected", "DOUBLE", "The ticket or, for a break, the position that the fills imply."),
        Column("actual", "DOUBLE", "The fills or, for a break, the broker's count."),
        Column("status", "VARCHAR", "filled, partial, missed, not as ticketed, or break."),
        Column("id", "VARCHAR", "The ticket's, where the row has one.", nullable=True),
    ),
    key=(),
)
ACCOUNT_TICKETS = Table(
    "account_tickets",
    (
        Column("date", "DATE", "The day at whose close the ticket is meant to be traded."),
        INSTRUMENT,
        CONTRACT,
        Column("id", "VARCHAR", "The ticket's."),
        Column("trade", "DOUBLE", "Contracts to buy, or to sell where negative."),
        Column("filled", "DOUBLE", "How much of that is known to have been traded."),
        Column("state", "VARCHAR", "open, filled, partly filled, missed or replaced."),
    ),
    ("id", "instrument", "contract"),
)
ACCOUNT_SHORTFALL = Table(
    "account_shortfall",
    (
        DATE,
        INSTRUMENT,
        _money("book", "The book's profit before costs, on the account's capital."),
        _money("rounding", "What the tickets' whole contracts earned beyond the book."),
        _money("missed", "What the real positions earned beyond the tickets'."),
        _money("slippage", "What the fills gained against the close."),
        _money("commission", "Commissions, as a loss."),
        _money("currency", "The day's move of the exchange rate, on the day's profit."),
        _money("account", "The account's profit: the sum of the six."),
        _money("assumed_slippage", "The slippage that instruments.csv assumes for those fills."),
        _money("assumed_commission", "The commissions that it assumes."),
    ),
    _CELL,
)
PUBLISHED_TICKETS = Table(
    "published_tickets",
    (
        Column("list", "INTEGER", "The lists of tickets, numbered from 1.", minimum=1),
        PUBLICATION,
        Column("issued_at", "TIMESTAMP", "When, in UTC."),
        Column("issued_by", "VARCHAR", "run or orders."),
        Column("account", "VARCHAR", "paper or statements for the project's account; else positions or none."),
        DATE,
        Column("trade_on", "DATE", "The day at whose close it is meant to be traded."),
        INSTRUMENT,
        CONTRACT,
        Column("held", "DOUBLE", "Contracts before the trade."),
        Column("trade", "DOUBLE", "Contracts to buy, or to sell where negative. 0 records a position that stays."),
        Column("reason", "VARCHAR", "Why."),
        Column("id", "VARCHAR", "The ticket's. It is the same in every list that has the ticket.", nullable=True),
        Column("traded", "DOUBLE", "What had already been traded in the contract on trade_on.", nullable=True),
        Column("issued_on", "DATE", "The day that was taken for today.", nullable=True),
        Column("capital", "DOUBLE", "What the list was sized on.", nullable=True),
        Column("confirmed", "DOUBLE", "The risk, in money, of a large list that the user confirmed.", nullable=True),
        Column("counted_on", "DATE", "The count that the position rests on. NULL where it is unproven.", nullable=True),
        Column("counted", "VARCHAR", "That count's amounts.", nullable=True),
        Column("fills", "DOUBLE", "How many fills there had been since.", nullable=True),
        Column("known_until", "DATE", "The last day of which the account's files said anything.", nullable=True),
    ),
    ("list", "instrument", "contract"),
)
PUBLISHED_REFERENCES = Table(
    "published_references",
    (
        Column("entry", "INTEGER", "The sets of references, numbered from 1.", minimum=1),
        Column("night", "DATE", "The book's date when they were noted."),
        INSTRUMENT,
        Column("price_date", "DATE", "The day of its latest good price then.", nullable=True),
        DATE,
        Column("value", "DOUBLE", "A contract's value on that date.", nullable=True),
        Column("weight", "DOUBLE", "The book's weight on that date.", nullable=True),
        Column("findings", "INTEGER", "How many doubtful findings and gaps it had up to it.", minimum=0),
        Column("settings", "VARCHAR", "A digest of the settings, the universe and the code."),
        Column("corrections", "VARCHAR", "A digest of its rows of corrections.csv."),
        Column("doubted", "BOOLEAN", "The weight has since been restated, and awaits review."),
    ),
    ("entry", "instrument"),
)
