"""The default method against the printed formulation, the worked example and hand calculation."""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
import pytest
from cities import random_city
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import optimum

import evrp
from evrp.cities.generate import small_city
from evrp.engine import tuning
from evrp.engine.bound.pools import credit, no_cuts
from evrp.engine.bound.pricing import cheapest_paths
from evrp.engine.bound.proof import Prices, earnings, lower_bound, without_loss, without_profit
from evrp.engine.bound.relaxation import Relaxation
from evrp.engine.crew import Crew
from evrp.engine.layout import lay_out
from evrp.engine.search.repair import within_fleet
from evrp.engine.search.schedule import Search
from evrp.methods.start import first_plan, shortest_paths
from evrp.model.decisions import Decisions
from evrp.network.graph import build_network
from evrp.network.variants import scale_costs

HORIZONS = [{}, {"repositioning": False}, {"cyclic": True}]
cities = st.builds(random_city, st.integers(0, 10**6), local_hubs=st.sampled_from([0, 1, 3]))


def examples(count):
    return settings(max_examples=count, derandomize=True, deadline=None, database=None)


def relaxed(network, cyclic=False):
    relaxation = Relaxation(network, lay_out(network), cyclic, Crew())
    for _ in range(24):
        relaxation.advance()
    return relaxation


def least_prices(network, prices):
    endless = np.full(len(network.demand), np.inf)
    return cheapest_paths(network, lay_out(network), prices.arc, prices.cuts, endless, Crew())[0]


def engine_alone(city, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tuning, "TINY_COLUMNS", 0)
        patch.setattr(tuning, "PROVING_COLUMNS", 0)
        return evrp.solve(city, **options)


@pytest.mark.parametrize(
    ("options", "best"), list(zip(HORIZONS, [454.2345, 630.0506, 464.8479], strict=True))
)
def test_the_examples_optima(example, options, best):
    plan = evrp.solve(example, **options)
    assert plan.status == "optimal"
    assert (plan.cost, plan.lower_bound) == pytest.approx((best, best), abs=1e-3)


@examples(20)
@given(cities, st.sampled_from(HORIZONS))
def test_without_a_solvers_finish_the_optimum_lies_between_bound_and_cost(city, options):
    plan, best = engine_alone(city, **options), optimum(city, **options)
    assert plan.lower_bound - 1e-6 <= best <= plan.cost + 1e-6


@examples(40)
@given(
    cities,
    st.sampled_from(HORIZONS),
    st.sampled_from([0, 0.01, 500, 5000, 1e6]),
    st.sampled_from([0, 24, 2400]),
    st.sampled_from([0, 0.5, 1, 1000]),
    st.sampled_from([(10, 4), (1, 1), (3, 7), (500, 4)]),
)
def test_the_bound_holds_at_extreme_prices_fleets_and_capacities(city, options, hire, van, fleet, room):
    city = replace(city, hubs=city.hubs.assign(vehicles=(city.hubs["vehicles"] * fleet).astype(int)))
    city = city.with_parameters(
        on_demand_cost_per_hour=hire, van_cost_per_hour=van, truck_capacity=room[0], van_capacity=room[1]
    )
    plan, best = engine_alone(city, **options), optimum(city, **options)
    assert plan.lower_bound * (1 - 1e-7) - 1e-6 <= best <= plan.cost * (1 + 1e-7) + 1e-6


@pytest.mark.parametrize("method", ["certified", "exact"])
@pytest.mark.parametrize("scale", [1e-9, 1e-6, 1e6])
def test_the_examples_optimum_scales_with_its_costs(example, method, scale):
    plan = evrp.solve(scale_costs(example, scale, scale), method=method)
    assert (plan.cost / scale, plan.lower_bound / scale) == pytest.approx((454.2345, 454.2345), abs=1e-3)


@pytest.mark.parametrize("solve", [engine_alone, evrp.solve, partial(evrp.solve, method="exact")])
def test_the_largest_capacity_takes_one_truck_and_one_van(solve):
    """Two one-hour legs out and back: 80 for the truck and 48 for the van."""
    city = chain_city(1000).with_parameters(truck_capacity=2**31 - 1, van_capacity=2**31 - 1)
    plan = solve(city)
    assert (plan.cost, plan.lower_bound) == pytest.approx((128, 128), rel=0.01)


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
        assert lower_bound(network, prices, least_prices(network, prices)) <= best + 1e-6


def test_path_prices_equal_those_from_listing_every_path():
    network = build_network(small_city(region=1, periods=1))
    prices = relaxed(network).prices
    prices = replace(prices, arc=prices.arc + 3)  # cheap arcs would make the list endless
    ahead = shortest_paths(network, np.minimum(prices.arc[0], network.on_demand_cost), network.roots)[0]
    cuts = prices.cuts
    assert (cuts.price[cuts.star == 0] > 0).any()  # or the harder half of the search goes untested
    least = least_prices(network, prices)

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
            if total + ahead[network.demand_commodity[order], hubs[-1]] > least[order] + 1e-6:
                continue
            if hubs[-1] == network.demand_origin[order]:
                found.append(total)
                continue
            for arc in np.flatnonzero((network.head == hubs[-1]) & ~np.isin(network.tail, hubs)):
                longer = [*hubs, network.tail[arc]]
                stack.append((longer, ridden | {arc}, paid + prices.arc[0, arc]))
                stack.append((longer, ridden, paid + network.on_demand_cost[arc]))
        assert min(found) == pytest.approx(least[order])


def chain_city(containers):
    hubs = pd.DataFrame(
        {"hub": ["G", "L", "A"], "tier": ["gateway", "local", "access"], "lat": [0, 0.1, 0.2], "lon": 0}
    ).assign(vehicles=[3, 3, None])
    demand = pd.DataFrame({"period": [0], "origin": "G", "destination": "A", "containers": containers})
    arcs = pd.DataFrame({"origin": list("GLLA"), "destination": list("LGAL"), "hours": 1})
    return evrp.from_frames(hubs, demand, arcs=arcs)


def test_a_routes_loss_is_spread_over_its_legs():
    """With free seats the truck loses 80, or 4 a seat on each leg. The van loses 48, or 6 a seat."""
    network = build_network(chain_city(5))
    free = Prices(np.zeros((1, 4)), no_cuts(), np.zeros((2, 3)))
    raised = without_loss(network, lay_out(network), free).arc[0]
    legs = [network.hub[i] + network.hub[j] for i, j in zip(network.tail, network.head, strict=True)]
    assert dict(zip(legs, raised, strict=True)) == pytest.approx({"GL": 4, "LG": 4, "LA": 6, "AL": 6})


@examples(15)
@given(cities, st.integers(0, 99))
def test_raised_prices_give_no_route_a_profit_and_never_lower_the_bound(city, seed):
    network, random = build_network(city), np.random.default_rng(seed)
    good = relaxed(network).prices
    rough = replace(good, arc=good.arc * random.random(good.arc.shape), vehicle=0 * good.vehicle)
    low = without_profit(network, rough)
    high = without_loss(network, lay_out(network), low)
    assert (high.arc >= low.arc).all()
    assert (earnings(network, high) <= network.route_cost + 1e-6).all()
    before, after = (lower_bound(network, prices, least_prices(network, prices)) for prices in (low, high))
    assert before - 1e-6 <= after <= optimum(city) + 1e-6


def test_every_whole_plan_keeps_a_cut_for_two_kinds_of_vehicle():
    for total, size, large, small in product(range(1, 25), (3, 4, 10), (4, 10), (1, 3, 4)):
        loads = -(-total // size)
        rest = total - size * (loads - 1)
        for trucks, vans in product(range(8), repeat=2):
            left_behind = max(total - large * trucks - small * vans, 0)
            credits = trucks * credit(large, size, rest) + vans * credit(small, size, rest)
            assert left_behind + credits >= rest * loads


def test_rounding_cuts_charge_for_whole_vehicles():
    """Five containers over two one-hour legs: a truck (80) and two vans (96), where 5/10 and 5/4 cost 100."""
    network = build_network(chain_city(5))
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


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_scale_of_costs_changes_neither_plan_nor_gap_beyond_the_searchs_noise(city, scale):
    plain, scaled = evrp.solve(city), evrp.solve(scale_costs(city, scale, scale))
    assert scaled.status == plain.status == "work limit"
    assert (scaled.cost / scale, scaled.lower_bound / scale) == pytest.approx(
        (plain.cost, plain.lower_bound), rel=0.004
    )


def test_one_seed_gives_one_plan_for_any_workers_or_unreached_limit(city, monkeypatch):
    monkeypatch.setattr(tuning, "WORTH_SHARING", 0)
    monkeypatch.setattr(tuning, "LEAST_PIECE", 50)
    first = evrp.solve(city, effort=0.1, workers=1)
    for options in ({"workers": 2}, {"workers": 5}, {"time_limit": 3000}):
        again = evrp.solve(city, effort=0.1, **options)
        assert again.lower_bound == first.lower_bound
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


def test_periods_searched_side_by_side_do_not_all_take_the_same_idle_vehicles(monkeypatch):
    """Their shares of each hub's idle vehicles, and of its shortages, add up to what there is."""
    given, search_lane, sweep = [], Search._lane, Search._sweep
    monkeypatch.setattr(
        Search, "_lane", lambda *args: given.append((args[-2], args[-1].copy())) or search_lane(*args)
    )
    checked = []

    def watched(search, moves, heat, in_turn):
        before = search.idle.copy()
        given.clear()
        sweep(search, moves, heat, in_turn)
        if not in_turn:
            shares = sum(idle * (np.arange(idle.shape[1]) >= lane) for lane, idle in given)
            checked.append((shares == before).all())

    monkeypatch.setattr(Search, "_sweep", watched)
    evrp.solve(small_city(periods=4), effort=0.05, workers=1)
    assert checked and all(checked)
