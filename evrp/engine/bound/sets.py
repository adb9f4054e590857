"""The sets of arcs on which cuts are sought. Which are tried affects a bound's strength, not its truth."""

from typing import NamedTuple

import numpy as np

from evrp.engine import tuning
from evrp.engine.kernel import Array, borrow, kernel
from evrp.engine.layout import Layout
from evrp.engine.lists import grouped, offsets
from evrp.network.graph import ACCESS, GATEWAY, LOCAL
from evrp.network.portable import settle


class ArcSets(NamedTuple):
    """Sets of one family stand together and yield at most one cut."""

    star: bool  # whether the arcs of each set share their tail or their head
    family: Array
    arcs_at: Array
    arcs: Array


def stars(layout: Layout, pickups: bool) -> ArcSets:
    """In each echelon: each arc; the arcs into a hub, out of it and down from it; for pickups, up to it."""
    arcs, every = np.arange(layout.arcs), np.ones(layout.arcs, bool)
    down = layout.tier[layout.tail] < layout.tier[layout.head]
    kinds = [(arcs, every), (layout.head, every), (layout.tail, every), (layout.tail, down)]
    if pickups:
        kinds.append((layout.head, layout.tier[layout.tail] > layout.tier[layout.head]))
    sizes, members = [], []
    for label, among in kinds:
        names, group = np.unique((2 * label + layout.echelon)[among], return_inverse=True)
        at, entry = grouped(group, len(names))
        sizes.append(np.diff(at))
        members.append(arcs[among][entry])
    size = np.concatenate(sizes)
    return ArcSets(True, np.arange(len(size)), offsets(size), np.concatenate(members))


def borders(
    layout: Layout, traffic: Array, wanted: Array, most: int, pickups: bool, random: np.random.Generator
) -> list[ArcSets]:
    """The `wanted` arcs that cross the border of a cluster of hubs, of cells or of areas.

    A cluster grows from each seed along the most `traffic`, to `most` members.
    A cell or an area is here a hub with all that it mainly feeds. The ways out of hubs and cells matter
    only to pickups.
    """
    hubs, tier, tail, head = np.arange(layout.hubs), layout.tier, layout.tail, layout.head
    down = np.flatnonzero(tier[tail] < tier[head])
    down = down[np.lexsort((-layout.seat_cost[down], traffic[down]))]
    feeder = hubs.copy()
    feeder[head[down]] = tail[down]  # the last, which is the busiest, stays
    cell, area = np.where(tier == ACCESS, feeder, hubs), feeder[feeder]
    pull = (traffic + 0.02) * settle(random.lognormal(0, tuning.CLUSTER_NOISE, layout.arcs))
    trucks = wanted & (layout.echelon == 0)

    def clusters(group: Array, seeds: Array, largest: int, counted: Array, outward: bool = False) -> ArcSets:
        arcs = np.flatnonzero(group[tail] != group[head])
        source, target = group[tail[arcs]], group[head[arcs]]
        if outward:
            source, target = target, source
        tied = (tier[source] == tier[target]) & ((traffic[arcs] > 0.01) | (tier[source] == GATEWAY))
        ends, others = np.r_[source[tied], target[tied]], np.r_[target[tied], source[tied]]
        ties_at, ties = grouped(ends, layout.hubs)
        counts = counted[arcs]
        in_at, entering = grouped(target[counts], layout.hubs)
        graph = _Graph(
            in_at,
            arcs[counts][entering],
            source[counts][entering],
            ties_at,
            others[ties],
            np.tile(pull[arcs[tied]], 2)[ties],
        )
        return ArcSets(False, *_grow(graph, np.flatnonzero(seeds), largest))

    gateways = tier == GATEWAY
    found = []
    for outward in (False, True) if pickups else (False,):
        onward = tier[tail] >= tier[head] if outward else tier[tail] <= tier[head]
        found.append(clusters(hubs, ~gateways, most, wanted & onward, outward))
        if (tier == LOCAL).any():
            found.append(clusters(cell, tier == LOCAL, most, wanted, outward))
    for counted in (wanted, trucks) if (tier == LOCAL).any() else (wanted,):
        found += [clusters(area, gateways, most, counted, outward) for outward in (False, True)]
    return found


class _Graph(NamedTuple):
    """Groups of hubs, each under the number of its top hub."""

    in_at: Array
    in_arcs: Array
    in_from: Array
    ties_at: Array
    tied_to: Array
    tie: Array


@kernel
def _grow(groups: _Graph, seeds: Array, largest: int) -> tuple[Array, Array, Array]:
    graph, size = borrow(groups), len(groups.in_at)
    inside, pull = np.full(size, -1), np.zeros(size)
    members, near = np.zeros(largest, np.int64), np.zeros(size, np.int64)
    families, arcs_at, arcs = [0][:0], [0], [0][:0]
    for seed in seeds:
        group, count = seed, 0
        for last in range(largest):
            members[last], inside[group] = group, seed
            for member in members[: last + 1]:
                for entry in range(graph.in_at[member], graph.in_at[member + 1]):
                    if inside[graph.in_from[entry]] != seed:
                        arcs.append(graph.in_arcs[entry])
            families.append(seed)
            arcs_at.append(len(arcs))
            for entry in range(graph.ties_at[group], graph.ties_at[group + 1]):
                other = graph.tied_to[entry]
                if pull[other] == 0:
                    near[count], count = other, count + 1
                pull[other] += graph.tie[entry]
            group = -1
            for other in near[:count]:
                if inside[other] != seed and (group < 0 or pull[other] > pull[group]):
                    group = other
            if group < 0:
                break
        for other in near[:count]:
            pull[other] = 0.0
    return np.array(families), np.array(arcs_at), np.array(arcs)
