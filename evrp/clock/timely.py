"""On-demand transport from end to end: what is left for containers that no vehicle brings in time."""

from typing import NamedTuple

import numpy as np

from evrp.clock.durations import TOLERANCE, Durations, time_routes
from evrp.engine.lists import owners
from evrp.errors import InputError
from evrp.methods.start import shortest_paths
from evrp.model.schedule import Schedule
from evrp.network.distances import Floats, Ints
from evrp.network.graph import Network


class Orders(NamedTuple):
    """Containers that go between a commodity's gateway and an access hub, the `leaf`."""

    period: Ints
    commodity: Ints
    leaf: Ints
    containers: Ints

    def only(self, chosen: np.ndarray) -> "Orders":
        return Orders(*(column[chosen] for column in self))


def orders_of(network: Network) -> Orders:
    return Orders(network.demand_period, network.demand_commodity, network.demand_leaf, network.demand)


def on_demand(network: Network) -> Schedule:
    """A timetable with no vehicles. Raises an InputError if an order cannot be carried within its shift."""
    return hire(network, time_routes(network), orders_of(network))


def timely_paths(network: Network, durations: Durations, orders: Orders, price: Floats) -> tuple[Ints, Ints]:
    """Offsets and arcs: each order's cheapest path at some prices if that is in time, or its quickest."""
    roots, inbound, commodity = network.roots, network.inbound, orders.commodity
    least, quickest = shortest_paths(network, durations.arc_time, roots, inbound)
    due = durations.due[np.where(inbound[commodity], roots[commodity], orders.leaf)]
    over = least[commodity, orders.leaf] - due
    if len(late := np.flatnonzero(over > 100 * TOLERANCE * np.maximum(due, 1))):
        raise InputError(*_refusal(network, orders.only(late), over[late]))
    trees = np.array([shortest_paths(network, price, roots, inbound)[1], quickest], np.int64)

    def walk(tree: Ints) -> tuple[Ints, Ints]:
        """Each order's arcs in the order in which it rides them. They are found from its leaf."""
        who, at = np.arange(len(commodity)), orders.leaf
        steps = [np.zeros((3, 0), np.int64)]
        while len(who):
            nearer, pickup = trees[tree[who], commodity[who], at], inbound[commodity[who]]
            steps.append(
                np.array([who, network.arc_outward(nearer, at, pickup), (2 * pickup - 1) * len(steps)])
            )
            going = nearer != roots[commodity[who]]
            who, at = who[going], nearer[going]
        owner, arc, rank = np.hstack(steps)
        order = np.lexsort((rank, owner))
        return owner[order], arc[order]

    owner, arc = walk(0 * commodity)
    owner, arc = walk(1 * (np.bincount(owner, durations.arc_time[arc], len(due)) > due))
    return np.searchsorted(owner, np.arange(len(due) + 1)), arc


def hire(network: Network, durations: Durations, orders: Orders) -> Schedule:
    at, arc = timely_paths(network, durations, orders, network.on_demand_cost + network.handling_cost)
    depart = np.zeros(len(arc))
    for position in range(1, np.diff(at).max(initial=0)):
        ride = at[:-1][np.diff(at) > position] + position
        depart[ride] = depart[ride - 1] + durations.arc_time[arc[ride - 1]]
    # Loads that leave on one arc at one time share a leg.
    departures = np.column_stack([orders.period[owners(at)], depart, arc])
    legs, rides = np.unique(departures, axis=0, return_inverse=True)
    none = np.zeros(0, np.int64)
    return Schedule(
        home=none,
        trip_vehicle=none,
        trip_route=none,
        leg_trip=np.full(len(legs), -1),
        leg_period=legs[:, 0].astype(np.int64),
        leg_arc=legs[:, 2].astype(np.int64),
        leg_depart=legs[:, 1],
        load=orders.containers,
        rides_at=at,
        rides=rides.ravel(),
    )


def _refusal(network: Network, late: Orders, over: Floats) -> list[str]:
    """`over` is by order: the hours by which its quickest path is longer than the shift."""
    pairs = np.unique(np.column_stack([late.commodity, late.leaf]), axis=0, return_index=True)[1]
    shift, problems = network.parameters.shift_hours, []
    for order in pairs[np.argsort(-over[pairs], kind="stable")][:5]:
        gateway, leaf = network.hub[network.roots[late.commodity[order]]], network.hub[late.leaf[order]]
        pickup = network.inbound[late.commodity[order]]
        what = (
            f"the pickup from {leaf!r} to {gateway!r}"
            if pickup
            else f"the delivery from {gateway!r} to {leaf!r}"
        )
        if np.isinf(over[order]):
            problems.append(
                f"no chain of legs makes {what}: add a route{', or allow relays' * (not network.relays)}"
            )
        else:
            problems.append(
                f"{what} takes at least {shift + over[order]:.2f} hours with stops, and a shift has "
                f"{shift:g}: raise shift_hours, lower stop_minutes or add a more direct route"
            )
    return problems + [f"{len(pairs) - 5:,} more pairs of hubs are too far apart"] * (len(pairs) > 5)
