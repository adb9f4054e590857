"""On-demand transport from end to end: what is left for containers that no vehicle brings in time."""

import numpy as np

from evrp.clock.roads import TOLERANCE
from evrp.errors import InputError
from evrp.methods.start import shortest_paths
from evrp.model.schedule import Schedule
from evrp.network.distances import Floats, Ints
from evrp.network.graph import Network


def on_demand(network: Network) -> Schedule:
    """A timetable with no vehicles. Raises an InputError if a delivery cannot be made within its shift."""
    return hire(
        network, network.demand_period, network.demand_commodity, network.demand_destination, network.demand
    )


def hire(network: Network, period: Ints, commodity: Ints, destination: Ints, load: Ints) -> Schedule:
    """Each load on its cheapest path if that is in time, or else on its quickest."""
    stop, shift = network.parameters.stop_minutes / 60, network.parameters.shift_hours
    arc_time = network.arc_hours + stop
    least, quickest = shortest_paths(network, arc_time, network.origins)
    cheapest = shortest_paths(network, network.on_demand_cost + network.handling_cost, network.origins)[1]
    if len(late := np.flatnonzero(least[commodity, destination] > shift + stop + 100 * TOLERANCE)):
        raise InputError(*_refusal(network, commodity[late], destination[late], least - stop))
    trees = np.array([cheapest, quickest], np.int64)

    def walk(tree: Ints) -> tuple[Ints, Ints]:
        """Each load's arcs, from the destination back."""
        who, at, steps = np.arange(len(load)), destination, [np.zeros((2, 0), np.int64)]
        while len(who):
            before = trees[tree[who], commodity[who], at]
            steps.append(np.array([who, network.arc_between(before, at)]))
            going = before != network.origins[commodity[who]]
            who, at = who[going], before[going]
        owner, arc = np.hstack(steps[::-1])
        order = np.argsort(owner, kind="stable")
        return owner[order], arc[order]

    owner, arc = walk(0 * load)
    owner, arc = walk(1 * (np.bincount(owner, arc_time[arc], len(load)) > shift + stop))
    at = np.searchsorted(owner, np.arange(len(load) + 1))
    depart = np.zeros(len(arc))
    for position in range(1, np.diff(at).max(initial=0)):
        ride = at[:-1][np.diff(at) > position] + position
        depart[ride] = depart[ride - 1] + arc_time[arc[ride - 1]]
    # Loads that leave on one arc at one time share a leg.
    legs, rides = np.unique(np.column_stack([period[owner], depart, arc]), axis=0, return_inverse=True)
    none = np.zeros(0, np.int64)
    return Schedule(
        home=none,
        trip_vehicle=none,
        trip_route=none,
        leg_trip=np.full(len(legs), -1),
        leg_period=legs[:, 0].astype(np.int64),
        leg_arc=legs[:, 2].astype(np.int64),
        leg_depart=legs[:, 1],
        load=load,
        rides_at=at,
        rides=rides.ravel(),
    )


def _refusal(network: Network, commodity: Ints, destination: Ints, hours: Floats) -> list[str]:
    pairs = np.unique(np.column_stack([commodity, destination]), axis=0)
    shift, problems = network.parameters.shift_hours, []
    for source, target in pairs[np.argsort(-hours[pairs[:, 0], pairs[:, 1]], kind="stable")][:5]:
        delivery = f"the delivery from {network.hub[network.origins[source]]!r} to {network.hub[target]!r}"
        if np.isinf(hours[source, target]):
            problems.append(
                f"no chain of legs makes {delivery}: add a route{', or allow relays' * (not network.relays)}"
            )
        else:
            problems.append(
                f"{delivery} takes at least {hours[source, target]:.2f} hours with stops, and a shift has "
                f"{shift:g}: raise shift_hours, lower stop_minutes or add a more direct route"
            )
    return problems + [f"{len(pairs) - 5:,} more pairs of hubs are too far apart"] * (len(pairs) > 5)
