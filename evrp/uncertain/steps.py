"""The inner loop of the two-stage relaxation: the engine's first-order method, on arcs in place of paths.

A *lane* is one origin in one scenario. All lanes of an arc lie side by side in single precision, so the
processor takes many at once. Nothing relies on the accuracy of the result.
"""

from typing import Any, NamedTuple

import numpy as np

from evrp.engine.bound.pdhg import Matrix, add_product
from evrp.engine.kernel import Array, borrow, inline, inner, kernel

_ZERO, _ONE = np.float32(0), np.float32(1)


class Point(NamedTuple):
    flow: Array  # by (period, arc, origin, scenario)
    hired: Array  # by (period, arc, scenario): the on-demand containers that a cut counts
    price: Array  # of a seat, like `hired`
    worth: Array  # of a container, by (period, hub, origin, scenario)
    cut_price: Array  # by (period, hub, scenario)
    vehicles: Array  # by (period, route), then idle ones by (period, depot)
    fleet_price: Array  # by row of `fleet_balance`


class Problem(NamedTuple):
    """The supply is the seats by (period, arc), the visits by (period, hub), then the fleet's rows."""

    periods: int
    hubs: int
    arcs: int
    origins: int
    scenarios: int
    handling: float
    tail: Array
    head: Array
    on_demand: Array
    due: Array  # like `worth`
    rest: Array  # like `cut_price`: the last part load, r
    loads: Array  # and the number of loads, n
    booked: Array  # the supply with no vehicles chosen
    cost: Array  # like `vehicles`
    whole: Array  # the whole number that each is drawn to,
    pull: Array  # and the fine for each vehicle more or fewer


class _Work(NamedTuple):
    lanes: Array
    load: Array  # by scenario
    arrived: Array  # by (hub, lane)
    hired: Array  # by (hub, scenario)
    supply: Array
    value: Array  # of each part of the supply, on average over the scenarios


@inline
def _moved(old: Any, new: Any, start: Any, mix: tuple) -> Any:
    return mix[0] * new + mix[1] * old + mix[2] * start


@inner
def _lone_flows(
    problem: Problem, steps: Point, now: Point, start: Point, work: _Work, period: int, mix: tuple
) -> None:
    """`_flows` for one scenario and no cuts. With so few lanes, one plain loop is twice as fast."""
    lanes, worth = problem.origins, period * problem.hubs * problem.origins
    for arc in range(problem.arcs):
        slot = period * problem.arcs + arc
        at, tail, head = slot * lanes, problem.tail[arc] * lanes, problem.head[arc] * lanes
        price, load = now.price[slot], -np.float32(work.supply[slot])
        toll = price + np.float32(problem.handling)
        for lane in range(lanes):
            old = now.flow[at + lane]
            slope = toll + now.worth[worth + tail + lane] - now.worth[worth + head + lane]
            new = max(old - steps.flow[at + lane] * slope, _ZERO)
            now.flow[at + lane], ahead = _moved(old, new, start.flow[at + lane], mix), new + new - old
            work.arrived[head + lane] += ahead
            work.arrived[tail + lane] -= ahead
            load += ahead
        new = min(max(price + steps.price[slot] * load, _ZERO), problem.on_demand[arc])
        now.price[slot] = _moved(price, new, start.price[slot], mix)


@inner
def _flows(
    problem: Problem, steps: Point, now: Point, start: Point, work: _Work, period: int, mix: tuple
) -> None:
    """One step of a period's flows and seat prices, given the supply."""
    count, hubs = problem.scenarios, problem.hubs
    lanes, handling = problem.origins * count, np.float32(problem.handling)
    worth = period * hubs * lanes
    for arc in range(problem.arcs):
        slot = period * problem.arcs + arc
        at, row = slot * lanes, slot * count
        tail, head = problem.tail[arc] * lanes, problem.head[arc] * lanes
        for origin in range(problem.origins):
            for each in range(count):
                work.lanes[origin * count + each] = now.price[row + each]
        for lane in range(lanes):
            old, first = now.flow[at + lane], start.flow[at + lane]
            slope = (
                work.lanes[lane] + handling + now.worth[worth + tail + lane] - now.worth[worth + head + lane]
            )
            new = max(old - steps.flow[at + lane] * slope, _ZERO)
            now.flow[at + lane], work.lanes[lane] = _moved(old, new, first, mix), new + new - old
        for lane in range(lanes):
            work.arrived[head + lane] += work.lanes[lane]
        for lane in range(lanes):
            work.arrived[tail + lane] -= work.lanes[lane]
        seats, rate, hiring = np.float32(work.supply[slot]), problem.on_demand[arc], steps.hired[slot]
        for each in range(count):
            work.load[each] = work.lanes[each] - seats
        for origin in range(1, problem.origins):
            for each in range(count):
                work.load[each] += work.lanes[origin * count + each]
        if hiring > 0:
            into, cut = problem.head[arc] * count, (period * hubs + problem.head[arc]) * count
            for each in range(count):
                old = now.hired[row + each]
                new = max(old - hiring * (rate - now.price[row + each] - now.cut_price[cut + each]), _ZERO)
                now.hired[row + each] = _moved(old, new, start.hired[row + each], mix)
                work.lanes[each] = new + new - old
            for each in range(count):
                work.load[each] -= work.lanes[each]
                work.hired[into + each] += work.lanes[each]
        for each in range(count):
            old = now.price[row + each]
            new = min(max(old + steps.price[row + each] * work.load[each], _ZERO), rate)
            now.price[row + each] = _moved(old, new, start.price[row + each], mix)


@inner
def _worths(
    problem: Problem, steps: Point, now: Point, start: Point, work: _Work, period: int, mix: tuple
) -> None:
    size = problem.hubs * problem.origins * problem.scenarios
    worth = period * size
    for at in range(size):
        old = now.worth[worth + at]
        new = old + steps.worth[worth + at] * (problem.due[worth + at] - work.arrived[at])
        now.worth[worth + at], work.arrived[at] = _moved(old, new, start.worth[worth + at], mix), _ZERO


@inner
def _cuts(
    problem: Problem, steps: Point, now: Point, start: Point, work: _Work, period: int, mix: tuple
) -> None:
    count = problem.scenarios
    for hub in range(problem.hubs):
        slot = period * problem.hubs + hub
        row, visits = slot * count, np.float32(work.supply[problem.periods * problem.arcs + slot])
        for each in range(count):
            short = problem.rest[row + each] * (problem.loads[row + each] - visits)
            old = now.cut_price[row + each]
            new = max(old + steps.cut_price[row + each] * (short - work.hired[hub * count + each]), _ZERO)
            now.cut_price[row + each] = _moved(old, new, start.cut_price[row + each], mix)
            work.hired[hub * count + each] = _ZERO


@inner
def _value_supply(problem: Problem, now: Point, work: _Work) -> None:
    count, slots = problem.scenarios, problem.periods * problem.arcs
    for slot in range(slots):
        total = _ZERO
        for each in range(count):
            total += now.price[slot * count + each]
        work.value[slot] = -total / count
    for slot in range(problem.periods * problem.hubs):
        total = _ZERO
        for each in range(count):
            total += problem.rest[slot * count + each] * now.cut_price[slot * count + each]
        work.value[slots + slot] = -total / count


def iterate(
    problem: Problem, supply: tuple[Matrix, Matrix], steps: Point, now: Point, iterations: int
) -> None:
    """Move `now`, in place."""
    lanes, count = problem.origins * problem.scenarios, problem.scenarios
    sums = (np.zeros(size, np.float32) for size in (lanes, count, problem.hubs * lanes, problem.hubs * count))
    work = _Work._make([*sums, problem.booked.copy(), 0 * problem.booked])
    _iterate(problem, supply, steps, now, Point._make([part.copy() for part in now]), work, iterations)


@kernel
def _iterate(
    problem: Problem,
    supply: tuple[Matrix, Matrix],
    steps: Point,
    now: Point,
    start: Point,
    work: _Work,
    iterations: int,
) -> None:
    rows = len(problem.booked)
    choosing, first_fleet = len(now.vehicles) > 0, rows - len(now.fleet_price)
    vehicles, fleet_price, ahead = now.vehicles, now.fleet_price, np.zeros(len(now.vehicles))
    for iteration in range(iterations):
        # Each step is reflected and drawn back towards the start (Halpern), all but the last.
        keep = np.float32((iteration + 1) / (iteration + 2))
        mix = (_ONE, _ZERO, _ZERO) if iteration == iterations - 1 else (keep + keep, -keep, _ONE - keep)
        if choosing:
            _value_supply(borrow(problem), borrow(now), borrow(work))
            for row in range(len(fleet_price)):
                work.value[first_fleet + row] = -fleet_price[row]
            for column in range(len(ahead)):
                ahead[column] = problem.cost[column]
            add_product(supply[1], work.value, ahead)
            for column in range(len(ahead)):
                old, step = vehicles[column], steps.vehicles[column]
                new, reach = old - step * ahead[column], step * problem.pull[column]
                new = max(min(max(problem.whole[column], new - reach), new + reach), 0.0)
                vehicles[column], ahead[column] = _moved(old, new, start.vehicles[column], mix), 2 * new - old
            for row in range(rows):
                work.supply[row] = problem.booked[row]
            add_product(supply[0], ahead, work.supply)
            for row in range(len(fleet_price)):
                old = fleet_price[row]
                new = max(old - steps.fleet_price[row] * work.supply[first_fleet + row], 0.0)
                fleet_price[row] = _moved(old, new, start.fleet_price[row], mix)
        for period in range(problem.periods):
            state = borrow(problem), borrow(steps), borrow(now), borrow(start), borrow(work), period, mix
            if problem.scenarios == 1 and not choosing:
                _lone_flows(*state)
            else:
                _flows(*state)
                _cuts(*state)
            _worths(*state)
