"""The tables that assets write. `migrations/` creates them; a test holds the two together."""

from trend_pipeline.warehouse.table import Column, Table

DATE = Column("date", "DATE", "The trading day. Nothing in the row rests on a later price.")
_FRIDAY = Column("date", "DATE", "The week's Friday.")
_KNOWN_ON = Column("known_on", "DATE", "The day on which the week closed: its Friday, or the next trading day.")
INSTRUMENT = Column("instrument", "VARCHAR", "As in instruments.csv.")
_STRATEGY = Column("strategy", "VARCHAR", "A strategy's name.")
_WEIGHT = Column("weight", "DOUBLE", "Notional over capital, known after the day's close.")
_STALE = Column("stale", "BOOLEAN", "The price has not moved for too long, so the instrument is not held.")
_VOLATILITY = Column("volatility", "DOUBLE", "σ, for one day.", nullable=True, minimum=0)
_CONTRACT_PRICE = Column("contract_price", "DOUBLE", "The held contract's real price, where known.", nullable=True)
_CONTRACTS = Column("contracts", "DOUBLE", "Whole contracts, where they can be worked out.", nullable=True)
_MEMBERS = Column("members", "INTEGER", "How many instruments may be held.", minimum=0)
_GROSS = Column("gross", "DOUBLE", "Excess return before costs, as a fraction of capital.")
PUBLICATION = Column("publication", "INTEGER", "The ledger's entries, numbered from 1.", minimum=1)
_MATRIX_ROW = (
    _FRIDAY,
    _KNOWN_ON,
    Column("position", "INTEGER", "The row of the matrix, from 1.", minimum=1),
    INSTRUMENT,
    Column("entries", "DOUBLE[]", "That row, up to the diagonal."),
)
_RESULTS = (
    _GROSS,
    Column("net", "DOUBLE", "Excess return after costs."),
    Column("turnover", "DOUBLE", "Notional traded at the day's close, over capital.", minimum=0),
    Column("leverage", "DOUBLE", "The sum of the day's absolute weights.", minimum=0),
)
_CELL = ("date", "instrument")

RAW_PRICES = Table(
    "raw_prices", (DATE, INSTRUMENT, Column("price", "DOUBLE", "As the source gave it."), _CONTRACT_PRICE), _CELL
)
DATA_ISSUES = Table(
    "data_issues",
    (
        DATE,
        INSTRUMENT,
        Column("kind", "VARCHAR", "The sort of finding."),
        Column("detail", "VARCHAR", "What was found, and what was done about it."),
        Column("found_by", "VARCHAR", "source, validation, exchange_rates or contract_values."),
    ),
    key=(),
)
CALENDAR = Table("calendar", (DATE,), ("date",))
VALIDATED_RETURNS = Table(
    "validated_returns",
    (
        DATE,
        INSTRUMENT,
        Column("log_return", "DOUBLE", "ln(price / previous price). NULL without a price, or when stale.", True),
        Column("priced", "BOOLEAN", "The day has a price that passed validation."),
        _STALE,
    ),
    _CELL,
)
TREND_SIGNALS = Table(
    "trend_signals",
    (
        DATE,
        INSTRUMENT,
        _VOLATILITY,
        Column("standardised_return", "DOUBLE", "x: the return over the day before's σ, clipped.", nullable=True),
        Column("signal", "DOUBLE", "s: the decaying sum of x."),
        _STALE,
    ),
    _CELL,
)
COVARIANCE_WEEKS = Table(
    "covariance_weeks",
    (_FRIDAY, _KNOWN_ON, Column("updates", "INTEGER", "How many weeks have gone into Ĉ.", minimum=1)),
    ("date",),
    "known_on",
)
COVARIANCE_ROWS = Table(
    "covariance_rows",
    (
        *_MATRIX_ROW,
        Column("member", "BOOLEAN", "The instrument may be held."),
        Column("weeks_seen", "INTEGER", "In how many weeks it has had a return.", minimum=1),
    ),
    _CELL,
    "known_on",
)
CORRELATION_WEEKS = Table(
    "correlation_weeks",
    (
        _FRIDAY,
        _KNOWN_ON,
        _MEMBERS,
        Column("q", "DOUBLE", "Members over effective weeks.", minimum=0),
        Column("raw_eigenvalues", "DOUBLE[]", "λ, ascending, as measured."),
        Column("cleaned_eigenvalues", "DOUBLE[]", "ξ, ascending, after cleaning."),
    ),
    ("date",),
    "known_on",
)
CORRELATION_ROWS = Table("correlation_rows", _MATRIX_ROW, _CELL, "known_on")
STRATEGY_WEIGHTS = Table(
    "strategy_weights",
    (DATE, _STRATEGY, INSTRUMENT, _WEIGHT, Column("direction", "DOUBLE", "g: the smoothed direction, unscaled.")),
    ("date", "strategy", "instrument"),
)
PORTFOLIO_WEIGHTS = Table("portfolio_weights", (DATE, INSTRUMENT, _WEIGHT), _CELL)
STRATEGY_RETURNS = Table("strategy_returns", (DATE, _STRATEGY, *_RESULTS), ("date", "strategy"))
EIGENMODE_RETURNS = Table(
    "eigenmode_returns",
    (
        DATE,
        Column("week", "DATE", "The Friday of the week that closed on that day."),
        _STRATEGY,
        Column("mode", "INTEGER", "The eigenvector of K, from 1 for the largest eigenvalue.", minimum=1),
        _MEMBERS,
        Column("eigenvalue", "DOUBLE", "That mode's eigenvalue.", minimum=0),
        Column("profit", "DOUBLE", "The week's profit on the mode, in daily target risks."),
    ),
    ("date", "week", "strategy", "mode"),
)
WALK_FORWARD_SHARES = Table(
    "walk_forward_shares",
    (DATE, _STRATEGY, Column("share", "DOUBLE", "Its share, chosen on earlier years alone.", minimum=0)),
    ("date", "strategy"),
)
WALK_FORWARD_WEIGHTS = Table("walk_forward_weights", (DATE, INSTRUMENT, _WEIGHT), _CELL)
BOOK_SCALE = Table(
    "book_scale",
    (
        DATE,
        Column("scale", "DOUBLE", "Target over realised volatility, bounded.", minimum=0),
        Column("gross", "DOUBLE", "The ideal portfolio's return, with any wild move cut down.", nullable=True),
    ),
    ("date",),
)
BOOK_WEIGHTS = Table("book_weights", (DATE, INSTRUMENT, _WEIGHT), _CELL)
BOOK_RETURNS = Table(
    "book_returns", (DATE, Column("portfolio", "VARCHAR", "book or walk_forward."), *_RESULTS), ("date", "portfolio")
)
BOOK_ATTRIBUTION = Table(
    "book_attribution",
    (
        DATE,
        INSTRUMENT,
        _GROSS,
        Column("cost", "DOUBLE", "Trading cost, as a fraction of capital.", minimum=0),
        Column("held", "DOUBLE", "The weight held after the close. A market that is shut keeps its own.", True),
    ),
    _CELL,
)
BOOK_POSITIONS = Table(
    "book_positions",
    (
        DATE,
        INSTRUMENT,
        Column("ideal_weight", "DOUBLE", "The combined portfolio's weight."),
        _WEIGHT,
        Column("previous_weight", "DOUBLE", "The book's weight on the day before."),
        _VOLATILITY,
        Column("risk", "DOUBLE", "Its part of the book's predicted annual volatility."),
        Column("price_date", "DATE", "The day of its latest good price.", nullable=True),
        _CONTRACT_PRICE,
        Column("multiplier", "DOUBLE", "A contract's value for each point of price.", nullable=True, minimum=0),
        Column("currency", "VARCHAR", "The contract's currency."),
        Column("exchange_rate", "DOUBLE", "The account's currency for one unit of it.", nullable=True, minimum=0),
        Column("notional", "DOUBLE", "Weight times capital, in the account's currency."),
        _CONTRACTS,
        Column("rounded_weight", "DOUBLE", "The weight that those contracts give."),
        Column("unknown", "VARCHAR", "What is missing, where there are no contracts."),
    ),
    _CELL,
)
PUBLICATIONS = Table(
    "publications",
    (
        PUBLICATION,
        Column("run_id", "VARCHAR", "The Dagster run that published it."),
        Column("published_at", "TIMESTAMP", "When, in UTC."),
        DATE,
        Column("settings", "VARCHAR", "The settings and the universe, as JSON."),
        Column("input_digest", "VARCHAR", "SHA-256 of the prices, the universe and the corrections."),
    ),
    ("publication",),
)
PUBLISHED_WEIGHTS = Table(
    "published_weights",
    (PUBLICATION, DATE, INSTRUMENT, _WEIGHT, Column("book_weight", "DOUBLE", "The book's weight."), _CONTRACTS),
    ("publication", "instrument"),
)
PRICE_CHANGES = Table(
    "price_changes",
    (
        PUBLICATION,
        DATE,
        INSTRUMENT,
        Column("field", "VARCHAR", "price or contract_price."),
        Column("kind", "VARCHAR", "changed, added, removed; or rescaled, shifted: all history up to that date."),
        Column("old", "DOUBLE", "The stored value.", nullable=True),
        Column("new", "DOUBLE", "The source's value.", nullable=True),
    ),
    key=(),
)
RESTATED_WEIGHTS = Table(
    "restated_weights",
    (
        PUBLICATION,
        DATE,
        INSTRUMENT,
        Column("published", "DOUBLE", "The weight in the entry before this one."),
        Column("restated", "DOUBLE", "The weight for that same day, as this entry's run has it."),
        Column("published_book", "DOUBLE", "The book's weight in the entry before.", nullable=True),
        Column("restated_book", "DOUBLE", "The book's weight for that day now.", nullable=True),
        Column("published_contracts", "DOUBLE", "The whole contracts in the entry before.", nullable=True),
        Column("restated_contracts", "DOUBLE", "The whole contracts for that day now.", nullable=True),
    ),
    ("publication", "instrument"),
)
