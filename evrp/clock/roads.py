"""The candidate routes with a clock: their legs in order, how long they take, and which fit in a shift."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from evrp.network.distances import Floats, Ints
from evrp.network.graph import Network

TOLERANCE = 1e-9  # hours


class Roads(NamedTuple):
    """Time is counted with a stop after every leg, the last included. A shift then holds `span` of it."""

    span: float
    arc_time: Floats
    legs_at: Ints
    legs: Ints  # the arcs of each route, in order
    offset: Floats  # by leg: when it departs, if its route does at 0 and never waits
    time: Floats  # by route


def time_roads(network: Network) -> Roads:
    number, stop = {name: hub for hub, name in enumerate(network.hub)}, network.parameters.stop_minutes / 60
    walks = [[number[name] for name in stops.split(">")] for stops in network.stops]
    ends = np.array([pair for walk in walks for pair in pairwise(walk)], np.int64).reshape(-1, 2)
    legs = network.arc_between(ends[:, 0], ends[:, 1]).astype(np.int64)
    lengths = np.array([len(walk) - 1 for walk in walks], np.int64)
    at, arc_time = np.append(0, lengths.cumsum()), network.arc_hours + stop
    offset, time = np.zeros(len(legs)), np.zeros(len(walks))
    for position in range(lengths.max(initial=0)):
        going = np.flatnonzero(lengths > position)
        offset[at[going] + position] = time[going]
        time[going] += arc_time[legs[at[going] + position]]
    return Roads(network.parameters.shift_hours + stop, arc_time, at, legs, offset, time)


def with_routes(network: Network, kept: Ints) -> Network:
    """The network with only some of its routes, and all of its arcs."""
    names = "start", "end", "first_arc", "capacity", "route_cost", "legs"
    columns = {name: getattr(network, name)[kept] for name in names}
    return replace(network, stops=tuple(network.stops[route] for route in kept), **columns)


def too_long(network: Network) -> list[str]:
    """A warning that names the routes which no vehicle can drive in one shift, if there are any."""
    roads, shift = time_roads(network), network.parameters.shift_hours
    routes = np.flatnonzero(roads.time > roads.span + TOLERANCE)
    if not len(routes):
        return []
    routes = routes[np.argsort(roads.time[routes], kind="stable")]
    named = [f"{network.stops[r]} ({roads.time[r] - roads.span + shift:.2f} hours)" for r in routes[:5]]
    more = f" and {len(routes) - 5:,} longer ones" * (len(routes) > 5)
    which = "This route takes" if len(routes) == 1 else "These routes take"
    return [
        f"{which} longer than the shift of {shift:g} hours, and cannot be driven: {', '.join(named)}{more}."
    ]
