"""From lists of values to one trial for each of their combinations."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Any

from trend_pipeline.errors import UserError
from trend_pipeline.model.section import Section, nearest
from trend_pipeline.model.settings import MethodSettings, ModelSettings
from trend_pipeline.model.strategies import COMBINED

MOST_TRIALS = 100_000
BOOK = "book"
_SHARE = "mix."
_OF_THE_BOOK = ("realised_days", "min_scale", "max_scale", "max_leverage", "max_weight", "max_shock_loss", "band")
Value = float | str


@dataclass(frozen=True)
class Trial:
    number: int
    varied: dict[str, Value]
    strategy: str
    settings: MethodSettings
    book: dict[str, Value] = field(default_factory=dict)
    """The settings of [book] that it varies."""


@dataclass(frozen=True)
class Grid:
    base: MethodSettings
    """What every trial takes for the settings that are not varied."""
    axes: dict[str, list[Value]]
    """In the order of the method's stages, each ascending, so that how a grid is written makes no difference."""
    trials: list[Trial]


def expand(values: Mapping[str, Any], base: MethodSettings, place: str, book: Section | None = None) -> Grid:
    """`values` gives a list for any key of `[model]`, for `mix.<strategy>`, for `strategy` or for `book.<key>`."""
    given = dict(_flattened(values))
    known = [*ModelSettings.model_fields, *(_SHARE + name for name in base.model.strategies), "strategy"]
    known += [f"{BOOK}.{name}" for name in _OF_THE_BOOK if book]
    if not given:
        raise UserError(f"{place}: nothing is varied. Give a setting and its values, such as signal_days=50,100,200.")
    for name in given:
        if name not in known:
            raise UserError(f'{place}: "{name}" cannot be varied. The nearest that can is "{nearest(name, known)}".')
    axes = {name: _axis(name, given[name], place, base, book) for name in known if name in given}
    of_book = any(name.startswith(f"{BOOK}.") for name in axes)
    traded = axes.get("strategy", [BOOK if of_book else COMBINED])
    if any(name.startswith(_SHARE) for name in axes) and not {COMBINED, BOOK}.intersection(traded):
        raise UserError(f'{place}: the mix bears only on "{COMBINED}". Add that to strategy, or do not vary the mix.')
    if of_book and BOOK not in traded:
        raise UserError(f'{place}: settings of the book bear only on "{BOOK}". Add that to strategy.')
    if BOOK in traded and getattr(book, "mix", None) != "fixed":
        raise UserError(f'{place}: a sweep trades the book only on the fixed mix. Set mix = "fixed" under [book].')
    if (size := math.prod(map(len, axes.values()))) > MOST_TRIALS:
        raise UserError(f"{place}: the grid has {size:,} trials, and the most is {MOST_TRIALS:,}. Give fewer values.")
    points = (dict(zip(axes, point, strict=True)) for point in product(*axes.values()))
    return Grid(
        base, axes, [_trial(number, varied, base, place, str(traded[0])) for number, varied in enumerate(points, 1)]
    )


def describe(varied: Mapping[str, Value]) -> str:
    return ", ".join(f"{name} = {spell(value)}" for name, value in varied.items())


def spell(value: Value) -> str:
    return value if isinstance(value, str) else f"{value:.12g}"


def _flattened(values: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """TOML reads `mix.risk_parity` as a table within a table."""
    for name, value in values.items():
        if name in ("mix", BOOK) and isinstance(value, Mapping):
            yield from ((f"{name}.{key}", own) for key, own in value.items())
        else:
            yield name, value


def _axis(name: str, given: Any, place: str, base: MethodSettings, book: Section | None) -> list[Value]:
    values = [
        _checked(name, value, place, base.model, book)
        for value in (given if isinstance(given, list | tuple) else [given])
    ]
    if not values:
        raise UserError(f'{place}: "{name}" has no values. Give it at least one.')
    if len(set(values)) < len(values):
        twice = next(value for value in values if values.count(value) > 1)
        raise UserError(f'{place}: "{name}" has the value {spell(twice)} twice. Keep one.')
    return sorted(values)


def _checked(name: str, value: Any, place: str, model: ModelSettings, book: Section | None) -> Value:
    """The value as the settings read it, so that "50" from a flag is the 50 of a file."""
    if name == "strategy":
        if value not in (known := [COMBINED, BOOK, *model.strategies]):
            raise UserError(f'{place}: "{value}" is not a strategy. The nearest is "{nearest(str(value), known)}".')
        return value
    if name.startswith(_SHARE):
        strategy = name.removeprefix(_SHARE)
        # The other shares keep a share of 0 from being refused as an empty mix.
        mix = dict.fromkeys(model.strategies, 1.0) | {strategy: value}
        return MethodSettings.parse({"portfolio": {"mix": mix}}, place, model.plugins).portfolio.mix[strategy]
    if book and name.startswith(f"{BOOK}."):
        key = name.partition(".")[2]
        return getattr(book.parse(book.model_dump() | {key: value}, place), key)
    return getattr(ModelSettings.parse({name: value}, place, model.plugins), name)


def _trial(number: int, varied: dict[str, Value], base: MethodSettings, place: str, strategy: str) -> Trial:
    model = {name: value for name, value in varied.items() if name in ModelSettings.model_fields}
    shares = {name.removeprefix(_SHARE): value for name, value in varied.items() if name.startswith(_SHARE)}
    mix = base.portfolio.mix | shares
    if not any(mix.values()):
        raise UserError(f"{place}: with {describe(varied)}, the mix holds nothing. Keep one share above 0.")
    settings = {"model": base.model.model_dump() | model, "portfolio": base.portfolio.model_dump() | {"mix": mix}}
    book = {name.partition(".")[2]: value for name, value in varied.items() if name.startswith(f"{BOOK}.")}
    method = MethodSettings.parse(settings, place, base.model.plugins)
    return Trial(number, varied, str(varied.get("strategy", strategy)), method, book)
