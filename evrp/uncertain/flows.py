"""Whole containers on given seats: rounding one period's fractional flows, and improving whole ones."""

import numpy as np

from evrp.engine.bound.pricing import distances_from
from evrp.engine.kernel import Array, borrow, inline, kernel
from evrp.engine.layout import Layout
from evrp.engine.tuning import RETURN_SHARE
from evrp.network.graph import Network
from evrp.uncertain import tuning

_TIE = 1e-7  # seats' cost: a smaller saving is a rounding error
_MOST_VISITS = 400  # to each hub on average, in one commodity's turn: rounding errors cannot make it endless


def first_prices(network: Network, layout: Layout) -> tuple[Array, Array]:
    """A guess at seat prices by arc, and the potentials by (commodity, hub) that they imply."""
    descent = np.sign(layout.tier[layout.head] - layout.tier[layout.tail])
    price = np.minimum(layout.seat_cost * (1 + RETURN_SHARE * descent), layout.on_demand)
    commodities = zip(network.roots, network.inbound, strict=True)
    distance = np.array([distances_from(layout, price, root, inbound) for root, inbound in commodities])
    distance = np.where(np.isinf(distance), distance[np.isfinite(distance)].max(), distance)
    return price, np.where(network.inbound[:, None], -distance, distance)


def improve_flows(
    layout: Layout, inbound: Array, flows: Array, seats: Array, price: Array, potential: Array
) -> None:
    """Make `flows` by (scenario, commodity, arc) cheaper on these seats, in place.

    `price` by arc says which seats others may need. `potential` by (commodity, hub) saves work if it fits.
    """
    spare, least = seats - flows.sum(axis=1), tuning.LEAST_PRICE * layout.seat_cost.mean()
    for share in tuning.PRICE_SHARES:
        toll = np.minimum(share * price + least, layout.on_demand)
        cancel_cycles(layout, inbound.astype(np.int64), flows, spare, toll, potential * share)


@kernel
def round_flows(
    layout: Layout, roots: Array, inbound: Array, due: Array, left: Array, fallback: Array
) -> Array:
    """Flows by (commodity, arc) that meet `due` by (commodity, hub), and use up the fractions in `left`.

    Each path is traced from its access hub to its gateway, along the arcs with most left of this commodity's
    flow and of the earlier ones'. Where none is left, it takes the `fallback` arc of each (commodity, hub).
    """
    flow, owed = np.zeros(left.shape, np.int64), np.zeros(layout.arcs)
    path, seen, stamp = np.zeros(2 * layout.hubs, np.int64), np.zeros(layout.hubs, np.int64), 0
    for commodity in range(len(roots)):
        mine, near = left[commodity], layout.near[inbound[commodity] * layout.arcs :]
        arcs_at = layout.by_far_at[inbound[commodity] * layout.hubs :]
        for leaf in range(layout.hubs):
            wanted = due[commodity, leaf]
            while wanted:
                hub, length, amount, lost, stamp = leaf, 0, wanted, False, stamp + 1
                while hub != roots[commodity]:
                    seen[hub], best, most = stamp, -1, -np.inf
                    for entry in range(arcs_at[hub], arcs_at[hub + 1]):
                        arc = layout.by_far[entry]
                        if mine[arc] > 1e-3 and mine[arc] + owed[arc] > most and seen[near[arc]] != stamp:
                            best, most = arc, mine[arc] + owed[arc]
                    lost = lost or best < 0
                    if lost:
                        best = fallback[commodity, hub]
                    else:
                        amount = min(amount, max(int(mine[best]), 1))
                    path[length], length, hub = best, length + 1, near[best]
                for step in range(length):
                    flow[commodity, path[step]] += amount
                    mine[path[step]] -= amount
                wanted -= amount
        for arc in range(layout.arcs):
            owed[arc] += mine[arc]
    return flow


@inline
def _start_of(layout: Layout, move: int) -> int:
    """A move is an arc of the residual graph: `2 * arc` adds to the flow, and `2 * arc + 1` takes from it."""
    return layout.head[move >> 1] if move & 1 else layout.tail[move >> 1]


@kernel
def cancel_cycles(
    network: Layout, inbound: Array, flows: Array, spares: Array, seat_price: Array, potential: Array
) -> None:
    """Give each commodity in turn its cheapest flow beside the others', by cancelling negative cycles.

    Bellman and Ford's method finds them, with `potential` as its first labels. `spares` is seats less load,
    by (scenario, arc). A spare seat costs `seat_price`, and beyond those a container goes on demand.
    """
    layout, hubs, commodities, label = borrow(network), network.hubs, len(inbound), np.zeros(network.hubs)
    came_by, queue, queued = np.zeros(hubs, np.int64), np.zeros(hubs, np.int64), np.zeros(hubs, np.bool_)
    for lane in range(len(flows) * commodities):
        scenario, commodity = lane // commodities, lane % commodities
        flow, spare, half = flows[scenario, commodity], spares[scenario], inbound[commodity] * layout.arcs
        for hub in range(hubs):
            came_by[hub], queue[hub], queued[hub], label[hub] = -1, hub, True, potential[commodity, hub]
        first, last = 0, hubs
        while first < min(last, _MOST_VISITS * hubs):
            hub, first = queue[first % hubs], first + 1
            queued[hub], leaving = False, layout.out_at[hub + 1] - layout.out_at[hub]
            for entry in range(leaving + layout.in_at[hub + 1] - layout.in_at[hub]):
                if entry < leaving:
                    arc = layout.out_at[hub] + entry
                    move, other = 2 * arc, layout.head[arc]
                    fare = seat_price[arc] if spare[arc] > 0 else layout.on_demand[arc]
                    cost = layout.passage[half + arc] + fare
                else:
                    arc = layout.in_arcs[layout.in_at[hub] + entry - leaving]
                    if flow[arc] == 0:
                        continue
                    move, other = 2 * arc + 1, layout.tail[arc]
                    fare = seat_price[arc] if spare[arc] >= 0 else layout.on_demand[arc]
                    cost = -layout.passage[half + arc] - fare
                if not label[hub] + cost < label[other] - _TIE:
                    continue
                at = hub
                while at != other and came_by[at] >= 0:
                    at = _start_of(layout, came_by[at])
                came_by[other], closed = move, at == other
                if closed:  # a negative cycle: send as many containers round it as go at these costs
                    amount = 1 << 62
                    while True:
                        arc = came_by[at] >> 1
                        if came_by[at] & 1:
                            amount = min(amount, flow[arc], -spare[arc] if spare[arc] < 0 else amount)
                        elif spare[arc] > 0:
                            amount = min(amount, spare[arc])
                        at = _start_of(layout, came_by[at])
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
                    at = _start_of(layout, move)
