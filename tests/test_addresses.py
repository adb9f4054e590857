"""Where stops are addresses, no load changes vehicles at one, and none is hired from door to door."""

from dataclasses import replace

import pandas as pd
import pytest
from cities import random_city
from plans import line_city

import evrp


def doors_of(answer):
    hubs = answer.instance.hubs
    return set(hubs["hub"][hubs["tier"] == "access"])


def assert_stays_aboard(plan):
    """From the trips alone: what is put off at a door is its own, and so is what is taken on."""
    doors, legs = doors_of(plan), plan.trip_legs.merge(plan.trips[["trip", "vehicles"]])
    for side, moved in (("destination", "dropped"), ("origin", "loaded")):
        at_doors = legs[legs[side].isin(doors) & (legs[moved] > 0)]
        found = (at_doors[moved] * at_doors["vehicles"]).groupby([at_doors["period"], at_doors[side]]).sum()
        due = plan.instance.demand.groupby(["period", side])["containers"].sum()
        assert found.to_dict() == {key: amount for key, amount in due.items() if key[1] in doors}
    assert not (plan.on_demand["origin"].isin(doors) & plan.on_demand["destination"].isin(doors)).any()


def test_a_load_is_not_left_at_a_door_for_another_van():
    """The van cannot go on from A, so the model hires the mile to B. At addresses it is hired from L."""
    city = line_city([(0, "A", 3), (0, "B", 1)], routes=["G>L>G", "L>A>L", "L>B>L", "G>L>A>B>G"], trucks=0)
    pooled = evrp.solve(city, method="exact")
    assert pooled.cost == pytest.approx(4 * 10 * 50 + 4 * 24 + 1 * 50)
    plan = evrp.solve(city.with_parameters(stops_are_addresses=True), method="exact")
    assert plan.cost == pytest.approx(4 * 10 * 50 + 4 * 24 + 3 * 50)
    assert (plan.lower_bound, plan.status) == (pytest.approx(pooled.cost), "work limit")
    assert "a bound that lets loads change vehicles at addresses" in plan.summary["gap_for"]


def test_where_the_routes_leave_no_choice_the_plan_says_so():
    city = line_city([(0, "B", 1)], vans=0, routes=["G>L>G", "L>A>B>L"])
    plan = evrp.solve(city.with_parameters(stops_are_addresses=True), method="exact")
    assert any("Loads change vehicles at 1 of the addresses (A)" in text for text in plan.summary["warnings"])


@pytest.mark.parametrize("seed", range(16))
def test_any_city_on_any_routes(seed):
    city = random_city(seed, local_hubs=2 * (seed % 2), pickups=0.4 * (seed % 4 > 1))
    depot = "L1" if seed % 2 else "G1"
    direct = [f"{depot}>{door}>{depot}" for door in ("A1", "A2", "A3", "A4")] + ["G1>G2>G1"]
    direct += ["G1>L1>G1"] * (seed % 2)
    routes = pd.DataFrame({"stops": sorted({*city.routes["stops"], *direct})})
    city = replace(city, routes=routes).with_parameters(stops_are_addresses=True, handling_cost=seed % 3)
    plan = evrp.solve(city, method="exact", cyclic=seed % 5 == 0, relays=seed % 7 > 0, workers=1)
    assert_stays_aboard(plan)
    assert not any("change vehicles" in text for text in plan.summary["warnings"])
