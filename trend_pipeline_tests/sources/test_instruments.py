import pandas as pd
import pytest

from trend_pipeline.errors import UserError
from trend_pipeline.sources.instruments import read_instruments

CLEAN = """instrument,asset_class,name,listed,cost_bps,risk_premium,multiplier,currency,max_weight
BUND,bond,Bund à 10 ans,1990-11-23,1.5,false,1000,EUR,0.25
NA,equity,,,,,,GBp,
"""
GERMAN_EXCEL = """Meine Märkte;;\r
\r
Ticker;Asset Class;Name;Listed;Cost (bps);Risk premium;Multiplier;Currency;Max weight;Notiz\r
# Anleihen\r
 BUND ;Bonds;Bund à 10 ans;23.11.1990;1,5;FALSCH;1.000;eur;25%;#BEZUG!\r
NA;EQUITY;;;;;;GBp\r
;;;;;;;;;\r
"""


def test_a_clean_file_gives_what_it_says(write):
    table = read_instruments(write(CLEAN))
    expected = ["bond", "Bund à 10 ans", pd.Timestamp("1990-11-23"), 1.5, False, "", 1000, "EUR", 0.25]
    assert table.loc["BUND"].tolist()[:9] == expected
    assert table.loc["NA", ["risk_premium", "currency"]].tolist() == [True, "GBp"]


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_a_file_saved_by_a_german_spreadsheet_equals_the_clean_one(write, encoding):
    pd.testing.assert_frame_equal(
        read_instruments(write(GERMAN_EXCEL.encode(encoding))), read_instruments(write(CLEAN))
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("instrument,asset_class,listed\nA,bond,01/05/1982\n", "line 2.*1 May 1982 or 5 January.*yyyy-mm-dd"),
        ("instrument,asset_class,listed\nA,bond,1982\n", 'line 2: "1982" is not a date'),
        ("instrument;asset_class;multiplier\nA;bond;1.000\n", "line 2.*1000 or 1.000"),
        ("instrument,asset_class,cost_bps\nA,bond,1,5\n", "line 2 has more cells"),
        ("instrument,asset_class,cost_bps,multiplier\nA,bond,1,5,\n", "line 2 has more cells"),
        ("instrument,asset_class,cost_bps\nA,bond,0.05%\n", "line 2.*not a number"),
        ("instrument,asset_class,cost_bps\nA,bond,#REF!\n", "line 2.*spreadsheet's error"),
        ("instrument,asset_class,cost_bp\nA,bond,1\n", 'looks like "cost_bps"'),
        ("instrument,asset_class,cost_bps,cost_bps\nA,bond,1,2\n", "two columns"),
        ("instrument,asset_class\nA,bond\nB\n", "asset_class of B"),
        ("instrument,asset_class\nA,bond\nA,fx\n", "listed twice"),
        ("instrument,asset_class\n", "at least one row"),
        ("instrument\nA\n", 'no "asset_class" column'),
    ],
)
def test_a_fault_is_refused_with_its_place(write, text, message):
    with pytest.raises(UserError, match=f"instruments.csv.*{message}"):
        read_instruments(write(text, "instruments.csv"))
