"""Areas, Appendix B's routes, fleets and what-ifs, on cities small enough to check by hand or brute force."""

from dataclasses import replace
from itertools import pairwise, permutations, product
from math import dist

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evrp.errors import InputError
from evrp.network import limits
from evrp.network.areas import assign_areas
from evrp.network.distances import Distances
from evrp.network.fleets import size_fleet, spread_evenly
from evrp.network.graph import build_network
from evrp.network.instance import Instance
from evrp.network.parameters import Parameters
from evrp.network.routes import Pruning, explain_routes, generate_routes
from evrp.network.variants import market_share, round_fairly, scale_costs, two_tier

TIER = {"G": "gateway", "L": "local", "A": "access"}
NOTHING, EVERYTHING = Pruning().scaled(0), Pruning().scaled(100)
LINE = {"G1": (0, 0), "G2": (10, 0), "G3": (30, 0), "L1": (1, 0), "L3": (29, 0), "A1": (2, 0), "A3": (28, 0)}


def hubs_at(sites, areas=None, arcs=None, axes=("x", "y")):
    hubs = pd.DataFrame(
        [(name, TIER[name[0]], *site, (areas or {}).get(name, ""), "", 0) for name, site in sites.items()],
        columns=["hub", "tier", *axes, "area", "cell", "vehicles"],
    )
    return assign_areas(hubs, Distances(hubs, arcs, Parameters()))


def routes_of(hubs, pruning, arcs=None):
    return set(generate_routes(hubs, arcs, Parameters(), pruning)["stops"])


def roads(*rows):
    return pd.DataFrame(rows, columns=["origin", "destination", "miles", "hours"])


def line_city(*rows):
    hubs = hubs_at(LINE)
    demand = pd.DataFrame(rows, columns=["period", "origin", "destination", "containers"])
    routes = generate_routes(hubs, None, Parameters(), NOTHING)
    return size_fleet(Instance(hubs=hubs, demand=demand, routes=routes, periods=(0, 1)))


def fleet(instance):
    return instance.hubs.query("tier != 'access'").set_index("hub")["vehicles"].to_dict()


def every_route(sites):
    g, local, a = ([name for name in sites if name[0] == letter] for letter in "GLA")
    routes = [route for one, other in permutations(g, 2) for route in ((one, other), (one, other, one))]
    for depots, stops in [(g, local), (local, a)] if local else [(g, a)]:
        middles = [*permutations(stops, 1), *permutations(stops, 2)]
        routes += [(start, *middle, end) for start, middle, end in product(depots, middles, depots)]
    return routes


def scattered(seed, *counts):
    random = np.random.default_rng(seed)
    names = [f"{letter}{i}" for letter, count in zip("GLA", counts, strict=True) for i in range(count)]
    return {name: tuple(20 * random.random(2)) for name in names}


@pytest.mark.parametrize("local_hubs", [0, 3])
def test_without_pruning_every_route_of_every_pattern_is_there(local_hubs):
    sites = scattered(0, 3, local_hubs, 5)
    assert routes_of(hubs_at(sites), EVERYTHING) == {">".join(route) for route in every_route(sites)}


@pytest.mark.parametrize("seed", range(3))
def test_pruning_while_enumerating_equals_filtering_the_full_list(seed):
    sites = scattered(seed, 3, 4, 8)
    pruning = Pruning(
        gateway_gateway=25,
        gateway_local=25,
        local_local=12.5,
        local_access=12.5,
        access_access=25,
        neighbours=8,
    )
    links = {"GG": 2, "GL": 2, "LL": 1, "LA": 1, "AA": 2}  # percentile x neighbours, for each lower hub
    threshold = {}
    for (upper, lower), each in links.items():
        pairs = [(i, j) for i, j in permutations(sites, 2) if (i[0], j[0]) == (upper, lower)]
        lengths = sorted(dist(sites[i], sites[j]) for i, j in pairs)
        kept = lengths[: each * sum(name[0] == lower for name in sites)]
        threshold[upper + lower] = threshold[lower + upper] = kept[-1]
    expected = {
        ">".join(route)
        for route in every_route(sites)
        if all(dist(sites[i], sites[j]) <= threshold[i[0] + j[0]] for i, j in pairwise(route))
    }
    found = explain_routes(hubs_at(sites), None, Parameters(), pruning)
    assert set(found.query("reason == 'within the thresholds'")["stops"]) == expected
    assert len(expected) < len(every_route(sites)) / 2


def test_each_restoration_rule_adds_its_quickest_round_trip():
    hubs = hubs_at(LINE | {"L2": (4, 0)})  # L2 has an empty cell, and G2 an empty area
    found = explain_routes(hubs, None, Parameters(), NOTHING).groupby("reason")["stops"].agg(set)
    assert found.to_dict() == {
        "access hub needs its cell": {"L1>A1>L1", "L3>A3>L3"},
        "local hub needs a tour": {"L2>A1>L2"},
        "local hub needs its gateway": {"G1>L1>G1", "G1>L2>G1", "G3>L3>G3"},
        "gateway needs a tour": {"G2>L2>G2"},
        "gateways must connect": {
            *("G1>G2", "G2>G1", "G1>G2>G1", "G2>G1>G2"),
            *("G2>G3", "G3>G2", "G2>G3>G2", "G3>G2>G3"),
        },
    }


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.data(), st.integers(1, 5), st.integers(0, 4), st.integers(1, 6), st.sampled_from([0, 0.2, 1]))
def test_round_trips_reach_every_access_hub_in_a_city_of_any_shape(data, gateways, local, access, factor):
    spot = st.tuples(st.integers(0, 3), st.integers(0, 3))  # hubs often share a spot
    names = list(scattered(0, gateways, local, access))
    areas = {name: data.draw(st.sampled_from(["", "", "north", "south"])) for name in names}
    arcs = roads(("G0", "A0", 50.0, np.nan), (names[1], "G0", np.nan, 9.0))
    hubs = hubs_at({name: data.draw(spot) for name in names}, areas, arcs)
    routes = [stops.split(">") for stops in routes_of(hubs, Pruning().scaled(factor), arcs)]
    assert set(map(tuple, routes)) <= set(every_route(names))
    graph = nx.DiGraph(leg for route in routes if route[0] == route[-1] for leg in pairwise(route))
    assert set(graph) == set(names) and nx.is_strongly_connected(graph)
    assert all(areas[hub] in ("", area) and area for hub, area in zip(names, hubs["area"], strict=True))


def test_a_slow_road_moves_a_cell_and_prunes_its_arc():
    sites = {"G1": (0, 0), "L1": (1, 0), "L2": (5, 0), "A1": (2, 0), "A2": (6, 0)}
    river = roads(("L1", "A1", 40.0, np.nan), ("A1", "L1", 40.0, np.nan))
    assert list(hubs_at(sites)["cell"][-2:]) == ["L1", "L2"]
    hubs = hubs_at(sites, arcs=river)
    assert list(hubs["cell"][-2:]) == ["L2", "L2"]
    assert "L1>A1>L1" in routes_of(hubs, Pruning()) - routes_of(hubs, Pruning(), river)


def test_nearest_looks_across_the_antimeridian():
    sites = {"G1": (-17, 179.9), "G2": (-17, -179), "L1": (-17, -179.9), "A1": (-17, -179.8)}
    assert list(hubs_at(sites, axes=("lat", "lon"))["area"]) == ["G1", "G2", "G1", "G1"]


def test_given_areas_bind_cells_and_name_their_gateways():
    hubs = hubs_at(LINE, {"L1": "west", "L3": "east", "A1": "east"}).set_index("hub")
    assert hubs.loc["A1", "cell"] == "L3"
    assert list(hubs.loc[["G1", "G3"], "area"]) == ["west", "east"]


def test_too_many_routes_are_refused_by_their_count(monkeypatch):
    sites = scattered(0, 2, 3, 5)
    monkeypatch.setattr(limits, "MAX_ROUTES", 100)
    with pytest.raises(InputError, match=f"{len(every_route(sites))} routes would be generated"):
        routes_of(hubs_at(sites), EVERYTHING)


def test_the_fleet_counts_a_truck_for_every_leg_of_the_busiest_period():
    city = line_city((0, "G1", "A3", 25), (0, "G1", "A1", 9), (1, "G1", "A1", 21))
    # Period 0: G1 sends 3 trucks to G2 and 1 to L1, G2 sends 3 on, G3 sends 3 to L3. L1 peaks in period 1.
    assert fleet(size_fleet(city, 1)) == {"G1": 4, "G2": 3, "G3": 3, "L1": 6, "L3": 7}
    assert fleet(size_fleet(city, 1.5)) == {"G1": 6, "G2": 5, "G3": 5, "L1": 9, "L3": 11}
    assert fleet(spread_evenly(size_fleet(city, 1.5), ["vans"])) == {
        "G1": 6,
        "G2": 5,
        "G3": 5,
        "L1": 10,
        "L3": 10,
    }
    assert fleet(spread_evenly(size_fleet(city, 3), ["trucks"])) == {
        "G1": 10,
        "G2": 10,
        "G3": 10,
        "L1": 18,
        "L3": 21,
    }


def test_the_two_tier_gateways_hold_vans_or_truck_sized_vehicles():
    city = replace(line_city((0, "G1", "A3", 25)), arcs=roads(("G1", "L1", 2.0, np.nan)))
    vans, trucks = (two_tier(city, vehicle, NOTHING, slack=1) for vehicle in ("van", "truck"))
    assert vans.two_tier and vans.arcs is None and "G3>A3>G3" in set(vans.routes["stops"])
    assert (fleet(vans), fleet(trucks)) == ({"G1": 7, "G2": 7, "G3": 7}, {"G1": 3, "G2": 3, "G3": 3})
    assert build_network(trucks).route_cost == pytest.approx(
        build_network(vans).route_cost * 40 / 24, abs=0.07
    )


def test_fair_rounding_has_no_bias_and_keeps_the_total():
    amounts = np.array([0.05, 0.5, 1.25, 3.0, 0.7])
    draws = np.array([round_fairly(amounts, np.random.default_rng(seed)) for seed in range(3000)])
    assert draws.mean(axis=0) == pytest.approx(amounts, abs=0.03)
    assert set(draws.sum(axis=1)) == {5, 6}
    assert round_fairly(np.array([2, 0, 7]), np.random.default_rng(0)).tolist() == [2, 0, 7]


def test_a_market_share_keeps_the_routes_and_resizes_the_fleet():
    city = line_city((0, "G1", "A1", 400), (1, "G3", "A3", 200))
    tenth = market_share(city, 0.1, slack=1)
    assert list(tenth.demand["containers"]) == [40, 20] and tenth.routes.equals(city.routes)
    assert fleet(tenth) == {"G1": 4, "G2": 1, "G3": 2, "L1": 10, "L3": 5}
    nothing = market_share(city, 1e-12)
    assert nothing.demand.empty and nothing.periods == (0, 1)


def test_multipliers_scale_each_cost_exactly():
    city = line_city((0, "G1", "A1", 1))
    before, after = build_network(city), build_network(scale_costs(city, 2, 1 / 16))
    assert after.route_cost == pytest.approx(2 * before.route_cost)
    assert after.on_demand_cost == pytest.approx(before.on_demand_cost / 16)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda city: Pruning(access_access=101), "access_access is 101"),
        (lambda city: Pruning(neighbours=0), "neighbours is 0"),
        (lambda city: size_fleet(city, -1), "slack is -1"),
        (lambda city: spread_evenly(city, ["bikes"]), "unknown fleet 'bikes'"),
        (lambda city: market_share(city, 0), "market share is 0"),
        (lambda city: two_tier(city, "bike"), "vehicle is 'bike'"),
        (lambda city: scale_costs(city, on_demand=-1), "on_demand_cost_per_hour"),
    ],
)
def test_bad_settings_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call(line_city((0, "G1", "A1", 1)))
