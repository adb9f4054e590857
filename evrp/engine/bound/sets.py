"""The sets of arcs on which cuts are sought."""

from typing import NamedTuple

import numpy as np

from evrp.engine.kernel import Array, kernel
from evrp.engine.layout import Layout, grouped
from evrp.network.graph import GATEWAY, Network

_LARGEST_CLUSTER = 8


class ArcSets(NamedTuple):
    """Sets of one family stand together and yield at most one cut."""

    period: Array
    family: Array
    star: Array  # whether the arcs share their tail or their head
    arcs_at: Array
    arcs: Array


def fixed_sets(network: Network, net: Layout) -> ArcSets:
    """In each echelon and period: each arc, the arcs into and out of each hub, and those between areas."""
    arcs = np.arange(len(net.tail))
    tail_area, head_area = network.area[net.tail], network.area[net.head]
    down, across = net.tier[net.tail] < net.tier[net.head], tail_area != head_area
    every = np.ones(len(arcs), bool)
    kinds = [
        (arcs, every, True),
        (net.head, every, True),
        (net.tail, every, True),
        (net.tail, down, True),
        (head_area, down, False),
        (head_area, across & (net.lower == 0), False),
        (tail_area, across & (net.lower == 0), False),
        (tail_area * len(network.hub) + head_area, across & (net.lower == 0), False),
    ]
    sizes, members, stars = [], [], []
    for label, among, star in kinds:
        names, group = np.unique((2 * label + net.lower)[among], return_inverse=True)
        at, entry = grouped(group, len(names))
        sizes.append(np.diff(at))
        members.append(arcs[among][entry])
        stars.append(np.full(len(names), int(star)))
    size, member, star_of = (
        np.tile(np.concatenate(part), network.periods) for part in (sizes, members, stars)
    )
    period = np.repeat(np.arange(network.periods), len(size) // network.periods)
    return ArcSets(period, np.arange(len(size)), star_of, np.concatenate([[0], np.cumsum(size)]), member)


def cluster_sets(net: Layout, ties: Array) -> ArcSets:
    """The arcs into clusters of one tier, grown from each hub along the strongest `ties[period, arc]`."""
    period, family, arcs_at, arcs = _grow(net, ties, _LARGEST_CLUSTER)
    return ArcSets(period, family, np.zeros(len(period), np.int64), arcs_at, arcs)


@kernel
def _grow(net: Layout, ties: Array, largest: int) -> tuple[Array, Array, Array, Array]:
    hubs = len(net.tier)
    inside, pull = np.full(hubs, -1), np.zeros(hubs)
    members, near = np.zeros(largest, np.int64), np.zeros(hubs, np.int64)
    periods, families, arcs_at, arcs = [0][:0], [0][:0], [0], [0][:0]
    for family in range(len(ties) * hubs):
        period, seed = divmod(family, hubs)
        hub, count = seed, 0
        for size in range(1, 0 if net.tier[seed] == GATEWAY else largest + 1):
            members[size - 1], inside[hub] = hub, family
            if size > 1:
                for member in members[:size]:
                    for entry in range(net.in_at[member], net.in_at[member + 1]):
                        arc = net.in_arcs[entry]
                        if inside[net.tail[arc]] != family and net.tier[net.tail[arc]] <= net.tier[seed]:
                            arcs.append(arc + 0)  # widened to the list's type
                periods.append(period)
                families.append(family)
                arcs_at.append(len(arcs))
            entering = net.in_at[hub + 1] - net.in_at[hub]
            for entry in range(entering + net.out_at[hub + 1] - net.out_at[hub]):
                arc = (
                    net.in_arcs[net.in_at[hub] + entry]
                    if entry < entering
                    else net.out_at[hub] + entry - entering
                )
                other = net.tail[arc] + net.head[arc] - hub
                if net.tier[other] == net.tier[seed] and ties[period, arc] > 0.01:
                    if pull[other] == 0:
                        near[count], count = other, count + 1
                    pull[other] += ties[period, arc]
            hub = -1
            for other in near[:count]:
                if inside[other] != family and (hub < 0 or pull[other] > pull[hub]):
                    hub = other
            if hub < 0:
                break
        for other in near[:count]:
            pull[other] = 0.0
    return np.array(periods), np.array(families), np.array(arcs_at), np.array(arcs)
