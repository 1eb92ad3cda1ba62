"""The backtest in whole contracts."""
