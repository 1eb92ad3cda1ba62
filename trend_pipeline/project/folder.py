"""Where a project's files are, and what they say."""

import datetime
import os
import tomllib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import pandas as pd
from charset_normalizer import from_bytes

from trend_pipeline.errors import UserError
from trend_pipeline.project import clock
from trend_pipeline.project.feed import read_feed
from trend_pipeline.project.settings import Settings
from trend_pipeline.sources.account import Statements, read_account
from trend_pipeline.sources.corrections import read_corrections
from trend_pipeline.sources.feed import Feed
from trend_pipeline.sources.instruments import read_instruments
from trend_pipeline.sources.registry import Source, source_named
from trend_pipeline.sources.reviews import read_reviews

ENVIRONMENT_VARIABLE = "TREND_PIPELINE_PROJECT"


@dataclass(frozen=True)
class Project:
    """Each file is read once, on first use, so that one run sees one version of it. Make a new one to look again."""

    folder: Path

    @classmethod
    def from_environment(cls) -> Self:
        return cls(Path(os.environ.get(ENVIRONMENT_VARIABLE) or "data").resolve())

    @property
    def settings_file(self) -> Path:
        return self.folder / "trend.toml"

    @property
    def warehouse(self) -> Path:
        return self.folder / "warehouse.duckdb"

    @property
    def reports(self) -> Path:
        return self.folder / "reports"

    @property
    def report(self) -> Path:
        return self.reports / "report.html"

    @property
    def dagster_home(self) -> Path:
        return self.folder / "dagster"

    @cached_property
    def settings(self) -> Settings:
        path = self.settings_file
        if not path.is_file():
            raise UserError(
                f"{path} does not exist. Start a project with `trend-pipeline init` or `run`, or pass --project."
            )
        try:
            values = tomllib.loads(_decode(path.read_bytes()))
        except tomllib.TOMLDecodeError as error:
            cure = "Put text in quotes, and a Windows path in single quotes."
            raise UserError(f"{path} is not valid TOML: {error}. {cure}") from None
        return Settings.parse(values, str(path))

    @property
    def source(self) -> Source:
        return source_named(self.settings.prices.source, str(self.settings_file))

    @property
    def today(self) -> datetime.date:
        return clock.today(self.settings.schedule.timezone)

    @cached_property
    def horizon(self) -> pd.Timestamp:
        """The latest date that a file may give. Even the easternmost markets close after midnight UTC."""
        return pd.Timestamp(max(self.today, clock.today("UTC")))

    @cached_property
    def reviews(self) -> pd.DataFrame:
        return read_reviews(self.folder / "reviews.csv")

    @cached_property
    def account(self) -> Statements:
        return read_account(self.folder / "account", self.instruments, self.settings.book.currency, self.horizon)

    @cached_property
    def instruments(self) -> pd.DataFrame:
        return read_instruments(self.folder / "instruments.csv")

    @cached_property
    def corrections(self) -> pd.DataFrame:
        return read_corrections(self.folder / "corrections.csv")

    @cached_property
    def feed(self) -> Feed:
        return read_feed(self.source, self.settings, self.folder, self.instruments, self.corrections, self.horizon)

    @cached_property
    def exchange_rates(self) -> pd.DataFrame | None:
        book = self.settings.book
        if not book.rates_path:
            return None
        from trend_pipeline.sources.exchange_rates import read_exchange_rates

        return read_exchange_rates(
            self.folder / Path(book.rates_path).expanduser(), book.currency, self.settings.prices
        )


def _decode(content: bytes) -> str:
    """TOML is UTF-8, but Windows editors add a byte-order mark, or save UTF-16 or a code page."""
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return str(from_bytes(content).best() or content.decode("cp1252", errors="replace"))
