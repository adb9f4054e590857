"""Which tours the fleet drives and where each ends: a flow of vehicles through the periods."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy import sparse

from evrp.errors import SolveError
from evrp.model.fleet import fleet_balance
from evrp.model.job import Program
from evrp.network.distances import Floats, Ints
from evrp.tours.draft import Dispatch, Draft, Kept, Tour

_PRICELESS = 1e8  # times the cost of a usual tour; a larger saving would trouble the solver


class Staffing(NamedTuple):
    """A draft's cost, and what one more vehicle would save, by (period, hub), with a row for the end."""

    cost: float
    worth: Floats


def staff(draft: Draft, cyclic: bool) -> Staffing:
    """Make the draft keep rules (5)-(10), at least cost. What gets no vehicle goes on demand.

    A job is a tour, a kept route or an empty move, with a few ends to choose from. Each choice takes a
    vehicle from one (period, hub) to another, so the program is a network flow and its optimum is whole.
    """
    roads, net = draft.roads, draft.roads.network
    jobs = [(dispatch, tour) for dispatch in draft.dispatches for tour in dispatch.tours if tour.stops]
    jobs += _empty_moves(draft)
    period, depot, present, count = _columns([(d.period, d.depot, t.end, t.vehicles) for d, t in jobs], 4)
    driving, hiring, last = roads.outward(depot, [tour for _, tour in jobs])
    collects = np.array([any(tour.pickups) for _, tour in jobs], bool)
    ends = np.column_stack([roads.ends(depot, last, collects), np.where(collects, depot, present)])
    job, end = np.unique(
        np.column_stack([np.arange(len(jobs)).repeat(ends.shape[1]), ends.ravel()]), axis=0
    ).T
    cost = driving[job] + roads.closing(depot[job], last[job], end)
    pays = (cost < hiring[job]) | (end != depot[job])
    job, end, cost = job[pays], end[pays], cost[pays]

    kept_period, route, kept_count = _columns(draft.kept, 3)
    kept_hiring = (net.legs @ net.on_demand_cost * net.capacity)[route]  # at most
    scale = float(np.median(cost[cost > 0])) if cost.any() else 1.0  # the solver's tolerances are absolute
    driven, idle, worth = _flow(
        draft,
        cyclic,
        job=np.concatenate([job, len(jobs) + np.arange(len(route))]),
        period=np.concatenate([period[job], kept_period]),
        start=np.concatenate([depot[job], net.start[route]]),
        end=np.concatenate([end, net.end[route]]),
        cost=np.concatenate([cost - hiring[job], net.route_cost[route] - kept_hiring]) / scale,
        most=np.concatenate([count, kept_count]),
    )
    driven, kept = np.split(driven, [len(job)])
    draft.kept = [Kept(*row) for row in np.column_stack([kept_period, route, kept])[kept > 0].tolist()]
    for dispatch in draft.dispatches:
        dispatch.tours, dispatch.hired = [], dispatch.due()
        dispatch.idle = int(idle[dispatch.period, dispatch.depot])
    for at, stop, vehicles in np.column_stack([job, end, driven])[driven > 0].tolist():
        dispatch, tour = jobs[at]
        dispatch.tours.append(tour._replace(end=stop, vehicles=vehicles))
        dispatch.hired.subtract(dispatch.tours[-1].errands())
    for dispatch in draft.dispatches:
        dispatch.hired = +dispatch.hired
    home, amount = _columns([(d.depot, amount) for d in draft.dispatches for amount in d.hired.values()], 2)
    fares = roads.hiring(home, (errand for d in draft.dispatches for errand in d.hired))
    total = (cost * driven).sum() + (fares * amount).sum()
    total += net.handling_cost * sum(d.cargo.total() for d in draft.dispatches)  # each at its depot
    return Staffing(float(total + draft.kept_decisions().cost(net)), scale * worth)


def _columns(rows: list, width: int) -> Ints:
    return np.array(rows, np.int64).reshape(-1, width).T


def _empty_moves(draft: Draft) -> list[tuple[Dispatch, Tour]]:
    """To the nearest depots, or as before. Each depot gains a dispatch in each period."""
    net = draft.roads.network
    known = {(dispatch.period, dispatch.depot) for dispatch in draft.dispatches}
    draft.dispatches += [
        Dispatch(period, depot)
        for period in range(net.periods)
        for depot in net.depots.tolist()
        if (period, depot) not in known
    ]
    fleet = int(net.fleet.sum())
    return [
        (dispatch, Tour.of([], end, fleet))
        for dispatch in draft.dispatches
        for end in Counter([dispatch.depot, *(tour.end for tour in dispatch.tours if not tour.stops)])
    ]


def _flow(
    draft: Draft, cyclic: bool, *, job: Ints, period: Ints, start: Ints, end: Ints, cost: Floats, most: Ints
) -> tuple[Ints, Ints, Floats]:
    """Vehicles on each choice; and by (period, hub), those left idle and the worth of one more."""
    from evrp.model.simplex import Simplex  # only a solve with tours, or advice on them, loads HiGHS

    net = draft.roads.network
    size, choices = len(net.depots), len(job)
    balance, supply = fleet_balance(net, cyclic, (period, start, end))
    columns = balance.shape[1]
    taken = sparse.csr_array((np.ones(choices), (job, np.arange(choices))), (len(most), columns))
    program = Program(
        cost=np.concatenate([cost.clip(-_PRICELESS, _PRICELESS).round(9), np.zeros(columns - choices)]),
        matrix=sparse.vstack([taken, balance]),
        row_lower=np.concatenate([np.full(len(most), -np.inf), supply]),
        row_upper=np.concatenate([most, supply]),
        lower=np.zeros(columns),
        upper=np.full(columns, np.inf),
        integer=np.zeros(columns, bool),
    )
    try:
        values, prices = Simplex(program).solve()
    except SolveError as error:
        raise SolveError(f"the tours could not be given vehicles ({error}): try max_stops = 2") from None
    vehicles = np.rint(values).astype(np.int64)
    idle, worth = np.zeros((net.periods, len(net.hub)), np.int64), np.zeros((net.periods + 1, len(net.hub)))
    idle[:, net.depots] = vehicles[choices:].reshape(-1, size)
    worth[: len(supply) // size, net.depots] = -prices[len(most) :].reshape(-1, size)
    return vehicles[:choices], idle, worth
