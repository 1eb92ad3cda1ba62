"""Databento's historical service, through its own client, and what has been spent on it."""

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar
from unittest.mock import patch

import pandas as pd

from trend_pipeline.errors import UserError
from trend_pipeline.sources.databento.records import Records, client_package, decoded
from trend_pipeline.sources.databento.store import FOLDER, Span
from trend_pipeline.sources.fetching import keeping
from trend_pipeline.sources.fetching.asking import FeedError, Unusable, patiently
from trend_pipeline.sources.fetching.errand import Errand
from trend_pipeline.sources.fetching.secrets import DATABENTO_KEY, masked, secret
from trend_pipeline.sources.fetching.transport import Transport

T = TypeVar("T")
TRANSPORT = Transport("https://hist.databento.com", seconds=600, most_bytes=500 * 2**20)
_WINDOW = pd.Timedelta(days=30)
_SPENT = pd.DataFrame({"date": pd.Series(dtype="datetime64[us]"), "dollars": pd.Series(dtype=float)})
_NOTHING_THERE = ("symbology_invalid_request", "data_no_data_found_for_request")
_LICENSED_UNTIL = re.compile(r"license is required .* after (\d{4}-\d\d-\d\dT[\d:.]+Z)")


class _NothingThere(FeedError):
    """None of the symbols was listed in the span, or nothing was published of them."""


class NotAvailable(FeedError):
    """The span ends later than the account may have, which the range of the dataset need not show."""

    def __init__(self, until: pd.Timestamp) -> None:
        super().__init__(f"it has nothing after {until:%Y-%m-%d %H:%M} UTC for this account")
        self.until = until


@dataclass(frozen=True)
class Request:
    dataset: str
    schema: str
    symbols: tuple[str, ...]
    span: Span

    @property
    def arguments(self) -> dict[str, Any]:
        start, end = (each.tz_localize("UTC") for each in self.span)
        named_by = "parent" if self.schema == "definition" else "raw_symbol"
        asked = {"dataset": self.dataset, "schema": self.schema, "symbols": list(self.symbols), "stype_in": named_by}
        return asked | {"start": start, "end": end}


class Service:
    def __init__(self, errand: Errand) -> None:
        self._errand, self._package = errand, client_package()
        self._client = self._package.Historical(secret(DATABENTO_KEY))
        self._spent_file: Path = errand.folder / FOLDER / "spent.parquet"

    def available(self, dataset: str) -> Span:
        def ask() -> Span:
            reply = self._client.metadata.get_dataset_range(dataset)
            own = reply.get("schema", {}).get("statistics", reply)
            return _utc(own["start"]), _utc(own["end"])

        return self._ask(ask)

    def cost(self, request: Request) -> float | None:
        """In US dollars. None where it says that there is nothing to buy, as it does of a Saturday."""
        try:
            cost = self._ask(lambda: float(self._client.metadata.get_cost(**request.arguments)))
        except _NothingThere:
            return None
        if not cost >= 0:
            raise FeedError("it gave no cost, so nothing is bought")
        return cost

    def check_limit(self, cost: float) -> None:
        spent, limit = keeping.load(self._spent_file, _SPENT), self._errand.settings.max_cost
        lately = spent["dollars"][spent["date"] > self._errand.today - _WINDOW].sum()
        if lately + cost > limit:
            raise FeedError(
                f"what is missing costs ${cost:,.2f}, and with ${lately:,.2f} in the last 30 days that would pass the "
                f"limit of ${limit:,.2f}. Raise max_cost, or set a later fetch_from, under [prices] in trend.toml"
            )

    def download(self, request: Request, cost: float) -> Records:
        """Every try counts against the limit, and before it is made, as one that breaks off may be charged too."""

        def ask() -> Records:
            self.check_limit(cost)
            self._spend(cost)
            return decoded(self._client.timeseries.get_range(**request.arguments).raw)

        return self._ask(ask)

    def _spend(self, dollars: float) -> None:
        new = pd.DataFrame({"date": [self._errand.today], "dollars": [dollars]}).astype(_SPENT.dtypes.to_dict())
        spent = pd.concat([keeping.load(self._spent_file, _SPENT), new])
        keeping.save(self._spent_file, spent.groupby("date", as_index=False).sum())

    def _ask(self, ask: Callable[[], T]) -> T:
        def attempt() -> T:
            # The client has no limit of size or of total time, and follows redirections. So it gets our transport.
            with patch.object(self._package.common.http, "requests", TRANSPORT), warnings.catch_warnings():
                warnings.simplefilter("ignore")
                try:
                    return ask()
                except self._package.BentoClientError as error:
                    raise _refusal(error) from None
                except UserError:
                    raise
                except (self._package.BentoError, ValueError, KeyError, TypeError, AttributeError):
                    raise Unusable("its reply is empty, cut short or senseless") from None

        return patiently(attempt, self._errand.once)


def _refusal(error: Any) -> FeedError:
    detail = error.json_body.get("detail") if isinstance(error.json_body, dict) else None
    detail = detail if isinstance(detail, dict) else {}
    said = " ".join(masked(str(error.message or "")).split()).rstrip(".")[:300]
    if error.http_status == 401 or detail.get("case") == "auth_invalid_username_in_basic_auth":
        return FeedError(f"it refused the key. Check {DATABENTO_KEY}")
    if detail.get("case") in _NOTHING_THERE:
        return _NothingThere(f"it has nothing of what was asked for: {said}")
    if until := (detail.get("payload") or {}).get("available_end"):
        return NotAvailable(_utc(until))
    if found := _LICENSED_UNTIL.search(said):
        return NotAvailable(_utc(found[1]))
    return FeedError(f"it refused the request (status {error.http_status}): {said}")


def _utc(text: str) -> pd.Timestamp:
    return pd.to_datetime(text, utc=True).tz_localize(None).floor("s")
