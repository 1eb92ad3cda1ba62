"""The European Central Bank's file of rates, Interactive Brokers' Flex Web Service, and a webhook. All is made up."""

import io
import json
import zipfile
from collections import Counter

import pandas as pd

from trend_pipeline.model.instruments import MONTH_LETTERS
from trend_pipeline_tests.feeds.market import CATALOGUE

TOKEN, QUERY = "918273645500112233445566", "424242"


class Bank:
    prefix = "/stats/eurofxref/eurofxref-hist.zip"

    def __init__(self, days):
        self.rates = pd.DataFrame({"USD": 1.1 + days.day / 1000, "JPY": 160.0, "CYP": None}, days.rename("Date"))
        self.until = days[-1]

    def answer(self, asked):
        """The latest day comes first, and every line ends in a comma."""
        text = self.rates[: self.until][::-1].to_csv(na_rep="N/A", lineterminator=",\n")
        with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("eurofxref-hist.csv", text)
        return 200, content.getvalue()


class Broker:
    """It gives only the last day, unless a request names a period. Each statement is first said to be in progress."""

    prefix = "/AccountManagement/FlexWebService/"

    def __init__(self, until):
        self.until, self.account, self.next_address = pd.Timestamp(until), "U7654321", "http://127.0.0.1/elsewhere"
        self.trades, self.codes = [], []
        """The codes with which it is to refuse its next requests. None lets one through."""
        self.holidays = []
        """Weekdays with no statement. A period may not end on one, and one that starts on one is moved."""
        self._periods, self._generated = {}, 0

    def fill(self, day, symbol, contract, quantity, price):
        self.trades.append((pd.Timestamp(day), symbol, contract, quantity, price))

    def held(self, day):
        amounts = Counter()
        for _, symbol, contract, quantity, _ in (each for each in self.trades if each[0] <= day):
            amounts[symbol, contract] += quantity
        return {key: amount for key, amount in amounts.items() if amount}

    def answer(self, asked):
        fields = asked.fields
        if fields.get("t") != TOKEN or fields.get("v") != "3" or "User-Agent" not in asked.headers:
            return _response(ErrorCode=1015, ErrorMessage=f"Token {fields.get('t')} is invalid.")
        if self.codes and (code := self.codes.pop(0)):
            return _response(ErrorCode=code, ErrorMessage=f"Please try again shortly, {TOKEN}.")
        if asked.path.endswith("SendRequest"):
            if fields["q"] != QUERY:
                return _response(ErrorCode=1014, ErrorMessage="Query is invalid.")
            days = pd.offsets.CustomBusinessDay(holidays=self.holidays)
            first = pd.Timestamp(fields.get("fd", self.until - pd.Timedelta(days=int(fields.get("p", 1)) - 1)))
            last = pd.Timestamp(fields.get("td", self.until))
            if not days.is_on_offset(last) or last > self.until or (last - first).days >= 365:
                return _response(ErrorCode=1003, ErrorMessage="Statement is not available.")
            self._periods[reference := str(1000 + len(self._periods))] = [days.rollforward(first), last, False]
            return _response(ReferenceCode=reference, Url=self.next_address)
        first, last, is_ready = period = self._periods[fields["q"]]
        period[2] = True
        if not is_ready:
            return _response(ErrorCode=1019, ErrorMessage="Statement generation in progress. Please try again shortly.")
        return 200, self._statement(first, last).encode()

    def _statement(self, first, last):
        self._generated += 1
        trades = [
            f'<Trade {self._contract(symbol, contract)} tradeID="{at + 1}" dateTime="{day:%Y%m%d};110000" '
            f'tradeDate="{day:%Y%m%d}" quantity="{quantity}" tradePrice="{price}" ibCommission="-1.5" '
            f'ibCommissionCurrency="{CATALOGUE.find(symbol).currency}" buySell="{"BUY" if quantity > 0 else "SELL"}" '
            'levelOfDetail="EXECUTION" />'
            for at, (day, symbol, contract, quantity, price) in enumerate(self.trades)
            if first <= day <= last
        ]
        prices = {(symbol, contract): price for _, symbol, contract, _, price in self.trades}
        positions = [
            f'<OpenPosition {self._contract(*key)} reportDate="{last:%Y%m%d}" position="{amount}" '
            f'markPrice="{prices[key]}" levelOfDetail="SUMMARY" />'
            for key, amount in self.held(last).items()
        ]
        made = self.until + pd.Timedelta(days=1, seconds=self._generated)
        return (
            f'<FlexQueryResponse queryName="made up" type="AF">\n<FlexStatements count="1">\n<FlexStatement '
            f'accountId="{self.account}" fromDate="{first:%Y%m%d}" toDate="{last:%Y%m%d}" period="LastNCalendarDays" '
            f'whenGenerated="{made:%Y%m%d;%H%M%S}">\n<Trades>\n{chr(10).join(trades)}\n</Trades>\n<OpenPositions>\n'
            f"{chr(10).join(positions)}\n</OpenPositions>\n</FlexStatement>\n</FlexStatements>\n</FlexQueryResponse>\n"
        )

    def _contract(self, symbol, contract):
        entry = CATALOGUE.find(symbol)
        expiry = pd.Timestamp(entry.dates(pd.Index([contract]).to_numpy())[0][0])
        code = f"{symbol}{MONTH_LETTERS[contract % 100 - 1]}{contract // 100 % 10}"
        code = f"{symbol} {expiry:%Y%m%d} M" if entry.exchange == "Eurex" else code
        return (
            f'accountId="{self.account}" currency="{entry.currency}" assetCategory="FUT" symbol="{code}" '
            f'underlyingSymbol="{entry.ib_symbol}" multiplier="{entry.size:g}" expiry="{expiry:%Y%m%d}"'
        )


def _response(**parts):
    cells = "".join(f"<{name}>{text}</{name}>" for name, text in parts.items())
    status = "Fail" if "ErrorCode" in parts else "Success"
    return (
        200,
        f'<FlexStatementResponse timestamp="x"><Status>{status}</Status>{cells}</FlexStatementResponse>'.encode(),
    )


class Webhook:
    prefix = "/hook"

    def __init__(self):
        self.messages = []

    def answer(self, asked):
        self.messages.append(json.loads(asked.fields[""]))
        return 200, b"ok"
