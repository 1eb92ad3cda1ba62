"""What could be misread is refused, with its place and its cure."""

import gzip
import zipfile

import openpyxl
import pandas as pd
import pytest

from trend_pipeline.errors import UserError
from trend_pipeline.sources.inspection import inspect
from trend_pipeline.sources.tables import limits
from trend_pipeline_tests.sources.conftest import prices_in


@pytest.mark.parametrize(
    ("content", "message", "setting", "expected"),
    [
        ("date,price\n03/04/2021,1\n", "line 2.*3 April 2021 or 4 March", {"date_order": "mdy"}, ("2021-03-04", 1)),
        ("date,price\n01/12/2020,\n12/01/2021,1\n", "1 December", {"date_order": "mdy"}, ("2021-12-01", 1)),
        ("date,price\n15/03/21,1\n", "2021 or 21 March 2015", {"date_order": "ymd"}, ("2015-03-21", 1)),
        ("date;price\n2021-03-12;1.234\n", "line 2.*1234 or 1.234", {"decimal": ","}, ("2021-03-12", 1234)),
        ('date,price\n2021-03-12,"1,234"\n', "line 2.*1234 or 1.234", {"decimal": ","}, ("2021-03-12", 1.234)),
        ("Date,Bid,Ask\n2021-03-12,1,2\n", '"Bid", "Ask"', {"price_column": "ask"}, ("2021-03-12", 2)),
        ("2021-03-12,1,2,3,4\n", "no header", {"price_column": "5"}, ("2021-03-12", 4)),
        ("Date,Close,Close\n2021-03-12,1,2\n", "unclear", {"price_column": "3"}, ("2021-03-12", 2)),
        ("Date,Close,Panama adj\n2021-03-12,1,2\n", "unclear", {"price_column": "Panama adj"}, ("2021-03-12", 2)),
        ("from,to,close\n2021-03-11,2021-03-12,1\n", "each hold dates", {"date_column": "to"}, ("2021-03-12", 1)),
        ("Цены\ndate,price\n2021-03-12,1\n".encode("cp1251"), "line 1", {"encoding": "cp1251"}, ("2021-03-12", 1)),
    ],
)
def test_an_ambiguous_file_names_the_setting_that_then_settles_it(read, content, message, setting, expected):
    with pytest.raises(UserError, match=f"bund.csv.*{message}.*Set {next(iter(setting))}"):
        read(content)
    assert read(content, **setting) == {"bund": dict([expected])}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("13/01/2021,1\n01/14/2021,2\n15/01/2021,3\n", 'line 3: "01/14/2021" does not fit.*line 2'),
        ("2021-12-03,1\n15/03/2021,2\n", "line 2.*swapped"),
        ("2021-02-30,1\n2021-03-12,2\n", 'line 2: "2021-02-30" is not a date'),
        ("2O21-03-11,1\n2021-03-12,2\n", "line 2.*not a date"),
        ("soon,1.5\n2021-03-12,2\n", "line 2.*not a date"),
        ("2021-03-11,1\n2021-3,2\n2021-03-15,3\n", "line 3.*not a date"),
        ("2021-03-11,1\n2021-03-32,2\n", "line 3.*not a date"),
        ("2021-03-11,1\n,2\n", "line 3: the date is missing"),
        ("2021-03-11,1\n2021-03-12 25:61,2\n", "line 3.*not a date"),
        ("2021-03-11,1\nGILT\ndate,price\n2021-03-12,2\n", "line 3.*one table"),
        ('2021-03-11,1.5\n2021-03-12,"1,5"\n2021-03-15,2.5\n', "line 3.*another decimal mark"),
        ("2021-03-11,1.5\n2021-03-12,about 2\n", 'line 3: "about 2" is not a number'),
        ("2021-03-11,inf\n2021-03-12,1.5\n", "line 2.*not a number"),
        ("2021-03-11,1e999\n", "line 2.*too large"),
        ("2021-03-11,11'165\n", "line 2.*not a number"),
        ("2021-03-11,110-46\n", "line 2.*not a number"),
        ("2021-03-11,1.5%\n", "line 2.*not a number"),
        ("2021-03-11,999.5\n2021-03-12,1,001.5\n", "line 3 has more cells"),
        ('2021-03-11,"1\n2021-03-12,2\n2021-03-15,"3"\n', "line 2.*never closed"),
        ('2021-03-11,"1,171.5"\n2021-03-12,"1,1', "line 3.*never closed"),
        ("2021-03-11,1\n2021-03-1", "line 3.*cut short"),
        ("2021-03-11,1\n2021-03-11,2\n2021-03-12,1\n2021-03-12,2\n", "most dates have different prices"),
        ("2021-03-11,\n", "no prices"),
        ("", "no dated rows"),
    ],
)
def test_a_faulty_row_is_refused_by_its_line(read, rows, message):
    with pytest.raises(UserError, match=f"bund.csv.*{message}"):
        read("date,price\n" + rows)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"<!DOCTYPE html><html>Too many requests</html>", "web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\x01", "not text"),
        (b"PAR1 and no more", "Parquet"),
        (b"PK\x03\x04 and no more", "workbook"),
        (gzip.compress(b"date,price\n", mtime=0)[:-9], "cannot be read"),
        ("name,2021-03-10,2021-03-11,2021-03-12\nBUND,1,2,3\n", "Transpose"),
        ("date,A,A\n2021-03-12,1,2\n", 'two columns are called "A"'),
        ("date,A,,B\n2021-03-12,1,2.5,3\n", "column 3 has numbers but no header"),
        ("date,A,when,B\n2021-03-12,1,2021-03-11,2\n", "column 3 holds dates too"),
        ("date,A,B\n2021-03-12,1.5,see note\n2021-03-15,1.5,2.5\n", "line 2.*not a number"),
        ("date,symbol,price\n2021-03-11,A,1\n2021-03-12,,2\n", "line 3.*no instrument"),
        ("Date,Open,Close,Adj Close,Volume\n2021-03-12,1,2,300\n", "line 2 has fewer cells"),
        ("Date,Close,Adj Close\n2021-03-12,1,error\n", '"error" is not a number'),
        ("date,price,note\n2021-03-10,998.5,\n2021-03-11,999.5,\n2021-03-12,1,001.5,\n", "line 4 has more cells"),
        ("date,symbol,price\n2021-03-11,A,1\nA,2021-03-12,2\n", 'line 3: "A" is not a date'),
        (",A,,B\nDate,Close,Date,Close\n2021-03-11,1,,\n2021-03-12,2,2021-03-15,3\n", "column 3 holds dates too"),
        ("Date,Volume\n2021-03-12,100\n", "price_column"),
    ],
)
def test_a_file_that_is_no_table_of_prices_is_refused(read, content, message):
    with pytest.raises(UserError, match=f"bund.csv.*{message}"):
        read(content)


@pytest.mark.parametrize("blank", ["", "\n", "  \n"])
def test_a_fault_deep_in_a_long_file_is_placed_on_its_own_line(read, blank):
    lines = ["date,price\n", *(f"{day:%F},1.5\n" for day in pd.bdate_range("2001-01-01", periods=300))]
    lines[100] += blank
    lines[200] = lines[200].replace("1.5", "oops")
    with pytest.raises(UserError, match=f'line {201 + bool(blank)}: "oops"'):
        read("".join(lines))


def test_a_misspelled_column_setting_is_refused(read):
    with pytest.raises(UserError, match='no column "Clsoe"'):
        read("Date,Open,Close\n2021-03-12,1,2\n", price_column="Clsoe")
    with pytest.raises(UserError, match='no column "real"'):
        read("Date,Open,Close\n2021-03-12,1,2\n", contract_price_column="real")


def test_conflicting_duplicates_are_reported_and_neither_is_used_in_any_row_order(write):
    rows = ["2021-03-11,1\n", "2021-03-12,2\n", "2021-03-12,2.5\n", "2021-03-15,3\n"]
    one, other = (inspect(write("date,price\n" + "".join(order)), {}, {}).feed for order in (rows, rows[::-1]))
    assert one.prices["bund"].tolist() == [1, 3]
    assert one.issues.iloc[0].tolist()[:3] == [pd.Timestamp("2021-03-12"), "bund", "conflicting_duplicate"]
    assert one.prices.equals(other.prices)
    assert one.issues.equals(other.issues)


def test_a_row_that_stops_early_is_read_with_a_note(write):
    feed = inspect(write("date,A,B\n2021-03-11,1\n2021-03-12,2,3\n"), {}, {}).feed
    assert feed.prices.count().to_dict() == {"A": 2, "B": 1}
    assert "line 2 has fewer cells" in feed.notes[0]


def test_a_file_past_the_size_limit_is_refused_unread(write):
    with write("").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(UserError, match="limit of 1,073,741,824 bytes"):
        prices_in(write("", "other.csv").with_name("bund.csv"))


def test_too_many_columns_are_refused(read):
    with pytest.raises(UserError, match="limit of 20,000 columns"):
        read("date" + ",a" * limits.COLUMNS)


def test_what_unpacks_past_the_limit_is_refused(read, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 10_000)
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 10_000)
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 10_001)
    with pytest.raises(UserError, match="10,000 bytes unpacked"):
        prices_in(tmp_path / "book.xlsx")
    with pytest.raises(UserError, match="10,000 bytes unpacked"):
        read(gzip.compress(b" " * 10_001))


def test_a_stray_cell_in_the_far_corner_of_a_sheet_is_refused_before_the_sheet_is_loaded(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "date", 1
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(UserError, match="stray cells"):
        prices_in(tmp_path / "book.xlsx")
