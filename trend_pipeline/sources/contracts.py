"""The names of futures contracts, for readers outside `tables`."""

from trend_pipeline.sources.tables.contracts import Contract, parse_contract

__all__ = ["Contract", "parse_contract"]
