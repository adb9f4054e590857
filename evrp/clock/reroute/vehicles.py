"""Moves that leave every load on its legs: which vehicle drives a job, and where it waits between periods."""

from typing import Any

from evrp.clock.reroute.board import (
    SLACK,
    begins_job,
    duration,
    head_of,
    is_idle,
    join,
    link,
    place_of,
    precedes,
    retime,
    touch,
)
from evrp.clock.reroute.tables import NEVER
from evrp.clock.search import below, uniform
from evrp.engine.kernel import inline, inner


@inner
def station(board: Any, vehicle: int, place: int) -> None:
    """Put an idle vehicle at a depot for the whole horizon."""
    board.active[vehicle], board.heir[vehicle] = 1, vehicle
    for period in range(board.periods):
        head = head_of(board, vehicle, period)
        board.prefix[head] = board.root[place]
        board.prefix[head + 1] = board.root[
            place if board.cyclic or period + 1 < board.periods else board.depots
        ]
        touch(board, period)


@inline
def is_open(board: Any, gap: int) -> bool:
    """False for the gap of a depot's spare vehicles if it has none."""
    return board.vehicle[gap] >= board.depots or board.spare[board.vehicle[gap]] > 0


@inline
def fee(board: Any, gap: int) -> float:
    return board.vehicle_cost[board.vehicle[gap]] if board.vehicle[gap] < board.depots else 0.0


@inline
def stands_at(board: Any, gap: int, period: int, place: int) -> int:
    """The prefix before a job that starts at a place. As an open horizon begins, a vehicle can be there."""
    first = gap < board.first_leg and not (period or board.cyclic) and board.vehicle[gap] >= board.depots
    return board.root[place] if first and board.spare[place] > 0 else board.prefix[gap]


@inner
def occupy(board: Any, gap: int, period: int, place: int) -> int:
    """Ready a gap for a job that starts at a place, and give the node to put it after. -1 if none is left."""
    if gap >= board.first_leg:
        return gap
    home = place_of(board, gap)
    if board.vehicle[gap] >= board.depots:
        board.prefix[gap] = stands_at(board, gap, period, place)
        board.spare[home] += 1
        board.spare[place_of(board, gap)] -= 1
        return gap
    for vehicle in range(board.depots, board.vehicles):
        if not board.active[vehicle] and board.spare[home] > 0:
            board.spare[home] -= 1
            station(board, vehicle, home)
            return head_of(board, vehicle, period)
    return -1


@inner
def _predecessor(board: Any, vehicle: int) -> int:
    other = vehicle
    while board.heir[other] != vehicle:
        other = board.heir[other]
    return other


@inner
def release_idle(board: Any) -> None:
    """Give up the vehicles that have no job. In a cycle, another then has to end where the idle one did."""
    for vehicle in range(board.depots, board.vehicles):
        if board.active[vehicle] and is_idle(board, vehicle):
            other, last = _predecessor(board, vehicle), board.periods - 1
            board.prefix[head_of(board, other, last) + 1] = board.prefix[head_of(board, vehicle, last) + 1]
            board.heir[other], board.active[vehicle] = board.heir[vehicle], 0
            board.spare[place_of(board, head_of(board, vehicle, 0))] += 1
            for period in range(board.periods):
                touch(board, period)


@inner
def detach(board: Any, first: int, period: int) -> None:
    """Take the job that begins with a leg from its vehicle."""
    last = first
    while not begins_job(board, board.after[last]):
        last = board.after[last]
    join(board, board.before[first], board.after[last])
    board.before[first] = board.after[last] = -1
    board.detached[1 + 2 * board.detached[0]], board.detached[2 + 2 * board.detached[0]] = first, period
    board.detached[0] += 1
    touch(board, period)


@inner
def attach(board: Any, first: int, period: int, fee_share: float, noise: float) -> bool:
    """Put a detached job in the gap where it adds least. False if it fits none. The period must be timed."""
    last, place, least, chosen = first, place_of(board, first), NEVER / 2, -1
    while board.after[last] >= 0:
        last = board.after[last]
    kind = 2 * period + board.by_truck[place]
    for position in range(board.gap_count[kind]):
        gap = board.gaps[kind * board.most_nodes + position]
        following = board.after[gap]
        if precedes(board, first, gap) or precedes(board, following, last) or not is_open(board, gap):
            continue
        there = link(board, stands_at(board, gap, period, place), place)
        onward = link(board, board.prefix[last], place_of(board, following))
        time, leg = board.early[gap] + duration(board, gap) + board.link_time[there], first
        while leg >= 0 and time <= board.late[leg] + SLACK:
            time, leg = max(time, board.early[leg]) + duration(board, leg), board.after[leg]
        if leg < 0 and time + board.link_time[onward] <= board.late[following] + SLACK:
            added = board.link_cost[there] + board.link_cost[onward] + fee_share * fee(board, gap)
            added += (
                noise * uniform(board)
                - board.link_cost[link(board, board.prefix[gap], place_of(board, following))]
            )
            if added < least:
                least, chosen = added, gap
    gap = occupy(board, chosen, period, place) if chosen >= 0 else -1
    if gap < 0:
        return False
    join(board, last, board.after[gap])
    join(board, gap, first)
    touch(board, period)
    return True


@inline
def _cross(board: Any, node: int, other: int, tail: int, other_tail: int) -> None:
    """Swap all that follows two nodes in their duties, and where those duties end."""
    join_to, last = board.after[node], board.before[tail]
    other_join_to, other_last = board.after[other], board.before[other_tail]
    if other_join_to == other_tail:
        join(board, node, tail)
    else:
        join(board, node, other_join_to)
        join(board, other_last, tail)
    if join_to == tail:
        join(board, other, other_tail)
    else:
        join(board, other, join_to)
        join(board, last, other_tail)
    board.prefix[tail], board.prefix[other_tail] = board.prefix[other_tail], board.prefix[tail]


@inner
def swap_tails(board: Any, gap: int, period: int, noise: float) -> bool:
    """2-opt*: a vehicle swaps the rest of its horizon, from a gap on, with another. False if none can."""
    kind, following = 2 * period + board.by_truck[place_of(board, gap)], board.after[gap]
    least, chosen, vehicle = NEVER / 2, -1, board.vehicle[gap]
    for position in range(board.gap_count[kind]):
        other = board.gaps[kind * board.most_nodes + position]
        its_next = board.after[other]
        if board.vehicle[other] == vehicle or not is_open(board, other):
            continue
        one = link(board, board.prefix[gap], place_of(board, its_next))
        two = link(board, board.prefix[other], place_of(board, following))
        if (
            board.early[gap] + duration(board, gap) + board.link_time[one] <= board.late[its_next] + SLACK
            and board.early[other] + duration(board, other) + board.link_time[two]
            <= board.late[following] + SLACK
            and not (precedes(board, its_next, gap) or precedes(board, following, other))
        ):
            added = board.link_cost[one] + board.link_cost[two] + fee(board, other) + noise * uniform(board)
            added -= board.link_cost[link(board, board.prefix[other], place_of(board, its_next))]
            if added < least:
                least, chosen = added, other
    if chosen < 0:
        return False
    other = board.vehicle[chosen]
    if other < board.depots:
        chosen = occupy(board, chosen, period, other)
        if chosen < 0:
            return False
        other = chosen // 2 // board.periods
    for later in range(period, board.periods):
        head, other_head = head_of(board, vehicle, later), head_of(board, other, later)
        if later > period:
            gap, chosen = head, other_head
            board.prefix[head], board.prefix[other_head] = board.prefix[other_head], board.prefix[head]
        _cross(board, gap, chosen, head + 1, other_head + 1)
        touch(board, later)
    if board.cyclic:
        board.heir[vehicle], board.heir[other] = board.heir[other], board.heir[vehicle]
    return True


@inline
def _next_head(board: Any, head: int) -> int:
    """The head of the duty that begins where this one ends, or -1."""
    vehicle, period = divmod(head // 2, board.periods)
    if period + 1 < board.periods:
        return head + 2
    return head_of(board, board.heir[vehicle], 0) if board.cyclic else -1


@inline
def _previous_head(board: Any, head: int) -> int:
    vehicle, period = divmod(head // 2, board.periods)
    if period:
        return head - 2
    return head_of(board, _predecessor(board, vehicle), board.periods - 1) if board.cyclic else -1


@inner
def park(board: Any, head: int, place: int) -> bool:
    """Set where a duty begins, and the one before it ends. False if that depot has no vehicle to start."""
    period, old = head // 2 % board.periods, place_of(board, head)
    if not period and place != old:
        if board.spare[place] <= 0:
            return False
        board.spare[old] += 1
        board.spare[place] -= 1
    board.prefix[head] = board.root[place]
    touch(board, period)
    earlier = _previous_head(board, head)
    if earlier >= 0:
        board.prefix[earlier + 1] = board.root[place]
        touch(board, earlier // 2 % board.periods)
    return True


@inner
def park_at_random(board: Any, vehicle: int, period: int) -> bool:
    head, place = head_of(board, vehicle, period), below(board, board.depots)
    return board.by_truck[place] == board.by_truck[place_of(board, head)] and park(board, head, place)


@inner
def park_well(board: Any, head: int, saved: Any) -> None:
    """Move a vehicle's wait to the cheapest depot that time allows, from this duty up to its next job.

    All periods must be timed, and are so afterwards. `saved` has room for a place for each period.
    """
    earlier = _previous_head(board, head)
    if earlier >= 0 and board.after[earlier] < board.first_leg:  # that duty's wait includes this one's
        return
    last = board.before[earlier + 1] if earlier >= 0 else -1
    now = board.link_cost[link(board, board.prefix[last], place_of(board, head))] if last >= 0 else 0.0
    at, first, home, count = head, -1, -1, 0
    while at >= 0 and first < 0 and count <= 2 * board.periods:
        saved[count], count = place_of(board, at), count + 1
        home = place_of(board, at) if at // 2 % board.periods == 0 else home
        now += board.link_cost[link(board, board.prefix[at], place_of(board, board.after[at]))]
        first, at = board.after[at] if board.after[at] >= board.first_leg else -1, _next_head(board, at)
    if count > board.periods:  # it passes the start of the horizon twice
        return
    least, chosen = now * (1 - 1e-9), -1
    for place in range(board.depots):
        cost, fits = 0.0, home < 0 or place == home or board.spare[place] > 0
        if last >= 0:
            way = link(board, board.prefix[last], place)
            cost += board.link_cost[way]
            fits &= (
                board.early[last] + duration(board, last) + board.link_time[way]
                <= board.place_due[place] + SLACK
            )
        if first >= 0:
            way = link(board, board.root[place], place_of(board, first))
            cost += board.link_cost[way]
            fits &= board.link_time[way] <= board.late[first] + SLACK
        if fits and cost < least:
            least, chosen = cost, place
    for attempt in range(2 * (chosen >= 0)):  # the second puts everything back
        at, fits = head, True
        for step in range(count):
            park(board, at, saved[step] if attempt else chosen)
            at = _next_head(board, at)
        for period in range(board.periods):
            fits &= retime(board, period)
        if fits:
            return
