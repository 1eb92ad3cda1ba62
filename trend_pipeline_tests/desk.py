"""A made-up trading desk: four markets, each in another form, in a project whose nights can be played one by one.

STOCK and YEN are plain series. GOLD is in euros, and is adjusted by ratio beside its contract's price and month. OIL
comes by contract, with expiries. On `TONIGHT`, OIL is due to roll from 202107 to 202108 at the next close.
"""

import io
import shutil
from copy import deepcopy
from unittest.mock import patch

import numpy as np
import pandas as pd
from click.testing import CliRunner

from trend_pipeline.cli.main import main
from trend_pipeline.project import clock
from trend_pipeline_tests import projects

DAYS = pd.bdate_range("2020-01-01", "2021-07-30", name="date")
TONIGHT = pd.Timestamp("2021-06-10")
NAMES = ["GOLD", "OIL", "STOCK", "YEN"]
MONTHS = pd.period_range("2020-02", "2021-12", freq="M")
CONTANGO = 1.01
INSTRUMENTS = """\
instrument,asset_class,adjustment,multiplier,currency,half_spread,commission,roll_days,roll_months,broker_symbol,exchange
GOLD,commodity,ratio,100,EUR,0.01,2,,,GC,COMEX
OIL,commodity,ratio,100,USD,0.01,2,14,FGHJKMNQUVXZ,CL,NYMEX
STOCK,equity,none,50,USD,0.01,2,,,ES,CME
YEN,fx,none,100,USD,0.01,2,,,JPY,CME
"""


def before(weekdays):
    return TONIGHT - pd.offsets.BDay(weekdays)


class Desk:
    def __init__(self, folder):
        self.folder, self.day, self.today = folder, TONIGHT, None
        steps = np.random.default_rng(3).normal([-0.0015, 0.002, 0.0015, 0.0015], 0.01, (len(DAYS), 4))
        spot = pd.DataFrame(100 * np.exp(steps.cumsum(0)), DAYS, NAMES).round(3)
        self.prices = spot[["STOCK", "YEN"]].copy()
        months = (DAYS + pd.offsets.QuarterEnd(0) + pd.DateOffset(months=2)).strftime("%Y%m")
        self.gold = pd.DataFrame({"adjusted": spot["GOLD"], "contract price": spot["GOLD"], "contract": months})
        last_trades = [month.start_time - pd.offsets.BDay(8) for month in MONTHS]
        self.expiries = pd.DataFrame(
            {"instrument": "OIL", "contract": MONTHS.strftime("%Y%m").astype(int), "last_trade": last_trades}
        )
        self.oil = pd.concat(
            (spot["OIL"][row.last_trade - pd.Timedelta(days=80) : row.last_trade] * CONTANGO**row.Index)
            .round(3)
            .to_frame("close")
            .assign(contract=row.contract)
            for row in self.expiries.itertuples()
        ).sort_index(kind="stable")
        self.rates = pd.DataFrame({"EURUSD": np.linspace(1.08, 1.2, len(DAYS)).round(4)}, DAYS)
        self.instruments = pd.read_csv(io.StringIO(INSTRUMENTS), index_col=0, dtype="str").astype(object)
        self.book, self.more = {"capital": "1e7", "rates_path": '"rates.csv"'}, ""

    def copy(self, folder):
        other = deepcopy(self)
        other.folder = shutil.copytree(self.folder, folder)
        return other

    def write(self, name, text):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_text(text, encoding="utf-8")
        return self.folder / name

    def save(self):
        tables = {"prices/all": self.prices, "prices/GOLD": self.gold, "prices/OIL": self.oil, "rates": self.rates}
        for name, table in tables.items():
            self.write(f"{name}.csv", table[table.index <= self.day].to_csv())
        self.write("instruments.csv", self.instruments.to_csv())
        self.write("expiries.csv", self.expiries.to_csv(index=False))
        book = "".join(f"{key} = {value}\n" for key, value in self.book.items())
        self.write("trend.toml", f'[pipeline]\npartition = "year"\n[book]\n{book}{self.more}')

    def clock(self):
        return patch.object(clock, "today", lambda zone: (self.today or self.day).date())

    def night(self, day=None, last=("tickets",)):
        self.day = day or self.day
        self.save()
        with self.clock():
            projects.night(self.folder, last)

    def cli(self, *words):
        with self.clock():
            return CliRunner().invoke(main, [*map(str, words), "--project", str(self.folder)], catch_exceptions=False)

    def listed(self, *words):
        """What `orders` lists, or None. It also notes its `exit_code`, and what it `said`."""
        result = self.cli("orders", "--csv", *words)
        self.exit_code, self.said = result.exit_code, result.stderr
        return pd.read_csv(io.StringIO(result.stdout), index_col=0, converters={"note": str}) if result.stdout else None

    def orders(self, *words):
        self.night()
        return self.listed(*words)

    def tickets(self, *words):
        """{(instrument, contract): (trade, reason)}, with 0 for an unknown contract."""
        rows = self.listed("--tickets", *words).fillna({"contract": 0})
        return {(row.Index, row.contract): (row.trade, row.reason) for row in rows.itertuples()}

    def holding(self, *rows):
        """The flags of an account with these instruments, contracts and amounts."""
        lines = [f"{name},{contract or ''},{amount:g}\n" for name, contract, amount in rows]
        return "--positions", self.write("held.csv", "instrument,contract,contracts\n" + "".join(lines))

    def holding_the_clean_list(self):
        return self.holding(*((name, "", amount) for name, amount in self.clean["target"].items()))

    def query(self, sql, *parameters):
        return projects.query(self.folder, sql, *parameters)

    def fill(self, tickets, name="account/fills.csv"):
        """Add fills of the tickets at the day's close."""
        path, day = self.folder / name, self.day
        text = path.read_text() if path.exists() else "date,instrument,contract,quantity,price,commission\n"
        for (instrument, contract), (trade, _) in tickets.items():
            text += f"{day:%F},{instrument},{int(contract) or ''},{trade},{self.close(instrument, contract)},2\n"
        self.write(name, text)

    def close(self, instrument, contract):
        if instrument == "OIL":
            return self.oil.set_index("contract", append=True)["close"][self.day, contract]
        return (self.gold["contract price"] if instrument == "GOLD" else self.prices[instrument])[self.day]
