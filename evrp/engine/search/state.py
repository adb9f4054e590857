"""A plan under search, and the two changes that everything else is made of. Both can be undone."""

from typing import NamedTuple

import numpy as np

from evrp.engine.kernel import Array, inline, inner
from evrp.engine.layout import Layout
from evrp.model.decisions import Decisions
from evrp.network.graph import Network

LOG_SIZE = 1 << 14
LOGGED, TOUCHED, MOVE = range(3)  # entries of State.counters


class State(NamedTuple):
    """Fleet limits are soft here: a hub may be short of vehicles, at a price."""

    flow: Array  # by (period, commodity, arc)
    vehicles: Array  # by (period, route)
    load: Array  # by (period, arc)
    seats: Array  # by (period, arc)
    starters: Array  # vehicles whose route begins with an arc, by (period, arc)
    idle: Array  # by (hub, period), negative when short; the last column is the surplus at the horizon's end
    shortage_price: Array  # like `idle`
    idle_reward: Array  # like `idle`
    change: Array  # [what the move in hand has added to the objective]
    counters: Array
    random: Array
    log: Array  # (commodity, arc, containers), or (-1, route, vehicles)
    touched: Array  # the arcs that the move has changed
    touched_in: Array  # by arc: the last move that changed it
    slack_before: Array  # by arc: seats less load before that move


def new_state(network: Network, decisions: Decisions, seed: int) -> State:
    vehicles, arcs = decisions.vehicles, len(network.tail)
    period, route = np.nonzero(vehicles)
    starters = np.zeros((network.periods, arcs), np.int64)
    np.add.at(starters, (period, network.first_arc[route]), vehicles[period, route])
    idle = decisions.fleet(network)
    np.subtract.at(idle, (period, network.start[route]), vehicles[period, route])
    idle[-1] -= network.fleet
    return State(
        flow=decisions.flow.astype(np.int64, order="C"),
        vehicles=vehicles.astype(np.int64, order="C"),
        load=np.ascontiguousarray(decisions.flow.sum(axis=1)),
        seats=np.ascontiguousarray((vehicles * network.capacity) @ network.legs),
        starters=starters,
        idle=np.array(idle.T, order="C"),
        shortage_price=np.zeros(idle.T.shape),
        idle_reward=np.zeros(idle.T.shape),
        change=np.zeros(1),
        counters=np.zeros(3, np.int64),
        random=np.random.default_rng(seed).integers(1, 2**63, 1, np.uint64),
        log=np.zeros((LOG_SIZE, 3), np.int64),
        touched=np.zeros(arcs, np.int64),
        touched_in=np.full(arcs, -1),
        slack_before=np.zeros(arcs, np.int64),
    )


@inline
def uniform(state: State) -> float:
    """In [0, 1), by xorshift: the same on every platform."""
    bits = state.random[0]
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    bits ^= bits << np.uint64(17)
    state.random[0] = bits
    return np.int64(bits >> np.uint64(11)) * 2.0**-53


@inline
def below(state: State, count: int) -> int:
    return int(uniform(state) * count)


@inline
def _idle_cost(state: State, hub: int, first: int, last: int, more: int) -> float:
    """The price of having `more` (1 or -1) idle vehicles at a hub in periods first to last - 1."""
    total = 0.0
    for period in range(first, last):
        short = state.idle[hub, period] + min(more, 0) < 0
        total += state.shortage_price[hub, period] if short else state.idle_reward[hub, period]
    return -more * total


@inline
def fleet_cost(net: Layout, state: State, period: int, old: int, new: int) -> float:
    """The fleet price of moving a vehicle from one route to another with the same start. -1 is no route."""
    home, horizon = net.start[max(old, new)], state.idle.shape[1]
    was, goes = net.end[old] if old >= 0 else home, net.end[new] if new >= 0 else home
    total = 0.0
    if min(old, new) < 0:
        total = _idle_cost(state, home, period, period + 1, -1 if old < 0 else 1)
    if was != goes:
        total += _idle_cost(state, was, period + 1, horizon, -1) + _idle_cost(
            state, goes, period + 1, horizon, 1
        )
    return total


@inline
def hire_change(net: Layout, state: State, period: int, arc: int, more_load: int) -> float:
    """What more load, or as many fewer seats, adds to an arc's on-demand cost."""
    over = state.load[period, arc] - state.seats[period, arc]
    return net.on_demand[arc] * (max(over + more_load, 0) - max(over, 0))


@inline
def _touch(state: State, period: int, arc: int) -> None:
    if state.touched_in[arc] != state.counters[MOVE]:
        state.touched_in[arc] = state.counters[MOVE]
        state.slack_before[arc] = state.seats[period, arc] - state.load[period, arc]
        state.touched[state.counters[TOUCHED]] = arc
        state.counters[TOUCHED] += 1


@inline
def _record(state: State, commodity: int, index: int, amount: int) -> None:
    at = state.counters[LOGGED]
    state.log[at, 0], state.log[at, 1], state.log[at, 2] = commodity, index, amount
    state.counters[LOGGED] = at + 1


@inline
def _place(net: Layout, state: State, period: int, route: int, more: int) -> None:
    start, end = net.start[route], net.end[route]
    state.vehicles[period, route] += more
    state.starters[period, net.first_arc[route]] += more
    state.idle[start, period] -= more
    if start != end:
        for later in range(period + 1, state.idle.shape[1]):
            state.idle[start, later] -= more
            state.idle[end, later] += more


@inline
def ship(net: Layout, state: State, period: int, commodity: int, arc: int, amount: int) -> None:
    """Put containers on an arc, or take them off."""
    _touch(state, period, arc)
    state.change[0] += hire_change(net, state, period, arc, amount)
    state.flow[period, commodity, arc] += amount
    state.load[period, arc] += amount
    _record(state, commodity, arc, amount)


@inner
def reassign(net: Layout, state: State, period: int, old: int, new: int) -> None:
    """Move one vehicle from one route to another with the same start. -1 is no route."""
    state.change[0] += fleet_cost(net, state, period, old, new)
    for more in range(-1, 2, 2):
        route = old if more < 0 else new
        if route >= 0:
            state.change[0] += more * net.cost[route]
            for entry in range(net.legs_at[route], net.legs_at[route + 1]):
                arc, seats = net.legs[entry], more * net.capacity[route]
                _touch(state, period, arc)
                state.change[0] += hire_change(net, state, period, arc, -seats)
                state.seats[period, arc] += seats
            _place(net, state, period, route, more)
            _record(state, -1, route, more)


@inline
def begin(state: State) -> None:
    state.change[0] = 0.0
    state.counters[LOGGED] = state.counters[TOUCHED] = 0
    state.counters[MOVE] += 1


@inline
def undo(net: Layout, state: State, period: int) -> None:
    """Take back everything since `begin`."""
    for at in range(state.counters[LOGGED]):
        commodity, index, amount = state.log[at, 0], state.log[at, 1], state.log[at, 2]
        if commodity >= 0:
            state.flow[period, commodity, index] -= amount
            state.load[period, index] -= amount
        else:
            _place(net, state, period, index, -amount)
            for entry in range(net.legs_at[index], net.legs_at[index + 1]):
                state.seats[period, net.legs[entry]] -= amount * net.capacity[index]


@inline
def log_is_full(state: State, needed: int) -> bool:
    """Whether a move has grown too large to go on. Half the log is kept for a vehicle's few entries."""
    return state.counters[LOGGED] + needed > LOG_SIZE // 2
