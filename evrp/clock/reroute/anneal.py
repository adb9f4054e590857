"""Ruin and recreate under simulated annealing, after Schrimpf et al. (2000), on a whole timetable."""

import math
from typing import Any, NamedTuple

import numpy as np

from evrp.clock.reroute.board import arc_of, begins_job, discard, head_of, place_of, retime, touch, unload
from evrp.clock.reroute.paths import (
    ACCESS_DETOUR,
    DELAY_COST,
    DETOUR,
    EXPECTED_LOAD,
    FEE_SHARE,
    HIRE_SHARE,
    NOISE,
    Labels,
    route,
)
from evrp.clock.reroute.tables import NEVER
from evrp.clock.reroute.vehicles import attach, detach, park_at_random, park_well, release_idle, swap_tails
from evrp.clock.search import below, uniform
from evrp.engine.kernel import Array, borrow, inline, inner, kernel


class Settings(NamedTuple):
    """For one epoch. `tuning.py` explains them."""

    temperature: float
    concentration_reward: float
    noise: float
    delay_cost: float
    relocate_odds: float
    swap_odds: float
    withdraw_odds: float
    park_odds: float
    most_legs: int
    blind_odds: float
    blind_noise: float
    access_detour: float


class Marks(NamedTuple):
    leg: Array  # by node: whether its loads are to be lifted
    places: Array  # scratch for `park_well`


@inline
def _any_leg(board: Any, period: int) -> int:
    """A leg of a timed period, or -1."""
    for _ in range(12):
        node = board.listed[period * board.most_nodes + below(board, board.nodes[period])]
        if node >= board.first_leg:
            return node
    return -1


@inline
def _distance(board: Any, arc: int, other: int) -> float:
    tails, heads = (
        board.tail[arc] * board.hubs + board.tail[other],
        board.head[arc] * board.hubs + board.head[other],
    )
    back = board.tail[arc] * board.hubs + board.head[other], board.head[arc] * board.hubs + board.tail[other]
    return min(board.apart[tails] + board.apart[heads], 2 * (board.apart[back[0]] + board.apart[back[1]]))


@inner
def _near_leg(board: Any, period: int, arc: int) -> int:
    """Of a few legs drawn at random, the one that is most like an arc, or -1."""
    least, chosen = NEVER, -1
    for _ in range(1 + below(board, 3 + board.nodes[period] // 5)):
        node = _any_leg(board, period)
        distance = _distance(board, arc, arc_of(board, node)) if node >= 0 else NEVER
        if distance < least:
            least, chosen = distance, node
    return chosen


@inline
def _first_of_job(board: Any, node: int) -> int:
    while not begins_job(board, node):
        node = board.before[node]
    return node


@inner
def _lift_marked(board: Any, marks: Marks, period: int) -> None:
    first = period * board.most_loads
    for load in range(first + board.loads[period] - 1, first - 1, -1):
        for step in range(board.length[load]):
            ride = board.rides[load * board.most_rides + step]
            if ride >= 0 and marks.leg[ride]:
                unload(board, period, load)
                break


@inner
def _lift_hired(board: Any, period: int, arc: int, most: int) -> None:
    """Lift some loads that go on demand over arcs like the given one."""
    reach = uniform(board) ** 2 * 3 * board.arc_time[arc]
    for _ in range(board.loads[period] if board.hired_cost[period] else 0):
        if not (most and board.loads[period]):
            break
        load = period * board.most_loads + below(board, board.loads[period])
        for step in range(board.length[load]):
            ride = board.rides[load * board.most_rides + step]
            if ride < 0 and _distance(board, arc, -1 - ride) <= reach:
                unload(board, period, load)
                most -= 1
                break


@inner
def _trim(board: Any, marks: Marks, period: int, everywhere: bool) -> None:
    """Discard the empty legs that end jobs: all of them, or only the marked ones."""
    for vehicle in range(board.depots, board.vehicles):
        node = board.before[head_of(board, vehicle, period) + 1]
        while node >= board.first_leg:
            previous = board.before[node]
            if (
                not board.aboard[node]
                and (everywhere or marks.leg[node])
                and begins_job(board, board.after[node])
            ):
                discard(board, node)
                touch(board, period)
            marks.leg[node], node = 0, previous


@inner
def _ruin_loads(board: Any, marks: Marks, settings: Settings, period: int) -> None:
    """Lift a load and those on a few legs like one of its own, or those for access hubs near its own."""
    load = period * board.most_loads + below(board, board.loads[period])
    ride = board.rides[load * board.most_rides + below(board, board.length[load])]
    arc, hired = arc_of(board, ride), below(board, 4)
    if ride < 0:
        hired += 1 + below(board, 6)
    elif uniform(board) < 0.8:
        marks.leg[ride] = 1
    for _ in range(below(board, settings.most_legs)):
        node = _near_leg(board, period, arc)
        if node >= 0:
            marks.leg[node] = 1
            while uniform(board) < 0.8 and not begins_job(board, board.after[node]):
                node = board.after[node]
                marks.leg[node] = 1
    unload(board, period, load)
    _lift_marked(board, marks, period)
    _lift_hired(board, period, arc, hired)
    _trim(board, marks, period, uniform(board) < 0.6)


@inner
def _ruin_jobs(board: Any, period: int) -> bool:
    """Detach a few jobs that are alike or in a row."""
    node = _any_leg(board, period)
    if node < 0:
        return False
    arc = arc_of(board, node)
    for _ in range(1 + below(board, 4)):
        first = _first_of_job(board, node) if node >= board.first_leg else -1
        if first >= 0 and board.before[first] >= 0:
            previous = board.before[first]
            detach(board, first, period)
            if uniform(board) < 0.4:
                node = board.after[previous]
                continue
        node = _near_leg(board, period, arc)
    return True


@inner
def _withdraw(board: Any, period: int) -> bool:
    """Detach all the jobs of the less busy of two vehicles."""
    chosen, fewest = -1, NEVER
    for _ in range(2):
        vehicle, work = board.depots + below(board, board.vehicles - board.depots), 0.0
        while not board.active[vehicle] and vehicle > board.depots:
            vehicle -= 1
        for each in range(board.periods):
            node = board.after[head_of(board, vehicle, each)]
            while node >= board.first_leg:
                node, work = board.after[node], work + board.lag[node]
        if board.active[vehicle] and work < fewest:
            chosen, fewest = vehicle, work
    if chosen < 0:
        return False
    whole = uniform(board) < 0.7
    for each in range(board.periods):
        while (whole or each == period) and board.after[head_of(board, chosen, each)] >= board.first_leg:
            detach(board, board.after[head_of(board, chosen, each)], each)
    return True


@inner
def _reattach(board: Any, marks: Marks, fee_share: float, noise: float) -> bool:
    """Give the detached jobs to vehicles, in any order. One that fits none is dissolved."""
    while board.detached[0]:
        job, last = 1 + 2 * below(board, board.detached[0]), 2 * board.detached[0] - 1
        first, period = board.detached[job], board.detached[job + 1]
        if not retime(board, period):
            return False
        board.detached[job], board.detached[job + 1] = board.detached[last], board.detached[last + 1]
        board.detached[0] -= 1
        if not attach(board, first, period, fee_share, noise):
            node = first
            while node >= 0:
                marks.leg[node], node = 1, board.after[node]
            _lift_marked(board, marks, period)
            while first >= 0:
                node, first = first, board.after[first]
                marks.leg[node] = 0
                discard(board, node)
            touch(board, period)
    return True


@inner
def _recreate(board: Any, labels: Labels, orders: int, loose_share: float) -> bool:
    """Route the loose containers, order by order: at random, or roughly the longest or the largest first.

    A new leg is priced as if `loose_share` of the other loose containers will ride it too.
    """
    rule = below(board, 3)
    while True:
        chosen, most, loose = -1, -1.0, 0
        for order in range(orders):
            if board.loose[order]:
                way = (
                    board.direction[order] * board.hubs + board.origin[order]
                ) * board.hubs + board.destination[order]
                weight = 1.0 if rule == 0 else board.quickest[way] if rule == 1 else float(board.loose[order])
                key, loose = weight * (1 + uniform(board)), loose + board.loose[order]
                if key > most:
                    chosen, most = order, key
        if chosen < 0:
            return True
        labels.terms[EXPECTED_LOAD] = board.loose[chosen] + loose_share * (loose - board.loose[chosen])
        if not (retime(board, board.period[chosen]) and route(board, labels, chosen)):
            return False


@inner
def _move(board: Any, labels: Labels, marks: Marks, settings: Settings, period: int, orders: int) -> bool:
    """One change to a board. False if it could not be finished, which leaves the board unsound."""
    if not retime(board, period):
        return False
    draw, noise = uniform(board), settings.noise * uniform(board)
    fee_share = 1.0 if uniform(board) < 0.6 else uniform(board) ** 2
    jobs = settings.relocate_odds + settings.withdraw_odds
    if draw < settings.relocate_odds:
        sound = _ruin_jobs(board, period)
    elif draw < jobs:
        sound, fee_share = _withdraw(board, period), 1.0 if uniform(board) < 0.3 else 1e3
    elif draw < jobs + settings.park_odds + settings.swap_odds:
        node = _any_leg(board, period)
        if node < 0:
            return False
        if draw < jobs + settings.park_odds:
            sound = park_at_random(
                board, board.vehicle[node], period if uniform(board) < 0.5 else (period + 1) % board.periods
            )
        else:
            gap = board.before[_first_of_job(board, node)]
            if uniform(board) < 0.15:
                gap = board.before[head_of(board, board.vehicle[node], period) + 1]
            sound = swap_tails(board, gap, period, 20 * noise)
        if sound and uniform(board) < 0.3:
            if not retime(board, period):
                return False
            _ruin_loads(board, marks, settings, period)
    else:
        sound = True
        _ruin_loads(board, marks, settings, period)
    if not sound:
        return False
    if fee_share > 1 or uniform(board) < 0.7:
        release_idle(board)
    if not _reattach(board, marks, fee_share, 5 * noise):
        return False
    span = board.place_due[board.depots]
    labels.terms[FEE_SHARE], labels.terms[NOISE] = fee_share, noise
    labels.terms[HIRE_SHARE] = 1.0 if uniform(board) < 0.8 else 1 + 3 * uniform(board)
    labels.terms[DETOUR], labels.terms[DELAY_COST] = (
        span * uniform(board) ** 3,
        settings.delay_cost * uniform(board),
    )
    labels.terms[ACCESS_DETOUR] = settings.access_detour
    if settings.blind_odds and uniform(board) < settings.blind_odds:
        labels.terms[ACCESS_DETOUR], labels.terms[NOISE] = 1.0, settings.blind_noise * uniform(board) ** 2
    if not _recreate(board, labels, orders, 0.0 if uniform(board) < 0.3 else uniform(board)):
        return False
    for each in range(board.periods):
        if board.touched[each]:
            _trim(board, marks, each, True)
    release_idle(board)
    for each in range(board.periods):
        if not retime(board, each):
            return False
    for vehicle in range(board.depots, board.vehicles):
        for each in range(board.periods * board.active[vehicle]):
            park_well(board, head_of(board, vehicle, each), marks.places)
    return True


@inner
def _costs(board: Any, settings: Settings) -> tuple[float, float]:
    """The true cost of a timed board, and the value that the search minimises."""
    cost, steering = 0.0, 0.0
    for period in range(board.periods):
        cost += board.running_cost[period] + board.hired_cost[period]
        steering -= settings.concentration_reward * board.concentration[period]
    for vehicle in range(board.depots, board.vehicles):
        if board.active[vehicle]:
            cost += board.vehicle_cost[place_of(board, head_of(board, vehicle, 0))]
    return cost, cost + steering


@inline
def _copy(source: Array, target: Array) -> None:
    for position in range(len(source)):
        target[position] = source[position]


@kernel
def anneal(
    state: Any,
    scratch: Labels,
    settings: Settings,
    decisions: Array,
    best: Array,
    least: float,
    periods: Array,
) -> float:
    """Make one move in each of the `periods`. Keeps in `best` any decisions that cost less than `least`.

    Gives the least cost, or `NEVER` if the first decisions cannot be driven. Leaves the board timed.
    """
    flags = Marks(np.zeros(len(state.prefix), np.int64), np.zeros(2 * state.periods + 2, np.int64))
    board, labels, marks, saved = borrow(state), borrow(scratch), borrow(flags), decisions.copy()
    for period in range(board.periods):
        touch(board, period)
        if not retime(board, period):
            return NEVER
        board.touched[period] = 0
    cost, value = _costs(board, settings)
    if cost < least:
        least = cost
        _copy(decisions, best)
    for period in periods:
        limit, new = value - settings.temperature * math.log(1.0 - uniform(board)), NEVER
        if _move(board, labels, marks, settings, period, len(state.loose)):
            cost, new = _costs(board, settings)
            if cost < least * (1 - 1e-12):
                least = cost
                _copy(decisions, best)
        else:
            board.detached[0] = 0
            for order in range(len(state.loose)):
                board.loose[order] = 0
        if new <= limit:
            value = new
            _copy(decisions, saved)
        else:
            _copy(saved, decisions)
        for each in range(board.periods):
            board.timed[each] &= new <= limit or not board.touched[each]
            board.touched[each] = 0
    for period in range(board.periods):
        retime(board, period)
    flags.leg[0] = 0  # its arrays must outlive the pointers to them
    return least
