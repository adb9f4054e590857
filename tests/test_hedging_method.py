"""What routing and hedging promise on a city that is too large for a solver."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import evrp
from evrp import engine, uncertain
from evrp.cities.generate import generate_city
from evrp.cities.spec import CitySpec
from evrp.engine.layout import lay_out
from evrp.methods.contract import Context, Options
from evrp.network.graph import build_network
from evrp.results.build import build_plan
from evrp.run.replay import network_for
from evrp.uncertain import Demands, reroute, tuning
from evrp.uncertain.antithetic import Mirror
from evrp.uncertain.demands import entries_of, with_demand
from evrp.uncertain.relaxation import TwoStageRelaxation

QUICK = Options(effort=0.3)


def hedge(network, scenarios, *rest):
    return uncertain.hedge(network, Demands.of(scenarios), *rest)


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
    *where, containers = entries_of(network)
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
    assert hedged.recourse.costs[3] == replayed.cost(scenarios[3])
    assert np.array_equal(hedged.recourse.hired.toarray()[3], replayed.on_demand(scenarios[3]).sum(axis=0))


def test_the_result_repeats_on_any_number_of_workers():
    def backwards(function, items):
        return [function(item) for item in reversed(items)][::-1]

    network, scenarios = town()[1], days(10)
    one, two = (
        hedge(network, scenarios, QUICK, *each)
        for each in ([Context()], [Context(threads=2, map=backwards), 3])
    )
    assert np.array_equal(one.outcome.decisions.vehicles, two.outcome.decisions.vehicles)
    assert np.array_equal(one.outcome.decisions.flow, two.outcome.decisions.flow)
    assert (one.recourse.costs.tolist(), one.lower_bound) == (two.recourse.costs.tolist(), two.lower_bound)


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
    hedged = hedge(network, scenarios, Options(), late, 2)
    assert build_plan(city, network, hedged.outcome, Options(), 0.0).summary["status"] == "time limit"
    for day, cost in zip(scenarios, hedged.recourse.costs, strict=True):
        assert cost >= reroute(day, hedged.outcome.decisions.vehicles, QUICK, Context()).lower_bound - 1e-6


def test_scenarios_move_to_the_forecast_only_if_they_agree_with_it():
    network, scenarios = town()[1], Demands.of(days(20))
    assert Mirror(network, scenarios).shrinkage() == 1
    assert Mirror(scaled(network, 2), scenarios).shrinkage() < tuning.LEAST_SHRINKAGE
    assert Mirror(days(1, seed=5)[0], scenarios).shrinkage() < tuning.LEAST_SHRINKAGE  # a day is no forecast
    rush = [*days(19), scaled(network, 30)]
    assert Mirror(network, Demands.of(rush, [1] * 19 + [0])).shrinkage() == 1


@pytest.mark.parametrize("chances", [None, [1, 3] * 10])
def test_with_their_images_scenarios_have_the_forecasts_mean(chances):
    network, given = town()[1], Mirror(town()[1], Demands.of(days(20), chances))
    doubled = Mirror(network, given.doubled(1, 0))
    assert np.array_equal(doubled.table[:20], given.table)
    assert doubled.weights.tolist() == ([0.5, 1.5] if chances else [1, 1]) * 20
    assert abs(np.average(doubled.table, axis=0, weights=doubled.weights) - doubled.forecast).max() < 0.3


def test_images_keep_a_long_tail():
    network = town()[1]
    doubled = Mirror(network, Demands.of([*days(20)[1:], scaled(network, 4)])).doubled(1, 0)
    assert doubled.scenario(39).demand.sum() > 2 * network.demand.sum()


def test_a_round_in_pieces_gives_the_same_bits_and_can_be_stopped_between_them(monkeypatch):
    def after_a_round(stop):
        relaxation = TwoStageRelaxation(Demands.of(days(2)), lay_out(town()[1]))
        return relaxation.advance(1.0, stop), relaxation.point

    _, at_once = after_a_round(lambda: False)
    monkeypatch.setattr(tuning, "UPDATES_PER_CALL", 1)
    looks = []
    whole, in_pieces = after_a_round(lambda: looks.append(1))
    assert whole and len(looks) == tuning.ITERATIONS - 1 and all(map(np.array_equal, at_once, in_pieces))
    whole, stopped = after_a_round(lambda: True)
    assert not whole and min(stopped.flow.min(), stopped.price.min(), stopped.cut_price.min()) >= 0


def test_scenarios_that_miss_their_turn_are_routed_from_the_fractional_flows(monkeypatch):
    network, scenarios = town()[1], days(3)
    monkeypatch.setattr(tuning, "LARGE_COLUMNS", 0)
    monkeypatch.setattr(tuning, "TINY_COLUMNS", 0)
    hurried = hedge(network, scenarios, replace(QUICK, gap=0.5), Context(map=lambda _, items: []), 1)
    full = mean_cost(hurried.outcome.decisions.vehicles, scenarios)
    assert hurried.outcome.status == "time limit" and hurried.expected_cost == pytest.approx(full, rel=0.02)
