"""The `[account]` table of `trend.toml`."""

from trend_pipeline.model.section import Section


class AccountSettings(Section):
    paper: bool = False
    """Paper trading: fill each night's tickets at the next priced close, with no broker."""
