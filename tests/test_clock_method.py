"""The parts of the timetable's method: the charges behind its bound, its windows, and duties by hand."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import highspy
import numpy as np
import pandas as pd
import pytest
from cities import random_city
from plans import line_city

import evrp
from evrp import clock, engine
from evrp.cities.generate import small_city
from evrp.clock.charges import charges_at, pools
from evrp.clock.durations import time_routes
from evrp.clock.timing import Waits, windows
from evrp.methods.contract import Context, Options
from evrp.model.schedule import vehicle_cost
from evrp.network.graph import build_network


def quick(city, **parameters):
    """At 20 miles an hour with no stops: G to L takes half an hour, and L to A six minutes."""
    return city.with_parameters(**{"speed_mph": 20, "stop_minutes": 0} | parameters)


@pytest.mark.parametrize("cyclic", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_any_prices_charge_any_duties_no_more_than_they_cost(seed, cyclic):
    """Vehicles wander at random, filling their shifts. In a cycle only those that come home count."""
    random = np.random.default_rng(seed)
    network = build_network(random_city(seed, periods=3).with_parameters(shift_hours=3))
    durations, periods, trips, homes = time_routes(network), network.periods, [], []
    for home in network.depots.repeat(40):
        hub, own = home, []
        for period in range(periods):
            left = durations.span
            while len(choices := np.flatnonzero((network.start == hub) & (durations.time <= left))):
                own.append((period, route := random.choice(choices)))
                hub, left = network.end[route], left - durations.time[route]
        if hub == home or not cyclic:
            trips, homes = trips + own, [*homes, home]
    network = replace(network, fleet=np.bincount(homes, minlength=len(network.hub)))
    period, route = np.array(trips).T
    cost = network.route_cost[route].sum() + vehicle_cost(network)[homes].sum()
    for scale in (0, 3, 30, 300):
        hourly = scale * random.random((periods, pools(network).max() + 1))
        charges = charges_at(
            network, durations, cyclic, hourly, scale * random.random((periods, len(network.hub)))
        )
        assert charges.route_cost.min() >= 0
        assert charges.route_cost[period, route].sum() + charges.remainder <= cost + 1e-6


@pytest.mark.parametrize("seed", range(5))
def test_any_times_within_the_windows_keep_every_wait(seed):
    random = np.random.default_rng(seed)
    first, then = np.sort(random.choice(30, (80, 2)), axis=1).T
    waits = Waits(first[first < then], then[first < then], random.uniform(-0.5, 1, (first < then).sum()))
    times = waits.earliest(random.uniform(0, 5, 30), np.arange(30.0))
    opens, closes = windows(waits, times, times + 2, random.random(len(waits.lag)))
    assert (opens <= times).all() and (times <= closes).all() and (opens < closes).any()
    assert (opens[waits.then] - closes[waits.first] >= waits.lag - 1e-9).all()


def use_highs_on_two_threads():
    """As a user's own code may have done, in the thread that then asks for a timetable."""
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 2)
    highs.addVariable(0, 1)
    highs.run()


def test_one_truck_and_one_van_do_a_whole_day():
    """Six truck trips of $40 and fifteen van trips of $4.80, and a third of a day at $120 and $60."""
    city = quick(line_city([(0, "A", 60)], trucks=9, vans=9, routes=("G>L>G", "L>A>L")))
    with ThreadPoolExecutor(1) as thread:
        thread.submit(use_highs_on_two_threads).result()
        timetable = thread.submit(evrp.timetable, city, workers=1).result()
    assert timetable.cost == pytest.approx(6 * 40 + 15 * 4.8 + 60)
    # The bound pays for a whole truck and a whole van too.
    assert timetable.lower_bound == pytest.approx(timetable.cost, rel=0.002)


def test_a_route_that_drives_an_arc_twice_carries_two_loads():
    city = quick(line_city([(0, "A", 20)], routes=("G>L>G>L>G", "L>A>L")))
    timetable = evrp.timetable(city)
    assert timetable.lower_bound <= timetable.cost == pytest.approx(80 + 5 * 4.8 + 60)


def test_a_two_way_trip_that_was_timed_in_halves_pays_for_no_repositioning():
    hubs = pd.DataFrame(
        [("G", "gateway", 0, 1), ("H", "gateway", 10, 0), ("A", "access", -1, 0), ("B", "access", 11, 0)],
        columns=["hub", "tier", "x_miles", "vehicles"],
    ).assign(y_miles=0)
    demand = pd.DataFrame({"period": 0, "origin": ["G", "H"], "destination": ["B", "A"], "containers": 4})
    routes = pd.DataFrame({"stops": ["G>H", "H>G", "G>H>G", "G>A>G", "H>B>G"]})
    durations = {"origin": ["B"], "destination": ["G"], "hours": [7.0]}
    city = quick(evrp.from_frames(hubs, demand, routes=routes, arcs=pd.DataFrame(durations)), circuity=1)
    # One van: $24 there and back, $2.40 for A and $20 for the day. B's four go on demand from H, for $10.
    assert evrp.timetable(city, cyclic=True).cost == pytest.approx(24 + 2.4 + 20 + 10)


def test_the_scale_of_the_costs_changes_nothing():
    city = small_city().first_periods(1)
    rates = {name: value for name, value in vars(city.parameters).items() if "cost" in name}
    results = []
    for scale in (2.0**-20, 1, 2.0**20):
        network = build_network(city.with_parameters(**{name: rate * scale for name, rate in rates.items()}))
        outcome = clock.solve(network, Options(effort=0.1), Context(), engine.solve)
        results.append([outcome.decisions.cost(network) / scale, outcome.lower_bound / scale])
    assert np.array(results) == pytest.approx(np.array([results[1]] * 3), rel=1e-3)


def test_vehicles_that_cost_nothing_leave_only_the_handling():
    free = {name: 0 for name in vars(evrp.Parameters()) if "cost" in name and "on_demand" not in name}
    city = quick(line_city([(0, "A", 12)], routes=("G>L>G", "L>A>L")), **free | {"handling_cost": 2})
    timetable = evrp.timetable(city)
    assert (timetable.cost, timetable.lower_bound) == pytest.approx((24, 24))
