"""Each trip's load, distance, duration and cost: by hand, and against the rest of the plan."""

import json
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cities import random_city
from plans import example_plan, line_city, plan_from

import evrp
from evrp.network.graph import build_network

FIGURES = ["vehicle", "stops", "vehicles", "load", "peak_load", "capacity", "miles", "hours", "cost"]


def manifest(plan, stops):
    """For each row of trips on this route, each leg's (loaded, aboard, dropped)."""
    legs = plan.trip_legs.set_index("trip")[["loaded", "aboard", "dropped"]]
    return [legs.loc[[trip]].to_numpy().tolist() for trip in plan.trips["trip"][plan.trips["stops"] == stops]]


def test_trips_by_hand():
    city = line_city([(0, "A", 2), (0, "B", 9)], vans=3).with_parameters(speed_mph=2)
    plan = plan_from(
        city,
        [(0, "G>L>G", 1), (0, "L>A>B>L", 1), (0, "L>B>L", 2)],
        [(0, "G>L>A", 2), (0, "G>L>A>B", 1), (0, "G>L>B", 8)],
    )
    assert sorted(plan.trips[FIGURES].to_numpy().tolist()) == [
        ["on demand", "G>L", 1, 1, 1, 1, 10, 5, 250],
        ["truck", "G>L>G", 1, 10, 10, 10, 20, 10, 400],
        ["van", "L>A>B>L", 1, 3, 3, 4, 6, 3, 72],
        ["van", "L>B>L", 2, 4, 4, 4, 6, 3, 72],
    ]
    assert plan.trips["total_cost"].sum() == plan.cost == 250 + 400 + 3 * 72
    assert manifest(plan, "L>A>B>L") == [[[3, 3, 2], [0, 1, 1], [0, 0, 0]]]


def test_a_container_stays_in_the_van_that_goes_its_way():
    city = line_city([(0, "A", 4), (0, "B", 4)], vans=2, routes=["G>L>G", "L>A>L", "L>A>B>L"])
    services = [(0, "G>L>G", 1), (0, "L>A>L", 1), (0, "L>A>B>L", 1)]
    for routes in (city.routes, city.routes[::-1]):
        plan = plan_from(replace(city, routes=routes), services, [(0, "G>L>A", 4), (0, "G>L>A>B", 4)])
        assert manifest(plan, "L>A>B>L") == [[[4, 4, 0], [0, 4, 4], [0, 0, 0]]]
        assert manifest(plan, "L>A>L") == [[[4, 4, 4], [0, 0, 0]]]


def test_a_billion_containers_take_a_few_rows():
    city = line_city([(0, "A", 10**9 - 1)], trucks=10**8, vans=10**9)
    plan = plan_from(city, [(0, "G>L>G", 10**8), (0, "L>A>L", 25 * 10**7)], [(0, "G>L>A", 10**9 - 1)])
    loads = plan.trips[["vehicles", "load"]].to_numpy().tolist()
    assert loads == [[10**8 - 1, 10], [1, 9], [25 * 10**7 - 1, 4], [1, 3]]


def assert_reconciled(plan):
    trips, legs, metrics = plan.trips, plan.trip_legs, plan.metrics
    own = trips[trips["vehicle"] != "on demand"]
    assert trips["total_cost"].sum() == pytest.approx(plan.cost)
    assert own["vehicles"] @ own["cost"] == pytest.approx(metrics["scheduled_cost"])
    assert own["vehicles"].sum() == metrics["services"]
    assert trips["vehicles"] @ trips["miles"] == pytest.approx(metrics["travel_miles"])
    assert trips["vehicles"] @ trips["hours"] == pytest.approx(metrics["travel_hours"])
    assert (trips["peak_load"] <= trips["capacity"]).all()
    assert (legs[["loaded", "aboard", "dropped"]] >= 0).all(axis=None)
    summed = legs.groupby("trip")[["loaded", "dropped", "miles", "hours"]].sum()
    assert summed.to_numpy() == pytest.approx(trips[["load", "load", "miles", "hours"]].to_numpy())

    shipped, carried, staying, passing = Counter(), Counter(), Counter(), Counter()
    for period, path, containers in plan.shipments.itertuples(index=False):
        for arc in pairwise(path.split(">")):
            shipped[period, *arc] += containers
        for first, second in pairwise(pairwise(path.split(">"))):
            passing[period, *first, second[1]] += containers
    rows = list(legs.merge(trips[["trip", "vehicles"]]).itertuples())
    for leg, following in zip(rows, [*rows[1:], *rows[:1]], strict=True):
        at = leg.period, leg.origin, leg.destination
        carried[at] += leg.vehicles * leg.aboard
        staying[*at, following.destination] += leg.vehicles * (leg.aboard - leg.dropped)
    assert +carried == shipped
    assert +staying <= passing


@pytest.mark.parametrize("seed", range(12))
def test_any_plan_reconciles(seed):
    """Random vehicles on odd routes, and containers that follow routes at random until they arrive."""
    rng, city = np.random.default_rng(seed), random_city(seed, local_hubs=3 * (seed % 4 > 0), extra_routes=12)
    city = replace(city, hubs=city.hubs.assign(vehicles=np.where(city.hubs["tier"] == "access", 0, 999)))
    routes = [stops.split(">") for stops in build_network(city).stops]
    services = [(period, ">".join(route), rng.integers(3)) for period in city.periods for route in routes]
    shipments = []
    for period, origin, destination, containers in city.demand.itertuples(index=False):
        path = [origin]
        while destination not in path:
            route = routes[rng.integers(len(routes))]
            if path[-1] in route:
                path += route[route.index(path[-1]) + 1 :][: rng.integers(1, 5)]
        shipments.append((period, ">".join(path[: path.index(destination) + 1]), containers))
    assert_reconciled(plan_from(city, services, shipments))


def test_a_plan_in_which_nothing_moves_has_no_trips():
    plan = plan_from(line_city([]), [], [])
    assert plan.trips.empty and plan.trip_legs.empty
    assert list(plan.trips) == list(example_plan().trips)


def test_a_plan_of_release_1_gives_its_trips():
    plan = evrp.read_plan(Path(__file__).parent / "data/format1/plan")
    assert_reconciled(plan)
    assert manifest(plan, "007>NA>Süd>007") == [[[8, 8, 5], [0, 3, 3], [0, 0, 0]]]


def test_the_folder_and_the_exports_hold_the_trips(tmp_path):
    plan = example_plan()
    assert_reconciled(plan)
    evrp.write(plan, tmp_path / "plan")
    for suffix in ("xlsx", "geojson"):
        evrp.export(evrp.read_plan(tmp_path / "plan"), tmp_path / f"plan.{suffix}")
    for name in ("trips", "trip_legs"):
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / f"plan/{name}.csv"), getattr(plan, name))
        pd.testing.assert_frame_equal(
            pd.read_excel(tmp_path / "plan.xlsx", name, engine="calamine"), getattr(plan, name)
        )
    features = json.loads((tmp_path / "plan.geojson").read_bytes())["features"]
    lines = [feature["properties"] for feature in features if feature["properties"]["kind"] != "hub"]
    assert sum(line["cost"] for line in lines) == pytest.approx(454.2345, abs=1e-4)
    assert sum(line["miles"] for line in lines) == pytest.approx(plan.metrics["travel_miles"])
    listed = sorted((trip["trip"], sum(trip["dropped"])) for line in lines for trip in line["trips"])
    assert listed == list(zip(plan.trips["trip"], plan.trips["load"], strict=True))
