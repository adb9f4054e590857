"""Tours that choose their local hubs, and recombined plans, against hand calculation and brute force."""

import math
from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pandas as pd
import pytest
from cities import random_city
from oracle import optimum

import evrp
from evrp.cities.generate import generate_city
from evrp.cities.spec import CitySpec
from evrp.engine.crew import Crew
from evrp.methods.contract import Context, Options
from evrp.methods.recombine import recombine
from evrp.methods.start import all_on_demand, first_plan
from evrp.model.decisions import Decisions
from evrp.network.graph import LOCAL, build_network
from evrp.results.build import decisions_of
from evrp.tours.cargo import staffed_suppliers
from evrp.tours.depots import choice, choose_depots
from evrp.tours.depots.problem import pose
from evrp.tours.depots.race import Race
from evrp.tours.depots.trucks import truck_tours
from evrp.tours.draft import Roads
from evrp.tours.fleet import staff

RATES = {"speed_mph": 1, "circuity": 1, "truck_cost_per_hour": 1, "van_cost_per_hour": 1}
RATES |= {"on_demand_cost_per_hour": 1000, "max_stops": 9}
HOME = {"repositioning": False, "relays": False}


def city_of(satellites, customers, loads, van, truck, vans=9, trucks=9):
    """A gateway at the origin. A mile costs a dollar."""
    rows = [("G", "gateway", 0, 0, trucks)]
    rows += [(f"L{n}", "local", *place, vans) for n, place in enumerate(satellites)]
    rows += [(f"A{n}", "access", *place, 0) for n, place in enumerate(customers)]
    hubs = pd.DataFrame(rows, columns=["hub", "tier", "x_miles", "y_miles", "vehicles"])
    names = [f"A{n}" for n in range(len(customers))]
    demand = pd.DataFrame({"period": 1, "origin": "G", "destination": names, "containers": loads})
    return evrp.from_frames(hubs, demand, parameters=RATES | {"van_capacity": van, "truck_capacity": truck})


def chosen(city, threads=1, **options):
    network = build_network(city, False, False)
    roads, worth = Roads(city, network, False), np.zeros((network.periods + 1, len(network.hub)))
    above, context = staffed_suppliers(roads, city.hubs), Context(threads=threads)
    return choose_depots(roads, above, False, worth, 9, Options(**options), context)[0]


def test_a_hub_nearest_to_the_stops_stays_shut_if_its_truck_costs_more():
    """Through L1 it is 2 * 24 by truck and 2 * 4 by van. Through L0 it is 2 * 10 and 2 * 12."""
    city = city_of([(10, 0), (24, 0)], [(20, 0), (21, 0), (22, 0)], 1, van=9, truck=9)
    plan = evrp.solve(city, **HOME)
    assert plan.cost == pytest.approx(44)
    assert not plan.services["stops"].str.contains("L1").any()


def test_a_stop_changes_hub_to_spare_a_truck():
    """The west wants 11 and a truck holds 10. The stop at -1 is served from the east, for 2 miles more."""
    customers = [(-11, 0), (-12, 0), (-1, 0), (11, 0)]
    city = city_of([(-10, 0), (10, 0)], customers, [5, 5, 1, 3], van=20, truck=10)
    draft = chosen(city)
    assert staff(draft, False).cost == pytest.approx(2 * 20 + 2 * 2 + 2 * 12)


def tour_length(points):
    home, *rest = points
    return min(sum(map(math.dist, [home, *order], [*order, home])) for order in permutations(rest))


@pytest.mark.parametrize("seed", range(6))
def test_against_every_assignment_to_vans(seed):
    """One truck holds everything, and each of three hubs has one van."""
    random = np.random.default_rng(seed)
    satellites, customers = (random.uniform(-20, 20, (count, 2)).round(1).tolist() for count in (3, 6))
    loads, best = random.integers(1, 5, 6), math.inf
    for hub_of in map(np.array, product(range(3), repeat=6)):
        if np.bincount(hub_of, loads).max() <= 10:
            used = np.unique(hub_of)
            vans = ([satellites[hub], *(customers[n] for n in np.flatnonzero(hub_of == hub))] for hub in used)
            best = min(best, sum(map(tour_length, [[(0, 0), *(satellites[hub] for hub in used)], *vans])))
    draft = chosen(city_of(satellites, customers, loads, van=10, truck=99, vans=1), effort=3)
    assert staff(draft, False).cost == pytest.approx(best)


def test_among_few_hubs_even_the_unpromising_are_tried_alone():
    satellites, customers = [(1, 0), (0, 90), (-80, 0), (0, -70)], [(2, 1), (3, 0), (2, -1)]
    city = city_of(satellites, customers, 1, van=9, truck=9)
    network = build_network(city, False, False)
    depots, worth = np.flatnonzero(network.tier == LOCAL), np.zeros(len(network.hub))
    problem, _ = pose(Roads(city, network, False), np.arange(3), depots, None, worth, 9)
    race = Race(problem, Crew(), lambda: math.inf)
    race.run(np.zeros(3, np.int64), 1.5e7, np.random.default_rng(0))
    found = [race.standings[alone.tobytes()].cost for alone in np.eye(4, dtype=bool)]
    assert found == pytest.approx(
        [2 * math.hypot(*hub) + tour_length([hub, *customers]) for hub in satellites]
    )


@pytest.mark.parametrize("seed", range(8))
def test_the_searchs_accounts_agree_with_its_tours(seed):
    city = random_city(seed, access_hubs=9, most=[2, 9, 25][seed % 3], pickups=0.4 * (seed % 2), periods=1)
    network = build_network(city.with_parameters(van_capacity=[12, 4, 30][seed % 3]))
    roads, depots = Roads(city, network, True), np.flatnonzero(network.tier == LOCAL)
    problem, _ = pose(roads, np.arange(len(network.demand)), depots, None, np.zeros(len(network.hub)), 3)
    start = np.zeros(problem.stops, np.int64)
    plan = Race(problem, Crew(), lambda: math.inf).run(start, 3e6, np.random.default_rng(seed))
    tours = [
        row[:length]
        for row, length in zip(plan.visits.reshape(-1, problem.most_stops), plan.length, strict=True)
    ]
    driven = np.flatnonzero(plan.tour_of >= 0)
    assert sorted(stop for tour in tours for stop in tour) == driven.tolist()
    assert all(problem.rest[tour].sum() <= problem.van for tour in tours)
    vans = np.bincount(plan.base, plan.length > 0, problem.depots)
    vans = vans + np.bincount(plan.depot_of[driven], problem.full_vans[driven], problem.depots)
    assert vans.tolist() == plan.used.tolist() and (vans <= problem.vans).all()
    cargo = np.zeros((problem.gateways, problem.depots))
    np.add.at(cargo, (problem.lot_gateway, plan.depot_of.repeat(np.diff(problem.lots_at))), problem.lot_size)
    assert cargo.ravel().tolist() == plan.cargo.tolist()
    for gateway in range(problem.gateways):
        for truck in truck_tours(problem, plan, gateway):
            assert len(truck) <= 3 and sum(load for _, load in truck) <= problem.truck


def scattered():
    random = np.random.default_rng(1)
    places = random.uniform(0, 30, (24, 2)).round(1)
    return city_of(places[:4], places[4:], random.integers(1, 6, 20), van=15, truck=40)


def test_threads_change_nothing():
    one, three = (
        [dispatch.tours for dispatch in chosen(scattered(), n, effort=0.3).dispatches] for n in (1, 3)
    )
    assert one == three


def test_a_city_too_large_for_one_problem_is_searched_in_parts(monkeypatch):
    monkeypatch.setattr(choice, "_MOST_STOPS", 14)
    draft = chosen(scattered(), effort=0.3)
    assert (
        sum(dispatch.due().total() for dispatch in draft.dispatches)
        == 2 * scattered().demand["containers"].sum()
    )
    assert not any(dispatch.hired for dispatch in draft.dispatches)


@pytest.mark.parametrize("cyclic", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_recombining_finds_an_optimum_whose_periods_lie_in_different_plans(seed, cyclic):
    city = random_city(seed, periods=3).with_parameters(handling_cost=seed % 2)
    network, options = build_network(city), Options(cyclic=cyclic)
    best, hired = (
        decisions_of(evrp.solve(city, method="exact", cyclic=cyclic), network),
        all_on_demand(network),
    )
    parts = [
        Decisions(*(np.where((np.arange(3) == period)[:, *[None] * (a.ndim - 1)], a, b) for a, b in pairs))
        for period in range(3)
        for pairs in [((best.vehicles, hired.vehicles), (best.flow, hired.flow))]
    ]
    found = recombine(network, first_plan(network, cyclic), parts, options)
    assert found.cost(network) == pytest.approx(optimum(city, cyclic=cyclic))
    assert recombine(network, hired, [replace(hired)], options).cost(network) <= hired.cost(network)


def test_a_town_of_ten_hubs_whose_best_trucks_are_far_from_the_relaxations():
    """Without restarts the search ends 0.7% above the optimum of 3,028.8, which HiGHS proves in seconds."""
    spec = CitySpec(centre="30303", gateways=2, local_hubs=2, access_hubs=6, daily_containers=300)
    assert evrp.solve(generate_city(spec, 8, periods=3, slack=2)).cost == pytest.approx(3028.8, abs=0.06)
