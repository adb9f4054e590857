"""Where stops are addresses, no load changes vehicles at one, and none is hired from door to door."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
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


@pytest.mark.parametrize("seed", range(8))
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


def assert_never_handed_over(timetable):
    """From the legs and loads alone: a load that goes on from a door does so in the trip that brought it."""
    legs, doors = timetable.legs.set_index("leg"), doors_of(timetable)
    for chain in timetable.loads["legs"]:
        for before, after in pairwise(legs.loc[list(map(int, chain.split(">")))].itertuples()):
            if before.destination in doors:
                assert before.vehicle == after.vehicle != "" and before.trip == after.trip


def seeded_orders(seed):
    """Parcels or heavy loads, with returns, two depots, local hubs, few vans, a carrier or a short shift."""
    random = np.random.default_rng(seed)
    count, heaviest = random.integers(4, 13), random.choice([60, 300, 1100])
    orders = pd.DataFrame(random.uniform(0, 12, (count, 2)).round(2), columns=["x_miles", "y_miles"]).assign(
        order=[f"O{number}" for number in range(count)],
        weight_kg=10 * random.integers(1, heaviest // 10, count),
        type=np.where(random.random(count) < 0.3 * (seed % 2), "pickup", "delivery"),
        date=random.choice(["2026-03-02", "2026-03-03"], count),
        depot=random.choice(["D", "E"][: 1 + (seed % 3 > 0)], count),
    )
    depots = pd.DataFrame({"id": ["D", "E"], "x_miles": [0, 12], "y_miles": [3, 9]})
    local_hubs = 2 * (seed % 4 == 3)
    if seed % 5 == 1 and not local_hubs:
        depots["vans"] = 1
    parameters = {"shift_hours": random.choice([2.0, 8])} | (
        {"on_demand_cost_per_hour": 30} if seed % 7 == 2 else {}
    )
    options = {"van_load": "800 kg", "access_hubs": "all", "local_hubs": local_hubs, "parameters": parameters}
    return evrp.from_orders(orders, depots, **options)


@pytest.mark.parametrize("seed", [1, 2, 3, 5, 6, 19])
@pytest.mark.parametrize("verb", ["solve", "timetable"])
def test_any_list_of_orders(verb, seed):
    city = seeded_orders(seed)
    answer = getattr(evrp, verb)(city, effort=0.05, cyclic=seed % 3 == 1, workers=1)
    (assert_stays_aboard if verb == "solve" else assert_never_handed_over)(answer)
    orders = answer.orders
    assert orders.groupby("order")["share"].sum().to_dict() == pytest.approx(
        dict.fromkeys(city.orders["order"], 1)
    )
    assert (orders["hub"].isin(doors_of(answer))).all()
