"""A digest of the mathematics, so that results of different code are never mixed."""

import hashlib
from functools import cache
from pathlib import Path

from trend_pipeline import model, trading


@cache
def model_version() -> str:
    """A release's number would miss an edited checkout, and researchers edit strategies."""
    files = sorted(
        (file for package in (model, trading) for file in Path(package.__path__[0]).rglob("*.py")), key=Path.as_posix
    )
    return hashlib.sha256("".join(file.read_text(encoding="utf-8") for file in files).encode()).hexdigest()[:12]
