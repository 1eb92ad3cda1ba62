"""From weights to tickets: rolls, contract values, the book, sizing, the gate and the account. No I/O."""
