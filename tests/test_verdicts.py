"""The rule of the scoreboard, on made-up claims."""

import math

import pandas as pd
import pytest

from evrp.study.compare import COST, Estimate, finding, savings, savings_table
from evrp.study.verdicts import DEPENDS, DIRECTION, FAILS, HOLDS, UNTOLD, over_cities, scoreboard, verdict


@pytest.mark.parametrize(
    ("found", "signed", "unsigned"),
    [
        (Estimate(16), HOLDS, HOLDS),
        (Estimate(24, 22, 27), HOLDS, HOLDS),
        (Estimate(5, 4, 6), DIRECTION, FAILS),
        (Estimate(40), DIRECTION, FAILS),
        (Estimate(0.5), FAILS, FAILS),
        (Estimate(2, -1, 5), FAILS, FAILS),
        (Estimate(-30), FAILS, FAILS),
        (Estimate(20, -1, 30), UNTOLD, HOLDS),
        (Estimate(5, -1, 18), UNTOLD, UNTOLD),
        (Estimate(math.nan), UNTOLD, UNTOLD),
    ],
)
def test_a_claim_of_20_with_a_band_from_15_to_25(found, signed, unsigned):
    assert [verdict(found, 20, 0.25, sign) for sign in (True, False)] == [signed, unsigned]


def test_cities_that_disagree_are_named_and_loose_bounds_are_no_disagreement():
    assert over_cities({"a": HOLDS, "b": HOLDS}) == (HOLDS, "")
    assert over_cities({"a": FAILS, "b": HOLDS, "c": HOLDS}) == (
        DEPENDS,
        "holds with b, c; not reproduced with a",
    )
    assert over_cities({"a": HOLDS, "b": UNTOLD})[0] == UNTOLD
    assert over_cities({"a": FAILS, "b": FAILS, "c": UNTOLD})[0] == FAILS


def test_a_steady_saving_on_the_edge_of_the_band_does_not_depend_on_the_data():
    each = {saved: verdict(Estimate(saved, saved - 1, saved + 1), 17.7, 0.25) for saved in (21.3, 24.3)}
    assert [*each.values(), over_cities({str(k): v for k, v in each.items()})[0]] == [
        HOLDS,
        DIRECTION,
        DIRECTION,
    ]


def test_a_published_loss_is_judged_with_its_own_sign():
    found = Estimate(-24, -26, -22), Estimate(-8, -10, -6), Estimate(-4, -12, 9), Estimate(24, 22, 26)
    assert [verdict(one, -24.6, 0.25) for one in found] == [HOLDS, DIRECTION, FAILS, FAILS]


def test_the_scoreboard_shows_the_main_city_and_judges_them_all():
    rows = [("main", "x", 20, 19, 21), ("main", "y", 3, 2, 4), ("other", "x", 8, 7, 9)]
    board = scoreboard(pd.DataFrame(rows, columns=["city", "key", *Estimate._fields]), {"x": 20}, 0.25)
    assert list(board.loc["x", ["ours", "spread_low", "spread_high", "cities", "verdict"]]) == [
        20,
        8,
        20,
        2,
        DIRECTION,
    ]
    assert pd.isna(board.loc["y", "verdict"])


def test_only_a_proven_sign_is_bold():
    assert finding(Estimate(-3, -4, -2)) == "**3.0% more**"
    assert finding(Estimate(1, -1, 2)).startswith("anything from 2.0% less to 1.0% more")
    assert "*" not in finding(Estimate(1, -1, 2)) + finding(Estimate(30))


def test_savings_leave_out_what_was_not_solved():
    found = savings(
        pd.DataFrame({"new": {COST: 75}, "old": {COST: 100}}), {"a": ("new", "old"), "b": ("new", "x")}
    )
    assert savings_table(found, savings(None, {"a": ("new", "old")})).to_dict() == {"saved (%)": {"a": 25}}
