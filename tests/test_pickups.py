"""Demand from access hubs to gateways: in the model, the default method, the checker and the tours."""

from dataclasses import replace
from itertools import accumulate, pairwise, permutations

import numpy as np
import pandas as pd
import pytest
from cities import random_city
from oracle import hours_between, optimum

import evrp
from evrp import engine
from evrp.methods.contract import Context, Options, Outcome
from evrp.methods.start import first_plan
from evrp.network.fleets import peak_need
from evrp.network.graph import build_network
from evrp.network.variants import market_share, two_tier
from evrp.results.build import build_plan, decisions_of
from evrp.results.reasons import SHORT, explain_on_demand
from evrp.tours.cargo import draft_of, plain_drafts
from evrp.tours.draft import Dispatch, Roads, Tour, spell
from evrp.tours.first import first_draft
from evrp.tours.fleet import staff
from evrp.tours.search import TourSearch

RULES = [{}, {"cyclic": True}, {"relays": False}]


def mixed_city(seed, **sizes):
    """Some have only pickups, some two tiers, and some a price on handling."""
    city = random_city(
        seed, pickups=[0.5, 0.3, 0.5, 0.7, 1][seed % 5], local_hubs=3 * (seed % 4 > 0), **sizes
    )
    return city.with_parameters(handling_cost=seed % 2)


def line(demand, routes=("G>L>G", "L>A>L"), **parameters):
    """G, L, A and B stand 33 miles apart: an hour, for $40 by truck, $24 by van and $50 on demand."""
    hubs = pd.DataFrame(
        {
            "hub": ["G", "L", "A", "B"],
            "tier": ["gateway", "local", "access", "access"],
            "x_miles": [0, 33, 66, 99],
            "y_miles": 0,
            "vehicles": [3, 3, None, None],
        }
    )
    rows = pd.DataFrame(
        [(0, *row) for row in demand], columns=["period", "origin", "destination", "containers"]
    )
    listed = pd.DataFrame({"stops": routes})
    return evrp.from_frames(hubs, rows, routes=listed, parameters={"circuity": 1} | parameters)


@pytest.mark.parametrize(
    ("pickups", "handling", "cost"),
    [
        (4, 0, 80 + 48),  # they ride home free
        (5, 0, 80 + 2 * 48),  # a second van is cheaper than one hire
        (4, 2, 80 + 48 + 2 * 8),  # all eight containers are handled at L
    ],
)
def test_pickups_share_the_vehicles_of_deliveries(pickups, handling, cost):
    plan = evrp.solve(line([("G", "A", 4), ("A", "G", pickups)], handling_cost=handling), workers=1)
    assert plan.cost == pytest.approx(cost)
    assert dict(plan.shipments[["path", "containers"]].to_numpy()) == {"G>L>A": 4, "A>L>G": pickups}
    assert plan.summary["metrics"]["relay_pct"] == 0


@pytest.mark.parametrize("seed", range(1, 10))
def test_the_default_method_and_its_engine_hold_the_optimum_between_bound_and_cost(seed):
    city, rules = mixed_city(seed), RULES[seed % 3]
    best, options = optimum(city, **rules), Options(**rules)
    network = build_network(city, relays=options.relays)
    default = engine.solve(network, options, Context())
    alone = engine.solve(network, replace(options, effort=0.3), Context(engine_alone=True))
    for outcome in (default, alone, Outcome(first_plan(network, options.cyclic), 0, "finished")):
        plan = build_plan(city, network, outcome, options, 0)  # which runs the checker
        assert outcome.lower_bound - 1e-6 <= best <= plan.cost + 1e-6
        assert decisions_of(plan, network).cost(network) == pytest.approx(plan.cost)
    assert default.decisions.cost(network) <= 1.005 * best
    assert alone.decisions.cost(network) <= 1.05 * best


@pytest.mark.parametrize("seed", [1, 2, 8])
def test_exact_finds_the_optimum(seed):
    city, rules = mixed_city(seed), RULES[seed % 3]
    assert evrp.solve(city, method="exact", workers=1, **rules).cost == pytest.approx(optimum(city, **rules))


def test_pickups_add_one_commodity_for_each_gateway_however_many_hubs_send_them():
    network = build_network(random_city(0, access_hubs=30, pickups=0.5))
    assert [network.hub[root] for root in network.roots] == ["G1", "G2", "G1", "G2"]
    assert network.inbound.tolist() == [False, False, True, True]


def test_the_plan_is_the_same_on_any_number_of_threads():
    network = build_network(mixed_city(1, access_hubs=8, periods=3))
    one, two = (
        engine.solve(network, Options(effort=0.2), Context(threads=n, engine_alone=True)) for n in (1, 2)
    )
    assert one.lower_bound == two.lower_bound
    assert np.array_equal(one.decisions.flow, two.decisions.flow)


def test_a_pickup_is_a_relay_if_it_goes_down_a_tier():
    city = line([("A", "G", 1)], routes=("G>L>G", "L>A>L", "L>B>L"))
    plan = evrp.solve(city, relays=False, workers=1)
    assert plan.cost == pytest.approx(48 + 50)  # a van, and a hire up to G that is no relay
    detour = replace(plan, shipments=plan.shipments.assign(path="A>L>B>L>G"))
    assert "relays are off, but A>L>B>L>G in period 0 goes down a tier" in evrp.check(city, detour)


def test_the_checker_tells_the_two_directions_apart_and_adds_them_up_on_a_leg():
    city = line([("G", "B", 3), ("A", "G", 2)], routes=("G>L>G", "L>A>B>L"))
    plan = evrp.solve(city, workers=1)
    assert plan.cost == pytest.approx(80 + 96 + 50)  # five containers on A>B, so one is hired
    unhired = replace(plan, on_demand=plan.on_demand[:0], summary={})
    assert evrp.check(city, unhired) == [
        "capacity: A>B carries 5 containers in period 0, but its vehicles and on-demand transport take 4"
    ]
    paths = plan.shipments["path"]
    delivered = replace(plan, shipments=plan.shipments.assign(path=paths.replace("A>B>L>G", "G>L>A")))
    assert "demand: A sends 0 containers to G in period 0, but the demand is 2" in evrp.check(city, delivered)
    short = replace(plan, shipments=plan.shipments.assign(path=paths.replace("A>B>L>G", "A>B")))
    assert "shipments: A>B does not lead from a gateway to an access hub, or back" in evrp.check(city, short)


@pytest.mark.parametrize("method", ["decomp", "decomp-rh", "enhanced", "enhanced-direct"])
def test_the_papers_heuristics_refuse_pickups(method):
    with pytest.raises(evrp.InputError, match=r"deliveries only.*from 'A' to 'G'.*'certified' or 'exact'"):
        evrp.solve(line([("G", "A", 1), ("A", "G", 1)]), method=method, workers=1)


@pytest.mark.parametrize(("pickups", "need"), [(1, [1, 2]), (8, [1, 2]), (11, [2, 3])])
def test_the_fuller_direction_sets_the_fleet(pickups, need):
    assert peak_need(line([("G", "A", 5), ("A", "G", pickups)]))[:2].tolist() == need


def test_a_tour_knows_its_fullest_leg_and_its_handling():
    tour = Tour.of([(1, 1, 2), (1, 0, 3), (2, 4, 0), (3, 2, 1)], 0)
    assert tour.visits() == [(1, 1, 5), (2, 4, 0), (3, 2, 1)]
    assert (tour.peak(), tour.moves()) == (7 - 1 + 5, 4 + 2 * 2 + 2 * 5)


@pytest.mark.parametrize("seed", range(1, 7))
def test_every_draft_fits_on_every_leg_and_costs_what_it_says(seed):
    city = mixed_city(seed, access_hubs=7).with_parameters(max_stops=5, van_capacity=9, truck_capacity=25)
    options = Options(**RULES[seed % 3])
    network = build_network(city, relays=options.relays)
    roads = Roads(city, network, repositioning=True)
    plain = dict(plain_drafts(roads, city.hubs)).values()
    for draft in [*plain, draft_of(roads, first_plan(network, options.cyclic), 5)]:
        staffing = first_draft(draft, 5, options.cyclic, lambda: 1)
        for searched in (False, True):
            stops = sorted({*city.routes["stops"], *(spell(network, walk) for walk in draft.walks())})
            toured = replace(city, routes=pd.DataFrame({"stops": stops}))
            wider = build_network(toured, relays=options.relays)
            plan = draft.decisions(wider)
            assert plan.cost(wider) <= staffing.cost + 1e-6  # what was hired may find a spare seat
            if searched:
                build_plan(toured, wider, Outcome(plan, None, "finished"), options, 0)
            else:
                search = TourSearch(roads, 5, np.random.default_rng(seed), lambda: 1, staffing.worth)
                for dispatch in filter(Dispatch.stops, draft.dispatches):
                    search.improve(dispatch, 10)
                staffing = staff(draft, options.cyclic)


@pytest.mark.parametrize("seed", range(3))
def test_one_van_finds_the_shortest_tour_on_which_the_load_fits(seed):
    """The van is full as it leaves and as it returns, so most orders of the six stops overload it."""
    random, names = np.random.default_rng(seed), list("ABCDEF")
    hubs = pd.DataFrame(random.integers(0, 50, (7, 2)), columns=["x_miles", "y_miles"])
    hubs = hubs.assign(hub=["G", *names], tier=["gateway", *["access"] * 6], vehicles=[1, *[None] * 6])
    change = dict(zip(names, [-3, -2, -1, 1, 2, 3], strict=True))
    rows = [(0, *((hub, "G") if n > 0 else ("G", hub)), abs(n)) for hub, n in change.items()]
    demand = pd.DataFrame(rows, columns=["period", "origin", "destination", "containers"])
    parameters = {"van_capacity": 6, "max_stops": 6, "on_demand_cost_per_hour": 10**5}
    city = evrp.from_frames(hubs, demand, parameters=parameters)
    hours = {leg: hours_between(city, *leg) for leg in permutations(["G", *names], 2)}
    cost = {order: 24 * sum(map(hours.get, pairwise(["G", *order, "G"]))) for order in permutations(names)}
    fitting = min(cost[order] for order in cost if max(accumulate(map(change.get, order))) <= 0)
    assert min(cost.values()) < fitting
    assert evrp.solve(city, workers=1).cost == pytest.approx(fitting)


@pytest.mark.parametrize("vehicle", ["van", "truck and van"])
def test_the_what_ifs_keep_pickups_and_give_them_routes_and_vehicles(vehicle):
    city = two_tier(market_share(random_city(3, most=20, pickups=0.5), 0.5), vehicle)
    network = build_network(city, repositioning=False, relays=False)
    assert 0 < network.demand_inbound.mean() < 1
    options = Options(repositioning=False, relays=False)
    plan = build_plan(city, network, Outcome(first_plan(network), None, "finished"), options, 0)
    assert plan.shipments["containers"].sum() == city.demand["containers"].sum()


def test_a_start_with_a_pickup_that_is_a_relay_is_refused_without_relays():
    city = line([("A", "G", 1)], routes=("G>L>G", "L>A>L", "L>B>L"))
    plan = evrp.solve(city, workers=1)
    assert evrp.solve(city, start=plan, relays=False, workers=1).cost == pytest.approx(plan.cost)
    detour = replace(plan, shipments=plan.shipments.assign(path="A>L>B>L>G"))
    with pytest.raises(evrp.InputError, match="A>L>B>L>G, which is a relay"):
        decisions_of(detour, build_network(city, relays=False))


def test_a_hired_pickup_is_explained_by_the_hub_that_lacks_a_vehicle():
    city = line([("A", "G", 16)])  # four van loads, and L has three vans
    plan = evrp.solve(city, workers=1)
    why = explain_on_demand(city, plan.services, plan.on_demand, {})
    assert why[["origin", "destination", "containers", "reason", "hub"]].to_numpy().tolist() == [
        ["A", "L", 4, SHORT, "L"]
    ]
