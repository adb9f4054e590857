"""A way for loose containers: over spare seats, new legs in vehicles' gaps and on-demand transport.

It is a shortest path with time windows, found by label setting. Costs are for one container.
"""

from typing import Any, NamedTuple

import numpy as np

from evrp.clock.reroute.board import SLACK, arc_of, duration, link, new_leg, place_of, precedes, touch
from evrp.clock.reroute.tables import NEVER
from evrp.clock.reroute.vehicles import fee, is_open, occupy, stands_at
from evrp.clock.search import uniform
from evrp.engine.kernel import Array, inline, inner
from evrp.engine.lists import heap_drop, heap_push

_MOST_LABELS = 600  # partial paths in one search
# The entries of `Labels.terms`, which each move draws anew.
EXPECTED_LOAD = 0  # containers that are expected to share a new leg's cost
FEE_SHARE = 1  # of a further vehicle's cost, that its first job is charged
HIRE_SHARE = 2  # of the on-demand rate, that is charged
DETOUR = 3  # hours by which a path over a new leg may be longer than the quickest
DELAY_COST = 4  # for each hour by which a container holds up a leg
ACCESS_DETOUR = 5  # the share of those hours that a path by way of another access hub may add
NOISE = 6  # the most that chance adds to the cost of a step


class Labels(NamedTuple):
    """Partial paths. A label's last step rides the leg `node`, or a new leg with a `prefix` in the gap after
    `node`, or else goes on demand. What a label lacks is -1.
    """

    cost: Array
    time: Array  # when the container can go on
    arc: Array
    node: Array
    prefix: Array
    parent: Array
    steps: Array
    keys: Array  # a heap of labels, and of -1 - label for one whose new legs are still to be tried
    items: Array
    counts: Array  # the labels, and the size of the heap
    soonest: Array  # by hub: the least time of a label that has been settled
    best: Array  # the cost of the cheapest whole path so far
    terms: Array
    path: Array


def new_labels(hubs: int, rides: int) -> Labels:
    size = 2 * _MOST_LABELS + 2
    sizes = {"counts": 2, "soonest": hubs, "best": 1, "terms": NOISE + 1, "path": rides}
    real = "cost", "time", "keys", "soonest", "best", "terms"
    return Labels._make(
        np.zeros(sizes.get(name, size), float if name in real else np.int64) for name in Labels._fields
    )


@inline
def _extend(
    board: Any,
    labels: Labels,
    order: int,
    parent: int,
    arc: int,
    node: int,
    prefix: int,
    cost: float,
    time: float,
) -> None:
    """Add a label, unless it is too dear, too late or no sooner than a cheaper one."""
    label, hub, goal = labels.counts[0], board.head[arc], board.destination[order]
    cost += labels.cost[parent] + board.handling + labels.terms[NOISE] * uniform(board)
    to_go = board.quickest[(board.direction[order] * board.hubs + hub) * board.hubs + goal]
    if cost >= labels.best[0] or time >= labels.soonest[hub] or time + to_go > board.due[goal] + SLACK:
        return
    if label == _MOST_LABELS or labels.steps[parent] + (hub != goal) >= board.most_rides:
        return
    if hub == goal:
        labels.best[0] = cost
    labels.cost[label], labels.time[label], labels.arc[label], labels.node[label] = cost, time, arc, node
    labels.prefix[label], labels.parent[label], labels.steps[label] = prefix, parent, labels.steps[parent] + 1
    labels.counts[0], labels.counts[1] = (
        label + 1,
        heap_push(labels.keys, labels.items, labels.counts[1], cost, label),
    )


@inline
def _comes_before(board: Any, labels: Labels, node: int, label: int) -> bool:
    """Whether some step of a partial path waits for a node, which therefore cannot wait for the path."""
    while label > 0:
        if precedes(board, node, labels.node[label]):
            return True
        label = labels.parent[label]
    return False


@inline
def _has_filled(labels: Labels, gap: int, label: int) -> bool:
    while label > 0:
        if labels.node[label] == gap and labels.prefix[label] >= 0:
            return True
        label = labels.parent[label]
    return False


@inner
def _ride_or_hire(board: Any, labels: Labels, order: int, label: int, hub: int) -> None:
    now, allowed = labels.time[label], board.direction[order] * board.arcs
    stays = label > 0 and board.is_address[hub]
    whole = board.is_address[board.origin[order]] or board.is_address[board.destination[order]]
    seats = board.loose[order] if whole else 1  # an address's load boards only where all of it fits
    node = board.first_out[board.period[order] * board.hubs + hub]
    while node >= 0:
        arc = arc_of(board, node)
        if (
            board.aboard[node] + seats <= board.capacity[board.prefix[node]]
            and now <= board.late[node] + SLACK
            and board.permitted[allowed + arc]
            and not (stays and (labels.prefix[label] >= 0 or board.before[node] != labels.node[label]))
            and not _comes_before(board, labels, node, label)
        ):
            delay = max(now - board.early[node], 0.0)
            time = board.early[node] + delay + board.arc_time[arc]
            _extend(board, labels, order, label, arc, node, -1, delay * labels.terms[DELAY_COST], time)
        node = board.next_out[node]
    for arc in range(board.exits_at[hub], board.exits_at[hub + 1]):
        if board.permitted[allowed + arc] and not stays:
            cost = labels.terms[HIRE_SHARE] * board.hire[arc]
            _extend(board, labels, order, label, arc, -1, -1, cost, now + board.arc_time[arc])


@inline
def _new_legs(board: Any, labels: Labels, order: int, label: int, prefix: int, stays: bool) -> None:
    """Try a new leg in every gap. The cheapest and the soonest become labels."""
    period, now, place = board.period[order], labels.time[label], board.place[prefix]
    arc, kind = board.arc[prefix], 2 * period + board.by_truck[place]
    lead, share = (
        board.elapsed[board.parent[prefix]],
        1 / min(labels.terms[EXPECTED_LOAD], board.capacity[prefix]),
    )
    budget = labels.best[0] - labels.cost[label]
    cheapest, soonest, least_cost, its_time, least_time, its_cost = -1, -1, budget, 0.0, NEVER, 0.0
    for position in range(board.gap_count[kind]):
        gap = board.gaps[kind * board.most_nodes + position]
        following, own = board.after[gap], gap == labels.node[label]
        target = place_of(board, following)
        onward = link(board, prefix, target)
        latest = board.late[following] + SLACK - board.link_time[onward] - board.arc_time[arc]
        if now > latest or not is_open(board, gap):
            continue
        if own and labels.prefix[label] >= 0:
            held = stands = labels.prefix[label]
            added = 0.0
        else:
            held, stands = board.prefix[gap], stands_at(board, gap, period, place)
            added = labels.terms[FEE_SHARE] * fee(board, gap)
        added += board.link_cost[onward] - board.link_cost[link(board, held, target)]
        free = now if own else board.early[gap] + duration(board, gap)
        if stands < prefix < board.end[stands]:  # the job before goes on
            free += lead - board.elapsed[stands]
        else:
            added += board.link_cost[link(board, stands, place)]
            free += lead + board.link_time[link(board, stands, place)]
        if free > latest or (stays and not (own and board.parent[prefix] == held)):
            continue
        time = max(now, free)
        cost = max(added, 0.0) * share + labels.terms[NOISE] * uniform(board)
        cost += labels.terms[DELAY_COST] * (time - free)
        if cost < budget and (cost < least_cost or time < least_time):
            if _comes_before(board, labels, following, label) or (
                not own and _has_filled(labels, gap, label)
            ):
                continue
            if cost < least_cost:
                cheapest, least_cost, its_time = gap, cost, time
            if time < least_time:
                soonest, least_time, its_cost = gap, time, cost
    if cheapest >= 0:
        _extend(
            board, labels, order, label, arc, cheapest, prefix, least_cost, its_time + board.arc_time[arc]
        )
        if least_time < its_time:
            _extend(
                board, labels, order, label, arc, soonest, prefix, its_cost, least_time + board.arc_time[arc]
            )


@inner
def _cheapest_path(board: Any, labels: Labels, order: int) -> int:
    """The label that reaches the order's destination, or -1."""
    origin, goal, direction = board.origin[order], board.destination[order], board.direction[order]
    table = direction * board.hubs * board.hubs
    direct = board.quickest[table + origin * board.hubs + goal]
    for hub in range(board.hubs):
        labels.soonest[hub] = NEVER
    labels.cost[0], labels.time[0], labels.best[0] = 0.0, 0.0, NEVER
    labels.node[0], labels.prefix[0], labels.steps[0] = -1, -1, 0
    labels.counts[0], labels.counts[1] = 1, heap_push(labels.keys, labels.items, 0, 0.0, 0)
    while labels.counts[1]:
        item = labels.items[0]
        labels.counts[1] = heap_drop(labels.keys, labels.items, labels.counts[1])
        label = item if item >= 0 else -1 - item
        hub = board.head[labels.arc[label]] if label else origin
        stays = label > 0 and board.is_address[hub] != 0
        if hub == goal:
            return label
        if item >= 0:
            if labels.time[label] < labels.soonest[hub]:
                labels.soonest[hub] = labels.soonest[hub] if stays else labels.time[label] - SLACK
                _ride_or_hire(board, labels, order, label, hub)
                key = labels.cost[label] + board.handling + 2 * labels.terms[NOISE]
                labels.counts[1] = heap_push(labels.keys, labels.items, labels.counts[1], key, -1 - label)
            continue
        for arc in range(board.exits_at[hub], board.exits_at[hub + 1]):
            head = board.head[arc]
            rest = board.arc_time[arc] + board.quickest[table + head * board.hubs + goal]
            detour = board.quickest[table + origin * board.hubs + hub] + rest - direct
            if (
                board.permitted[direction * board.arcs + arc]
                and detour
                <= labels.terms[DETOUR]
                * (labels.terms[ACCESS_DETOUR] if board.is_access[head] and head != goal else 1.0)
                + SLACK
                and labels.time[label] + rest <= board.due[goal] + SLACK
                and labels.time[label] + board.arc_time[arc] < labels.soonest[head]
            ):
                for ending in range(board.endings_at[arc], board.endings_at[arc + 1]):
                    _new_legs(board, labels, order, label, board.endings[ending], stays)
    return -1


@inner
def _build(board: Any, prefix: int, previous: int) -> int:
    """Put legs after a node, up to the one with a prefix, and give that. -1 if there are no nodes left."""
    held, last = board.prefix[previous], -1
    while prefix != held and board.parent[prefix] >= 0 or last < 0:
        node = new_leg(board, prefix, previous)
        if node < 0:
            return -1
        prefix, last = board.parent[prefix], node if last < 0 else last
    return last


@inner
def route(board: Any, labels: Labels, order: int) -> bool:
    """Send as many of an order's loose containers as fit on its cheapest path, in a timed period."""
    period, amount = board.period[order], board.loose[order]
    label = _cheapest_path(board, labels, order)
    if label < 0 or board.loads[period] == board.most_loads:
        return False
    first = period * board.most_loads
    load, length = first + board.loads[period], labels.steps[label]
    for position in range(length - 1, -1, -1):
        labels.path[position], label = label, labels.parent[label]
    ride = -1
    for position in range(length):
        label = labels.path[position]
        node, prefix, parent = labels.node[label], labels.prefix[label], labels.parent[label]
        if prefix >= 0:
            goes_on = labels.prefix[parent] >= 0 and labels.node[parent] == node
            previous = ride if goes_on else occupy(board, node, period, board.place[prefix])
            node = _build(board, prefix, previous) if previous >= 0 else -1
            if node < 0:
                return False
        ride = board.rides[load * board.most_rides + position] = node if node >= 0 else -1 - labels.arc[label]
        if ride >= 0:
            amount = min(amount, board.capacity[board.prefix[ride]] - board.aboard[ride])
    board.loose[order] -= amount
    for position in range(length):
        ride = board.rides[load * board.most_rides + position]
        if ride >= 0:
            board.aboard[ride] += amount
    touch(board, period)
    for other in range(first, load):  # it may join a load of the same order
        same = board.order[other] == order and board.length[other] == length
        for position in range(length * same):
            same &= (
                board.rides[other * board.most_rides + position]
                == board.rides[load * board.most_rides + position]
            )
        if same:
            board.amount[other] += amount
            return True
    board.order[load], board.amount[load], board.length[load] = order, amount, length
    board.loads[period] += 1
    return True
