"""Whole containers on given seats: rounding one period's fractional flows, and improving the result."""

import numpy as np

from evrp.engine.kernel import Array, borrow, inline, kernel
from evrp.engine.layout import Layout

_TIE = 1e-7
_MOST_VISITS = 400  # to each hub on average, in one origin's turn: rounding errors cannot make it endless


@kernel
def round_flows(layout: Layout, origins: Array, due: Array, left: Array, fallback: Array) -> Array:
    """Flows by (origin, arc) that meet `due` by (origin, hub), and use up the fractions in `left`.

    Each path is followed back from its end, along the arcs with most left of its origin's flow and of all
    flow so far. Where none is left, it takes the `fallback` arc into each (origin, hub).
    """
    flow, owed = np.zeros(left.shape, np.int64), np.zeros(layout.arcs)
    path, seen, stamp = np.zeros(2 * layout.hubs, np.int64), np.zeros(layout.hubs, np.int64), 0
    for origin in range(len(origins)):
        mine = left[origin]
        for destination in range(layout.hubs):
            wanted = due[origin, destination]
            while wanted:
                hub, length, amount, lost, stamp = destination, 0, wanted, False, stamp + 1
                while hub != origins[origin]:
                    seen[hub], best, most = stamp, -1, -np.inf
                    for entry in range(layout.in_at[hub], layout.in_at[hub + 1]):
                        arc = layout.in_arcs[entry]
                        if (
                            mine[arc] > 1e-3
                            and mine[arc] + owed[arc] > most
                            and seen[layout.tail[arc]] != stamp
                        ):
                            best, most = arc, mine[arc] + owed[arc]
                    lost = lost or best < 0
                    if lost:
                        best = fallback[origin, hub]
                    else:
                        amount = min(amount, max(int(mine[best]), 1))
                    path[length], length, hub = best, length + 1, layout.tail[best]
                for step in range(length):
                    flow[origin, path[step]] += amount
                    mine[path[step]] -= amount
                wanted -= amount
        for arc in range(layout.arcs):
            owed[arc] += mine[arc]
    return flow


@inline
def _turn(layout: Layout, move: int) -> int:
    """The hub that a move leaves. Move `2 * arc` adds to an arc's flow, and `2 * arc + 1` takes from it."""
    return layout.head[move >> 1] if move & 1 else layout.tail[move >> 1]


@kernel
def cancel_cycles(network: Layout, flows: Array, spare: Array, seat_price: Array, worths: Array) -> None:
    """Give each origin in turn its cheapest flow beside the others', in place, by Bellman and Ford's method.

    `spare` is seats less load. A seat costs `seat_price`, and `worths` by (origin, hub) are first labels.
    """
    layout, hubs = borrow(network), network.hubs
    came_by, queue, queued = np.zeros(hubs, np.int64), np.zeros(hubs, np.int64), np.zeros(hubs, np.bool_)
    for origin in range(len(flows)):
        flow, label = flows[origin], worths[origin]
        for hub in range(hubs):
            came_by[hub], queue[hub], queued[hub] = -1, hub, True
        first, last = 0, hubs
        while first < min(last, _MOST_VISITS * hubs):
            hub, first = queue[first % hubs], first + 1
            queued[hub], leaving = False, layout.out_at[hub + 1] - layout.out_at[hub]
            for entry in range(leaving + layout.in_at[hub + 1] - layout.in_at[hub]):
                if entry < leaving:
                    arc = layout.out_at[hub] + entry
                    move, other = 2 * arc, layout.head[arc]
                    cost = layout.passage[arc] + (
                        seat_price[arc] if spare[arc] > 0 else layout.on_demand[arc]
                    )
                else:
                    arc = layout.in_arcs[layout.in_at[hub] + entry - leaving]
                    if flow[arc] == 0:
                        continue
                    move, other = 2 * arc + 1, layout.tail[arc]
                    cost = -layout.passage[arc] - (
                        seat_price[arc] if spare[arc] >= 0 else layout.on_demand[arc]
                    )
                if not label[hub] + cost < label[other] - _TIE:
                    continue
                at = hub
                while at != other and came_by[at] >= 0:
                    at = _turn(layout, came_by[at])
                came_by[other], closed = move, at == other
                if closed:  # a cycle that saves: send as many round it as go at these costs
                    amount = 1 << 62
                    while True:
                        arc = came_by[at] >> 1
                        if came_by[at] & 1:
                            amount = min(amount, flow[arc], -spare[arc] if spare[arc] < 0 else amount)
                        elif spare[arc] > 0:
                            amount = min(amount, spare[arc])
                        at = _turn(layout, came_by[at])
                        if at == other:
                            break
                else:
                    label[other], at, amount = label[hub] + cost, other, 0
                while came_by[at] >= 0:
                    if not queued[at]:
                        queue[last % hubs], queued[at], last = at, True, last + 1
                    if not closed:
                        break
                    move, came_by[at] = came_by[at], -1
                    flow[move >> 1] += -amount if move & 1 else amount
                    spare[move >> 1] -= -amount if move & 1 else amount
                    at = _turn(layout, move)
