"""Each contract's prices, and which contract is held."""
