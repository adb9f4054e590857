"""Routing and hedging beside an extensive form that shares no code with the package."""

from collections import Counter, defaultdict
from dataclasses import replace
from itertools import pairwise

import highspy
import numpy as np
import pytest
from cities import random_city
from oracle import hours_between

from evrp.engine.layout import lay_out
from evrp.methods.contract import Context, Options
from evrp.methods.start import all_on_demand
from evrp.model.decisions import Decisions
from evrp.network.graph import build_network
from evrp.results.build import build_plan
from evrp.uncertain import Demands, hedge, recourse, reroute, route_scenarios, tuning
from evrp.uncertain.bounds import hedging_bound
from evrp.uncertain.recourse import route_plainly
from evrp.uncertain.relaxation import TwoStageRelaxation

LEVEL = {"gateway": 0, "local": 1, "access": 2}


def optimum(days, options, booked=None, chances=None):
    """The least expected cost of instances that share their services: any, or `booked` by (period, stops).

    Each origin is a commodity, so the pickups of one access hub are merged, and not those of one gateway.
    """
    chances = chances or [1 / len(days)] * len(days)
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
        for day, chance in zip(days, chances, strict=True):
            load = defaultdict(list)
            for origin, rows in day.demand[day.demand["period"] == period].groupby("origin"):
                due = Counter(dict(zip(rows["destination"], rows["containers"].tolist(), strict=True)))
                arriving = defaultdict(list)
                for i, j in hours:
                    descent = LEVEL[tier[j]] - LEVEL[tier[i]]
                    if options.relays or (descent >= 0 if tier[origin] == "gateway" else descent <= 0):
                        flow = model.addIntegral(obj=rates.handling_cost * (i != origin) * chance)
                        load[i, j].append(flow)
                        arriving[j].append(1 * flow)
                        arriving[i].append(-1 * flow)
                for hub in sorted(arriving.keys() - {origin}):
                    model.addConstr(model.qsum(arriving[hub]) == due[hub])
            for leg, flows in load.items():
                hired = model.addVariable(obj=rates.on_demand_cost_per_hour * hours[leg] * chance)
                model.addConstr(model.qsum(flows) <= model.qsum(seats[leg]) + hired)
    for changes in moved.values() if options.cyclic else ():
        model.addConstr(model.qsum(changes) == 0)
    model.run()
    assert model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return model.getInfo().objective_function_value


def case(seed, pickups=0):
    """A city, three other days of it with new pairs and perhaps no demand, options, and their networks."""
    shape = {"local_hubs": 2 * (seed % 3 > 0), "access_hubs": 3, "extra_routes": 5}
    shape |= {"pickups": pickups, "periods": 1 + seed % 2} if pickups else {}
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


UNEQUAL = [0.7, 0.28, 0.02], [0.1, 0, 0.9]
CASES = [
    *((seed, 0, None) for seed in range(8)),
    *((seed, 0, UNEQUAL[seed % 2]) for seed in (0, 3, 4)),
    *((seed, 0.5, UNEQUAL[0] if seed > 6 else None) for seed in (1, 2, 3, 7, 11)),
]


@pytest.mark.parametrize("seed, pickups, chances", CASES)
def test_the_optimum_lies_between_the_bound_and_the_expected_cost(seed, pickups, chances, monkeypatch):
    city, days, options, network, scenarios = case(seed, pickups)
    best, scenarios = optimum(days, options, chances=chances), Demands.of(scenarios, chances)
    assert scenarios.network.inbound.any() == bool(pickups)
    exact = hedge(network, scenarios, replace(options, method="exact"), Context())
    assert exact.expected_cost == pytest.approx(best) == exact.lower_bound

    monkeypatch.setattr(tuning, "TINY_COLUMNS", 0)  # so that no solver has a part in it
    hedged = hedge(network, scenarios, options, Context())
    assert 0.75 * best <= hedged.lower_bound <= best + 1e-6
    assert best - 1e-6 <= hedged.expected_cost <= (1.1 if pickups else 1.04) * best
    build_plan(city, network, hedged.outcome, options, 0.0)  # which checks it


@pytest.mark.parametrize("seed, pickups", [*((seed, 0) for seed in range(8)), (2, 0.5), (3, 0.5), (7, 0.5)])
def test_routing_meets_the_optimum_for_its_services(seed, pickups, monkeypatch):
    city, days, options, network, scenarios = case(seed, pickups)
    vehicles = hedge(network, Demands.of([network]), options, Context()).outcome.decisions.vehicles
    plain = route_plainly(Demands.of(scenarios), vehicles)
    monkeypatch.setattr(recourse._Batch, "route_fully", lambda batch: None)  # as if it never had the time
    quick = route_scenarios(Demands.of(scenarios), vehicles, options, Context())
    for number, (day, scenario) in enumerate(zip(days, scenarios, strict=True)):
        best = optimum([day], options, booked(city, network, vehicles))
        routed = reroute(scenario, vehicles, options, Context())
        assert 0.995 * best <= routed.lower_bound <= best + 1e-6
        plan = build_plan(day, scenario, replace(routed, lower_bound=None), options, 0.0)
        assert plan.cost == pytest.approx(best, rel=0.002)
        unaware = Decisions(vehicles, all_on_demand(scenario).flow)
        assert plain.costs[number] == pytest.approx(unaware.cost(scenario))
        assert plain.hired.toarray()[number].tolist() == unaware.on_demand(scenario).sum(axis=0).tolist()
        assert quick.bounds[number] - 1e-6 <= best <= quick.costs[number] + 1e-6 <= 1.1 * best + 1e-6


@pytest.mark.parametrize("seed, pickups, chances", [*CASES[:4], CASES[9], CASES[12], CASES[14]])
def test_the_bound_holds_at_any_prices_and_at_those_of_a_sample(seed, pickups, chances):
    _, days, options, network, scenarios = case(seed, pickups)
    best, random = optimum(days, options, chances=chances), np.random.default_rng(seed)
    every = Demands.of(scenarios, chances)
    relaxation, sampled = (
        TwoStageRelaxation(demands, lay_out(network), options.cyclic) for demands in (every, every.sample(2))
    )
    for _ in range(10):
        relaxation.advance(1.0)
        sampled.advance(1.0)
    assert (
        hedging_bound(relaxation) > 0.7 * best and 0.3 * best < hedging_bound(sampled, every) <= best + 1e-6
    )
    points = relaxation.point, sampled.point
    settled = [(each, each.copy()) for one in points for each in (one.price, one.cut_price, one.fleet_price)]
    for noise in np.geomspace(0.01, 3, 30):
        for prices, were in settled:
            prices[:] = were * random.lognormal(0, noise, were.shape) + noise * random.random(were.shape)
        assert max(hedging_bound(relaxation), hedging_bound(sampled, every)) <= best + 1e-6
