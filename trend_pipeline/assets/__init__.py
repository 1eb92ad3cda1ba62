"""The pipeline's stages. Importing a module registers its stages, so they are imported in the order of the graph."""

from importlib import import_module

from trend_pipeline.engine.stage import STAGES, Stages
from trend_pipeline.project import Project

__all__ = ["STAGES", "stages_for"]

_CHAIN = (
    "prices", "contracts", "values", "risk", "weights", "performance", "book", "whole_contracts", "positions",
    "account", "tickets", "ledger", "report",
)  # fmt: skip

for _module in _CHAIN:
    import_module(f"{__name__}.{_module}")


def stages_for(project: Project) -> Stages:
    """The stages of a project's graph."""
    return STAGES
