import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from trend_pipeline.model.instruments import universe
from trend_pipeline.trading.limits import allowed_range, reachable, shock_warning, weight_caps
from trend_pipeline.trading.settings import BookSettings

INSTRUMENTS = universe(
    pd.DataFrame(
        [("A", "equity", None, None), ("B", "bond", 0.3, None), ("C", "fx", None, 0.5)],
        columns=["instrument", "asset_class", "max_weight", "shock"],
    )
)


def test_a_cap_is_the_lesser_of_max_weight_and_the_loss_over_the_shock():
    assert list(weight_caps(INSTRUMENTS, BookSettings(max_weight=2))) == [2, 0.3, 2]
    assert list(weight_caps(INSTRUMENTS, BookSettings(max_shock_loss=0.1))) == pytest.approx([0.5, 0.3, 0.2])


def test_a_book_with_no_limit_on_shocks_hears_of_its_worst():
    weights = pd.Series([-1.5, 2.0, 0.5], INSTRUMENTS.index)
    assert "A move of 20% in A would cost 30% of capital" in shock_warning(weights, INSTRUMENTS, BookSettings())
    assert shock_warning(weights, INSTRUMENTS, BookSettings(max_shock_loss=0.1)) == ""
    assert shock_warning(0 * weights, INSTRUMENTS, BookSettings()) == ""


def test_the_range_is_on_the_books_side_and_within_both_caps():
    book, most = BookSettings(max_weight=2), np.array([7, np.nan, np.nan])
    lowest, highest = allowed_range(np.array([-0.5, 0.1, 0.0]), np.full(3, 0.1), INSTRUMENTS, book, most)
    assert (list(lowest), list(highest)) == ([-7, 0, 0], [0, 3, 0])


@given(st.integers(-6, 6), st.integers(0, 6), st.integers(-8, 8), st.integers(0, 9), st.booleans())
def test_what_is_reachable_is_the_nearest_that_the_days_trades_can_get(lowest, width, held, step, reduce_only):
    can = [each for each in range(held - step, held + step + 1) if not reduce_only or 0 <= each * held <= held**2]
    can = [each for each in can if held or not reduce_only or not each]
    expected = [min(can, key=lambda each: abs(each - end)) for end in (lowest, lowest + width)]
    arrays = (np.array([each, 0], float) for each in (lowest, lowest + width, held, step))
    assert [each[0] for each in reachable(*arrays, np.array([reduce_only, False]))] == expected
