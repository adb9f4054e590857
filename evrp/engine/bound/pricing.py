"""Each order's cheapest path when arcs and cuts carry prices."""

import numpy as np

from evrp.engine.bound.pools import Cuts, Paths
from evrp.engine.kernel import Array, heap_drop, heap_push, inline, kernel
from evrp.engine.layout import Layout, distances_from, grouped
from evrp.network.graph import Network

_MARKS = 62  # cuts that one search can remember having paid; it pays no others, which only lowers the bound
_SPARE_LABELS = 4000


def cheapest_paths(
    network: Network, net: Layout, arc_price: Array, cuts: Cuts, ceiling: Array
) -> tuple[Array, Paths]:
    """A lower limit on the price of every path of each order, and paths that are cheaper than `ceiling`.

    A path pays `arc_price[period, arc]` or the on-demand cost for each arc, and each of its order's cuts once
    if it rides a vehicle on any of the cut's arcs.
    """
    cuts = cuts.take(np.argsort(-cuts.price, kind="stable")[: np.count_nonzero(cuts.price)])
    cuts_at, entry = grouped(cuts.orders, len(network.demand))
    cut_of = np.repeat(np.arange(len(cuts.key)), np.diff(cuts.orders_at))[entry]
    ahead = np.array(
        [distances_from(network, np.minimum(price, net.on_demand), network.origins) for price in arc_price]
    )
    orders = np.array(
        [network.demand_period, network.demand_commodity, network.demand_origin, network.demand_destination]
    )
    least, order, at, links = _search_all(net, orders, arc_price, ahead, cuts, cuts_at, cut_of, ceiling)
    return least, Paths(order, np.zeros(len(order)), np.zeros(len(order), np.int64), at, links)


@inline
def _worth(marks: int, mark_price: Array) -> float:
    total, mark = 0.0, 0
    while marks:
        if marks & 1:
            total += mark_price[mark]
        marks, mark = marks >> 1, mark + 1
    return total


@kernel
def _search_all(
    net: Layout,
    orders: Array,
    arc_price: Array,
    ahead: Array,
    cuts: Cuts,
    cuts_at: Array,
    cut_of: Array,
    ceiling: Array,
) -> tuple[Array, Array, Array, Array]:
    """A* from each destination back to its origin. A label is a path's end with the cuts that it has paid."""
    arcs = len(net.tail)
    most = 2 * arcs + _SPARE_LABELS
    size = most + 2 * len(net.tier)
    hub, link, parent, sibling, paid, items = np.zeros((6, size), np.int64)
    price, keys = np.zeros((2, size))
    newest = np.full(len(net.tier), -1)
    surcharge, marks_on, mark_price = np.zeros(arcs), np.zeros(arcs, np.int64), np.zeros(_MARKS)
    least = ceiling.copy()
    found, links_at, links = [0][:0], [0], [0][:0]

    for order in range(len(ceiling)):
        period, commodity, origin, destination = orders[:, order]
        guess, marks = ahead[period, commodity], 0
        if guess[destination] >= ceiling[order] - 1e-7:
            least[order] = guess[destination]
            continue
        for cut in cut_of[cuts_at[order] : cuts_at[order + 1]]:
            for entry in range(cuts.arcs_at[cut], cuts.arcs_at[cut + 1]):
                if cuts.star[cut]:
                    surcharge[cuts.arcs[entry]] += cuts.price[cut]
                elif marks < _MARKS:
                    marks_on[cuts.arcs[entry]] |= 1 << marks
            if not cuts.star[cut] and marks < _MARKS:
                mark_price[marks] = cuts.price[cut]
                marks += 1

        hub[0], price[0], paid[0], sibling[0], newest[destination] = destination, 0.0, 0, -1, 0
        labels, waiting = 1, heap_push(keys, items, 0, guess[destination], 0)
        while waiting:
            key, label = keys[0], items[0]
            waiting = heap_drop(keys, items, waiting)
            if hub[label] == origin or labels > most:
                least[order] = key  # no unfinished label can end cheaper
                if hub[label] == origin and key < ceiling[order] - 1e-7:
                    while label:
                        links.append(link[label])
                        label = parent[label]
                    found.append(order)
                    links_at.append(len(links))
                break
            for entry in range(net.in_at[hub[label]], net.in_at[hub[label] + 1]):
                arc = net.in_arcs[entry]
                before = net.tail[arc]
                for hired in range(2):
                    has = paid[label] if hired else paid[label] | marks_on[arc]
                    toll = net.on_demand[arc] if hired else arc_price[period, arc] + surcharge[arc]
                    total = price[label] + toll
                    if total + guess[before] >= ceiling[order]:
                        continue
                    total += _worth(has & ~paid[label], mark_price)
                    rival = newest[before]
                    while rival >= 0 and (
                        price[rival] > total + 1e-12
                        or price[rival] + _worth(has & ~paid[rival], mark_price) > total + 1e-12
                    ):
                        rival = sibling[rival]
                    if rival >= 0 or total + guess[before] >= ceiling[order]:
                        continue
                    hub[labels], link[labels], parent[labels] = before, 2 * arc + hired, label
                    price[labels], paid[labels], sibling[labels] = total, has, newest[before]
                    newest[before] = labels
                    waiting = heap_push(keys, items, waiting, total + guess[before], labels)
                    labels += 1

        for label in range(labels):
            newest[hub[label]] = -1
        for cut in cut_of[cuts_at[order] : cuts_at[order + 1]]:
            for entry in range(cuts.arcs_at[cut], cuts.arcs_at[cut + 1]):
                surcharge[cuts.arcs[entry]], marks_on[cuts.arcs[entry]] = 0.0, 0
    return least, np.array(found), np.array(links_at), np.array(links)
