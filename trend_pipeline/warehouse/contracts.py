"""The tables of single contracts."""

from trend_pipeline.warehouse.table import Column, Table
from trend_pipeline.warehouse.tables import DATE, INSTRUMENT

CONTRACT_PRICES = Table(
    "contract_prices",
    (
        DATE,
        INSTRUMENT,
        Column("contract", "INTEGER", "The delivery month, as 202703.", minimum=190001),
        Column("price", "DOUBLE", "As the source gave it."),
        Column("volume", "DOUBLE", "Contracts traded, where the source says.", nullable=True),
        Column("open_interest", "DOUBLE", "Contracts open, where the source says.", nullable=True),
    ),
    ("date", "instrument", "contract"),
)
HELD_CONTRACTS = Table(
    "held_contracts",
    (
        DATE,
        INSTRUMENT,
        Column("contract", "INTEGER", "What is held after the day's close, as 202703.", minimum=190001),
        Column("next_contract", "INTEGER", "What the day's tickets trade into, at the next close.", minimum=190001),
    ),
    ("date", "instrument"),
)
