"""Files that tell of the same fills."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from trend_pipeline import UserError
from trend_pipeline_tests.sources.accounts import FLEX, account, activity, counts, flex_row, sizes

HEADER = "date,instrument,quantity,price,id,status\n"
BOUGHT = ("06, 10:00:00", 2, 6000)


def plain(*rows):
    return HEADER + "".join(f"2026-01-{row}\n" for row in rows)


def either_way(one, other):
    """What two files give, which must not depend on which has which name."""
    first, second = account(fills_a=one, fills_b=other), account(fills_a=other, fills_b=one)
    assert (first.fills, first.counts) == (second.fills, second.counts)
    return first


def test_a_later_plain_file_corrects_a_fill_by_its_id_and_equal_fills_in_one_file_are_two():
    twins = 2 * ["05,corn,1,440,"]
    found = either_way(plain("05,BUND,2,127,x", *twins), plain("05,BUND,1,128,x", "06,CRUDE,1,57,y", *twins))
    assert [(fill.contract.instrument, fill.quantity) for fill in found.fills] == [
        ("BUND", 1),
        ("CORN", 1),
        ("CORN", 1),
        ("CRUDE", 1),
    ]


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        (["05,BUND,2,127,7", "05,BUND,3,128,7"], [], [(5, 2), (5, 3)]),
        (["05,BUND,2,127,7"], ["05,BUND,2,127,7", "05,BUND,3,128,7"], [(5, 2), (5, 3)]),
        (["05,BUND,2,127,1"], ["06,BUND,2,127,1"], [(5, 2), (6, 2)]),
        (["05,BUND,2,127,1.23457E+15"] * 2, [], [(5, 2), (5, 2)]),
        (["05,BUND,2,127,1.23457E+15"], ["05,BUND,2,127,1234567890123456"], [(5, 2)]),
        (["05,BUND,2,127,007"], ["05,BUND,2,127,7"], [(5, 2)]),
        (["05,BUND,2,127,x"], ["05,BUND,2,127,y"], [(5, 2), (5, 2)]),
        (["02,BUND,1,126,1", "05,BUND,2,127,2"], ["05,BUND,2,127,1"], [(2, 1), (5, 2)]),
        (["05,BUND,2,127,x"] * 2, [], [(5, 2)]),
        (["05 09:00,BUND,2,127,"], ["05 11:10,BUND,2,127,"], [(5, 2), (5, 2)]),
        (["05 09:00,BUND,2,127,"], ["05 09:00:31,BUND,2,127,"], [(5, 2)]),
        (["05,BUND,2,127,x"], ["05,BUND,2,127,x,Cancelled"], []),
        (["05,BUND,2,127,x"], ["06,BUND,2,127,x,Busted"], []),
        (["05,BUND,2,127,x", "05,BUND,3,127,x,Cancelled"], [], [(5, 2)]),
        (["05,BUND,2,127,1"], ["06,BUND,2,127,1,Cancelled"], [(5, 2)]),
        (["05,BUND,2,127,x"], ["05,BUND,0,,x", "06,CORN,1,440,y"], [(6, 1)]),
    ],
    ids=[
        "part fills share an id", "a part fill is added", "ids restart daily", "rounded ids", "a rounded copy",
        "zeros are dropped", "two ids", "row numbers", "a row pasted twice", "two times", "seconds are dropped",
        "cancelled", "busted next day", "the rest is cancelled", "another day's order", "corrected to nothing",
    ],
)  # fmt: skip
def test_an_id_names_a_fill_only_together_with_the_rest_of_its_row(one, other, expected):
    assert sizes(either_way(plain(*one), plain(*other))) == expected


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (plain("05,BUND,2,127,x"), plain("05,BUND,3,127,x")),
        (plain("05,BUND,2,127,x"), plain("05,BUND,2,127,x,Rejected")),
        (plain("05,BUND,2,127,", "05,CORN,1,440,"), plain("05,BUND,3,128,", "05,CORN,1,440,")),
        (plain("06,STOCK,5,6001,"), FLEX + flex_row("20260106;100000", 2)),
        (activity(6, trades=[BOUGHT]), activity(6, trades=[])),
    ],
    ids=["an id", "a status", "an edited copy", "two forms", "two statements"],
)
def test_files_that_disagree_on_a_fill_are_refused_when_neither_is_later(one, other):
    for a, b in ((one, other), (other, one)):
        with pytest.raises(UserError, match=r"fills_a.csv.* and .*fills_b.csv.* disagree"):
            account(fills_a=a, fills_b=b)


def test_the_statement_that_the_broker_made_later_stands():
    found = either_way(activity(6, 9, 2, [BOUGHT], made="10, 04:00:00"), activity(6, 9, 0, [], made="12, 04:00:00"))
    assert (sizes(found), counts(found)) == ([], {9: {}})


def test_counts_that_differ_are_refused_when_neither_is_later():
    with pytest.raises(UserError, match="different holdings for 2026-01-06"):
        account(a=activity(6, held=1), b=activity(6, held=2))


@pytest.mark.parametrize("trades", [None, []])
def test_a_statement_with_no_trades_does_not_delete_another_kind_of_files_fill(trades):
    assert sizes(either_way(activity(6, held=2, trades=trades), plain("06,STOCK,2,6000,"))) == [(6, 2)]


def test_a_statement_with_no_section_of_trades_does_not_delete_an_earlier_statements_fill():
    assert sizes(either_way(activity(5, 9, held=2), activity(6, held=2, trades=[BOUGHT]))) == [(6, 2)]


def test_a_statement_outranks_a_typed_fill_and_keeps_its_reference():
    typed = "date,instrument,quantity,price,ticket\n2026-01-06,STOCK,3,6003,T260105-K3QF7A\n"
    (fill,) = either_way(activity(6, trades=[BOUGHT]), typed).fills
    assert (fill.quantity, fill.price, fill.contract.month, fill.reference) == (2, 6000, 202603, "T260105-K3QF7A")


def test_an_order_and_its_executions_are_the_same_fills():
    executions = flex_row("20260106;100000", 1, 5999) + flex_row("20260106;100002", 1, 6001, "a2")
    found = either_way(activity(6, trades=[BOUGHT, ("06, 14:00:00", 4, 6010)]), FLEX + executions)
    assert [(fill.quantity, fill.price) for fill in found.fills] == [(1, 5999), (1, 6001), (4, 6010)]


@pytest.mark.parametrize(
    ("later", "expected"),
    [
        (activity(7, trades=[("06, 10:00:00", -2, 6000, "Ca")]), []),
        (activity(7, trades=[("06, 10:00:00", -2, 6000, "Ca"), ("06, 10:00:00", 2, 6001, "Co")]), [2]),
        (activity(7, trades=[("06, 10:00:00", -2, 6000, "Ca"), ("06, 10:00:00", 2, 6000, "Co")]), [2]),
        (activity(5, 9, trades=[BOUGHT, ("06, 10:00:00", -2, 6000, "Ca")]), []),
        (activity(5, 9, trades=[(*BOUGHT, "Ca"), ("06, 10:00:00", -2, 6000, "Ca")]), []),
        (activity(5, 9, trades=[BOUGHT, BOUGHT, ("06, 10:00:00", -2, 6000, "Ca")]), [2]),
    ],
    ids=["next day", "booked again", "booked again alike", "in one file", "both marked", "one of twins"],
)
def test_a_cancellation_takes_one_fill_out_of_every_file(later, expected):
    found = account(a=activity(6, held=2, trades=[BOUGHT]), b=later, c=later, d=FLEX + flex_row("20260106;100000", 2))
    assert [fill.quantity for fill in found.fills] == expected


TRADES = st.lists(
    st.tuples(
        st.integers(5, 8), st.sampled_from([9, 15, 20]), st.sampled_from([-2, -1, 1, 2]), st.sampled_from([6000, 6001])
    ),
    min_size=1,
    max_size=8,
).map(lambda rows: [(*row, number) for number, row in enumerate(sorted(rows))])


def named(data, texts):
    names = data.draw(st.permutations(range(len(texts))))
    return {f"fills{name}.csv": text for name, text in zip(names, texts, strict=True)}


@given(TRADES, st.data())
def test_any_split_overlap_and_naming_of_a_list_gives_the_same_fills(trades, data):
    rows = [f"{day:02},STOCK,{quantity},{price},e{number}" for day, _, quantity, price, number in trades]
    homes = [data.draw(st.sets(st.integers(0, 3), min_size=1)) for _ in rows]
    texts = [plain(*(row for row, own in zip(rows, homes, strict=True) if file in own)) for file in range(4)]
    assert sizes(account(named(data, texts))) == sorted((day, quantity) for day, _, quantity, *_ in trades)


@given(TRADES, st.data())
def test_any_mix_of_the_brokers_statements_and_a_platforms_list_gives_the_same_fills(trades, data):
    def day_of(trade):
        return trade[0] + (trade[1] > 17)

    def statement(first, last):
        own = [(f"{t[0]:02}, {t[1]:02}:0{t[4]}:07", t[2], t[3]) for t in trades if first <= day_of(t) <= last]
        return activity(first, last, sum(t[2] for t in trades if day_of(t) <= last), own)

    def some():
        return [trade for trade in trades if data.draw(st.booleans())]

    cut = data.draw(st.integers(5, 8))
    spans = [
        (5, cut),
        (cut + 1, 9),
        *data.draw(st.lists(st.lists(st.integers(5, 9), min_size=2, max_size=2).map(sorted), max_size=2)),
    ]
    texts = [
        *(statement(*span) for span in spans),
        FLEX + "".join(flex_row(f"202601{t[0]:02};{t[1]:02}0{t[4]}07", t[2], t[3], f"e{t[4]}") for t in some()),
        plain(*(f"{t[0]:02} {t[1] - 1:02}:0{t[4]}:07,ESH6,{t[2]},{t[3]}," for t in some())),
    ]
    assert sizes(account(named(data, texts))) == sorted((day_of(trade), trade[2]) for trade in trades)
