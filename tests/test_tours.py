"""Tours: their cost on cities that can be worked out by hand, and their validity on odd ones."""

import json
import math
import subprocess
import sys
from dataclasses import replace
from itertools import pairwise, permutations
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from cities import random_city

import evrp
from evrp.cli import main
from evrp.methods.contract import Context, Options, Outcome
from evrp.methods.start import first_plan
from evrp.network.graph import build_network
from evrp.results.build import build_plan, start_cost
from evrp.tours import add_tours, advise
from evrp.tours.cargo import draft_of
from evrp.tours.draft import Roads, spell
from evrp.tours.first import first_draft

A_DOLLAR_A_MILE = {"van_cost_per_hour": 1, "speed_mph": 1, "circuity": 1, "on_demand_cost_per_hour": 100}


def depot_city(points, loads, vans=50, arcs=None, routes=None, **parameters):
    """One depot D at the origin, and stops S0, S1 and so on."""
    names = [f"S{n}" for n in range(len(points))]
    hubs = pd.DataFrame(points, columns=["x_miles", "y_miles"]).assign(hub=names, tier="access")
    depot = pd.DataFrame([{"hub": "D", "tier": "gateway", "x_miles": 0, "y_miles": 0, "vehicles": vans}])
    demand = pd.DataFrame({"period": 1, "origin": "D", "destination": names, "containers": loads})
    return evrp.from_frames(pd.concat([depot, hubs]), demand, routes, arcs, A_DOLLAR_A_MILE | parameters)


def street(**changes):
    """Nine shops in a row, from 30 to 38 miles out. One van holds all their goods, and drives 76 miles."""
    return depot_city([(30 + n, 0) for n in range(9)], 7, **({"van_capacity": 63} | changes))


def tours_alone(city, **options):
    """The plan that the method would be started from, checked. Its guide is the greedy plan."""
    options = Options(**options)
    network = build_network(city, options.repositioning)
    wider, network, plan, _ = add_tours(
        city, network, options, Context(), lambda: first_plan(network, options.cyclic)
    )
    return build_plan(city, network, Outcome(plan, None, "finished"), options, 0, routes=wider.routes)


@pytest.fixture(scope="module")
def toured():
    return evrp.solve(street(max_stops=9), workers=1)


def test_one_van_serves_a_street_of_shops(toured):
    assert toured.cost == pytest.approx(76)
    assert toured.services["vehicles"].tolist() == [1]
    assert toured.summary["warnings"] == []
    added = len(toured.routes) - len(toured.instance.routes)
    assert toured.summary["gap_for"] == (
        f"these {len(toured.routes)} routes of up to 9 stops, {added} of them built for this demand"
        " (cheaper tours may exist)"
    )


def test_a_plan_with_tours_is_never_shown_as_optimal(toured):
    assert toured.status == "optimal"  # on its routes
    for shown in (str(toured), toured._repr_html_()):
        assert "optimal" not in shown and "unknown for all tours; 0.00% for these" in shown


def test_an_optimal_plan_on_two_stops_warns_and_its_remedy_works():
    plan = evrp.solve(street(), method="exact", workers=1)
    assert plan.status == "optimal"
    assert plan.routes.equals(plan.instance.routes)
    assert plan.summary["gap_for"] == f"these {len(plan.routes)} routes of up to 2 stops"
    (warning,) = plan.summary["warnings"]
    assert f"at least {math.floor(100 * (1 - 76 / plan.cost))}% less" in warning
    assert "max_stops = 9" in warning


@pytest.mark.parametrize(("load", "warned"), [(1, True), (5, False), (10, False), (31, False)])
def test_only_small_loads_get_the_warning(load, warned):
    city = depot_city([(30, n) for n in range(6)], load, van_capacity=10)
    network = build_network(city)
    outcome = Outcome(first_plan(network), None, "finished")
    assert bool(advise(city, network, outcome, Options(), lambda: math.inf)) == warned


def test_small_loads_that_share_no_road_get_no_warning():
    city = depot_city([(30, 0), (-30, 0)], 1, van_capacity=10)
    assert evrp.solve(city, workers=1).summary["warnings"] == []


@pytest.mark.parametrize(("max_stops", "miles"), [(3, 76 + 70 + 64), (4, 76 + 68 + 60), (8, 76 + 60)])
def test_the_limit_on_stops_binds(max_stops, miles):
    assert tours_alone(street(max_stops=max_stops)).cost == pytest.approx(miles)


def test_a_hub_with_no_demand_does_no_harm():
    places = {"G": (0, 0), "K": (4, 3), "M": (8, 5), "a": (3, 4), "b": (5, 2), "c": (8, 6), "d": (9, 4)}
    demand = pd.DataFrame({"period": 1, "origin": "G", "destination": [*"abcd"], "containers": [3, 2, 4, 1]})

    def cost(places):
        hubs = pd.DataFrame(places.values(), columns=["x_miles", "y_miles"]).assign(hub=[*places])
        hubs["tier"] = ["gateway", "local", "local"] + ["access"] * (len(hubs) - 3)
        return evrp.solve(evrp.from_frames(hubs, demand), max_stops=3, method="exact", workers=1).cost

    assert cost(places | {"idle": (6, 3.5)}) <= cost(places) + 1e-9


def test_three_loads_are_split_over_two_vans():
    city = depot_city([(50, -1), (50, 0), (50, 1)], [67, 66, 67], van_capacity=100, max_stops=3)
    plan = tours_alone(city)
    assert plan.cost == pytest.approx(2 * (math.hypot(50, 1) + 1 + 50))
    assert sorted(plan.shipments["containers"]) == [33, 33, 67, 67]


@pytest.mark.parametrize(("rays", "rings", "best_known"), [(4, 2, 22_828), (4, 4, 70_828), (8, 2, 43_060)])
def test_chen_golden_and_wasil_s_smallest_instances(rays, rings, best_known):
    angles = 2 * np.pi * np.arange(rays) / rays
    points = [(1000 * (n + 1) * np.cos(a), 1000 * (n + 1) * np.sin(a)) for n in range(rings) for a in angles]
    city = depot_city(points, np.resize([60, 90], len(points)), van_capacity=100, max_stops=4)
    assert tours_alone(city, effort=0.5).cost == pytest.approx(best_known, rel=0.005)


@pytest.mark.parametrize("seed", range(3))
def test_one_way_roads_against_every_order_of_the_stops(seed):
    random = np.random.default_rng(seed)
    names = ["D", *(f"S{n}" for n in range(6))]
    miles = {pair: random.uniform(5, 9) + 20 * ("D" in pair) for pair in permutations(names, 2)}
    arcs = pd.DataFrame(
        [(*pair, far) for pair, far in miles.items()], columns=["origin", "destination", "miles"]
    )
    city = depot_city(random.uniform(10, 14, (6, 2)), 1, arcs=arcs, van_capacity=6, max_stops=6)
    best = min(sum(miles[leg] for leg in pairwise(["D", *order, "D"])) for order in permutations(names[1:]))
    assert tours_alone(city).cost == pytest.approx(best)


def test_a_fleet_that_just_suffices_is_filled_by_splitting_small_loads():
    points = np.random.default_rng(0).uniform(1, 9, (20, 2))
    plan = tours_alone(depot_city(points, 6, vans=3, van_capacity=40, max_stops=9), effort=0.2)
    assert plan.on_demand.empty  # whole loads would fill each van to 36 only


def test_the_only_van_takes_what_would_cost_most_on_demand():
    points = [(10, 0), (11, 0), (12, 0), (-1, 0), (-2, 0), (-3, 0)]
    city = depot_city(points, 1, vans=1, van_capacity=3, max_stops=5)
    assert tours_alone(city).cost == pytest.approx(24 + 100 * (1 + 2 + 3))


@pytest.mark.parametrize(
    ("options", "cost"), [({}, 2 * 10.5), ({"cyclic": True}, 2 * 10.5), ({"repositioning": False}, 2 * 16)]
)
def test_a_tour_ends_where_its_van_is_needed_next(options, cost):
    places = {"W": 0, "E": 10, "a": 2, "b": 4, "c": 6, "d": 8}
    hubs = pd.DataFrame({"hub": [*places], "x_miles": [*places.values()], "y_miles": 0})
    hubs = hubs.assign(
        tier=["gateway"] * 2 + ["access"] * 4, vehicles=[1, int("repositioning" in options), *[None] * 4]
    )
    demand = pd.DataFrame(
        {"period": [1] * 4 + [2] * 4, "origin": [*"WWWWEEEE"], "destination": [*"abcd"] * 2}
    )
    rates = A_DOLLAR_A_MILE | {"max_stops": 4, "reposition_cost": 0.5, "van_capacity": 8}
    city = evrp.from_frames(hubs, demand.assign(containers=2), parameters=rates)
    assert tours_alone(city, **options).cost == pytest.approx(cost)


def test_trucks_tour_too():
    """Each of four local hubs in a row has a shop a mile away. One truck serves them all."""
    rows = [("G", "gateway", 0, 0)]
    rows += [(f"{name}{n}", tier, 20 + 9 * n, y) for n in range(4) for name, tier, y in SHOP_AND_HUB]
    hubs = pd.DataFrame(rows, columns=["hub", "tier", "x_miles", "y_miles"])
    demand = pd.DataFrame({"period": 1, "origin": "G", "destination": [f"A{n}" for n in range(4)]})
    rates = A_DOLLAR_A_MILE | {"max_stops": 4, "truck_cost_per_hour": 2, "van_cost_per_hour": 10}
    city = evrp.from_frames(hubs, demand.assign(containers=2), parameters=rates)
    assert tours_alone(city).cost == pytest.approx(2 * 2 * 47 + 10 * 4 * 2)
    with_cheap_vans = tours_alone(city.with_parameters(van_cost_per_hour=1, van_capacity=8))
    assert with_cheap_vans.cost <= 2 * 2 * 20 + 29.1 + 1e-9  # one van from the first local hub to the last


SHOP_AND_HUB = ("L", "local", 0), ("A", "access", 1)


def odd_city(seed):
    city = random_city(seed, local_hubs=3 * (seed % 2), access_hubs=7, periods=3, most=[2, 9, 25][seed % 3])
    return city.with_parameters(max_stops=3 + seed % 3, van_capacity=[12, 4, 1, 7, 30][seed % 5])


@pytest.mark.parametrize("seed", range(15))
def test_odd_cities_get_valid_tours_that_cost_no_more_than_their_guide(seed):
    city, options = odd_city(seed), {"repositioning": seed % 7 > 1, "cyclic": seed % 4 == 0}
    network = build_network(city, options["repositioning"])
    guide = first_plan(network, options["cyclic"])
    assert tours_alone(city, effort=0.1, **options).cost <= guide.cost(network) + 1e-9

    draft = draft_of(Roads(city, network, options["repositioning"]), guide, 3)
    priced = first_draft(draft, 3, options["cyclic"], lambda: math.inf).cost
    stops = sorted({*city.routes["stops"], *(spell(network, walk) for walk in draft.walks())})
    wider = build_network(replace(city, routes=pd.DataFrame({"stops": stops})), options["repositioning"])
    assert draft.decisions(wider).cost(wider) <= priced + 1e-6  # so a warning never overstates


def scattered(**parameters):
    random = np.random.default_rng(0)
    loads = random.integers(1, 9, 25)
    return depot_city(random.uniform(-9, 9, (25, 2)), loads, van_capacity=20, max_stops=6, **parameters)


def test_the_seed_decides_the_tours_and_the_unit_of_money_does_not():
    cities = (
        scattered(van_cost_per_hour=unit, on_demand_cost_per_hour=100 * unit) for unit in (1, 1e-6, 1e6)
    )
    usual, *others = (tours_alone(city, effort=0.2).services for city in cities)
    assert all(services.equals(usual) for services in others)


def test_containers_stay_aboard_where_tours_meet():
    routes = ["D>S0>S2>S3>D", "D>S1>S2>S4>D"]
    points = [(5, 3), (5, -3), (10, 0), (15, 3), (15, -3)]
    city = depot_city(points, [1, 1, 2, 2, 2], routes=routes, van_capacity=4, max_stops=3)
    network = build_network(city)
    flow = np.zeros((1, 1, len(network.tail)), np.int64)
    for route in routes:
        hubs = np.array([network.hub.index(hub) for hub in route.split(">")])
        flow[0, 0, network.arc_between(hubs[:-2], hubs[1:-1])] = 4, 3, 2
    decisions = replace(first_plan(network), vehicles=np.ones((1, 2), np.int64), flow=flow)
    plan = build_plan(city, network, Outcome(decisions, None, "finished"), Options(), 0)
    assert all(any(route.startswith(path) for route in routes) for path in plan.shipments["path"])


def test_a_saved_plan_opens_checks_and_starts_another(toured, tmp_path):
    evrp.write(toured, tmp_path / "plan")
    again = evrp.read_plan(tmp_path / "plan")
    assert again.routes.equals(toured.routes)
    assert again.summary["input_hash"] == again.instance.fingerprint() == street(max_stops=9).fingerprint()
    assert start_cost(again, street(max_stops=12), True) == pytest.approx(76)
    assert evrp.solve(street(max_stops=12), start=again, effort=0.1, workers=1).cost == pytest.approx(76)
    with pytest.raises(evrp.InputError, match="does not fit"):
        evrp.solve(street(max_stops=8), start=again, workers=1)


def test_the_flag_leaves_the_instance_alone_and_check_needs_no_pyvrp(tmp_path):
    city, plan = str(tmp_path / "city"), str(tmp_path / "plan")
    evrp.write(street(), city)
    assert main(["solve", city, "--out", plan, "--max-stops", "9", "--workers", "1"]) == 0
    summary = json.loads(Path(plan, "summary.json").read_text())
    assert (summary["cost"], summary["input_hash"]) == (pytest.approx(76), street().fingerprint())
    code = "import sys; sys.modules['pyvrp'] = None; from evrp.cli import main; sys.exit(main(sys.argv[1:]))"
    assert subprocess.run([sys.executable, "-c", code, "check", city, plan], check=False).returncode == 0


@pytest.mark.parametrize("max_stops", [1, 2, 8])
def test_the_checker_refuses_a_tour_that_is_too_long(toured, max_stops):
    bare = SimpleNamespace(services=toured.services, shipments=toured.shipments, on_demand=toured.on_demand)
    assert evrp.check(street(max_stops=9), bare) == []
    assert evrp.check(street(max_stops=max_stops), bare)
    broken = evrp.check(street(max_stops=max_stops), replace(toured, routes=toured.services[["stops"]]))
    assert f"it has 9 stops, and max_stops is {max_stops}" in broken[0]


@pytest.mark.parametrize(
    ("route", "fault"),
    [
        ("S1>S2>D", "must start and end"),
        ("D>S1", "must start and end"),
        ("D>X>D", "no hub 'X'"),
        ("D>D", "two hubs"),
    ],
)
def test_the_checker_refuses_a_malformed_tour(toured, route, fault):
    routes = pd.concat([toured.routes, pd.DataFrame({"stops": [route]})])
    (broken,) = evrp.check(toured.instance, replace(toured, routes=routes))
    assert fault in broken


def test_one_stop_means_direct_trips():
    plan = evrp.solve(street(max_stops=1), workers=1)
    assert plan.cost == pytest.approx(2 * sum(range(30, 39)))
    assert "left out" in plan.summary["warnings"][0]
    with pytest.raises(evrp.InputError, match="max_stops = 1"):
        evrp.solve(depot_city([(1, 0), (2, 0)], 1, routes=["D>S0>S1>D", "D>S0>D"], max_stops=1))


def test_listed_routes_stay_whatever_their_length():
    whole = ">".join(["D", *(f"S{n}" for n in range(9)), "D"])
    assert tours_alone(street(routes=[whole], max_stops=3)).cost == pytest.approx(76)


@pytest.mark.parametrize("method", ["exact", "decomp", "enhanced"])
def test_every_method_takes_tours(method):
    plan = evrp.solve(odd_city(1).first_periods(1), method=method, effort=0.1, gap=0.05, workers=1)
    assert len(plan.routes) > len(plan.instance.routes)


def test_a_deadline_that_has_passed_still_gives_tours():
    plan = evrp.solve(street(max_stops=9), time_limit=0.001, workers=1)
    assert (plan.cost, plan.status) == (pytest.approx(76), "time limit")


@pytest.mark.parametrize("value", [0, 2.5, "3", True, 10**400])
def test_a_bad_limit_is_refused(value):
    with pytest.raises(evrp.InputError, match="max_stops"):
        evrp.solve(street(), max_stops=value)
