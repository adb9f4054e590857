"""Routing and hedging beside an extensive form that shares no code with the package."""

from collections import Counter, defaultdict
from dataclasses import replace
from itertools import pairwise

import highspy
import numpy as np
import pytest
from cities import random_city
from oracle import goes_up, hours_between

from evrp.engine.layout import lay_out
from evrp.methods.contract import Context, Options
from evrp.network.graph import build_network
from evrp.results.build import build_plan
from evrp.uncertain import hedge, reroute, tuning
from evrp.uncertain.relaxation import Relaxation


def optimum(days, options, booked=None):
    """The least mean cost of instances that share their services: any, or `booked` by (period, stops)."""
    city, rates = days[0], days[0].parameters
    tier, first = (dict(zip(city.hubs["hub"], city.hubs[name], strict=True)) for name in ("tier", "vehicles"))
    routes = [stops.split(">") for stops in city.routes["stops"]]
    hours = {
        leg: hours_between(city, *leg) for leg in sorted({*(leg for r in routes for leg in pairwise(r))})
    }
    model = highspy.Highs()
    model.silent()
    model.setOptionValue("mip_rel_gap", 0.0)
    moved = defaultdict(list)
    for period in city.periods:
        seats, leaving, before = defaultdict(list), defaultdict(list), {h: [*m] for h, m in moved.items()}
        for route in routes:
            truck, moves = tier[route[0]] == "gateway" and "local" in tier.values(), route[0] != route[-1]
            rate = rates.truck_cost_per_hour if truck else rates.van_cost_per_hour
            cost = rate * sum(hours[leg] for leg in pairwise(route)) + rates.reposition_cost * moves
            count = model.addIntegral(ub=99 * (options.repositioning or not moves), obj=cost)
            if booked is not None:
                model.addConstr(count == booked.get((period, ">".join(route)), 0))
            leaving[route[0]].append(count)
            if moves:
                moved[route[0]].append(-1 * count)
                moved[route[-1]].append(1 * count)
            for leg in set(pairwise(route)):
                seats[leg].append((rates.truck_capacity if truck else rates.van_capacity) * count)
        for hub, counts in leaving.items():
            model.addConstr(model.qsum(counts) - model.qsum(before.get(hub, [])) <= int(first[hub]))
        for day in days:
            load = defaultdict(list)
            for origin, rows in day.demand[day.demand["period"] == period].groupby("origin"):
                due = Counter(dict(zip(rows["destination"], rows["containers"].tolist(), strict=True)))
                arriving = defaultdict(list)
                for i, j in hours:
                    if options.relays or not goes_up(tier, i, j):
                        flow = model.addIntegral(obj=rates.handling_cost * (i != origin) / len(days))
                        load[i, j].append(flow)
                        arriving[j].append(1 * flow)
                        arriving[i].append(-1 * flow)
                for hub in sorted(arriving.keys() - {origin}):
                    model.addConstr(model.qsum(arriving[hub]) == due[hub])
            for leg, flows in load.items():
                hired = model.addVariable(obj=rates.on_demand_cost_per_hour * hours[leg] / len(days))
                model.addConstr(model.qsum(flows) <= model.qsum(seats[leg]) + hired)
    for changes in moved.values() if options.cyclic else ():
        model.addConstr(model.qsum(changes) == 0)
    model.run()
    assert model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return model.getInfo().objective_function_value


def case(seed):
    """A city, three other days of it with new pairs and perhaps no demand, options, and their networks."""
    shape = {"local_hubs": 2 * (seed % 3 > 0), "access_hubs": 3, "extra_routes": 5}
    city = random_city(seed, **shape).with_parameters(handling_cost=1.5 * (seed % 2))
    demands = [random_city(100 * seed + day + 1, **shape).demand for day in range(3)]
    days = [
        replace(city, demand=demand[: 0 if seed % 4 == day == 1 else None])
        for day, demand in enumerate(demands)
    ]
    options = Options(repositioning=seed % 5 != 2, relays=seed % 4 != 3, cyclic=seed % 7 < 3)
    network, *scenarios = (
        build_network(each, options.repositioning, options.relays) for each in (city, *days)
    )
    return city, days, options, network, scenarios


def booked(city, network, vehicles):
    return {(city.periods[t], network.stops[r]): int(vehicles[t, r]) for t, r in np.argwhere(vehicles)}


@pytest.mark.parametrize("seed", range(8))
def test_the_optimum_lies_between_the_bound_and_the_expected_cost(seed, monkeypatch):
    city, days, options, network, scenarios = case(seed)
    best = optimum(days, options)
    exact = hedge(network, scenarios, replace(options, method="exact"), Context())
    assert exact.expected_cost == pytest.approx(best) == exact.lower_bound

    monkeypatch.setattr(tuning, "TINY_COLUMNS", 0)  # so that no solver has a part in it
    hedged = hedge(network, scenarios, options, Context())
    assert 0.75 * best <= hedged.lower_bound <= best + 1e-6
    assert best - 1e-6 <= hedged.expected_cost <= 1.04 * best
    build_plan(city, network, hedged.outcome, options, 0.0)  # which checks it


@pytest.mark.parametrize("seed", range(8))
def test_routing_meets_the_optimum_for_its_services(seed):
    city, days, options, network, scenarios = case(seed)
    vehicles = hedge(network, [network], options, Context()).outcome.decisions.vehicles
    for day, scenario in zip(days, scenarios, strict=True):
        best = optimum([day], options, booked(city, network, vehicles))
        routed = reroute(scenario, vehicles, options, Context())
        assert 0.995 * best <= routed.lower_bound <= best + 1e-6
        plan = build_plan(day, scenario, replace(routed, lower_bound=None), options, 0.0)
        assert plan.cost == pytest.approx(best, rel=0.002)


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_holds_at_any_prices(seed):
    _, days, options, network, scenarios = case(seed)
    best, random = optimum(days, options), np.random.default_rng(seed)
    relaxation = Relaxation(scenarios, lay_out(network), options.cyclic)
    for _ in range(10):
        relaxation.advance(1.0)
    assert relaxation.bound() > 0.7 * best
    point = relaxation.point
    settled = [(prices, prices.copy()) for prices in (point.price, point.cut_price, point.fleet_price)]
    for noise in np.geomspace(0.01, 3, 30):
        for prices, were in settled:
            prices[:] = were * random.lognormal(0, noise, were.shape) + noise * random.random(were.shape)
        assert relaxation.bound() <= best + 1e-6
