"""Putting lifted containers back, each by the cheapest way that the plan now offers."""

from typing import NamedTuple

from evrp.engine.kernel import inline, inner
from evrp.engine.layout import Layout
from evrp.engine.lists import heap_drop, heap_push
from evrp.engine.search.state import (
    MOVE,
    PIECES,
    STAMP,
    Period,
    Scratch,
    below,
    direction_of,
    log_is_full,
    reassign,
    ship,
    uniform,
)
from evrp.engine.search.vehicles import cheapest_vehicle
from evrp.engine.tuning import QUOTE_LIFE, Moves
from evrp.network.graph import ACCESS


class _Request(NamedTuple):
    """A way that is wanted, and how to judge one."""

    direction: int
    source: int  # the end towards the root: a pickup's way is sought along the reversed arcs
    target: int
    riders: float  # containers that may come to share the cost of a new vehicle
    unused_arcs: bool  # whether to try vans' arcs that no one uses, where they seldom pay
    budget: float


@inline
def _full_price(layout: Layout, plan: Period, request: _Request, arc: int, vehicle: float) -> float:
    """What a way is charged for an arc with no spare seat, given the cost of one more vehicle."""
    share = vehicle / min(request.riders, layout.room[arc]) + plan.salvage[arc]
    return max(min(share, layout.on_demand[arc]), plan.seat_price[arc], layout.seat_cost[arc])


@inner
def _find_way(layout: Layout, plan: Period, work: Scratch, moves: Moves, request: _Request) -> bool:
    """A* from the target back to the source, leaving the way in `work.onward`. False if none is in budget.

    A full arc costs on-demand transport or a share of one more vehicle, which is worked out only if the
    search gets that far. Until then its last quote stands in, unless the move has reached its tail.
    """
    work.counters[STAMP] += 1
    half, inward = request.direction * layout.arcs, request.direction * layout.hubs
    stamp, row, greed = work.counters[STAMP], plan.source[inward + request.source] * layout.hubs, moves.greed
    hub, waiting, move = request.target, 0, work.counters[MOVE]
    work.seen[hub], work.spent[hub], to_depot = stamp, 0.0, layout.tier[hub] != ACCESS
    budget = request.budget + moves.detour * greed * plan.ahead[row + hub]
    for _ in range(int(moves.most_hubs)):
        for entry in range(layout.by_far_at[inward + hub], layout.by_far_at[inward + hub + 1]):
            arc = layout.by_far[entry]
            before, spare = layout.near[half + arc], plan.load[arc] < plan.seats[arc]
            homeward = layout.tier[before] == ACCESS and layout.tier[hub] != ACCESS
            unlikely = homeward or (to_depot and layout.echelon[arc] == 1)
            unused = plan.load[arc] == 0 and work.touched_in[arc] != move
            if work.seen[before] == stamp or (unlikely and unused and not (request.unused_arcs or spare)):
                continue
            key = work.spent[hub] + greed * plan.ahead[row + before] + layout.passage[half + arc]
            if spare:
                key += plan.seat_price[arc]
            elif work.reached_in[layout.tail[arc]] != move and move - work.quoted_in[arc] < QUOTE_LIFE:
                key += _full_price(layout, plan, request, arc, work.quote[arc])
            else:
                key += max(plan.seat_price[arc], layout.seat_cost[arc])
            if key <= budget:
                waiting = heap_push(work.keys, work.items, waiting, key, 2 * arc + spare)
        while work.seen[hub] == stamp:
            if waiting == 0:
                return False
            key, arc, priced = work.keys[0], work.items[0] >> 1, work.items[0] & 1
            waiting = heap_drop(work.keys, work.items, waiting)
            before = layout.near[half + arc]
            if work.seen[before] == stamp:
                continue
            if priced:
                hub = before
                work.spent[hub], work.onward[hub] = key - greed * plan.ahead[row + hub], arc
            else:
                cost = cheapest_vehicle(layout, plan, work, arc)[0]
                if work.reached_in[layout.tail[arc]] != move:
                    work.quote[arc], work.quoted_in[arc] = cost, move
                key = work.spent[layout.far[half + arc]] + greed * plan.ahead[row + before]
                key += layout.passage[half + arc]
                key += _full_price(layout, plan, request, arc, cost)
                if key <= budget:
                    waiting = heap_push(work.keys, work.items, waiting, key, 2 * arc + 1)
        if hub == request.source:
            return True
        work.seen[hub] = stamp
    return False


@inline
def _is_for(plan: Period, work: Scratch, piece: int, direction: int, target: int) -> bool:
    return work.piece_target[piece] == target and direction_of(plan, work.piece_commodity[piece]) == direction


@inline
def _send(layout: Layout, plan: Period, work: Scratch, request: _Request, amount: int) -> None:
    """Add the vehicles that pay along the way found, and send as many of its pieces' containers as fit."""
    hub, length = request.source, 0
    while hub != request.target:
        arc = work.onward[hub]
        if plan.load[arc] >= plan.seats[arc] and not log_is_full(work):
            cost, old, new = cheapest_vehicle(layout, plan, work, arc)
            if cost < (layout.on_demand[arc] - plan.salvage[arc]) * min(request.riders, layout.room[arc]):
                reassign(layout, plan, work, old, new)
        if plan.load[arc] < plan.seats[arc]:
            amount = min(amount, plan.seats[arc] - plan.load[arc])
        work.path[length], length, hub = arc, length + 1, layout.far[request.direction * layout.arcs + arc]
    for piece in range(work.counters[PIECES] - 1, -1, -1):
        same = _is_for(plan, work, piece, request.direction, request.target)
        if amount and same and work.piece_source[piece] == request.source and not log_is_full(work):
            taken = min(amount, work.piece_amount[piece])
            for at in range(length):
                ship(layout, plan, work, work.piece_commodity[piece], work.path[at], taken)
            amount -= taken
            work.piece_amount[piece] -= taken
            if work.piece_amount[piece] == 0:
                last = work.counters[PIECES] = work.counters[PIECES] - 1
                for column in (work.piece_commodity, work.piece_source, work.piece_target, work.piece_amount):
                    column[piece] = column[last]


@inline
def recreate(layout: Layout, plan: Period, work: Scratch, moves: Moves, limit: float) -> bool:
    """Put every piece back, target by target in random order. False once that is likely to exceed `limit`."""
    # The share of other targets' containers that is expected on a new vehicle.
    optimism = uniform(work)
    optimism *= optimism
    unused_arcs, direction, target = uniform(work) < moves.unused_arcs, 0, -1
    while work.counters[PIECES]:
        count, piece = work.counters[PIECES], -1
        for other in range(count):
            if _is_for(plan, work, other, direction, target):
                piece = other
        if piece < 0:
            piece, other = below(work, count), below(work, count)
            if layout.tier[work.piece_target[piece]] < layout.tier[work.piece_target[other]]:
                piece = other
        source, target = work.piece_source[piece], work.piece_target[piece]
        direction = direction_of(plan, work.piece_commodity[piece])
        total = bound_there = amount = 0
        for other in range(count):
            total += work.piece_amount[other] * (direction_of(plan, work.piece_commodity[other]) == direction)
            if _is_for(plan, work, other, direction, target):
                bound_there += work.piece_amount[other]
                amount += work.piece_amount[other] * (work.piece_source[other] == source)
        riders = bound_there + optimism * (total - bound_there)
        request = _Request(
            direction, source, target, riders, unused_arcs, limit - work.change[0] + moves.margin
        )
        if log_is_full(work) or not _find_way(layout, plan, work, moves, request):
            return False
        _send(layout, plan, work, request, amount)
        if work.change[0] > limit + moves.overshoot * layout.seat_cost[work.path[0]]:
            return False
    return True
