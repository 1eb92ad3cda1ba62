"""The pipeline's stages. Importing a module registers its stages, so they are imported in the order of the graph."""

from dataclasses import replace
from importlib import import_module

from trend_pipeline.engine.stage import STAGES, Stage, Stages
from trend_pipeline.project import Project

__all__ = ["STAGES", "stages_for"]

_CHAIN = (
    "prices", "contracts", "returns", "values", "risk", "weights", "performance", "book", "whole_contracts",
    "positions", "ledger", "account", "tickets", "report",
)  # fmt: skip

for _module in _CHAIN:
    import_module(f"{__name__}.{_module}")


def stages_for(project: Project) -> Stages:
    """The stages of a project's graph: ours, and one for each strategy of its plug-ins."""
    weights = import_module(f"{__name__}.weights")
    added = [
        weights.strategy_stage(name, plugin.description, plugin.code.digest)
        for name, plugin in project.plugins.of("strategy").items()
    ]
    stages: dict[str, Stage] = {}
    for name, stage in STAGES.items():
        if added and set(weights.WEIGHT_ASSETS) <= set(stage.upstream):
            stages |= {each.name: each for each in added}
            stage = replace(stage, upstream=[*stage.upstream, *(each.name for each in added)])
        stages[name] = stage
    return stages
