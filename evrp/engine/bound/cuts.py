"""Finding rounding cuts that the relaxation's solution breaks.

Take any set of arcs, any orders of one period with D containers in all, and any load Q. Counted off in such
loads, the containers make n = ceil(D / Q), the last of r = D - Q * (n - 1). Vehicles are whole, so the
containers that do not ride on those arcs, and the `credit` of every trip over one, add up to r * n or more.
This is mixed-integer rounding; docs/method.md has the proof.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from evrp.engine import tuning
from evrp.engine.bound.pools import Cuts, Paths, credit, joined
from evrp.engine.bound.sets import ArcSets
from evrp.engine.crew import Crew
from evrp.engine.kernel import Array, borrow, inline, kernel
from evrp.engine.layout import Layout
from evrp.engine.lists import grouped, owners, spans

_GRADES = 24  # orders are ranked by the share of them that is aboard, in this many steps


class Riders(NamedTuple):
    """One period of the relaxation's solution: the trips over each arc, and the paths that ride them."""

    trips: Array
    paths_at: Array
    paths: Array
    flow: Array  # by path
    order: Array  # by path
    demand: Array  # by order


def riders(paths: Paths, trips: Array, demand: Array) -> Riders:
    rides = paths.links % 2 == 0
    at, entry = grouped(paths.links[rides] // 2, len(trips))
    return Riders(trips, at, owners(paths.links_at)[rides][entry], paths.flow, paths.order, demand)


def broken_cuts(
    layout: Layout, period: int, solution: Riders, candidates: list[ArcSets], settings: tuning.Rounds
) -> Cuts:
    """The most broken cut of each family of sets.

    Where lone riders get cuts of their own, a border's cut on less than one load only slows the path search.
    """
    found = []
    for sets in candidates:
        limits = settings.least_excess, settings.most_trips, int(settings.sparse and not sets.star)
        chosen, size, orders_at, orders = _separate(layout.room, sets, solution, *limits)
        arcs_at, entries = spans(sets.arcs_at, chosen)
        members = arcs_at, sets.arcs[entries], orders_at, orders
        found.append(_cuts(np.full(len(size), period), size, sets.star, solution.demand, *members))
    return joined(found)


def lone_rider_cuts(layout: Layout, paths: Paths, period: Array, demand: Array, trips: Array) -> Cuts:
    """For each ride of these paths on an arc with little traffic: the order rides no more than vehicles go.

    A new path would otherwise look cheap for a round. `period` is by order, and `trips` by (period, arc).
    """
    order, arc = paths.order[owners(paths.links_at)], paths.links // 2
    lone = (paths.links % 2 == 0) & (demand[order] < layout.room[arc])
    lone &= trips[period[order], arc] < tuning.LITTLE_TRAFFIC
    order, arc, at = order[lone], arc[lone], np.arange(lone.sum() + 1)
    return _cuts(period[order], layout.room[arc], True, demand, at, arc, at, order)


def _cuts(period: Array, size: Array, star: bool, demand: Array, *members: Array) -> Cuts:
    arcs_at, arcs, orders_at, orders = members
    total = _sums(demand[orders], orders_at)
    loads = -(-total // size)
    rest = total - size * (loads - 1)
    key = _sums(_scrambled(2 * arcs), arcs_at) + _sums(_scrambled(2 * orders + 1), orders_at) + size
    zero = np.zeros(len(key), np.int64)
    return Cuts(
        key, period, size, rest, total - rest * loads, zero + star, 0.0 * zero, 0.0 * zero, zero, *members
    )


def _sums(values: Array, at: Array) -> Array:
    running = np.concatenate([[0], values.cumsum()])[at]
    return running[1:] - running[:-1]


def _scrambled(numbers: Array) -> Array:
    mixed = (numbers + 1) * 0x1E3779B97F4A7C15
    return (mixed ^ (mixed >> 29)) * 0x3F58476D1CE4E5B9


@kernel
def _separate(
    room: Array, arc_sets: ArcSets, solution: Riders, least_excess: float, most_trips: float, least_loads: int
) -> tuple[Array, Array, Array, Array]:
    """For given arcs, the best orders are those with the largest shares aboard, down to some grade."""
    sets, now = borrow(arc_sets), borrow(solution)
    aboard, seen = np.zeros(len(solution.demand)), np.full(len(solution.order), -1)
    met, grades = np.zeros(len(seen) + 1, np.int64), np.zeros(len(seen), np.int64)
    graded_aboard, graded_demand = np.zeros(_GRADES + 1), np.zeros(_GRADES + 1, np.int64)
    chosen, sizes, orders_at, orders = [0][:0], [0][:0], [0], [0][:0]
    family, family_excess, largest = -1, 0.0, room.max()
    for index in range(len(arc_sets.family)):
        # There are at most two kinds of vehicle: the largest, and one that holds `smaller`.
        large_trips, small_trips, smaller, has_large = 0.0, 0.0, 0, False
        for entry in range(sets.arcs_at[index], sets.arcs_at[index + 1]):
            arc = sets.arcs[entry]
            if room[arc] == largest:
                large_trips, has_large = large_trips + now.trips[arc], True
            else:
                small_trips, smaller = small_trips + now.trips[arc], max(smaller, room[arc])
        trips = large_trips + small_trips
        whole = abs(large_trips - round(large_trips)) + abs(small_trips - round(small_trips)) < 0.01
        if trips > most_trips or (whole and trips > 0.5):
            continue
        count = 0
        for entry in range(sets.arcs_at[index], sets.arcs_at[index + 1]):
            arc = sets.arcs[entry]
            for rider in range(now.paths_at[arc], now.paths_at[arc + 1]):
                path = now.paths[rider]
                if seen[path] != index:
                    seen[path], order = index, now.order[path]
                    met[count] = order
                    count += aboard[order] == 0
                    aboard[order] += now.flow[path]
        if count == 0:
            continue
        # With less than one trip into or out of a hub, each order's own cut is stronger than their sum.
        singly = sets.star and trips < 1
        for position in range(count):
            order = met[position]
            grade = grades[position] = min(int(_GRADES * aboard[order] / now.demand[order] + 0.5), _GRADES)
            graded_aboard[grade] += aboard[order]
            graded_demand[grade] += now.demand[order]
            size = largest if has_large else smaller
            if (
                singly
                and now.demand[order] < size
                and aboard[order] - now.demand[order] * trips > least_excess
            ):
                chosen.append(index)
                sizes.append(size)
                orders.append(order)
                orders_at.append(len(orders))
            aboard[order] = 0.0
        best, best_size, best_grade, riding, total = least_excess, 0, 0, 0.0, 0
        for grade in range(_GRADES, -1, -1):
            if graded_demand[grade] == 0:
                continue
            riding, total = riding + graded_aboard[grade], total + graded_demand[grade]
            graded_aboard[grade], graded_demand[grade] = 0.0, 0
            for size in (largest * has_large, smaller):
                if size and not singly and total % size and total > least_loads * size:
                    rest = total % size
                    credits = large_trips * credit(largest, size, rest) + small_trips * credit(
                        smaller, size, rest
                    )
                    excess = rest * (total // size + 1) - credits - (total - riding)
                    if excess > best:
                        best, best_size, best_grade = excess, size, grade
        if best_size == 0 or (sets.family[index] == family and best <= family_excess):
            continue
        if sets.family[index] == family:
            chosen.pop()
            sizes.pop()
            for _ in range(orders_at.pop() - orders_at[-1]):
                orders.pop()
        family, family_excess = sets.family[index], best
        chosen.append(index)
        sizes.append(best_size)
        for position in range(count):
            if grades[position] >= best_grade:
                orders.append(met[position])
        orders_at.append(len(orders))
    return np.array(chosen), np.array(sizes), np.array(orders_at), np.array(orders)


def crossings(paths: Paths, paths_at: Array, cuts: Cuts, arcs: int, crew: Crew) -> list[tuple[Array, Array]]:
    """The pairs of a cut and a path that counts in it, in pieces."""
    pieces = min(crew.threads * tuning.PIECES_PER_THREAD, len(cuts.orders) // tuning.LEAST_PIECE) + 1
    ends = [*cuts.orders_at.searchsorted(np.arange(pieces) * len(cuts.orders) // pieces), len(cuts.key)]
    marks = _marks(paths)
    return crew.share(
        lambda span: _crossings(paths, paths_at, marks, cuts, arcs, *span), [*pairwise(map(int, ends))]
    )


@inline
def _mark(link: int) -> int:
    """One of 64 bits. A path and a cut whose links have no bit in common need no closer look."""
    return 1 << ((link * 0x1E3779B97F4A7C15 >> 40) & 63)


@kernel
def _marks(paths: Paths) -> Array:
    marks = np.zeros(len(paths.order), np.int64)
    for path in range(len(marks)):
        for entry in range(paths.links_at[path], paths.links_at[path + 1]):
            marks[path] |= _mark(paths.links[entry])
    return marks


@kernel
def _crossings(
    path_pool: Paths, paths_at: Array, marks: Array, cut_pool: Cuts, arcs: int, first: int, last: int
) -> tuple[Array, Array]:
    paths, cuts, inside = borrow(path_pool), borrow(cut_pool), np.full(2 * arcs, -1, np.int32)
    most = count = 0
    for member in range(cuts.orders_at[first], cuts.orders_at[last]):
        most += paths_at[cuts.orders[member] + 1] - paths_at[cuts.orders[member]]
    cut_of, path_of = np.empty(most + 1, np.int32), np.empty(most + 1, np.int32)
    for cut in range(first, last):
        mark = 0
        for entry in range(cuts.arcs_at[cut], cuts.arcs_at[cut + 1]):
            inside[2 * cuts.arcs[entry]] = cut
            mark |= _mark(2 * cuts.arcs[entry])
        for member in range(cuts.orders_at[cut], cuts.orders_at[cut + 1]):
            order = cuts.orders[member]
            for path in range(paths_at[order], paths_at[order + 1]):
                if marks[path] & mark:
                    rides = False
                    for entry in range(paths.links_at[path], paths.links_at[path + 1]):
                        rides |= inside[paths.links[entry]] == cut
                    cut_of[count], path_of[count] = cut, path
                    count += rides
    return cut_of[:count], path_of[:count]
