-- Format 3: the blotter. warehouse/trading.py and warehouse/statements.py describe the columns.

CREATE TABLE statement_fills (
    position INTEGER NOT NULL, date DATE NOT NULL, instrument VARCHAR NOT NULL, contract INTEGER NOT NULL,
    quantity DOUBLE NOT NULL, price DOUBLE NOT NULL, commission DOUBLE NOT NULL, reference VARCHAR NOT NULL,
    inferred BOOLEAN NOT NULL
);
CREATE TABLE statement_counts (date DATE NOT NULL, complete BOOLEAN NOT NULL);
CREATE TABLE statement_holdings (
    date DATE NOT NULL, instrument VARCHAR NOT NULL, contract INTEGER NOT NULL, contracts DOUBLE NOT NULL, price DOUBLE
);
CREATE TABLE statement_periods (date DATE NOT NULL, until DATE NOT NULL, instrument VARCHAR);
CREATE TABLE statement_balances (date DATE NOT NULL, equity DOUBLE, deposit DOUBLE NOT NULL);
CREATE TABLE statement_notes (position INTEGER NOT NULL, note VARCHAR NOT NULL, symbol VARCHAR, might_be VARCHAR);
CREATE TABLE account_tickets (
    date DATE NOT NULL, instrument VARCHAR NOT NULL, contract INTEGER NOT NULL, id VARCHAR NOT NULL,
    trade DOUBLE NOT NULL, filled DOUBLE NOT NULL, state VARCHAR NOT NULL
);

-- The rows of these two are recomputed by the first run, as their assets have new parents.
ALTER TABLE account_fills ADD COLUMN inferred BOOLEAN;
ALTER TABLE account_reconciliation ADD COLUMN id VARCHAR;

-- The ledger: its earlier rows have NULL in these.
ALTER TABLE published_tickets ADD COLUMN id VARCHAR;
ALTER TABLE published_tickets ADD COLUMN traded DOUBLE;
ALTER TABLE published_tickets ADD COLUMN issued_on DATE;
ALTER TABLE published_tickets ADD COLUMN capital DOUBLE;
ALTER TABLE published_tickets ADD COLUMN confirmed DOUBLE;
ALTER TABLE published_tickets ADD COLUMN counted_on DATE;
ALTER TABLE published_tickets ADD COLUMN counted VARCHAR;
ALTER TABLE published_tickets ADD COLUMN fills DOUBLE;
ALTER TABLE published_tickets ADD COLUMN known_until DATE;
