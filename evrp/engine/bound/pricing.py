"""Each order's cheapest path when arcs and cuts carry prices."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from evrp.engine import tuning
from evrp.engine.bound.pools import Cuts, Paths, joined
from evrp.engine.crew import Crew
from evrp.engine.kernel import Array, borrow, inline, inner, kernel
from evrp.engine.layout import Layout
from evrp.engine.lists import grouped, heap_drop, heap_push, owners
from evrp.network.graph import Network

_MARKS = 60  # cuts that one search can remember having paid; it pays no others, which only lowers the bound
_TIE = 1e-9  # a path is not cheaper by a rounding error, or known paths would be found again


class _Orders(NamedTuple):
    sequence: Array  # those of one period and commodity together
    period: Array
    direction: Array
    root: Array
    leaf: Array
    ceiling: Array
    least: Array  # the result
    cuts_at: Array
    cuts: Array  # dearest first


class _Scratch(NamedTuple):
    """A label is the end of a path, from some hub to the order's leaf, with the cuts that it has paid."""

    most_labels: int
    hub: Array
    link: Array
    parent: Array
    rival: Array  # the label before it at the same hub
    paid: Array
    items: Array
    price: Array
    keys: Array
    newest: Array  # by hub: its last label
    ahead: Array  # by hub: the least price from the root, cuts aside
    toll: Array  # by arc: its price
    surcharge: Array  # by arc: the prices of this order's star cuts
    marks: Array  # by arc: a bit for each of its other cuts
    mark_prices: Array  # by four bits' position and value: what those cuts cost together


def _scratch(layout: Layout) -> _Scratch:
    most = 2 * layout.arcs + tuning.SPARE_LABELS
    size = most + 2 * layout.hubs + 2
    return _Scratch._make(
        [
            most,
            *np.empty((6, size), np.int64),
            *np.empty((2, size)),
            np.full(layout.hubs, -1),
            np.empty(layout.hubs),
            *np.zeros((2, layout.arcs)),
            np.zeros(layout.arcs, np.int64),
            np.zeros(4 * _MARKS),
        ]
    )


def cheapest_paths(
    network: Network, layout: Layout, arc_price: Array, cuts: Cuts, ceiling: Array, crew: Crew
) -> tuple[Array, Paths]:
    """A lower limit on the price of every path of each order, and paths that are cheaper than `ceiling`.

    On each arc a path pays the passage, and `arc_price[period, arc]` or the on-demand cost. It pays each of
    its order's cuts once if it rides a vehicle on any of the cut's arcs.
    """
    count = len(network.demand)
    cuts = cuts.take(np.argsort(-cuts.price, kind="stable")[: np.count_nonzero(cuts.price)])
    cuts_at, entry = grouped(cuts.orders, count)
    sequence = np.lexsort((network.demand_commodity, network.demand_period))
    columns = (
        sequence,
        network.demand_period,
        network.demand_inbound,
        network.demand_root,
        network.demand_leaf,
    )
    ends = (np.array(column, np.int64) for column in columns)
    orders = _Orders._make([*ends, ceiling, ceiling.copy(), cuts_at, owners(cuts.orders_at)[entry]])

    def search(batch: tuple[int, int]) -> Paths:
        order, at, links = _search_all(layout, orders, cuts, _scratch(layout), arc_price, *batch)
        return Paths(order, np.zeros(len(order)), np.zeros(len(order), np.int64), at, links)

    batches = tuning.PRICING_BATCHES if network.periods * layout.arcs > tuning.WORTH_SHARING else 1
    edges = np.linspace(0, count, batches + 1).astype(np.int64)
    return orders.least, joined(crew.share(search, list(pairwise(edges))))


def distances_from(layout: Layout, weight: Array, hub: int, inbound: bool = False) -> Array:
    """The least total `weight` from one hub to each, or from each to it for pickups."""
    scratch = _scratch(layout)
    scratch.toll[:] = weight
    _distances(layout, scratch, int(inbound), int(hub))
    return scratch.ahead


@kernel
def _distances(network: Layout, scratch: _Scratch, direction: int, root: int) -> None:
    """Dijkstra's algorithm, into `ahead`. An arc costs its passage, and its toll or on-demand transport."""
    layout, work = borrow(network), borrow(scratch)
    for hub in range(layout.hubs):
        work.ahead[hub] = np.inf
    work.ahead[root], work.keys[0], work.items[0], waiting = 0.0, 0.0, root, 1
    half, outward = direction * layout.arcs, (1 - direction) * layout.hubs
    while waiting:
        key, hub = work.keys[0], work.items[0]
        waiting = heap_drop(work.keys, work.items, waiting)
        if key == work.ahead[hub]:
            for entry in range(layout.by_far_at[outward + hub], layout.by_far_at[outward + hub + 1]):
                arc = layout.by_far[entry]
                total = key + min(work.toll[arc], layout.on_demand[arc]) + layout.passage[half + arc]
                beyond = layout.far[half + arc]
                if total < work.ahead[beyond]:
                    work.ahead[beyond] = total
                    waiting = heap_push(work.keys, work.items, waiting, total, beyond)


@inline
def _worth(work: _Scratch, marks: int) -> float:
    total, at = 0.0, 0
    while marks:
        total += work.mark_prices[at + (marks & 15)]
        marks, at = marks >> 4, at + 16
    return total


@inner
def _post_cuts(orders: _Orders, cuts: Cuts, work: _Scratch, order: int) -> None:
    """Put an order's cuts on their arcs."""
    mark = 0
    for member in range(orders.cuts_at[order], orders.cuts_at[order + 1]):
        cut = orders.cuts[member]
        if cuts.star[cut]:
            for entry in range(cuts.arcs_at[cut], cuts.arcs_at[cut + 1]):
                work.surcharge[cuts.arcs[entry]] += cuts.price[cut]
        elif mark < _MARKS:
            for entry in range(cuts.arcs_at[cut], cuts.arcs_at[cut + 1]):
                work.marks[cuts.arcs[entry]] |= 1 << mark
            at, bit = 16 * (mark >> 2), 1 << (mark & 3)
            for lower in range(bit):
                work.mark_prices[at + bit + lower] = work.mark_prices[at + lower] + cuts.price[cut]
            mark += 1


@inner
def _search(
    layout: Layout, work: _Scratch, direction: int, root: int, leaf: int, ceiling: float
) -> tuple[float, int]:
    """A* from the leaf to the root: the least price, and its label or else -1."""
    half, inward = direction * layout.arcs, direction * layout.hubs
    work.hub[0], work.price[0], work.paid[0], work.rival[0], work.newest[leaf] = leaf, 0.0, 0, -1, 0
    work.keys[0], work.items[0] = work.ahead[leaf], 0
    labels, waiting, least, found = 1, 1, ceiling, -1
    while waiting:
        key, label = work.keys[0], work.items[0]
        waiting = heap_drop(work.keys, work.items, waiting)
        hub, paid = work.hub[label], work.paid[label]
        if hub == root or labels > work.most_labels:
            least, found = key, label if hub == root else -1  # no unfinished label can end cheaper
            break
        for entry in range(layout.by_far_at[inward + hub], layout.by_far_at[inward + hub + 1]):
            arc = layout.by_far[entry]
            before = layout.near[half + arc]
            for hired in range(2):
                has = paid if hired else paid | work.marks[arc]
                total = work.price[label] + (
                    layout.on_demand[arc] if hired else work.toll[arc] + work.surcharge[arc]
                )
                total += _worth(work, has & ~paid) + layout.passage[half + arc]
                if total + work.ahead[before] >= ceiling:
                    continue
                rival = work.newest[before]
                while rival >= 0 and (
                    work.price[rival] > total
                    or work.price[rival] + _worth(work, has & ~work.paid[rival]) > total
                ):
                    rival = work.rival[rival]
                if rival < 0:
                    work.hub[labels], work.link[labels], work.parent[labels] = before, 2 * arc + hired, label
                    work.price[labels], work.paid[labels], work.rival[labels] = (
                        total,
                        has,
                        work.newest[before],
                    )
                    work.newest[before] = labels
                    waiting = heap_push(work.keys, work.items, waiting, total + work.ahead[before], labels)
                    labels += 1
    for label in range(labels):
        work.newest[work.hub[label]] = -1
    return least, found


@kernel
def _search_all(
    network: Layout,
    all_orders: _Orders,
    pool: Cuts,
    scratch: _Scratch,
    arc_price: Array,
    first: int,
    last: int,
) -> tuple[Array, Array, Array]:
    layout, orders, cuts, work = borrow(network), borrow(all_orders), borrow(pool), borrow(scratch)
    found, links_at, links = [0][:0], [0], [0][:0]
    period = direction = root = -1
    for position in range(first, last):
        order = orders.sequence[position]
        if (period, direction, root) != (orders.period[order], orders.direction[order], orders.root[order]):
            period, direction, root = orders.period[order], orders.direction[order], orders.root[order]
            for arc in range(layout.arcs):
                work.toll[arc] = arc_price[period, arc]
            _distances(network, scratch, direction, root)
        leaf, ceiling = orders.leaf[order], orders.ceiling[order]
        if work.ahead[leaf] >= ceiling - _TIE:
            orders.least[order] = work.ahead[leaf]
            continue
        _post_cuts(orders, cuts, work, order)
        orders.least[order], label = _search(layout, work, direction, root, leaf, ceiling)
        if label >= 0 and orders.least[order] < ceiling - _TIE:
            while label:
                links.append(work.link[label])
                label = work.parent[label]
            found.append(order)
            links_at.append(len(links))
        for member in range(orders.cuts_at[order], orders.cuts_at[order + 1]):
            cut = orders.cuts[member]
            for entry in range(cuts.arcs_at[cut], cuts.arcs_at[cut + 1]):
                work.surcharge[cuts.arcs[entry]], work.marks[cuts.arcs[entry]] = 0.0, 0
    return np.array(found), np.array(links_at), np.array(links)
