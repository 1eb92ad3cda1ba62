"""Exchange rates, and what one contract is worth."""
