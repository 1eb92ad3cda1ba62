"""Official settlements, volume and open interest of single contracts, from Databento's service or from its files.

They come from its statistics. Its daily bars are by the day in UTC, and their closes are not settlements.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from trend_pipeline.errors import UserError
from trend_pipeline.sources.catalogue import read_catalogue
from trend_pipeline.sources.catalogue.filling import entries_of
from trend_pipeline.sources.catalogue.universe import SMALL_ACCOUNT, draft_of
from trend_pipeline.sources.databento import records
from trend_pipeline.sources.databento.store import Store, product_of
from trend_pipeline.sources.feed import Draft, Feed, feed_of_contracts
from trend_pipeline.sources.fetching import secrets
from trend_pipeline.sources.fetching.errand import Errand, Outcome
from trend_pipeline.sources.history import default_history
from trend_pipeline.sources.settings import PriceSettings
from trend_pipeline.sources.source import listing, located
from trend_pipeline.sources.tables import limits
from trend_pipeline.trading.specification import SAME_EXPIRY, Specification

_WITHOUT_HISTORY, _WITH_HISTORY = pd.DateOffset(years=3), pd.DateOffset(years=1)
_TRIAL = pd.Timedelta(days=10)
_SCHEDULE = {"time": ["18:30", "01:00", "07:30"], "timezone": "America/New_York"}
"""After the close, after the delay of an account with no live licence, and once a broker's statement is ready."""


def own_files(path: Path) -> list[Path]:
    """Files that the user has downloaded from Databento."""
    return [
        each
        for each in (sorted(path.rglob("*")) if path.is_dir() else [path])
        if each.name.endswith((".dbn", ".dbn.zst"))
    ]


def fetch(errand: Errand) -> Outcome:
    from trend_pipeline.sources.databento.buying import Want, buy_all
    from trend_pipeline.sources.databento.service import Service

    settings, in_files = errand.settings, _read_files(errand.settings, errand.folder)
    if in_files and not secrets.is_set(secrets.DATABENTO_KEY):
        return Outcome()
    usual = errand.today - (_WITH_HISTORY if settings.history else _WITHOUT_HISTORY)
    since = errand.today - _TRIAL if errand.once else pd.Timestamp(settings.fetch_from or usual)
    wants: dict[str, dict[str, Want]] = defaultdict(dict)
    for name in errand.instruments.index:
        rule = errand.rules.get(name)
        dataset, root = product_of(name, rule.specification if rule else None)
        dates = in_files[dataset][1].query("root == @root")["date"].dropna() if dataset in in_files else []
        start = max([since, *sorted(dates)[-1:]])
        wants[dataset][root] = Want(Store.open(errand.folder, dataset, root), errand.rules[name], start)
    return buy_all(Service(errand), {dataset: list(own.values()) for dataset, own in wants.items()}, errand)


def read(settings: PriceSettings, folder: Path, instruments: pd.DataFrame) -> Feed:
    entries, in_files = entries_of(instruments, read_catalogue(folder)), _read_files(settings, folder)
    prices, expiries, notes = {}, [], list[str]()
    for name in instruments.index:
        dataset, root = product_of(name, entries.get(name))
        store = Store.open(folder, dataset, root)
        if dataset in in_files:
            store.add_definitions(in_files[dataset][0])
            notes += [f"In Databento's files, {clause}." for clause in store.add_figures(in_files[dataset][1])]
        prices[name] = store.rows()
        if not prices[name].empty:
            dates = _last_trades(store, entries[name])
            expiries.append(dates[["contract", "last_trade"]].assign(instrument=name))
            notes += _differing(name, dates[dates["theirs"] >= prices[name]["date"].max()])
    if never := [name for name, rows in prices.items() if rows.empty]:
        raise UserError(
            f"Databento has given no settlements for {listing(never)}. `trend-pipeline run` fetches them, and says "
            "why if it cannot. Otherwise remove them from instruments.csv."
        )
    return replace(feed_of_contracts(prices, tuple(notes)), expiries=pd.concat(expiries, ignore_index=True))


def _last_trades(store: Store, entry: Specification) -> pd.DataFrame:
    """For the priced contracts. The exchange's own date counts, unless it is so much later that one is mistaken."""
    known = store.definitions[store.definitions["contract"].isin(store.figures["contract"])]
    rows = known.drop_duplicates("contract", keep="last").sort_values("contract")
    theirs, ours = rows["expiry"].to_numpy("M8[D]"), entry.dates(rows["contract"].to_numpy())[0]
    dates = {"theirs": theirs, "ours": ours, "last_trade": np.where(theirs - ours > SAME_EXPIRY, ours, theirs)}
    return rows[["contract"]].assign(**{name: days.astype("M8[us]") for name, days in dates.items()})


def _differing(name: str, dates: pd.DataFrame) -> Iterator[str]:
    for row in dates[dates["theirs"] != dates["ours"]].itertuples():
        yield (
            f"WARNING: {name} {row.contract} stops trading on {row.theirs:%Y-%m-%d} by Databento's definition, and on "
            f"{row.ours:%Y-%m-%d} by the catalogue. {row.last_trade:%Y-%m-%d} is used. Check its first notice day too."
        )


def _read_files(settings: PriceSettings, folder: Path) -> dict[str, tuple[pd.DataFrame, pd.DataFrame]]:
    """By dataset: the definitions and the statistics."""
    path = located(settings, folder)
    by_dataset: dict[str, list[records.Records]] = defaultdict(list)
    for file in own_files(path):
        limits.enforce(file.stat().st_size, limits.FILE_BYTES, "bytes", file)
        try:
            found = records.decoded(file.read_bytes())
        except UserError:
            raise
        except ValueError as error:
            raise UserError(f"{file} cannot be read: {str(error).rstrip('.')}. Download it again.") from None
        if found.schema not in ("statistics", "definition"):
            raise UserError(
                f"{file} has the schema {found.schema}, which has no settlements. Download statistics and definition "
                "instead, and move this file away."
            )
        by_dataset[found.dataset].append(found)
    return {dataset: _tables(own, path, folder) for dataset, own in by_dataset.items()}


def _tables(files: Sequence[records.Records], path: Path, folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    defined = pd.concat(
        [records.DEFINITIONS, *(records.definitions(each) for each in files if each.schema == "definition")]
    )
    products = {entry.databento: entry for entry in read_catalogue(folder)}
    entries = {root: products.get(f"{files[0].dataset}:{root}") for root in defined["root"].unique()}
    defined = records.with_months(defined, entries)
    figures = [records.statistics(each, defined) for each in files if each.schema == "statistics"]
    if not any(each["date"].notna().any() for each in figures):
        raise UserError(
            f"{path} has no settlement of a single future in {files[0].dataset} whose contract and day are known. "
            "Download both its statistics and its definition."
        )
    return defined, pd.concat(figures)


def draft(settings: PriceSettings, folder: Path) -> Draft:
    """The futures that are asked for, or else those of the files, or else a small account's."""
    in_files, history = _read_files(settings, folder), default_history(settings)
    products = {f"{dataset}:{root}" for dataset, (_, figures) in in_files.items() for root in figures["root"].unique()}
    known = {entry.databento: entry.symbol for entry in read_catalogue(folder) if entry.databento in products}
    if in_files and not (known or settings.futures):
        raise UserError(f"The catalogue has none of {listing(sorted(products))}. Add them to catalogue.csv.")
    prices = {"max_cost": settings.max_cost} | ({} if in_files else history)
    tables = {"prices": prices, "schedule": _SCHEDULE, "book": {"rates_source": "ecb"}}
    found = draft_of(settings.futures or list(known.values()) or SMALL_ACCOUNT, folder, "databento", tables)
    notes = [f"Left out, as the catalogue lacks them: {listing(sorted(products - known.keys()))}."] * bool(
        products - known.keys()
    )
    notes.append(
        f"Put your key in {secrets.DATABENTO_KEY}. Each run shows the cost of what is missing before it buys that, and "
        f"spends at most ${settings.max_cost:,.2f} in any 30 days: see max_cost under [prices]."
    )
    return replace(found, notes=(*found.notes, *notes))
