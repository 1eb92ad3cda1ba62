"""The `[account]` table of `trend.toml`."""

from trend_pipeline.model.section import Section


class AccountSettings(Section):
    paper: bool = False
    """Paper trading: fill each night's tickets at the next priced close, with no broker."""
    follow_equity: bool = False
    """Size on the account's latest equity, and not on the fixed capital under [book]."""
