"""What routing and hedging promise on a city that is too large for a solver."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import evrp
from evrp import engine
from evrp.cities.generate import generate_city
from evrp.cities.spec import CitySpec
from evrp.methods.contract import Context, Options
from evrp.network.graph import build_network
from evrp.results.build import build_plan
from evrp.run.replay import network_for
from evrp.uncertain import hedge, reroute, tuning
from evrp.uncertain.demands import Demands, orders_of, with_demand

QUICK = Options(effort=0.3)


@cache
def town(slack=2):
    spec = CitySpec(centre="30303", gateways=2, local_hubs=4, access_hubs=24, daily_containers=1000)
    city = generate_city(spec, 0, periods=2, slack=slack)
    return city, build_network(city)


@cache
def solved():
    return engine.solve(town()[1], QUICK, Context())


def days(count, seed=0, **swings):
    city, network = town()
    return [
        network_for(network, city, day) for day in evrp.sample_scenarios(city, count, seed=seed, **swings)
    ]


def scaled(network, factor):
    *where, containers = orders_of(network)
    return with_demand(network, [*where, containers * factor])


def mean_cost(vehicles, scenarios):
    return np.mean([reroute(day, vehicles, QUICK, Context()).decisions.cost(day) for day in scenarios])


def test_one_scenario_is_a_solve():
    network = town()[1]
    hedged = hedge(network, [network], QUICK, Context())
    assert np.array_equal(hedged.outcome.decisions.vehicles, solved().decisions.vehicles)
    assert (hedged.expected_cost, hedged.lower_bound) == (
        solved().decisions.cost(network),
        solved().lower_bound,
    )


def test_a_plan_replayed_on_its_own_demand_costs_no_more():
    network, plan = town()[1], solved().decisions
    for left in (0, np.inf):
        routed = reroute(
            network, plan.vehicles, Options(), Context(start=plan, seconds_left=lambda left=left: left)
        )
        assert routed.lower_bound <= routed.decisions.cost(network) <= plan.cost(network)


@pytest.mark.parametrize("factor", [1, 100_000])
def test_routing_is_proven_within_half_a_percent_at_any_volume(factor):
    for day in days(3):
        day = scaled(day, factor)
        routed = reroute(day, solved().decisions.vehicles * factor, Options(), Context())
        assert routed.lower_bound >= 0.995 * routed.decisions.cost(day)


def test_hedging_beats_the_forecast_on_fresh_days_and_its_costs_are_a_replays():
    scenarios, fresh = days(10), days(20, seed=1)
    hedged = hedge(town()[1], scenarios, Options(), Context())
    vehicles = hedged.outcome.decisions.vehicles
    assert hedged.lower_bound >= 0.97 * hedged.expected_cost
    assert mean_cost(vehicles, fresh) < 0.98 * mean_cost(solved().decisions.vehicles, fresh)
    replayed = reroute(scenarios[3], vehicles, Options(), Context()).decisions
    assert hedged.costs[3] == replayed.cost(scenarios[3])
    assert np.array_equal(hedged.on_demand[3], replayed.on_demand(scenarios[3]))


def test_the_result_repeats_on_any_number_of_workers():
    def backwards(function, items):
        return [function(item) for item in reversed(items)][::-1]

    network, scenarios = town()[1], days(10)
    one, two = (
        hedge(network, scenarios, QUICK, each) for each in (Context(), Context(threads=2, map=backwards))
    )
    assert np.array_equal(one.outcome.decisions.vehicles, two.outcome.decisions.vehicles)
    assert np.array_equal(one.outcome.decisions.flow, two.outcome.decisions.flow)
    assert (one.costs.tolist(), one.lower_bound) == (two.costs.tolist(), two.lower_bound)


def test_a_start_is_never_made_worse():
    network, scenarios = town()[1], days(10)
    fitted = hedge(network, scenarios, Options(gap=0), Context())
    again = hedge(network, scenarios, QUICK, Context(start=fitted.outcome.decisions))
    assert again.expected_cost <= fitted.expected_cost


@pytest.mark.parametrize("cyclic", [False, True])
def test_scarce_vehicles_keep_the_fleet_rules(cyclic):
    city, network = town(slack=0.5)
    options = replace(QUICK, cyclic=cyclic)
    scenarios = [network_for(network, city, day) for day in evrp.sample_scenarios(city, 4)]
    build_plan(city, network, hedge(network, scenarios, options, Context()).outcome, options, 0.0)


@pytest.mark.parametrize("left", [0.0, -60.0])
def test_a_missed_deadline_still_gives_a_plan_and_every_cost(left):
    city, network = town()
    scenarios, late = days(10), Context(seconds_left=lambda: left, map=lambda _, items: [None] * len(items))
    hedged = hedge(network, scenarios, Options(), late)
    assert build_plan(city, network, hedged.outcome, Options(), 0.0).summary["status"] == "time limit"
    for day, cost in zip(scenarios, hedged.costs, strict=True):
        assert cost >= reroute(day, hedged.outcome.decisions.vehicles, QUICK, Context()).lower_bound - 1e-6


def test_the_forecast_is_trusted_only_if_the_scenarios_agree_with_it():
    network, scenarios = town()[1], days(20)
    assert Demands(network, scenarios).trust() == 1
    assert Demands(scaled(network, 2), scenarios).trust() < tuning.LEAST_TRUST
    assert Demands(days(1, seed=5)[0], scenarios).trust() < tuning.LEAST_TRUST  # one past day is no forecast


def test_steadied_scenarios_have_the_forecasts_mean_and_keep_a_long_tail():
    network, scenarios = town()[1], days(20)
    steadied = Demands(network, Demands(network, scenarios).steadied(1, 0))
    assert np.array_equal(steadied.table[:20], Demands(network, scenarios).table)
    assert abs(steadied.table.mean(axis=0) - steadied.forecast).max() < 0.3
    with_a_rush = [*scenarios[1:], scaled(network, 4)]
    twins = Demands(network, with_a_rush).steadied(1, 0)[20:]
    assert twins[-1].demand.sum() > 2 * network.demand.sum()
