import pandas as pd
import pytest

from trend_pipeline.errors import UserError
from trend_pipeline.sources.corrections import read_corrections

HEADER = "date,instrument,action,price\n"


def test_corrections_are_read_as_a_spreadsheet_saves_them(write):
    text = (
        "Date;Instrument;Action;Price;Why\n15.03.2021;B;Drop;;late\n12.03.2021;A;REPLACE;-1.171,5;\n15.03.2021;B;drop\n"
    )
    table = read_corrections(write(text.encode("utf-16")))
    assert table.fillna(0).to_numpy().tolist() == [
        [pd.Timestamp("2021-03-12"), "A", "replace", -1171.5, 0, 0],
        [pd.Timestamp("2021-03-15"), "B", "drop", 0, 0, 0],
    ]


def test_an_absent_blank_or_header_only_file_has_no_rows_but_the_same_columns(write, tmp_path):
    one = read_corrections(write("date,instrument,action\n2021-03-12,A,accept\n"))
    for path in (tmp_path / "absent.csv", write("\ufeff\n", "blank.csv"), write(HEADER, "header.csv")):
        pd.testing.assert_frame_equal(read_corrections(path), one[:0])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (",A,drop,", "date is missing"),
        ("03/04/2021,A,drop,", "3 April 2021 or 4 March"),
        ("2021-03-12,,drop,", "instrument is missing"),
        ("2021-03-12,A,delete,", "replace, drop, accept"),
        ("2021-03-12,A,replace,", "needs a price"),
        ("2021-03-12,A,accept,5", "only replace"),
        ("2021-03-11,A,accept,", "another way"),
    ],
)
def test_a_faulty_correction_is_refused_by_its_line(write, row, message):
    with pytest.raises(UserError, match=f"line 3.*{message}"):
        read_corrections(write(f"{HEADER}2021-03-11,A,drop,\n{row}\n"))
