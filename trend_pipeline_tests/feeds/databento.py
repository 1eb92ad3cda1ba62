"""Databento's historical service, made up. Its replies are written by the vendor's own encoder."""

import base64
import json
from types import SimpleNamespace

import databento_dbn as dbn
import pandas as pd
import zstandard

from trend_pipeline.model.instruments import MONTH_LETTERS
from trend_pipeline_tests.feeds.market import CATALOGUE

KEY = "db-madeUpKey0123456789abcdefghijk"
FINAL, PRELIMINARY, INTRADAY = 3, 2, 10
HOUR, DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
_SPREAD_IDS = 5_000_000


def symbol_of(dataset, root, contract):
    letter = MONTH_LETTERS[contract % 100 - 1]
    if dataset.endswith("IMPACT"):
        return f"{root:<4}FM{letter}00{contract // 100 % 100}!"
    return f"{root}{letter}{contract // 100 % 10}" if dataset == "GLBX.MDP3" else f"{root} SI {contract}00 PS"


class Databento:
    """Each day's settlement comes as a preliminary price at 19:00 UTC and as the final one at 23:00, with a price
    from within the day before them. Volume and open interest come after midnight. Ids return every three years.

    ICE and Eurex repeat it the next morning with no date. Eurex dates nothing, and settles once, at 17:30 its time.
    """

    prefix = "/v0/"

    def __init__(self, contracts):
        self.now, self.licensed_until, self.dollars_each = None, None, 0.001
        self.bought, self.says_limit_in_words = [], False
        self.carry(contracts)

    def carry(self, contracts):
        products = {each: CATALOGUE.find(each).databento.split(":") for each in contracts["instrument"].unique()}
        listed = contracts.groupby(["instrument", "contract"], as_index=False).agg(
            first=("date", "min"), last=("last_trade", "max")
        )
        listed[["dataset", "root"]] = [products[each] for each in listed["instrument"]]
        months = listed["contract"] // 100 * 12 + listed["contract"] % 100
        listed["id"] = 1000 * (listed["instrument"].factorize()[0] + 1) + months % 36
        listed["symbol"] = list(map(symbol_of, listed["dataset"], listed["root"], listed["contract"]))
        self.listed = listed.assign(first=listed["first"] - 45 * DAY)
        rows = contracts.merge(listed[["instrument", "contract", "dataset", "id", "symbol"]])
        messages = pd.concat(
            rows.assign(sent=rows["date"] + hours * HOUR, kind=kind, flags=flags, value=value, action=1)
            for hours, kind, flags, value in (
                (15, 3, INTRADAY, rows["price"] * 1.02),
                (19, 3, PRELIMINARY, rows["price"] + 0.25),
                (20, 4, 0, rows["price"] * 0.9),
                (23, 3, FINAL, rows["price"]),
                (26, 6, 0, rows["volume"]),
                (26, 9, 0, 4 * rows["volume"]),
            )
        ).reset_index(drop=True)
        finals = messages[(messages["flags"] == FINAL) & (messages["dataset"] != "GLBX.MDP3")]
        repeats = finals.assign(sent=finals["date"] + pd.offsets.BDay() + 6 * HOUR, date=pd.NaT, flags=0)
        at_eurex = finals.query("dataset == 'XEUR.EOBI'")
        settled = (at_eurex["date"] + 17.5 * HOUR).dt.tz_localize("Europe/Berlin").dt.tz_convert(None)
        messages = messages.query("dataset != 'XEUR.EOBI' or kind != 3")
        messages = pd.concat([messages, at_eurex.assign(sent=settled), repeats], ignore_index=True)
        messages.loc[messages["dataset"] == "XEUR.EOBI", "date"] = pd.NaT
        self.messages = messages.sort_values("sent", kind="stable", ignore_index=True)

    def send(self, instrument, contract, date, sent, **changes):
        """One more message, like that day's final settlement."""
        like = self.messages.query(
            "instrument == @instrument and contract == @contract and date == @date and flags == 3"
        )
        self.messages = pd.concat([self.messages, like.assign(sent=pd.Timestamp(sent), **changes)], ignore_index=True)

    def answer(self, asked):
        key = base64.b64decode(asked.headers["Authorization"].removeprefix("Basic ")).decode().removesuffix(":")
        if '"' in key:
            return _error(400, "auth_invalid_username_in_basic_auth", f"Invalid username in Basic auth ('{key}')")
        if key != KEY:
            return _error(401, "auth_authentication_failed", "Authentication failed.")
        if asked.path.endswith("metadata.get_dataset_range"):
            span = {"start": "2006-06-06T00:00:00.000000000Z", "end": f"{self.now:%Y-%m-%dT%H:%M:%S}.000000000Z"}
            return 200, json.dumps(span | {"schema": {"statistics": span, "definition": span}}).encode()
        fields = asked.fields
        start, end = (pd.Timestamp(fields[name]).tz_convert(None) for name in ("start", "end"))
        if end > self.now:
            return _error(422, "data_end_after_available_end", "The end is after the available range.")
        if self.licensed_until and end > self.licensed_until:
            until = f"{self.licensed_until:%Y-%m-%dT%H:%M:%S}.000000000Z"
            if not self.says_limit_in_words:
                return _error(422, "dataset_unavailable_range", "It requires a subscription.", {"available_end": until})
            if not asked.path.endswith("metadata.get_cost"):
                said = f"A live data license is required to access {fields['dataset']} data after {until}."
                return _error(403, "license_not_found_unauthorized", said)
        symbols = fields["symbols"].split(",")
        if asked.path.endswith("metadata.get_cost"):
            return self._cost(fields["dataset"], fields["schema"], symbols, start, end)
        self.bought.append((fields["schema"], symbols, start, end))
        return 200, self.encoded(fields["dataset"], fields["schema"], symbols, start, end)

    def _cost(self, dataset, schema, symbols, start, end):
        """Where a download would be empty, the real service refuses to give a cost."""
        listed = self._resolved(dataset, symbols, start, end)
        if listed.empty:
            return _error(422, "symbology_invalid_request", "None of the symbols could be resolved")
        if schema == "statistics" and self._sent(listed, start, end).empty:
            return _error(422, "data_no_data_found_for_request", "No data was found for the request you submitted.")
        return 200, json.dumps(self.dollars_each).encode()

    def _resolved(self, dataset, symbols, start, end):
        listed = self.listed
        listed = listed[(listed["dataset"] == dataset) & (listed["first"] < end) & (listed["last"] + 3 * DAY >= start)]
        return listed[(listed["root"] + ".FUT").isin(symbols) | listed["symbol"].isin(symbols)]

    def _sent(self, listed, start, end):
        return self.messages.query("@start <= sent < @end").merge(listed[["id", "contract"]])

    def encoded(self, dataset, schema, symbols, start, end):
        """A parent such as CL.FUT also has a spread for each contract."""
        listed, by_parent = self._resolved(dataset, symbols, start, end), symbols[0].endswith(".FUT")
        spreads = listed.assign(id=listed["id"] + _SPREAD_IDS, symbol=listed["symbol"] + "-" + listed["symbol"])
        everything = pd.concat([listed, spreads]) if by_parent else listed
        if schema == "definition":
            records = [_definition(row, start) for row in everything.itertuples()]
        else:
            rows = self._sent(listed, start, end)
            rows = pd.concat([rows, rows.assign(id=rows["id"] + _SPREAD_IDS, value=-0.5)]) if by_parent else rows
            records = list(map(_statistic, rows.sort_values("sent", kind="stable").itertuples()))
        mappings = [
            SimpleNamespace(raw_symbol=symbol, intervals=[_interval(row, start, end) for row in own.itertuples()])
            for symbol, own in everything.groupby("symbol")
        ]
        named_by = dbn.SType.PARENT if by_parent else dbn.SType.RAW_SYMBOL
        head = dbn.Metadata(
            dataset,
            start.value,
            named_by,
            dbn.SType.INSTRUMENT_ID,
            dbn.Schema(schema),
            symbols,
            [],
            [],
            mappings,
            end.value,
        )
        # The header and the records are frames of their own.
        return zstandard.compress(bytes(head)) + zstandard.compress(b"".join(map(bytes, records)))


def _interval(row, start, end):
    first, stop = max(row.first, start), min(row.last + 4 * DAY, end + DAY)
    return SimpleNamespace(start_date=first.date(), end_date=stop.date(), symbol=str(row.id))


def _definition(row, day):
    kind = dbn.InstrumentClass.FUTURE_SPREAD if row.id > _SPREAD_IDS else dbn.InstrumentClass.FUTURE
    maturity = (
        {"maturity_year": row.contract // 100, "maturity_month": row.contract % 100}
        if row.dataset == "GLBX.MDP3"
        else {}
    )
    return dbn.InstrumentDefMsg(
        1, row.id, day.value, day.value, 10**7, 10**9, row.symbol, row.root, "FUT", kind, dbn.SecurityUpdateAction.ADD,
        (row.last + 18 * HOUR).value, row.first.value, **maturity,
    )  # fmt: skip


def _statistic(row):
    is_count = row.kind in (6, 9)
    return dbn.StatMsg(
        1,
        row.id,
        row.sent.value,
        row.sent.value,
        dbn.UNDEF_TIMESTAMP if pd.isna(row.date) else row.date.value,
        dbn.UNDEF_PRICE if is_count else round(row.value * 1e9),
        int(row.value) if is_count else dbn.UNDEF_STAT_QUANTITY,
        dbn.StatType.from_int(row.kind),
        update_action=dbn.StatUpdateAction.from_int(row.action),
        stat_flags=row.flags if row.dataset == "GLBX.MDP3" else 0,
    )


def _error(status, case, message, payload=None):
    detail = {"case": case, "message": message, "status_code": status, "docs": "", "payload": payload}
    return status, json.dumps({"detail": detail}).encode()
