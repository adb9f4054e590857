"""The scenario sets that release 1's notebooks share."""

import pytest

from evrp.cities.generate import small_city
from evrp.network.variants import two_tier
from evrp.study.experiments import Experiments, method_run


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
