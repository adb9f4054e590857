"""The default method against the printed formulation, the worked example and hand calculation."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from cities import random_city
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import optimum

import evrp
from evrp.cities.generate import small_city
from evrp.engine import stages
from evrp.engine.bound.pricing import cheapest_paths
from evrp.engine.bound.proof import Prices, lower_bound
from evrp.engine.bound.relaxation import Relaxation
from evrp.engine.layout import distances_from, lay_out
from evrp.engine.search.repair import within_fleet
from evrp.methods.start import first_plan
from evrp.model.decisions import Decisions
from evrp.network.graph import build_network
from evrp.network.variants import scale_costs

HORIZONS = [{}, {"repositioning": False}, {"cyclic": True}]
cities = st.builds(random_city, st.integers(0, 10**6), local_hubs=st.sampled_from([0, 1, 3]))


def examples(count):
    return settings(max_examples=count, derandomize=True, deadline=None, database=None)


def relaxed(network, cyclic=False):
    relaxation = Relaxation(network, lay_out(network), cyclic)
    for number in range(12):
        relaxation.advance(1.0, cutting=number > 1, careful=True)
    return relaxation


@pytest.mark.parametrize(
    ("options", "best"), list(zip(HORIZONS, [454.2345, 630.0506, 464.8479], strict=True))
)
def test_the_examples_optima(example, options, best):
    plan = evrp.solve(example, **options)
    assert plan.status == "optimal"
    assert (plan.cost, plan.lower_bound) == pytest.approx((best, best), abs=1e-3)


@examples(40)
@given(cities, st.sampled_from(HORIZONS))
def test_without_a_solvers_finish_the_optimum_lies_between_bound_and_cost(city, options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stages, "_SMALL", 0)
        plan = evrp.solve(city, **options)
    best = optimum(city, **options)
    assert plan.lower_bound - 1e-6 <= best <= plan.cost + 1e-6


@examples(10)
@given(cities, st.sampled_from(HORIZONS))
def test_small_cities_are_solved_to_the_optimum(city, options):
    assert evrp.solve(city, **options).cost == pytest.approx(optimum(city, **options))


@examples(15)
@given(cities, st.booleans(), st.integers(0, 99))
def test_the_bound_holds_at_any_prices(city, cyclic, seed):
    network, random = build_network(city), np.random.default_rng(seed)
    good, best = relaxed(network, cyclic).prices, optimum(city, cyclic=cyclic)
    for noise in (0.01, 0.1, 1):
        arc, cut, vehicle = (
            price * random.lognormal(0, noise, price.shape)
            for price in (good.arc, good.cuts.price, good.vehicle)
        )
        prices = Prices(arc, good.cuts._replace(price=cut), vehicle)
        endless = np.full(len(network.demand), np.inf)
        least, _ = cheapest_paths(network, lay_out(network), arc, prices.cuts, endless)
        assert lower_bound(network, prices, least) <= best + 1e-6


def test_path_prices_equal_those_from_listing_every_path():
    network = build_network(small_city(region=1, periods=1))
    prices = relaxed(network).prices
    prices = replace(prices, arc=prices.arc + 0.5)  # free arcs would make the list endless
    ahead = distances_from(network, np.minimum(prices.arc[0], network.on_demand_cost), network.origins)
    cuts = prices.cuts
    assert (cuts.price[cuts.star == 0] > 0).any()  # or the harder half of the search goes untested
    least, _ = cheapest_paths(
        network, lay_out(network), prices.arc, cuts, np.full(len(network.demand), np.inf)
    )

    for order in range(0, len(network.demand), 3):
        tolls = [
            (set(cuts.arcs[cuts.arcs_at[c] : cuts.arcs_at[c + 1]]), cuts.price[c])
            for c in np.flatnonzero(cuts.price)
            if order in cuts.orders[cuts.orders_at[c] : cuts.orders_at[c + 1]]
        ]
        found, stack = [], [([network.demand_destination[order]], set(), 0.0)]
        while stack:
            hubs, ridden, paid = stack.pop()
            total = paid + sum(price for arcs, price in tolls if arcs & ridden)
            if total + ahead[network.demand_commodity[order], hubs[-1]] > least[order] + 1e-9:
                continue
            if hubs[-1] == network.demand_origin[order]:
                found.append(total)
                continue
            for arc in np.flatnonzero((network.head == hubs[-1]) & ~np.isin(network.tail, hubs)):
                longer = [*hubs, network.tail[arc]]
                stack.append((longer, ridden | {arc}, paid + prices.arc[0, arc]))
                stack.append((longer, ridden, paid + network.on_demand_cost[arc]))
        assert min(found) == pytest.approx(least[order])


def test_rounding_cuts_charge_for_whole_vehicles():
    """Five containers over two one-hour legs: a truck (80) and two vans (96), where 5/10 and 5/4 cost 100."""
    hubs = pd.DataFrame(
        {"hub": ["G", "L", "A"], "tier": ["gateway", "local", "access"], "lat": [0, 0.1, 0.2], "lon": 0}
    ).assign(vehicles=[3, 3, None])
    demand = pd.DataFrame({"period": [0], "origin": "G", "destination": "A", "containers": 5})
    arcs = pd.DataFrame({"origin": list("GLLA"), "destination": list("LGAL"), "hours": 1})
    network = build_network(evrp.from_frames(hubs, demand, arcs=arcs))
    assert relaxed(network).bound == pytest.approx(176, abs=0.5)
    assert relaxed(network).bound <= 176 + 1e-9


@examples(25)
@given(cities, st.booleans(), st.integers(0, 99))
def test_any_vehicles_are_brought_within_the_fleet(city, cyclic, seed):
    network = build_network(city)
    wild = np.random.default_rng(seed).integers(0, 3, (network.periods, len(network.stops)))
    mended = within_fleet(
        network, lay_out(network), Decisions(wild, first_plan(network).flow), cyclic, "highs"
    )
    fleet = mended.fleet(network)
    for period, vehicles in enumerate(mended.vehicles):
        assert (np.bincount(network.start, vehicles, len(network.hub)) <= fleet[period]).all()
    assert not cyclic or (fleet[-1] == network.fleet).all()


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_a_hub_short_of_one_van_gives_up_the_emptiest(solver):
    """Every leg takes an hour. A van costs 48, and saves 200 on the way to A but only 100 on the way to B."""
    hubs = pd.DataFrame({"hub": list("GLAB"), "tier": ["gateway", "local", "access", "access"], "lat": 0})
    hubs = hubs.assign(lon=[0, 0.1, 0.2, 0.3], vehicles=[1, 2, None, None])
    demand = pd.DataFrame({"period": 0, "origin": "G", "destination": ["A", "B"], "containers": [4, 2]})
    routes = pd.DataFrame({"stops": ["G>L>G", "L>A>L", "L>B>L"]})
    arcs = pd.DataFrame({"origin": list("GLLALB"), "destination": list("LGALBL"), "hours": 1})
    plenty = first_plan(build_network(evrp.from_frames(hubs, demand, routes=routes, arcs=arcs)))
    assert plenty.vehicles.sum() == 3
    short = hubs.assign(vehicles=[1, 1, None, None])
    network = build_network(evrp.from_frames(short, demand, routes=routes, arcs=arcs))
    assert within_fleet(network, lay_out(network), plenty, False, solver).cost(network) == 80 + 48 + 100


@pytest.fixture(scope="module")
def city():
    return small_city(periods=2)


def test_one_seed_gives_one_plan_for_any_workers_or_unreached_limit(city):
    first = evrp.solve(city, effort=0.1, workers=1)
    for options in ({"workers": 2}, {"time_limit": 3000}):
        again = evrp.solve(city, effort=0.1, **options)
        assert again.services.equals(first.services)
        assert again.shipments.equals(first.shipments)
    assert not evrp.solve(city, effort=0.1, seed=1).services.equals(first.services)


def test_a_start_is_never_made_worse(city):
    good = evrp.solve(city, effort=2)
    assert evrp.solve(city, effort=0.001).cost > good.cost
    assert evrp.solve(city, effort=0.001, start=good).cost <= good.cost
    assert evrp.solve(scale_costs(city, on_demand=0.99), effort=0.001, start=good).cost <= good.cost


def test_it_says_why_it_stopped(city):
    loose = evrp.solve(city, gap=0.1)
    assert (loose.status, loose.gap <= 0.1) == ("gap reached", True)
    assert evrp.solve(city, effort=0.1).status == "work limit"
    assert evrp.solve(city, time_limit=1e-3).status == "time limit"


@pytest.mark.parametrize("options", HORIZONS)
def test_with_no_vehicles_the_bound_meets_the_cost_of_sending_all_on_demand(city, options):
    plan = evrp.solve(replace(city, hubs=city.hubs.assign(vehicles=0)), effort=0.1, **options)
    assert plan.services.empty
    assert plan.gap < 0.01


def test_a_boundless_fleet_does_not_spoil_the_bound(city):
    plenty = replace(city, hubs=city.hubs.assign(vehicles=city.hubs["vehicles"] * 1000))
    assert evrp.solve(plenty, effort=0.3).gap < 0.03
