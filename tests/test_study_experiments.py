"""The shared scenario sets, and the arithmetic that compares their columns."""

import math

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evrp.cities.generate import small_city
from evrp.network.variants import two_tier
from evrp.study.compare import COST, Estimate, how_sure, in_words, saving
from evrp.study.experiments import Experiments, method_run
from evrp.study.tables import BOUND


@pytest.fixture(scope="module")
def city():
    return small_city()


def ancestors(scenario):
    starts = scenario.start if isinstance(scenario.start, tuple) else [scenario.start]
    return {found for start in starts if start for found in (start, *ancestors(start))}


def test_every_table_has_the_same_base_case(city):
    shared = Experiments(city, effort=1)
    assert shared.networks()["100% 3-tier"] is shared.base
    assert shared.fleets()["Case 4 Y"] is shared.base
    assert shared.prices["service x1, penalty x1"] is shared.base
    assert {shared.home, shared.cyclic} <= ancestors(shared.base)


def test_a_scenario_starts_from_every_dearer_one(city):
    multipliers = [(1, 1), (2, 1), (1, 3), (0.5, 1), (0.5, 0.5), (3, 0.25)]
    scenarios = dict(zip(multipliers, Experiments(city, 1, 3, multipliers).prices.values(), strict=True))
    for one, cheap in scenarios.items():
        for other, dear in scenarios.items():
            assert (dear in ancestors(cheap)) == (one != other and one[0] <= other[0] and one[1] <= other[1])


def test_fleet_cases_move_vehicles_and_add_none(city):
    scenarios = Experiments(city, 1).fleets()
    for case, even in {1: {"gateway", "local"}, 2: {"gateway"}, 3: {"local"}, 4: set()}.items():
        assert scenarios[f"Case {case} N"] in ancestors(scenarios[f"Case {case} Y"])
        tiers = (
            scenarios[f"Case {case} Y"].instance.hubs.query("tier != 'access'").groupby("tier")["vehicles"]
        )
        assert tiers.sum().sum() == city.hubs["vehicles"].sum()
        assert {tier for tier, fleet in tiers if fleet.max() - fleet.min() <= 1} == even


def test_a_two_tier_city_has_no_rival_and_an_empty_share_no_column(city):
    assert list(Experiments(two_tier(city), 1).networks([1e-9, 0.1, 1])) == ["10% 2-tier", "100% 2-tier"]


def test_the_clock_limits_only_the_methods_of_the_paper(city):
    assert method_run(city, "enhanced", 1, 20).options["time_limit"] == 60  # nine periods
    assert "time_limit" not in method_run(city, "certified", 1, 20).options


def test_a_saving_by_hand():
    found = saving(pd.Series({COST: 72, BOUND: 70}), pd.Series({COST: 100, BOUND: 90}))
    assert found == pytest.approx((28, 20, 30))
    assert math.isnan(saving(pd.Series({COST: 1}), pd.Series({COST: 0})).value)
    assert [in_words(x) for x in (28, -3.21, 0)] == ["28.0% less", "3.2% more", "no more and no less"]
    assert "which settles" in how_sure(found) and "does not settle" in how_sure(Estimate(1, -1, 2))


@settings(derandomize=True, deadline=None)
@given(st.lists(st.integers(1, 1000), min_size=6, max_size=6))
def test_the_range_holds_the_saving_between_any_two_optima(numbers):
    new, old = sorted(numbers[:3]), sorted(numbers[3:])  # bound, optimum, cost
    found = saving(*(pd.Series({BOUND: bound, COST: cost}) for bound, _, cost in (new, old)))
    assert found.low - 1e-6 <= 100 * (old[1] - new[1]) / old[1] <= found.high + 1e-6
