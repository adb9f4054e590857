"""The worked case of tests/data/clock, and timetables that are typed in and owe nothing to a method.

In the worked case, truck T1 drives G>L>G twice (legs 1-4), and van V1 drives L>A>L four times (legs 5-12).
"""

from itertools import pairwise
from pathlib import Path

import numpy as np

import evrp
from evrp.methods.contract import Options, Outcome
from evrp.model.schedule import Schedule
from evrp.network.graph import build_network
from evrp.results.timetable_build import build_timetable

CLOCK = Path(__file__).parent / "data" / "clock"


def by_hand(city, home, trips, hired, loads, bound=None, **options):
    """trips: (vehicle, period, stops, departures). hired: (period, arc, departure).

    loads: (containers, legs). Legs count from 1, through the trips and then the hired legs.
    """
    network = build_network(city)
    hub, route = ({name: at for at, name in enumerate(names)} for names in (network.hub, network.stops))
    legs = [
        (trip, period, *ends, depart)
        for trip, (_, period, stops, times) in enumerate(trips)
        for ends, depart in zip(pairwise(stops.split(">")), times, strict=True)
    ] + [(-1, period, *arc.split(">"), depart) for period, arc, depart in hired]

    def ints(values):
        return np.fromiter(values, np.int64)

    schedule = Schedule(
        home=ints(hub[name] for name in home),
        trip_vehicle=ints(trip[0] for trip in trips),
        trip_route=ints(route[trip[2]] for trip in trips),
        leg_trip=ints(leg[0] for leg in legs),
        leg_period=ints(leg[1] for leg in legs),
        leg_arc=network.arc_between(*(ints(hub[leg[side]] for leg in legs) for side in (2, 3))),
        leg_depart=np.array([leg[4] for leg in legs], float),
        load=ints(containers for containers, _ in loads),
        rides_at=np.cumsum([0, *(len(rides) for _, rides in loads)]),
        rides=ints(leg - 1 for _, rides in loads for leg in rides),
    )
    return build_timetable(city, network, Outcome(schedule, bound, "work limit"), Options(**options), 0)


def worked_case():
    trips = [(0, 0, "G>L>G", [0, 1.1]), (0, 0, "G>L>G", [2.2, 3.3])]
    trips += [(1, 0, "L>A>L", [at, at + 0.6]) for at in (1.1, 2.3, 3.5, 4.7)]
    loads = [(4, [1, 5]), (4, [1, 7]), (2, [1, 9]), (2, [3, 9]), (1, [3, 11])]
    return by_hand(evrp.read(CLOCK / "instance"), ["G", "L"], trips, [], loads, bound=300)
