-- Exchange rates, contract values and tickets. warehouse/trading.py describes the columns.
CREATE TABLE exchange_rates (date DATE NOT NULL, currency VARCHAR NOT NULL, rate DOUBLE NOT NULL);
CREATE TABLE contract_values (
    date DATE NOT NULL, instrument VARCHAR NOT NULL, contract_price DOUBLE NOT NULL, exchange_rate DOUBLE, value DOUBLE,
    priced BOOLEAN NOT NULL, tradable BOOLEAN NOT NULL
);
CREATE TABLE published_tickets (
    list INTEGER NOT NULL, publication INTEGER NOT NULL, issued_at TIMESTAMP NOT NULL, issued_by VARCHAR NOT NULL,
    date DATE NOT NULL, trade_on DATE NOT NULL, instrument VARCHAR NOT NULL, contract INTEGER NOT NULL,
    trade DOUBLE NOT NULL, reason VARCHAR NOT NULL, price DOUBLE
);
