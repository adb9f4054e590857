"""A whole timetable that can be changed: each vehicle's legs, each load's rides, and the times that follow.

A *duty* is one vehicle's period, d = vehicle * periods + period. It is a linked list of nodes: the head 2d,
its legs, and the tail 2d + 1. Each node has a prefix (see `Tables`), and a head or a tail has a root. A leg
whose prefix has one arc begins a job, which ends with its last loaded leg. The first `depots` vehicles are
always idle: each stands for the vehicles that its depot has to spare.
"""

from typing import Any, NamedTuple

import numpy as np

from evrp.clock.durations import TOLERANCE
from evrp.clock.reroute.tables import NEVER, Tables
from evrp.engine.kernel import Array, inline, inner

Board = NamedTuple(  # one flat tuple, since only that can be borrowed
    "Board",
    [
        *Tables.__annotations__.items(),  # type: ignore[misc]
        ("vehicles", int),
        ("first_leg", int),  # the nodes before it are heads and tails
        ("most_nodes", int),  # in a period, as is the next
        ("most_loads", int),
        ("most_rides", int),  # of one load
        ("words", int),  # in a set of nodes
        # The decisions. They are all parts of one array, so that a move is undone by one copy.
        ("prefix", Array),  # by node, as are the next three
        ("after", Array),
        ("before", Array),
        ("aboard", Array),
        ("unused", Array),  # the first of a list of nodes, linked by `after`
        ("active", Array),  # by vehicle, as is the next
        ("heir", Array),  # in a cycle: the vehicle that begins where this one ends
        ("spare", Array),  # by place: the vehicles that may still start there
        ("loads", Array),  # by period: how many
        ("order", Array),  # by (period, load), as are the next two
        ("amount", Array),
        ("length", Array),
        ("rides", Array),  # by (period, load, position): a node, or -1 - arc if it is hired
        # What `retime` works out.
        ("timed", Array),  # by period, as are the next five
        ("touched", Array),  # since the last move was accepted or undone
        ("nodes", Array),
        ("running_cost", Array),  # of driving and handling
        ("hired_cost", Array),
        ("concentration", Array),  # the sum of the squares of the duties' hours
        ("listed", Array),  # by (period, position): the nodes, each after all that it waits for
        ("gap_count", Array),  # by (period, kind of vehicle)
        ("gaps", Array),  # by (period, kind, position): the nodes after which a job may begin
        ("first_out", Array),  # by (period, hub): a list of the legs that leave it, linked by `next_out`
        ("next_out", Array),  # by node, as are the next five
        ("vehicle", Array),
        ("early", Array),  # its first and last departure
        ("late", Array),
        ("rank", Array),  # its bit in a set of nodes
        ("lag", Array),  # from its departure to that of the vehicle's next node
        ("ancestors", Array),  # by (node, word): the set of itself and all the legs that it waits for
        # Scratch.
        ("waits", Array),  # by node, as is the next
        ("first_transfer", Array),
        ("next_transfer", Array),  # by transfer, as are the next two
        ("transfer_to", Array),
        ("transfer_lag", Array),
        ("detached", Array),  # how many jobs have no vehicle, and then the first leg and the period of each
        ("loose", Array),  # by order: containers that have no path
        ("random", Array),
    ],
)
SLACK = 10 * TOLERANCE


@inline
def head_of(board: Any, vehicle: int, period: int) -> int:
    return 2 * (vehicle * board.periods + period)


@inline
def begins_job(board: Any, node: int) -> bool:
    """True of a tail too, so a gap lies before every node for which it holds."""
    parent = board.parent[board.prefix[node]]
    return parent < 0 or board.parent[parent] < 0


@inline
def link(board: Any, prefix: int, place: int) -> int:
    return prefix * (board.depots + 1) + place


@inline
def place_of(board: Any, node: int) -> int:
    return board.place[board.prefix[node]]


@inline
def arc_of(board: Any, ride: int) -> int:
    return -1 - ride if ride < 0 else board.arc[board.prefix[ride]]


@inline
def duration(board: Any, node: int) -> float:
    return board.arc_time[board.arc[board.prefix[node]]] if node >= board.first_leg else 0.0


@inline
def join(board: Any, node: int, other: int) -> None:
    board.after[node], board.before[other] = other, node


@inline
def precedes(board: Any, node: int, other: int) -> bool:
    """Whether `other` is the leg `node`, or waits for it through any chain of vehicles and containers."""
    if node < board.first_leg or other < board.first_leg:
        return False
    rank = board.rank[node]
    return (board.ancestors[other * board.words + (rank >> 6)] >> (rank & 63)) & 1 != 0


@inline
def touch(board: Any, period: int) -> None:
    board.timed[period], board.touched[period] = 0, 1


@inner
def is_idle(board: Any, vehicle: int) -> bool:
    for period in range(board.periods):
        if board.after[head_of(board, vehicle, period)] >= board.first_leg:
            return False
    return True


@inner
def _list_nodes(board: Any, period: int) -> int:
    """Walk the duties and the detached jobs. Lists their nodes, gaps and legs, and gives how many legs."""
    at, count, legs, cost, concentration = period * board.most_nodes, 0, 0, 0.0, 0.0
    board.gap_count[2 * period] = board.gap_count[2 * period + 1] = 0
    for hub in range(board.hubs):
        board.first_out[period * board.hubs + hub] = -1
    for chain in range(board.vehicles + board.detached[0]):
        if chain < board.vehicles:
            node = head_of(board, chain, period) if board.active[chain] else -1
        else:
            job = 1 + 2 * (chain - board.vehicles)
            node = board.detached[job] if board.detached[job + 1] == period else -1
        waits, work = 0, 0.0
        while node >= 0:
            if count == board.most_nodes:
                return -1
            board.listed[at + count], board.vehicle[node], count = node, chain, count + 1
            board.early[node], board.waits[node], board.first_transfer[node] = 0.0, waits, -1
            following, lag, board.late[node] = board.after[node], duration(board, node), NEVER
            if node >= board.first_leg:
                hub = period * board.hubs + board.tail[arc_of(board, node)]
                board.next_out[node], board.first_out[hub] = board.first_out[hub], node
                board.rank[node], legs = legs, legs + 1
            elif following < 0:
                board.late[node] = board.place_due[place_of(board, node)]
            if following >= 0 and begins_job(board, following):
                way = link(board, board.prefix[node], place_of(board, following))
                cost, lag = cost + board.link_cost[way], lag + board.link_time[way]
                kind = 2 * period + board.by_truck[place_of(board, node)]
                board.gaps[kind * board.most_nodes + board.gap_count[kind]] = node
                board.gap_count[kind] += 1
            board.lag[node], work, node, waits = lag, work + lag, following, 1
        concentration += work * work
    board.nodes[period], board.running_cost[period], board.concentration[period] = count, cost, concentration
    return legs


@inner
def _list_transfers(board: Any, period: int) -> None:
    """Each load ties its legs to each other, to the start of the shift and to its end."""
    count, handled, hired = 0, 0, 0.0
    for load in range(period * board.most_loads, period * board.most_loads + board.loads[period]):
        last, lag = -1, 0.0
        for position in range(board.length[load]):
            ride = board.rides[load * board.most_rides + position]
            if ride < 0:
                hired += board.amount[load] * board.hire[-1 - ride]
            else:
                if last < 0:
                    board.early[ride] = max(board.early[ride], lag)
                else:
                    board.transfer_to[count], board.transfer_lag[count] = ride, lag
                    board.next_transfer[count], board.first_transfer[last] = board.first_transfer[last], count
                    board.waits[ride], count = board.waits[ride] + 1, count + 1
                last, lag = ride, 0.0
            lag += board.arc_time[arc_of(board, ride)]
        if last >= 0:
            board.late[last] = min(board.late[last], board.due[board.destination[board.order[load]]] - lag)
        handled += board.amount[load] * (board.length[load] - 1)
    board.running_cost[period] += handled * board.handling
    board.hired_cost[period] = hired


@inner
def retime(board: Any, period: int) -> bool:
    """Work out a period's costs and each leg's first and last departure, by the critical path method.

    False if it cannot be driven: something is late, or legs wait for each other in a circle.
    """
    if board.timed[period]:
        return True
    board.touched[period] = 1
    legs = _list_nodes(board, period)
    if legs < 0:
        return False
    _list_transfers(board, period)
    at, count, words, ready = period * board.most_nodes, board.nodes[period], (legs + 63) >> 6, 0
    for position in range(count):
        node = board.listed[at + position]
        for word in range(words):
            board.ancestors[node * board.words + word] = 0
        if board.waits[node] == 0:
            board.listed[at + ready], ready = node, ready + 1
    for position in range(count):
        if position == ready:
            return False
        node = board.listed[at + position]
        if board.early[node] > board.late[node] + SLACK:
            return False
        if node >= board.first_leg:
            board.ancestors[node * board.words + (board.rank[node] >> 6)] |= 1 << (board.rank[node] & 63)
        other, lag, transfer = board.after[node], board.lag[node], board.first_transfer[node]
        while other >= 0 or transfer >= 0:
            if other >= 0:
                board.early[other] = max(board.early[other], board.early[node] + lag)
                for word in range(words):
                    board.ancestors[other * board.words + word] |= board.ancestors[node * board.words + word]
                board.waits[other] -= 1
                if board.waits[other] == 0:
                    board.listed[at + ready], ready = other, ready + 1
            other = -1
            if transfer >= 0:
                other, lag = board.transfer_to[transfer], board.transfer_lag[transfer]
                transfer = board.next_transfer[transfer]
    for position in range(count - 1, -1, -1):
        node = board.listed[at + position]
        late, transfer = board.late[node], board.first_transfer[node]
        if board.after[node] >= 0:
            late = min(late, board.late[board.after[node]] - board.lag[node])
        while transfer >= 0:
            late = min(late, board.late[board.transfer_to[transfer]] - board.transfer_lag[transfer])
            transfer = board.next_transfer[transfer]
        board.late[node] = late
    board.timed[period] = 1
    return True


@inner
def new_leg(board: Any, prefix: int, previous: int) -> int:
    """Put an empty leg after a node. -1 if there are no nodes left."""
    node = board.unused[0]
    if node >= 0:
        board.unused[0], board.prefix[node], board.aboard[node] = board.after[node], prefix, 0
        join(board, node, board.after[previous])
        join(board, previous, node)
    return node


@inner
def discard(board: Any, node: int) -> None:
    """Take an empty leg out of its duty or its detached job."""
    previous, following = board.before[node], board.after[node]
    if previous >= 0:
        board.after[previous] = following
    if following >= 0:
        board.before[following] = previous
    board.after[node], board.unused[0], board.prefix[node] = board.unused[0], node, -1


@inner
def unload(board: Any, period: int, load: int) -> None:
    """Make a load's containers loose. The period's last load takes its number."""
    last = period * board.most_loads + board.loads[period] - 1
    board.loose[board.order[load]] += board.amount[load]
    for position in range(board.length[load]):
        ride = board.rides[load * board.most_rides + position]
        if ride >= 0:
            board.aboard[ride] -= board.amount[load]
    for position in range(board.length[last]):
        board.rides[load * board.most_rides + position] = board.rides[last * board.most_rides + position]
    board.order[load], board.amount[load] = board.order[last], board.amount[last]
    board.length[load] = board.length[last]
    board.loads[period] -= 1
    touch(board, period)


def new_board(tables: Tables, vehicles: int, legs: int, loads: int, rides: int) -> tuple[Any, Array]:
    """An empty board with room for so many vehicles, and so many legs and loads in a period.

    Also gives the one array that holds all its decisions.
    """
    periods, vehicles = tables.periods, vehicles + tables.depots
    first_leg, most_nodes, words = (
        2 * vehicles * periods,
        2 * vehicles + legs,
        (2 * vehicles + legs + 63) // 64,
    )
    nodes = first_leg + periods * legs
    sizes = dict.fromkeys(("prefix", "after", "before", "aboard"), nodes)
    sizes |= {"unused": 1, "active": vehicles, "heir": vehicles, "spare": tables.depots, "loads": periods}
    sizes |= dict.fromkeys(("order", "amount", "length"), periods * loads) | {
        "rides": periods * loads * rides
    }
    decisions = np.zeros(sum(sizes.values()), np.int64)
    arrays = dict(zip(sizes, np.split(decisions, np.cumsum(list(sizes.values()))[:-1]), strict=True))
    for kind, size, names in (
        (np.int64, periods, "timed touched nodes"),
        (float, periods, "running_cost hired_cost concentration"),
        (np.int64, 2 * periods * most_nodes, "listed gaps gap_count detached"),
        (np.int64, periods * tables.hubs, "first_out"),
        (np.int64, nodes, "next_out vehicle rank waits first_transfer"),
        (float, nodes, "early late lag"),
        (np.int64, nodes * words, "ancestors"),
        (np.int64, loads * rides, "next_transfer transfer_to"),
        (float, loads * rides, "transfer_lag"),
        (np.int64, len(tables.origin), "loose"),
        (np.uint64, 1, "random"),
    ):
        arrays |= {name: np.zeros(size, kind) for name in names.split()}
    board: Any = Board(*tables, vehicles, first_leg, most_nodes, loads, rides, words, **arrays)  # type: ignore[call-arg]
    ends = np.arange(first_leg)
    board.prefix[:], board.heir[:], board.spare[:] = -1, np.arange(vehicles), tables.fleet
    board.after[:first_leg], board.before[:first_leg] = (
        np.where(ends % 2, -1, ends + 1),
        np.where(ends % 2, ends - 1, -1),
    )
    board.after[first_leg:], board.unused[0] = np.append(np.arange(first_leg + 1, nodes), -1), first_leg
    return board, decisions
