-- Format 2: contracts, their values, tickets and the account. warehouse/trading.py describes the columns.

CREATE TABLE contract_prices (
    date DATE NOT NULL, instrument VARCHAR NOT NULL, contract INTEGER NOT NULL, price DOUBLE NOT NULL, volume DOUBLE,
    open_interest DOUBLE
);
CREATE TABLE held_contracts (
    date DATE NOT NULL, instrument VARCHAR NOT NULL, contract INTEGER NOT NULL, roll_on DATE,
    roll_into INTEGER NOT NULL, deadline DATE
);
CREATE TABLE exchange_rates (date DATE NOT NULL, currency VARCHAR NOT NULL, rate DOUBLE NOT NULL);
CREATE TABLE contract_values (
    date DATE NOT NULL, instrument VARCHAR NOT NULL, contract_price DOUBLE, exchange_rate DOUBLE, value DOUBLE,
    priced BOOLEAN NOT NULL, tradable BOOLEAN NOT NULL
);
CREATE TABLE whole_contracts (
    date DATE NOT NULL, instrument VARCHAR NOT NULL, contract INTEGER NOT NULL, contracts DOUBLE NOT NULL,
    target_contract INTEGER NOT NULL, target DOUBLE NOT NULL, gross DOUBLE NOT NULL, cost DOUBLE NOT NULL,
    traded DOUBLE NOT NULL, notional DOUBLE NOT NULL
);

-- The rows of these two are recomputed by the first run, as their assets' versions have been raised.
ALTER TABLE book_scale ADD COLUMN gross DOUBLE;
ALTER TABLE book_attribution ADD COLUMN held DOUBLE;

CREATE TABLE account_fills (
    date DATE NOT NULL, instrument VARCHAR NOT NULL, contract INTEGER NOT NULL, quantity DOUBLE NOT NULL, price DOUBLE,
    commission DOUBLE NOT NULL, paper BOOLEAN NOT NULL
);
CREATE TABLE account_holdings (
    date DATE NOT NULL, instrument VARCHAR NOT NULL, contract INTEGER NOT NULL, contracts DOUBLE NOT NULL
);
CREATE TABLE account_equity (date DATE NOT NULL, equity DOUBLE, deposit DOUBLE NOT NULL);
CREATE TABLE account_reconciliation (
    date DATE NOT NULL, instrument VARCHAR NOT NULL, contract INTEGER NOT NULL, expected DOUBLE NOT NULL,
    actual DOUBLE NOT NULL, status VARCHAR NOT NULL
);
CREATE TABLE account_shortfall (
    date DATE NOT NULL, instrument VARCHAR NOT NULL, book DOUBLE NOT NULL, rounding DOUBLE NOT NULL,
    missed DOUBLE NOT NULL, slippage DOUBLE NOT NULL, commission DOUBLE NOT NULL, currency DOUBLE NOT NULL,
    account DOUBLE NOT NULL, assumed_slippage DOUBLE NOT NULL, assumed_commission DOUBLE NOT NULL
);

-- The ledger: rows are only ever added.
ALTER TABLE restated_weights ADD COLUMN published_book DOUBLE;
ALTER TABLE restated_weights ADD COLUMN restated_book DOUBLE;
ALTER TABLE restated_weights ADD COLUMN published_contracts DOUBLE;
ALTER TABLE restated_weights ADD COLUMN restated_contracts DOUBLE;
CREATE TABLE published_tickets (
    list INTEGER NOT NULL, publication INTEGER NOT NULL, issued_at TIMESTAMP NOT NULL, issued_by VARCHAR NOT NULL,
    account VARCHAR NOT NULL, date DATE NOT NULL, trade_on DATE NOT NULL, instrument VARCHAR NOT NULL,
    contract INTEGER NOT NULL, held DOUBLE NOT NULL, trade DOUBLE NOT NULL, reason VARCHAR NOT NULL
);
CREATE TABLE published_references (
    entry INTEGER NOT NULL, night DATE NOT NULL, instrument VARCHAR NOT NULL, price_date DATE, date DATE NOT NULL,
    value DOUBLE, weight DOUBLE, findings INTEGER NOT NULL, settings VARCHAR NOT NULL, corrections VARCHAR NOT NULL,
    doubted BOOLEAN NOT NULL
);
-- The first night after an upgrade is compared with the last night before it.
INSERT INTO published_references
SELECT 1, date, instrument, price_date, date, multiplier * contract_price * exchange_rate, NULL, 0, '', '', false
FROM book_positions;
