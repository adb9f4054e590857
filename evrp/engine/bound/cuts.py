"""Finding rounding cuts that the relaxation's solution breaks.

Take any set of arcs, whose vehicles hold at most Q, and any orders of one period, with D containers in all.
If Y vehicles drive those arcs, at most min(D, Q * Y) of the containers ride on them. Y is whole, so with
n = ceil(D / Q) and step = D - Q * (n - 1), that is at most D - step * (n - Y). Which sets are tried affects
how strong the bound is, never whether it holds.
"""

import numpy as np

from evrp.engine.bound.pools import Cuts, Paths
from evrp.engine.bound.sets import ArcSets
from evrp.engine.kernel import Array, kernel
from evrp.engine.layout import Layout, grouped, spans
from evrp.network.graph import Network

_LEAST_EXCESS = 0.03  # containers


def broken_cuts(network: Network, net: Layout, paths: Paths, driven: Array, sets: ArcSets) -> Cuts:
    """The most broken cut of each family of sets. `driven` counts vehicles by (period, arc)."""
    paths = paths.take(np.flatnonzero(paths.flow > 1e-3))
    path = np.repeat(np.arange(len(paths.order)), np.diff(paths.links_at))
    rides = paths.links % 2 == 0
    slot = network.demand_period[paths.order[path]] * len(net.tail) + paths.links // 2
    riders_at, entry = grouped(slot[rides], driven.size)
    demand = np.array(network.demand)
    chosen, room, orders_at, orders = _separate(
        net, sets, driven, demand, paths, riders_at, path[rides][entry]
    )

    arcs_at, entries = spans(sets.arcs_at, chosen)
    arcs = sets.arcs[entries]
    total = _sums(demand[orders], orders_at)
    vehicles = -(-total // room)
    step = total - room * (vehicles - 1)
    key = _sums(_scrambled(2 * arcs), arcs_at) + _sums(_scrambled(2 * orders + 1), orders_at)
    limit, unused = total - step * vehicles, np.zeros(len(key), np.int64)
    period, star = sets.period[chosen], sets.star[chosen]
    return Cuts(key, period, step, limit, star, np.zeros(len(key)), unused, arcs_at, arcs, orders_at, orders)


def _sums(values: Array, at: Array) -> Array:
    return np.diff(np.concatenate([[0], np.cumsum(values)])[at])


def _scrambled(numbers: Array) -> Array:
    mixed = (numbers + 1) * 0x1E3779B97F4A7C15
    return (mixed ^ (mixed >> 29)) * 0x3F58476D1CE4E5B9


@kernel
def _separate(
    net: Layout, sets: ArcSets, driven: Array, demand: Array, paths: Paths, riders_at: Array, riders: Array
) -> tuple[Array, Array, Array, Array]:
    """For given arcs with fractional part f of a vehicle, the best orders have more than f aboard."""
    aboard, seen = np.zeros(len(demand)), np.full(len(paths.order), -1)
    met = np.zeros(len(demand), np.int64)
    chosen, rooms, orders_at, orders = [0][:0], [0][:0], [0], [0][:0]
    family, best = -1, 0.0
    for index in range(len(sets.period)):
        period, arcs = sets.period[index], sets.arcs[sets.arcs_at[index] : sets.arcs_at[index + 1]]
        vehicles, room, count = 0.0, 1, 0
        for arc in arcs:
            vehicles, room = vehicles + driven[period, arc], max(room, net.room[arc])
        whole = int(vehicles)
        part = vehicles - whole
        if part > 0.99 or (whole > 0 and part < 0.01):
            continue
        for arc in arcs:
            slot = period * len(net.tail) + arc
            for entry in range(riders_at[slot], riders_at[slot + 1]):
                path = riders[entry]
                if seen[path] != index:
                    seen[path], order = index, paths.order[path]
                    if aboard[order] == 0:
                        met[count], count = order, count + 1
                    aboard[order] += paths.flow[path]
        excess, total, kept = -room * whole * (1 - part), 0, 0
        singly = whole == 0 and sets.star[index]  # then each order's own cut is stronger than their sum
        for position in range(count):
            order = met[position]
            gain, aboard[order] = aboard[order] - demand[order] * part, 0.0
            if singly and gain > _LEAST_EXCESS and demand[order] < room:
                chosen.append(index)
                rooms.append(room)
                orders.append(order)
                orders_at.append(len(orders))
            elif gain > 0:
                excess, total, met[kept], kept = excess + gain, total + demand[order], order, kept + 1
        if singly or excess <= _LEAST_EXCESS or not room * whole < total < room * (whole + 1):
            continue
        if sets.family[index] == family:
            if excess <= best:
                continue
            chosen.pop()
            rooms.pop()
            for _ in range(orders_at.pop() - orders_at[-1]):
                orders.pop()
        family, best = sets.family[index], excess
        chosen.append(index)
        rooms.append(room)
        for position in range(kept):
            orders.append(met[position])
        orders_at.append(len(orders))
    return np.array(chosen), np.array(rooms), np.array(orders_at), np.array(orders)


@kernel
def crossings(paths: Paths, paths_at: Array, cuts: Cuts, arcs: int) -> tuple[Array, Array]:
    """The pairs of a cut and a path that counts in it."""
    inside = np.full(2 * arcs, -1)
    cut_of, path_of = [0][:0], [0][:0]
    for cut in range(len(cuts.key)):
        for entry in range(cuts.arcs_at[cut], cuts.arcs_at[cut + 1]):
            inside[2 * cuts.arcs[entry]] = cut
        for order in cuts.orders[cuts.orders_at[cut] : cuts.orders_at[cut + 1]]:
            for path in range(paths_at[order], paths_at[order + 1]):
                for entry in range(paths.links_at[path], paths.links_at[path + 1]):
                    if inside[paths.links[entry]] == cut:
                        cut_of.append(cut)
                        path_of.append(path)
                        break
    return np.array(cut_of), np.array(path_of)
