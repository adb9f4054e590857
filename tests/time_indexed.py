"""The best timetable by a time-indexed program that shares no code with the method, and cities for it."""

import math
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
from cities import random_city
from oracle import goes_up, hours_between
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

STEP = 0.5  # hours


class Program:
    """Whole variables of zero or more, and rows that are lists of (variable, coefficient)."""

    def __init__(self):
        self.cost, self.most, self.rows = [], [], []

    def whole(self, cost=0.0, most=math.inf):
        self.cost.append(cost)
        self.most.append(most)
        return len(self.cost) - 1

    def stock(self, changes, first=0):
        """Nothing leaves before it is there. `changes` are (time, variable, 1 or -1). Gives their sum."""
        for now in {time for time, _, sign in changes if sign < 0}:
            self.rows.append(([(x, sign) for time, x, sign in changes if time <= now], -first, math.inf))
        return [(x, sign) for _, x, sign in changes]

    def least(self, nodes):
        entries = [(row, *term) for row, (terms, _, _) in enumerate(self.rows) for term in terms]
        row, column, value = np.array(entries, int).reshape(-1, 3).T
        matrix = sparse.csr_array((value, (row, column)), (len(self.rows), len(self.cost)))
        _, low, high = zip(*self.rows, strict=True)
        rows = LinearConstraint(matrix, low, high)
        result = milp(
            self.cost,
            integrality=1,
            bounds=Bounds(0, self.most),
            constraints=rows,
            options={"mip_rel_gap": 0, "node_limit": nodes},
        )
        assert result.status in (0, 2) or nodes, result.message
        return {0: result.fun, 2: math.inf}.get(result.status, math.nan)


def best_timetable(city, repositioning=True, cyclic=False, relays=True, nodes=None):
    """The least cost under the five rules, or infinity if some container cannot arrive in time.

    It is NaN if so many `nodes` do not prove it.

    Every duration is a multiple of STEP. So is every time of a timetable whose legs leave as early as they
    can, and so nothing is lost on the grid. Vehicles of one kind are alike, and need no names.
    """
    rates, program = city.parameters, Program()
    tier = dict(zip(city.hubs["hub"], city.hubs["tier"], strict=True))
    routes = [stops.split(">") for stops in city.routes["stops"]]
    hours = {
        leg: hours_between(city, *leg) for leg in sorted({leg for route in routes for leg in pairwise(route)})
    }

    def steps(duration):
        assert duration % STEP == 0
        return int(duration / STEP)

    departures = {leg: range(steps(rates.shift_hours) - steps(hours[leg]) + 1) for leg in hours}
    own = city.hubs.set_index("hub").get("stop_minutes", pd.Series()).dropna()
    ready = {
        leg: steps(hours[leg]) + steps(own.get(leg[1], rates.stop_minutes) / 60) for leg in hours
    }  # rule 3
    truck = {hub: tier[hub] == "gateway" and "local" in tier.values() for hub in tier}
    days = len(city.periods) / rates.periods_per_day
    first = {  # rules 1 and 5
        hub: program.whole(days * (rates.truck_cost_per_day if truck[hub] else rates.van_cost_per_day), most)
        for hub, most in zip(tier, city.hubs["vehicles"], strict=True)
    }
    on_hand = {hub: [(x, 1)] for hub, x in first.items()}

    for period in city.periods:
        room = defaultdict(list)
        yard = {hub: [(0, *term) for term in terms] for hub, terms in on_hand.items()}
        for route in (route for route in routes if repositioning or route[0] == route[-1]):
            rate = rates.truck_cost_per_hour if truck[route[0]] else rates.van_cost_per_hour
            capacity = rates.truck_capacity if truck[route[0]] else rates.van_capacity
            places = [yard[route[0]], *([] for _ in route[2:]), yard[route[-1]]]
            for number, leg in enumerate(pairwise(route)):
                surcharge = rates.reposition_cost * (number == 0 and route[0] != route[-1])
                for time in departures[leg]:
                    vehicles = program.whole(rate * hours[leg] + surcharge)
                    places[number].append((time, vehicles, -1))
                    places[number + 1].append((time + ready[leg], vehicles, 1))
                    room[leg, time].append((vehicles, capacity))
            program.rows += [
                (program.stock(stop), 0, 0) for stop in places[1:-1]
            ]  # no route is left half done
        on_hand = {hub: program.stock(changes) for hub, changes in yard.items()}

        for origin, orders in city.demand[city.demand["period"] == period].groupby("origin"):
            docks, due = {hub: [] for hub in tier}, orders.set_index("destination")["containers"].to_dict()
            pickup = tier[origin] == "access"
            for leg in (leg for leg in hours if relays or not goes_up(tier, *(leg[::-1] if pickup else leg))):
                for time in departures[leg]:
                    containers = program.whole(rates.handling_cost)
                    docks[leg[0]].append((time, containers, -1))
                    docks[leg[1]].append((time + ready[leg], containers, 1))
                    room[leg, time].append((containers, -1))
            for hub, changes in docks.items():
                supply = sum(due.values()) * (hub == origin)
                program.rows.append((program.stock(changes, supply), *[due.get(hub, 0) - supply] * 2))
        for (leg, _), terms in room.items():  # rule 4
            hired = program.whole(rates.on_demand_cost_per_hour * hours[leg])
            program.rows.append(([*terms, (hired, 1)], 0, math.inf))

    if cyclic:
        program.rows += [([*on_hand[hub], (x, -1)], 0, 0) for hub, x in first.items()]
    return (
        program.least(nodes) - rates.handling_cost * city.demand["containers"].sum()
    )  # none is handled at its end


def on_the_grid(city, hours):
    """The city with `hours(leg)` on each arc."""
    legs = sorted({leg for stops in city.routes["stops"] for leg in pairwise(stops.split(">"))})
    rows = [(*leg, math.nan, float(hours(leg))) for leg in legs]
    return replace(city, arcs=pd.DataFrame(rows, columns=["origin", "destination", "miles", "hours"]))


def tiny_city(seed, pickups=False):
    """Up to seven hubs, and options. Hours may differ by direction, and a detour may be quicker.

    With `pickups`, some hubs also have stop times of their own.
    """
    rng = np.random.default_rng([seed, 1])

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    sizes = {"gateways": pick(1, 2), "local_hubs": pick(0, 1, 2), "access_hubs": pick(2, 3)}
    city = random_city(
        seed,
        **sizes,
        periods=pick(1, 1, 2, 3),
        extra_routes=pick(0, 2, 3),
        most=pick(4, 9, 14),
        pickups=0.4 * pickups,
    )
    city = replace(
        city,
        hubs=city.hubs.assign(vehicles=city.hubs["vehicles"] + pick(0, 2) * (city.hubs["tier"] != "access")),
    )
    city = on_the_grid(city, lambda leg: pick(0.5, 0.5, 0.5, 1, 1.5)).with_parameters(
        shift_hours=pick(2, 3, 4, 5, 6),
        stop_minutes=pick(0, 0, 30),
        handling_cost=pick(0, 0, 2, 15),
        truck_cost_per_day=pick(120, 120, 0, 600),
        van_cost_per_day=pick(60, 60, 0, 300),
        on_demand_cost_per_hour=pick(50, 50, 200),
    )
    if pickups:
        city = replace(
            city,
            hubs=city.hubs.assign(stop_minutes=[pick(math.nan, math.nan, 0, 30) for _ in city.hubs["hub"]]),
        )
    return city, {
        "cyclic": pick(True, False),
        "relays": pick(True, False),
        "repositioning": pick(True, True, False),
    }
