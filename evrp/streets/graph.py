"""The quickest ways between hubs, by Dijkstra's algorithm on a contracted graph.

An edge's weight packs three whole numbers into one float: entries into roads that are no way through, then
time, then length. Sums of weights are exact, so one search minimises them in that order and gives both the
hours and the miles of the way that it finds.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from evrp.network.distances import Floats, Ints
from evrp.streets.extract import METRES_PER_MILE, Streets

GIVE_WAY_SECONDS = 5.0  # on reaching a junction with a road of a higher rank
JUNCTION_SECONDS = 0.5  # on reaching any other junction
SIGNAL_SECONDS = 2.0  # more, at traffic lights
APPROACH_SPEED = 25.0  # km/h, in a straight line between a hub and its road
ON_THE_ROAD = 5.0  # metres within which a hub stands on a road, even a motorway, a bridge or a tunnel

_TICKS_PER_SECOND = 50
_STEPS_PER_METRE = 10
_TICK = 2.0**25  # in steps: a way may be 3,355 km long
_ENTRY = 2.0**23 * _TICK  # and may take 46 hours
_SAMPLE_METRES = 200.0  # the longest piece of a segment that one point of the spatial index stands for
_MOST_SHORTCUTS = 9  # edges in times edges out of a node that is contracted: a two-way T-junction
_LEAST_CONTRACTED = 0.02  # share of the nodes, below which a further round of contraction does not pay
_BATCH_FIGURES = 10_000_000  # sources times nodes in one call of Dijkstra's algorithm: 80 MB


class Entrances(NamedTuple):
    """By hub: its nearest segment, the share of the way from that segment's tail, and metres to get there."""

    segment: Ints
    share: Floats
    metres: Floats


class Graph(NamedTuple):
    """The weights between nodes, and the node of each hub."""

    weights: sparse.csr_array
    hubs: Ints


def connected_segments(streets: Streets) -> NDArray[np.bool_]:
    """The segments of the largest part of the map in which every node can be reached from every other."""
    ahead, back = streets.forward > 0, streets.backward > 0
    tail = np.concatenate([streets.tail[ahead], streets.head[back]])
    head = np.concatenate([streets.head[ahead], streets.tail[back]])
    links = sparse.csr_array((np.ones(len(tail), bool), (tail, head)), (len(streets.points),) * 2)
    part = connected_components(links, connection="strong")[1]
    inside = part == np.bincount(part).argmax()
    return inside[streets.tail] & inside[streets.head]


def find_entrances(streets: Streets, usable: NDArray[np.bool_], hubs: Floats) -> Entrances:
    """Each hub's nearest point on a usable segment. A fenced one counts only for a hub that stands on it."""
    nearest = _nearest(streets, np.flatnonzero(usable), hubs)
    beside = streets.fenced[nearest.segment] & (nearest.metres > ON_THE_ROAD)
    if beside.any() and len(unfenced := np.flatnonzero(usable & ~streets.fenced)):
        for column, values in zip(nearest, _nearest(streets, unfenced, hubs[beside]), strict=True):
            column[beside] = values
    return nearest


def _nearest(streets: Streets, segments: Ints, hubs: Floats) -> Entrances:
    start = streets.points[streets.tail[segments]]
    along = streets.points[streets.head[segments]] - start
    squares = (along * along).sum(axis=1)
    pieces = (np.sqrt(squares) // _SAMPLE_METRES).astype(np.int64) + 1
    owner = np.repeat(np.arange(len(segments)), pieces)
    middle = (np.arange(len(owner)) - (pieces.cumsum() - pieces)[owner] + 0.5) / pieces[owner]
    index = KDTree(start[owner] + middle[:, None] * along[owner], balanced_tree=False, compact_nodes=False)
    found = Entrances(np.zeros(len(hubs), np.int64), np.zeros(len(hubs)), np.zeros(len(hubs)))
    for number, (hub, reach) in enumerate(zip(hubs, index.query(hubs)[0], strict=True)):
        near = np.unique(owner[index.query_ball_point(hub, reach + _SAMPLE_METRES / 2)])
        share = (((hub - start[near]) * along[near]).sum(axis=1) / np.maximum(squares[near], 1e-9)).clip(0, 1)
        metres = _lengths(start[near] + share[:, None] * along[near] - hub)
        best = metres.argmin()
        found.segment[number], found.share[number] = segments[near[best]], share[best]
        found.metres[number] = metres[best]
    return found


def _lengths(vectors: Floats) -> Floats:
    return np.sqrt((vectors * vectors).sum(axis=1))


def _weight(metres: Floats, speed: Floats | float, wait: Floats | float = 0.0) -> Floats:
    ticks = np.rint((3.6 * metres / speed + wait) * _TICKS_PER_SECOND)
    return ticks * _TICK + np.rint(metres * _STEPS_PER_METRE)


def build_graph(streets: Streets, usable: NDArray[np.bool_], entrances: Entrances) -> Graph:
    """The usable segments, each cut at the entrances on it, with a node of its own for every hub."""
    count, hubs = len(streets.points), len(entrances.segment)
    hub = count + np.arange(hubs)
    # A hub at a segment's end enters at that node, and so may leave by any road that meets there.
    at_end = (entrances.share < 1e-3) | (entrances.share > 1 - 1e-3)
    end = np.where(entrances.share < 0.5, streets.tail[entrances.segment], streets.head[entrances.segment])
    door = np.where(at_end, end, hub + hubs)

    whole = np.flatnonzero(usable)
    segment = np.concatenate([whole, entrances.segment[~at_end], whole])
    share = np.concatenate([np.zeros(len(whole)), entrances.share[~at_end], np.ones(len(whole))])
    node = np.concatenate([streets.tail[whole], door[~at_end], streets.head[whole]])
    order = np.lexsort((share, segment))
    segment, share, node = segment[order], share[order], node[order]
    piece = np.flatnonzero(np.diff(segment) == 0)
    one, other, segment = node[piece], node[piece + 1], segment[piece]
    metres = _lengths(streets.points[streets.head] - streets.points[streets.tail])[segment]
    metres *= np.diff(share)[piece]

    size, ends = count + 2 * hubs, np.concatenate([one, other])
    rank, ends_only = streets.rank[segment], streets.ends_only[segment]
    junction = np.bincount(ends, minlength=size) > 2
    public = np.bincount(ends[np.tile(~ends_only, 2)], minlength=size) > 0
    signals, top_rank = np.append(streets.signals, np.zeros(2 * hubs, bool)), np.zeros(size, np.int64)
    np.maximum.at(top_rank, ends, np.tile(rank, 2))

    approach = _weight(entrances.metres, APPROACH_SPEED)
    edges = [(hub, door, approach), (door, hub, approach)]
    for tail, head, speeds in ((one, other, streets.forward), (other, one, streets.backward)):
        allowed = np.flatnonzero(speeds[segment] > 0)
        tail, head = tail[allowed], head[allowed]
        wait = np.where(rank[allowed] < top_rank[head], GIVE_WAY_SECONDS, JUNCTION_SECONDS) * junction[head]
        weight = _weight(metres[allowed], speeds[segment[allowed]], wait + SIGNAL_SECONDS * signals[head])
        edges.append((tail, head, weight + _ENTRY * (ends_only[allowed] & public[tail])))
    tail, head, weight = map(np.concatenate, zip(*edges, strict=True))
    return _contracted(tail, head, weight, hub)


def _contracted(tail: Ints, head: Ints, weight: Floats, hubs: Ints) -> Graph:
    """Replace bends, dead ends and small junctions by shortcuts, which keeps every weight between hubs.

    Each round contracts nodes of which no two are neighbours.
    """
    random, share = np.random.default_rng(0), 1.0
    while True:
        used = np.bincount(np.concatenate([tail, head, hubs])) > 0
        number, size = used.cumsum() - 1, int(used.sum())
        tail, head, weight = _lightest(number[tail], number[head], weight, size)
        hubs, ways_out = number[hubs], np.bincount(tail, minlength=size)
        if share < _LEAST_CONTRACTED:
            pointers = np.append(0, ways_out.cumsum()).astype(np.int32)
            return Graph(sparse.csr_array((weight, head.astype(np.int32), pointers), (size, size)), hubs)
        goes = np.bincount(head, minlength=size) * ways_out <= _MOST_SHORTCUTS
        goes[hubs] = False
        priority, clash = random.permutation(size), goes[tail] & goes[head]
        goes[np.where(priority[tail] < priority[head], tail, head)[clash]] = False

        into = np.flatnonzero(goes[head])
        onward = ways_out[head[into]]
        first = np.repeat(into, onward)
        second = np.arange(len(first)) + np.repeat(ways_out.cumsum()[head[into]] - onward.cumsum(), onward)
        stays, share = ~goes[tail] & ~goes[head], goes.mean()
        tail, head = np.append(tail[stays], tail[first]), np.append(head[stays], head[second])
        weight = np.append(weight[stays], weight[first] + weight[second])


def _lightest(tail: Ints, head: Ints, weight: Floats, size: int) -> tuple[Ints, Ints, Floats]:
    """The edges in order, with no loops and only the lightest of those in parallel, which SciPy would add."""
    keys, weight = (tail * size + head)[tail != head], weight[tail != head]
    order = np.argsort(keys, kind="stable")
    first = np.flatnonzero(np.diff(keys[order], prepend=-1))
    tail, head = np.divmod(keys[order[first]], size)
    return tail, head, np.minimum.reduceat(weight[order], first)


def search(graph: Graph, origin: Ints, destination: Ints, report: Callable[[int], None]) -> Floats:
    """Rows of (miles, hours) for pairs of hubs, sorted by origin. `report` hears how many more are done."""
    sources, batch = np.unique(origin), max(_BATCH_FIGURES // graph.weights.shape[0], 1)
    weight = np.zeros(len(origin))
    for at in range(0, len(sources), batch):
        some = sources[at : at + batch]
        pairs = slice(*np.searchsorted(origin, [some[0], some[-1] + 1]))
        found = dijkstra(graph.weights, indices=graph.hubs[some])
        weight[pairs] = found[np.searchsorted(some, origin[pairs]), graph.hubs[destination[pairs]]]
        report(len(some))
    ticks, steps = np.divmod(weight % _ENTRY, _TICK)
    return np.column_stack([steps / _STEPS_PER_METRE / METRES_PER_MILE, ticks / _TICKS_PER_SECOND / 3600])
