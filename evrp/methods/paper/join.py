"""From an area's flows, which are by local hub, back to flows by gateway."""

from collections import defaultdict

import numpy as np

from evrp.methods.paper.split import Part
from evrp.network.distances import Ints
from evrp.network.graph import Network


def by_gateway(area: Part, problem: Network, flow: Ints, assigned: Ints) -> Ints:
    """Rows of (gateway, arc, containers) in the whole's numbers, for one period's flow and assignment."""
    rows = assigned[np.isin(assigned[:, 2], area.hubs)]
    tail, head, whole = area.hubs[problem.tail].tolist(), area.hubs[problem.head].tolist(), area.arcs.tolist()
    carried = []
    for source, sent in zip(area.hubs[problem.roots].tolist(), flow, strict=True):
        left, into = sent.tolist(), defaultdict(list)
        for arc in np.flatnonzero(sent).tolist():
            into[head[arc]].append(arc)
        for gateway, _, target, containers in rows[rows[:, 1] == source].tolist():
            while containers:
                path = _open_path(source, target, into, tail, left)
                amount = min(containers, *(left[arc] for arc in path))
                containers -= amount
                for arc in path:
                    left[arc] -= amount
                    carried.append((gateway, whole[arc], amount))
    return np.array(carried, np.int64).reshape(-1, 3)


def _open_path(
    source: int, target: int, into: dict[int, list[int]], tail: list[int], left: list[int]
) -> list[int]:
    """A path with flow left on every arc. Conservation says that there is one."""
    paths: dict[int, list[int]] = {target: []}
    frontier = [target]
    while source not in paths:
        hub = frontier.pop()
        for arc in into[hub]:
            if left[arc] and tail[arc] not in paths:
                paths[tail[arc]] = [arc, *paths[hub]]
                frontier.append(tail[arc])
    return paths[source]
