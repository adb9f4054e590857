"""The arithmetic that compares two columns of a table."""

import math

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evrp.study.compare import COST, Estimate, finding, how_sure, in_words, saving
from evrp.study.tables import BOUND


def test_a_saving_by_hand():
    found = saving(pd.Series({COST: 72, BOUND: 70}), pd.Series({COST: 100, BOUND: 90}))
    assert found == pytest.approx((28, 20, 30))
    assert math.isnan(saving(pd.Series({COST: 1}), pd.Series({COST: 0})).value)
    assert [in_words(x) for x in (28, -3.21, 0)] == ["28.0% less", "3.2% more", "no more and no less"]
    assert finding(Estimate(0, 0, 0)) == "no more and no less" and "sign open" in finding(Estimate(1, -1, 2))
    assert "which settles" in how_sure(found) and "does not settle" in how_sure(Estimate(1, -1, 2))


@settings(derandomize=True, deadline=None)
@given(st.lists(st.integers(1, 1000), min_size=6, max_size=6))
def test_the_range_holds_the_saving_between_any_two_optima(numbers):
    new, old = sorted(numbers[:3]), sorted(numbers[3:])  # bound, optimum, cost
    found = saving(*(pd.Series({BOUND: bound, COST: cost}) for bound, _, cost in (new, old)))
    assert found.low - 1e-6 <= 100 * (old[1] - new[1]) / old[1] <= found.high + 1e-6
