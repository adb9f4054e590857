"""The candidate routes with a clock: their legs in order, how long they take, and which fit in a shift."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evrp.network.distances import Floats, Ints
from evrp.network.graph import Network

TOLERANCE = 1e-9  # hours


class Durations(NamedTuple):
    """In hours. Every leg is counted with the stop at its end, although the last of a shift needs none."""

    due: Floats  # by hub: the shift and the hub's stop, by when a leg that ends there must be over
    span: float  # the most that one vehicle's shift can hold: the latest `due` of any depot
    arc_time: Floats
    legs_at: Ints
    legs: Ints  # the arcs of each route, in order
    offset: Floats  # by leg: when it departs, if its route does at 0 and never waits
    time: Floats  # by route


def time_routes(network: Network) -> Durations:
    (at, legs), stop = network.walks, network.stop_hours
    arc_time, lengths = network.arc_hours + stop[network.head], np.diff(at)
    offset, time = np.zeros(len(legs)), np.zeros(len(lengths))
    for position in range(lengths.max(initial=0)):
        going = np.flatnonzero(lengths > position)
        offset[at[going] + position] = time[going]
        time[going] += arc_time[legs[at[going] + position]]
    due = network.parameters.shift_hours + stop
    return Durations(due, float(due[network.depots].max()), arc_time, at, legs, offset, time)


def overtime(network: Network, durations: Durations) -> Floats:
    """By route: the hours by which it is longer than the shift. It cannot be driven above `TOLERANCE`."""
    return durations.time - durations.due[network.end]


def with_routes(network: Network, kept: Ints) -> Network:
    """The network with only some of its routes, and all of its arcs."""
    if len(kept) == len(network.stops):
        return network
    names = "start", "end", "first_arc", "capacity", "route_cost", "legs"
    columns = {name: getattr(network, name)[kept] for name in names}
    return replace(network, stops=tuple(network.stops[route] for route in kept), **columns)


def too_long(network: Network) -> list[str]:
    """A warning that names the routes which no vehicle can drive in one shift, if there are any."""
    over, shift = overtime(network, time_routes(network)), network.parameters.shift_hours
    routes = np.flatnonzero(over > TOLERANCE)
    if not len(routes):
        return []
    routes = routes[np.argsort(over[routes], kind="stable")]
    named = [f"{network.stops[route]} ({shift + over[route]:.2f} hours)" for route in routes[:5]]
    more = f" and {len(routes) - 5:,} longer ones" * (len(routes) > 5)
    which = "This route takes" if len(routes) == 1 else "These routes take"
    return [
        f"{which} longer than the shift of {shift:g} hours, and cannot be driven: {', '.join(named)}{more}."
    ]
