"""The steps of the paper's section 4, and the heuristics that they make up."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from cities import random_city
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog
from test_model import both_solvers

import evrp
from evrp.cities.generate import small_city
from evrp.methods import exact
from evrp.methods.contract import Context, Options, Outcome
from evrp.methods.paper import horizon
from evrp.methods.paper.assignment import Assigner
from evrp.methods.paper.prices import covering_prices, route_prices
from evrp.methods.paper.split import first_echelon, second_echelons
from evrp.methods.paper.subproblem import Subproblem, by_solver, solve_subproblem
from evrp.methods.start import first_plan
from evrp.network.graph import build_network

HEURISTICS = ("decomp", "decomp-rh", "enhanced", "enhanced-direct")


def road(miles, routes, demand, vehicles, areas=None):
    """Hubs at their miles along one road, driven at one mile an hour. Demand is from G1 to A."""
    tiers = {"G": "gateway", "L": "local", "A": "access"}
    rows = [
        (hub, tiers[hub[0]], float(x), 0.0, (areas or {}).get(hub, "all"), "", vehicles.get(hub, 0))
        for hub, x in miles.items()
    ]
    return evrp.Instance(
        hubs=pd.DataFrame(rows, columns=["hub", "tier", "x", "y", "area", "cell", "vehicles"]),
        demand=pd.DataFrame(
            {"period": range(len(demand)), "origin": "G1", "destination": "A", "containers": demand}
        ),
        routes=pd.DataFrame({"stops": routes.split()}),
        periods=tuple(range(len(demand))),
        parameters=evrp.Parameters(speed_mph=1, circuity=1),
    )


def assigned(city, method, repositioning=True):
    """The first period's containers by local hub, and how many of them were diverted."""
    network = build_network(city, repositioning)
    assigner = Assigner(network, first_echelon(network), second_echelons(network), method)
    rows, diverted, late = assigner.assign(0, network.fleet, Options(), math.inf)
    assert not late
    return {network.hub[hub]: amount for _, hub, _, amount in rows}, diverted


def test_prices_equal_the_unit_flow_program(example):
    network = first_echelon(build_network(example)).network
    prices = covering_prices(network, np.arange(2))
    for g, gateway in enumerate(["G1", "G2"]):
        mine = np.flatnonzero(network.start == g)
        for hub in ("L1", "L2", "L3"):
            covers = [float(hub in network.stops[route].split(">")) for route in mine]
            best = linprog(network.route_cost[mine], A_ub=-np.array([covers]), b_ub=[-1])
            expected = best.fun if best.success else math.inf
            assert prices[g, network.hub.index(hub)] == pytest.approx(expected), (gateway, hub)


def test_prices_are_closed_over_chains_of_gateways():
    city = road({"G1": 0, "G2": 1, "G3": 3, "L": 7, "A": 8}, "G1>G2 G2>G3 G3>L>G3 L>A>L", [1], {})
    prices = route_prices(first_echelon(build_network(city)).network, np.arange(3))
    assert prices[:, 3] == pytest.approx([40.1 + 80.1 + 320, 80.1 + 320, 320])


def test_without_repositioning_prices_are_closed_over_chains_of_round_trips():
    routes = "G1>G2>G1 G2>G3>G2 G3>L>G3 L>A>L"
    network = build_network(road({"G1": 0, "G2": 1, "G3": 3, "L": 7, "A": 8}, routes, [1], {}), False)
    assert route_prices(first_echelon(network).network, np.arange(3))[0, 3] == pytest.approx(80 + 160 + 320)


@pytest.mark.parametrize(
    ("method", "repositioning", "hub"),
    [("enhanced", True, "L1"), ("enhanced-direct", True, "L2"), ("enhanced", False, "L2")],
)
def test_only_the_printed_prices_relay_by_van(method, repositioning, hub):
    """By L1 and two vans the price is 80 + 24 * 9 + 0.1 + 48, and by L2 and one van it is 800 + 48.

    Without repositioning no van leaves L1, so it has no price.
    """
    routes = "G1>L1>G1 G1>L2>G1 L1>A0>L2 L2>A>L2"
    city = road({"G1": 0, "L1": 1, "A0": 5, "L2": 10, "A": 11}, routes, [4], {"L1": 1, "L2": 1})
    assert assigned(city, method, repositioning) == ({hub: 4}, 0)


def two_ways(vans, demand):
    """By L1 the price is 80 * 10 + 48 * 2, by L2 80 * 11 + 48 * 1: 32 more, against a penalty of 400."""
    routes = "G1>L1>G1 G1>L2>G1 L1>A>L1 L2>A>L2"
    return road({"G1": 0, "L1": 10, "L2": 11, "A": 12}, routes, [demand], {"G1": 9, **vans})


@pytest.mark.parametrize(
    ("method", "vans", "through", "diverted"),
    [
        ("decomp", {"L1": 9}, {"L2": 10}, 0),
        ("enhanced", {"L1": 9, "L2": 9}, {"L1": 10}, 0),
        ("enhanced", {"L1": 1, "L2": 9}, {"L1": 4, "L2": 6}, 6),
        ("enhanced", {"L1": 1, "L2": 1}, {"L1": 4, "L2": 6}, 6),  # slack costs 200 at L2
    ],
)
def test_assignment_takes_the_closest_hub_or_the_cheapest_with_room(method, vans, through, diverted):
    assert assigned(two_ways(vans, 10), method) == (through, diverted)


def test_capacity_binds_and_the_plan_is_cheaper_for_it():
    """Each hub has vans for 20 of the 40 containers. `decomp` takes all to L2, and 20 go on demand."""
    city = two_ways({"L1": 5, "L2": 5}, 40)
    blind, aware = (evrp.solve(city, method=method) for method in ("decomp", "enhanced"))
    assert blind.cost == pytest.approx(4 * 880 + 5 * 48 + 20 * 50)
    assert aware.cost == pytest.approx(2 * 800 + 2 * 880 + 5 * 96 + 5 * 48)
    assert aware.summary["details"]["diverted_containers"] == 20


@given(st.integers(1, 30), st.integers(3, 9))
@settings(derandomize=True, deadline=None)
def test_windows_carry_out_each_period_once_and_look_one_ahead(periods, length):
    schedule = list(horizon.windows(periods, length))
    assert [period for _, done in schedule for period in done] == list(range(periods))
    assert all(len(window) == length and window[:-1] == done for window, done in schedule[:-1])


def test_only_the_rolling_horizon_brings_the_truck_home():
    """One way saves 39.9 now, and leaves the next period's 10 containers to go 2 miles on demand."""
    miles, routes = {"G1": 0, "G2": 3, "L": 2, "A": 3}, "G1>L>G1 G1>L>G2 L>A>L"
    city = road(miles, routes, [10, 10], {"G1": 1, "L": 3})
    vans = 2 * 3 * 48
    assert evrp.solve(city, method="decomp").cost == pytest.approx(120.1 + 1000 + vans)
    assert evrp.solve(city, method="decomp-rh").cost == pytest.approx(160 + 120.1 + vans)


@both_solvers
@pytest.mark.parametrize("subproblems", ["engine", "solver"])
@pytest.mark.parametrize("method", HEURISTICS)
def test_each_heuristic_plans_the_example_and_claims_no_bound(example, method, solver, subproblems):
    plan = evrp.solve(example, method=method, solver=solver, subproblems=subproblems)
    assert plan.summary["details"]["widest_subproblem_gap"] <= 0.01 + 1e-6
    assert (evrp.check(example, plan), plan.lower_bound, plan.status) == ([], None, "finished")
    assert plan.cost >= 454.2345


@settings(derandomize=True, deadline=None, max_examples=25)
@given(
    st.integers(0, 10**6), st.sampled_from(HEURISTICS), st.integers(0, 3), st.integers(3, 5), st.booleans()
)
def test_awkward_cities_get_checked_plans(seed, method, local_hubs, window, repositioning):
    city = random_city(seed, local_hubs=local_hubs, periods=5, extra_routes=4).with_parameters(window=window)
    assert evrp.check(city, evrp.solve(city, method=method, repositioning=repositioning, gap=0.2)) == []


@both_solvers
@pytest.mark.parametrize("subproblems", [None, "engine", "solver"])
def test_the_engine_solves_the_subproblems_unless_a_solver_is_asked_for(example, solver, subproblems):
    gaps = []

    def engine(network, options, context):
        gaps.append(options.gap)
        return exact.solve(network, options, context)

    options = Options(method="enhanced", solver=solver, subproblems=subproblems)
    outcome = horizon.solve(build_network(example), options, Context(), engine=engine)
    by_engine = subproblems == "engine" or (subproblems, solver) == (None, "highs")
    assert gaps == [0.01] * outcome.details["subproblems"] * by_engine


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "enhanced", "subproblems": "gurobi"}, "subproblems is 'gurobi'.*'engine' or 'solver'"),
        ({"subproblems": "engine"}, "'certified' cannot honour subproblems: use decomp or"),
    ],
)
def test_a_wrong_choice_for_the_subproblems_is_refused(example, options, message):
    with pytest.raises(evrp.InputError, match=message):
        evrp.solve(example, **options)


def test_the_subproblems_gaps_are_weighed_by_cost():
    """The truck costs 80 and the van 48, and each is proven to within 8."""

    def engine(network, options, context):
        plan = first_plan(network)
        return Outcome(plan, plan.cost(network) - 8, "work limit")

    network = build_network(road({"G1": 0, "L": 1, "A": 2}, "G1>L>G1 L>A>L", [4], {"G1": 1, "L": 1}))
    details = horizon.solve(network, Options(method="enhanced"), Context(), engine=engine).details
    assert (details["subproblem_gap"], details["widest_subproblem_gap"]) == pytest.approx((16 / 128, 8 / 48))


def test_one_plan_for_any_number_of_workers():
    city = small_city(periods=4)
    one, two = (evrp.solve(city, method="enhanced", effort=0.03, workers=workers) for workers in (1, 2))
    assert one.services.equals(two.services) and one.shipments.equals(two.shipments)


def test_a_route_that_opens_by_leaving_its_area_is_no_part_of_it():
    miles, routes = {"G1": 0, "L": 1, "A": 2, "A2": 3}, "G1>L>G1 L>A>L L>A>A2>L L>A2>A>L"
    (area,) = second_echelons(build_network(road(miles, routes, [4], {}, areas={"A2": "far"})))
    assert area.network.stops == ("L>A>L", "L>A>A2>L")


@pytest.mark.parametrize("method", ["decomp", "enhanced"])
def test_the_engine_plans_an_area_whose_routes_stray_into_another(method, monkeypatch):
    monkeypatch.setattr("evrp.engine.tuning.TINY_COLUMNS", 0)
    city = small_city().first_periods(1)
    parts = [part.network for part in second_echelons(build_network(city))]
    assert any(hub not in part.hub for part in parts for stops in part.stops for hub in stops.split(">"))
    assert evrp.check(city, evrp.solve(city, method=method, effort=0.05, workers=1)) == []


def test_an_access_hub_served_only_from_another_area_joins_it():
    city = road({"G1": 0, "L": 1, "A": 2}, "G1>L>G1 L>A>L", [4], {"G1": 1, "L": 1}, areas={"A": "far"})
    assert evrp.solve(city, method="enhanced").cost == pytest.approx(80 + 48)


def test_a_way_that_needs_a_truck_after_a_van_is_refused():
    miles = {"G1": 0, "L1": 1, "A0": 2, "L2": 3, "G2": 4, "L3": 5, "A": 6}
    city = road(miles, "G1>L1>G1 L1>A0>L2 G2>L2>G2 G2>L3>G2 L3>A>L3", [1], {})
    with pytest.raises(evrp.InputError, match="none from 'G1' to 'A'"):
        evrp.solve(city, method="enhanced")
    assert evrp.solve(city, method="exact").cost == pytest.approx(6 * 50)


def test_a_subproblem_that_never_returns_loses_only_its_own_work(example):
    network, solved = build_network(example), []

    def lose_the_first(function, tasks):
        outcomes = [function(task) for task in tasks[1:]]
        solved.append(first_plan(tasks[0].network).cost(tasks[0].network))
        solved.extend(
            done.decisions.cost(task.network) for done, task in zip(outcomes, tasks[1:], strict=True)
        )
        return [None, *outcomes]

    outcome = horizon.solve(
        network, Options(method="enhanced"), Context(map=lose_the_first), engine=by_solver
    )
    assert (outcome.status, outcome.decisions.cost(network)) == ("time limit", pytest.approx(sum(solved)))


def test_a_larger_subproblem_improves_on_its_start_unless_it_has_no_time():
    network = build_network(random_city(1, access_hubs=12, periods=3, extra_routes=20))
    task = Subproblem("area", network, by_solver, Options(gap=0.1), math.inf, 1)
    start = first_plan(network).cost(network)
    assert solve_subproblem(task).decisions.cost(network) < start
    late = solve_subproblem(replace(task, until=0))
    assert (late.decisions.cost(network), late.status) == (start, "time limit")
