"""The gate's decisions, and the tickets that pass it."""
