-- Single contracts. warehouse/contracts.py describes the columns.
CREATE TABLE contract_prices (
    date DATE NOT NULL, instrument VARCHAR NOT NULL, contract INTEGER NOT NULL, price DOUBLE NOT NULL, volume DOUBLE,
    open_interest DOUBLE
);
CREATE TABLE held_contracts (
    date DATE NOT NULL, instrument VARCHAR NOT NULL, contract INTEGER NOT NULL, next_contract INTEGER NOT NULL
);
