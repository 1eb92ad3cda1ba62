"""Statements from Interactive Brokers' Flex Web Service, version 3. Its token can only read reports."""

import datetime
import hashlib
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd

from trend_pipeline import atomic
from trend_pipeline.errors import UserError
from trend_pipeline.sources.fetching.asking import FeedError, NotReady, RateLimited, Unusable, patiently, pause
from trend_pipeline.sources.fetching.secrets import FLEX_TOKEN, masked, secret
from trend_pipeline.sources.fetching.transport import Transport
from trend_pipeline.trading import days
from trend_pipeline.trading.days import Day

TRANSPORT = Transport("https://ndcdyn.interactivebrokers.com", seconds=120, most_bytes=50 * 2**20)
_SERVICE = "/AccountManagement/FlexWebService"
_KEPT, _REFUSED = Path("account", "flex"), Path("account", ".refused")
_SINCE = ".flex-since"
_BETWEEN_REQUESTS = 1.5
"""The service allows one request a second."""
_LAST_WEEK = {"p": "7"}
"""Unless a request names its period, the service may give only the last day of the query's own."""
_LONGEST_PERIOD = pd.Timedelta(days=364)
_NOT_READY = {"1001", "1003", "1004", "1005", "1006", "1007", "1008", "1009", "1019", "1021"}
_NEW_TOKEN = f"Make a new one in Client Portal, and put it in {FLEX_TOKEN}"
_REFUSALS = {
    "1011": "the Flex Web Service is switched off for this account. Switch it on in Client Portal",
    "1012": f"the token has expired. {_NEW_TOKEN}",
    "1013": "the token is restricted to another IP address. Change that in Client Portal",
    "1014": "it knows no such query. Correct flex_query under [account] in trend.toml",
    "1015": f"the token is not valid. {_NEW_TOKEN}",
    "1025": "it has locked the token after too many failed requests. Wait a day, and add the statements by hand",
}


class _NotStarted(NotReady):
    """It would not start on a statement. Too many such refusals lock the token, so it is asked only once more."""

    pauses = (60,)


@dataclass(frozen=True)
class _Statement:
    first: Day
    last: Day
    text: str

    @property
    def name(self) -> str:
        """A statement that is only generated again gets the same name, and one that is corrected gets another."""
        content = re.sub(r'\swhenGenerated="[^"]*"', "", self.text)
        return f"{self.first:%Y%m%d}-{self.last:%Y%m%d}-{hashlib.sha256(content.encode()).hexdigest()[:8]}.xml"


def fetch(folder: Path, query: str, read_account: Callable[[], object], once: bool = False) -> None:
    """Keep the query's statement, and then one of any earlier days that are missing.

    `read_account` reads the whole folder, and raises `UserError` where it cannot.
    """
    latest = patiently(lambda: _reference(query, _LAST_WEEK), once)
    statement = patiently(lambda: _statement(latest), once)
    _keep(folder, statement, read_account)
    if (first := _start_of_gap(folder, statement)) is None:
        return
    # A period that ends on a day with no statement is refused, so this one ends where the latest does.
    period = {"fd": f"{first:%Y%m%d}", "td": f"{statement.last:%Y%m%d}"}
    pause(_BETWEEN_REQUESTS)
    try:
        earlier = patiently(lambda: _reference(query, period), once)
        _keep(folder, patiently(lambda: _statement(earlier), once), read_account)
    except FeedError as error:
        raise FeedError(
            f"the latest has come, but those from {first:%Y-%m-%d} are still missing: {error}. If you add them by "
            f"hand, delete {_SINCE} from the project"
        ) from None


def _start_of_gap(folder: Path, latest: _Statement) -> Day | None:
    """From when to ask, if a weekday since the first fetch is missing.

    The first fetch is noted outside account/, so that a lost folder is refilled.
    """
    try:
        since = pd.Timestamp(datetime.date.fromisoformat((folder / _SINCE).read_text().strip()))
    except (FileNotFoundError, ValueError):
        atomic.write_text(folder / _SINCE, f"{latest.first:%Y-%m-%d}\n")
        return None
    earliest = missing = days.on_or_after(max(since, latest.last - _LONGEST_PERIOD))
    names = (re.fullmatch(r"(\d{8})-(\d{8})-\w{8}\.xml", path.name) for path in (folder / _KEPT).glob("*.xml"))
    for first, last in sorted((pd.Timestamp(name[1]), pd.Timestamp(name[2])) for name in names if name):
        if first <= missing <= last:
            missing = days.after(last)
    # The missing day may be a holiday with no statement, which only a period from the day before would cover.
    return max(earliest, days.before(missing)) if missing < latest.first else None


def _reference(query: str, period: dict[str, str]) -> str:
    # The reply also names an address to ask next. It is never used, as the token would go there.
    reference = _ask("SendRequest", {"q": query, **period})[0].findtext("ReferenceCode", "").strip()
    if not reference:
        raise Unusable("its reply has no reference code")
    pause(_BETWEEN_REQUESTS)
    return reference


def _statement(reference: str) -> _Statement:
    root, text = _ask("GetStatement", {"q": reference})
    statements = root.findall("FlexStatements/FlexStatement")
    if not statements:
        raise Unusable("its reply has no statement")
    dates = [each.get(name, "").replace("-", "") for each in statements for name in ("fromDate", "toDate")]
    known = pd.to_datetime(dates, format="%Y%m%d", errors="coerce")
    if known.hasnans:
        raise FeedError("the statement's period is not written as yyyyMMdd. Choose that date format in the query")
    return _Statement(known.min(), known.max(), text)


def _ask(step: str, parameters: dict[str, str]) -> tuple[ElementTree.Element, str]:
    parameters = {"t": secret(FLEX_TOKEN), **parameters, "v": "3"}
    reply = TRANSPORT.content(f"{_SERVICE}/{step}", params=parameters, headers={"User-Agent": "trend-pipeline"})
    text = masked(reply.decode("utf-8-sig", errors="replace")).strip()
    if re.match(r'"?(BOF|HEADER|ClientAccountID)\b', text):
        raise FeedError("the query's format is not XML. Choose XML in Client Portal")
    try:
        if "<!DOCTYPE" in text.upper():
            raise ElementTree.ParseError
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError:
        raise Unusable("its reply is empty, cut short or no statement") from None
    if code := root.findtext("ErrorCode", "").strip():
        message = f"it said: {root.findtext('ErrorMessage', '').strip().rstrip('.')[:200]} (code {code[:8]})"
        if code == "1018":
            raise RateLimited("it is limiting the rate of requests")
        if code in _NOT_READY:
            raise _NotStarted(message) if step == "SendRequest" else NotReady(message)
        raise FeedError(_REFUSALS.get(code, message))
    return root, text


def _keep(folder: Path, statement: _Statement, read_account: Callable[[], object]) -> None:
    """One that cannot be read is set aside, as in the account's folder it would stop every list."""
    path, aside = folder / _KEPT / statement.name, folder / _REFUSED / statement.name
    if path.exists():
        return
    atomic.write_text(path, statement.text + "\n")
    if (fault := _fault(read_account)) is None:
        return
    aside.parent.mkdir(exist_ok=True)
    path.replace(aside)
    if _fault(read_account) is None:
        raise FeedError(f"its statement cannot be used, and is set aside in {aside.parent}. {fault.rstrip('.')}")
    aside.replace(path)  # The fault is in another file.


def _fault(read_account: Callable[[], object]) -> str | None:
    try:
        read_account()
    except UserError as error:
        return str(error)
    return None
