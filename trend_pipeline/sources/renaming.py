"""Instruments that have another name in the source, or several one after the other, as in "FB|META"."""

from dataclasses import replace

import pandas as pd

from trend_pipeline.errors import UserError
from trend_pipeline.sources.feed import Feed


def as_in_source(instruments: pd.DataFrame) -> pd.DataFrame:
    """The universe with a row for each name that the source is to be asked for."""
    owners = _owners(instruments)
    return instruments.loc[list(owners.values())].set_axis(pd.Index(list(owners), dtype="str", name="instrument"))


def renamed(feed: Feed, instruments: pd.DataFrame) -> Feed:
    """The feed under the universe's own names. On a day that two names share, the later name counts."""
    if not instruments["source_name"].any():
        return feed
    owners = _owners(instruments)
    order = {name: place for place, name in enumerate(owners)}

    def wide(frame: pd.DataFrame | None) -> pd.DataFrame | None:
        if frame is None or frame.columns.empty:
            return frame
        return frame[[name for name in owners if name in frame]].T.groupby(owners).last().T

    def long(rows: pd.DataFrame | None, key: list[str]) -> pd.DataFrame | None:
        if rows is None:
            return None
        rows = rows[rows["instrument"].isin(list(owners))].astype({"instrument": "str"})
        rows = rows.sort_values("instrument", key=lambda names: names.map(order), kind="stable")
        rows = rows.assign(instrument=rows["instrument"].map(owners))
        return rows.drop_duplicates(["instrument", *key], keep="last").sort_values(key, kind="stable")

    return replace(
        feed,
        prices=wide(feed.prices),
        contract_prices=wide(feed.contract_prices),
        issues=long(feed.issues, ["date", "kind", "detail"]),
        contracts=long(feed.contracts, ["date", "contract"]),
        held=long(feed.held, ["date"]),
        expiries=long(feed.expiries, ["contract"]),
    )


def _owners(instruments: pd.DataFrame) -> dict[str, str]:
    owners: dict[str, str] = {}
    for instrument, given in instruments["source_name"].items():
        for name in [part.strip() for part in given.split("|") if part.strip()] or [instrument]:
            if owners.setdefault(name, instrument) != instrument:
                raise UserError(
                    f'instruments.csv: {owners[name]} and {instrument} are both "{name}" in the source. '
                    "Correct the source_name of one."
                )
    return owners
