"""Putting lifted containers back, each by the cheapest way that the plan now offers."""

from evrp.engine.kernel import heap_drop, heap_push, inline, inner
from evrp.engine.layout import Layout
from evrp.engine.search.state import MOVE, State, below, log_is_full, reassign, ship, uniform
from evrp.engine.search.vehicles import cheapest_opening
from evrp.engine.search.work import AMOUNT, COMMODITY, PIECES, SOURCE, STAMP, TARGET, Work
from evrp.network.graph import ACCESS

_GREED = 1.5  # overstating the way still to go keeps a search short
_MOST_HUBS = 60
_BLINK = 0.01  # the chance of overlooking an arc, for variety


@inline
def _find_way(
    net: Layout,
    state: State,
    work: Work,
    period: int,
    source: int,
    target: int,
    sharers: float,
    wide: bool,
    budget: float,
) -> bool:
    """A* from the target back to the source, leaving the way in `work.onward`. False if none is in budget.

    A spare seat costs its fair price. A full arc costs on-demand transport or a share of one more vehicle,
    which is worked out only if the search gets that far. Unless `wide`, unused ways home are passed over.
    """
    work.counters[STAMP] += 1
    stamp, row = work.counters[STAMP], work.ahead_row[source]
    hub, waiting = target, 0
    work.seen[hub], work.spent[hub] = stamp, 0.0
    budget += 1.2 * _GREED * work.ahead[row, target]
    for _ in range(_MOST_HUBS):
        for entry in range(net.in_at[hub], net.in_at[hub + 1]):
            arc = net.in_arcs[entry]
            before, load = net.tail[arc], state.load[period, arc]
            homeward = net.tier[before] == ACCESS and net.tier[hub] != ACCESS
            unused = load == 0 and state.touched_in[arc] != state.counters[MOVE]
            if work.seen[before] != stamp and (wide or not (homeward and unused)):
                key = work.spent[hub] + net.fair[arc] + _GREED * work.ahead[row, before]
                waiting = heap_push(
                    work.keys, work.items, waiting, key, 2 * arc + (load < state.seats[period, arc])
                )
        while work.seen[hub] == stamp:
            if waiting == 0 or work.keys[0] > budget:
                return False
            key, arc, priced = work.keys[0], work.items[0] >> 1, work.items[0] & 1
            waiting = heap_drop(work.keys, work.items, waiting)
            if work.seen[net.tail[arc]] == stamp or uniform(state) < _BLINK:
                continue
            if priced:
                hub = net.tail[arc]
                work.spent[hub], work.onward[hub] = key - _GREED * work.ahead[row, hub], arc
            else:
                share = cheapest_opening(net, state, period, arc)[0] / min(sharers, net.room[arc])
                key += max(min(share, net.on_demand[arc]) - net.fair[arc], 0.0)
                waiting = heap_push(work.keys, work.items, waiting, key, 2 * arc + 1)
        if hub == source:
            return True
        work.seen[hub] = stamp
    return False


@inner
def recreate(net: Layout, state: State, work: Work, period: int, limit: float, margin: float) -> bool:
    """Put every piece back, target by target in random order. False if that was given up.

    It is given up once the move is likely to cost more than `limit`, give or take `margin`.
    """
    pieces, count = work.pieces, work.counters[PIECES]
    hope, wide, target = uniform(state) * uniform(state), uniform(state) < 0.1, -1
    while count:
        piece, total, bound_there = -1, 0, 0
        for other in range(count):
            if pieces[other, TARGET] == target:
                piece = other
        if piece < 0:
            piece, other = below(state, count), below(state, count)
            if net.tier[pieces[piece, TARGET]] < net.tier[pieces[other, TARGET]]:
                piece = other
        source, target, amount = pieces[piece, SOURCE], pieces[piece, TARGET], 0
        for other in range(count):
            total += pieces[other, AMOUNT]
            if pieces[other, TARGET] == target:
                bound_there += pieces[other, AMOUNT]
                amount += pieces[other, AMOUNT] * (pieces[other, SOURCE] == source)
        sharers = bound_there + hope * (total - bound_there)  # who may yet ride in a new vehicle
        budget = limit - state.change[0] + margin
        if not _find_way(net, state, work, period, source, target, sharers, wide, budget):
            return False

        hub, length = source, 0
        while hub != target:
            arc = work.onward[hub]
            if state.load[period, arc] >= state.seats[period, arc]:
                cost, old, new = cheapest_opening(net, state, period, arc)
                if cost < net.on_demand[arc] * min(sharers, net.room[arc]) and not log_is_full(state, 0):
                    reassign(net, state, period, old, new)
            if state.load[period, arc] < state.seats[period, arc]:
                amount = min(amount, state.seats[period, arc] - state.load[period, arc])
            work.path[length], length, hub = arc, length + 1, net.head[arc]

        for other in range(count - 1, -1, -1):
            if amount and pieces[other, SOURCE] == source and pieces[other, TARGET] == target:
                if log_is_full(state, length):
                    return False
                taken = min(amount, pieces[other, AMOUNT])
                for at in range(length):
                    ship(net, state, period, pieces[other, COMMODITY], work.path[at], taken)
                amount -= taken
                pieces[other, AMOUNT] -= taken
                if pieces[other, AMOUNT] == 0:
                    count -= 1
                    for column in range(4):
                        pieces[other, column] = pieces[count, column]
        if state.change[0] > limit + 2 * net.fair[work.path[0]]:
            return False
    return True
