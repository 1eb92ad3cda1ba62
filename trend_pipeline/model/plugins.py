"""Strategies, cleaners and sources from a user's own Python files. Loading a file runs it as code.

A plug-in carries its file's text. So it reaches a Dask worker whole, and an edit is seen by a process that stays up.
"""

import hashlib
import importlib.util
import inspect
import re
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import numpy as np

from trend_pipeline.errors import UserError
from trend_pipeline.model.causality import fault_of
from trend_pipeline.model.cleaners import CLEANERS
from trend_pipeline.model.strategies import COMBINED, STRATEGIES

Function = TypeVar("Function", bound=Callable[..., Any])
_MARK = "_trend_pipeline_kind"
_RESERVED = (COMBINED, "book", "portfolio", "walk_forward", "whole_contracts")
_MOST_STRATEGIES = 10


def _marker(kind: str) -> Callable[[Function], Function]:
    def mark(function: Function) -> Function:
        setattr(function, _MARK, kind)
        return function

    mark.__doc__ = f"Mark a function of a plug-in file as a {kind}, under its own name."
    return mark


strategy, cleaner, source = map(_marker, ("strategy", "cleaner", "source"))


@dataclass(frozen=True)
class Code:
    path: str
    text: str
    package: str
    digest: str
    """Of the text or, for a package, of all its files."""

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Turn an exception into an error that points to the user's last line in it."""
        try:
            yield
        except Exception as error:
            own = str(Path(self.path).parent) if self.package else self.path
            frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename.startswith(own)]
            place = f"{frames[-1].filename}, line {frames[-1].lineno}" if frames else self.path
            if isinstance(error, SyntaxError):
                place = f"{error.filename}, line {error.lineno}"
            raise UserError(f"{place}: {type(error).__name__}: {error}. Correct the plug-in.") from error


@lru_cache(maxsize=64)
def _module(code: Code) -> ModuleType:
    module = ModuleType(f"trend_pipeline_plugin_{code.digest}")
    module.__file__, module.__package__ = code.path, code.package
    sys.modules[module.__name__] = module
    with code.blamed():
        exec(compile(code.text, code.path, "exec"), vars(module))
    return module


@dataclass(frozen=True)
class Plugin:
    kind: str
    name: str
    code: Code

    @property
    def function(self) -> Callable[..., Any]:
        return getattr(_module(self.code), self.name)

    @property
    def place(self) -> str:
        defined = getattr(inspect.unwrap(self.function), "__code__", None)
        return f"{defined.co_filename}, line {defined.co_firstlineno}" if defined else self.code.path

    @property
    def description(self) -> str:
        return inspect.getdoc(self.function) or ""

    def __call__(self, *arguments: Any) -> Any:
        # Copies, so that a function which changes its arguments cannot spoil them for the next.
        arguments = tuple(each.copy() if isinstance(each, np.ndarray) else each for each in arguments)
        if self.kind == "strategy" and not arguments[0].size:
            return arguments[0]
        function = self.function
        with self.code.blamed():
            result = function(*arguments)
            result = result if self.kind == "source" else np.asarray(result, dtype=float)
        if self.kind != "source" and (result.shape != arguments[0].shape or not np.isfinite(result).all()):
            given = "some that are not finite" if result.shape == arguments[0].shape else result.shape
            raise UserError(
                f"{self.place}: {self.name} must return finite numbers in the shape of its first argument, "
                f"{arguments[0].shape}. It gave {given}."
            )
        return result


@dataclass(frozen=True)
class Plugins:
    found: tuple[Plugin, ...] = field(default=())

    def of(self, kind: str) -> dict[str, Plugin]:
        return {plugin.name: plugin for plugin in self.found if plugin.kind == kind}


def load(names: Iterable[str | Path], folder: Path) -> Plugins:
    """Each name is a Python file, seen from the folder, or an installed module."""
    found: list[Plugin] = []
    for code in dict.fromkeys(_code(str(name), folder) for name in names):
        marked = [(getattr(each, _MARK), name) for name, each in vars(_module(code)).items() if hasattr(each, _MARK)]
        if not marked:
            raise UserError(
                f"{code.path} adds nothing. Mark a function with @trend_pipeline.strategy, .cleaner or .source."
            )
        for kind, name in marked:
            plugin = Plugin(kind, name, code)
            taken = {"strategy": [*STRATEGIES, *_RESERVED], "cleaner": CLEANERS}.get(kind, ())
            if name in taken or name in Plugins(tuple(found)).of(kind) or not re.fullmatch(r"[a-z][a-z0-9_]*", name):
                raise UserError(
                    f'{plugin.place}: a {kind} cannot be called "{name}". Choose a new name, in lower case.'
                )
            if kind == "strategy" and (fault := fault_of(plugin)):
                raise UserError(f"{plugin.place}: {name} {fault}")
            found.append(plugin)
    if len(Plugins(tuple(found)).of("strategy")) > _MOST_STRATEGIES:
        raise UserError(f"The plug-ins add more than {_MOST_STRATEGIES} strategies. Keep fewer.")
    return Plugins(tuple(found))


def _code(name: str, folder: Path) -> Code:
    path, package = (folder / Path(name).expanduser()).resolve(), ""
    if not name.endswith(".py"):
        try:
            spec = importlib.util.find_spec(name)
        except (ImportError, ValueError):
            spec = None
        if spec is None or not (spec.origin or "").endswith(".py"):
            raise UserError(
                f'The plug-in "{name}" is no installed module. Install it, or name a file that ends in .py.'
            )
        path, package = Path(str(spec.origin)), spec.parent or ""
    if not path.is_file():
        raise UserError(f"The plug-in {path} does not exist. Correct plugins under [pipeline] in trend.toml.")
    try:
        text = importlib.util.decode_source(path.read_bytes())
    except (SyntaxError, UnicodeError):
        raise UserError(f"{path} is not UTF-8. Save it again as that.") from None
    files = sorted(path.parent.rglob("*.py")) if package else [path]
    return Code(str(path), text, package, hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()[:12])
