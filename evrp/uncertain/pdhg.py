"""The inner loop of the two-stage relaxation: restarted Halpern PDHG as in the engine, on arcs, not paths.

A *lane* is one commodity in one scenario. All lanes of an arc lie side by side in single precision, so the
processor takes many at once. Each is computed on its own, so the bits do not depend on how many it takes.
Nothing relies on the accuracy of the result.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from evrp.engine.bound.pdhg import Matrix, add_product
from evrp.engine.kernel import Array, borrow, inline, inner, kernel
from evrp.uncertain import tuning

_ZERO, _ONE = np.float32(0), np.float32(1)


class Iterate(NamedTuple):
    """Primal and dual variables, or a step size for each. A scenario's duals are divided by its probability.

    A period has one rounding cut on the arcs into each hub, and with pickups then one on those out of each.
    """

    flow: Array  # by (period, arc, commodity, scenario)
    hired: Array  # by (period, arc, scenario): the on-demand containers that a cut counts
    price: Array  # of a seat, like `hired`
    potential: Array  # the dual of flow conservation, by (period, hub, commodity, scenario)
    cut_price: Array  # by (period, cut, scenario)
    vehicles: Array  # by (period, route), then idle ones by (period, depot)
    fleet_price: Array  # by row of `fleet_balance`


class ArcProgram(NamedTuple):
    """Vehicles give the *supply*: seats by (period, arc), visits by (period, cut), then the fleet's rows."""

    periods: int
    hubs: int
    cuts: int  # in a period
    arcs: int
    commodities: int
    scenarios: int
    handling: float
    tail: Array
    head: Array
    on_demand: Array
    weight: Array  # by scenario, with a mean of 1
    inflow: Array  # like `potential`: the containers that must stay at a hub. Pickups are negative
    rest: Array  # like `cut_price`: the last part load, r
    loads: Array  # like `cut_price`: the number of loads, n. The cut is r * visits + hired >= r * n
    booked: Array  # the supply with no vehicles chosen
    cost: Array  # like `vehicles`
    target: Array  # like `vehicles`: the whole number that each is drawn to
    penalty: Array  # like `vehicles`: for each vehicle more or fewer than the target


class _Sums(NamedTuple):
    lanes: Array
    load: Array  # by scenario
    arrived: Array  # by (hub, lane)
    hired: Array  # by (cut, scenario)
    supply: Array
    value: Array  # the expected price of each part of the supply


@inline
def _halpern(old: Any, new: Any, anchor: Any, mix: tuple) -> Any:
    return mix[0] * new + mix[1] * old + mix[2] * anchor


@inner
def _step_lone_flows(
    program: ArcProgram, steps: Iterate, now: Iterate, anchor: Iterate, sums: _Sums, period: int, mix: tuple
) -> None:
    """`_step_flows` for one scenario and no cuts. With so few lanes, one plain loop is twice as fast."""
    lanes, first = program.commodities, period * program.hubs * program.commodities
    for arc in range(program.arcs):
        slot = period * program.arcs + arc
        at, tail, head = slot * lanes, program.tail[arc] * lanes, program.head[arc] * lanes
        price, load = now.price[slot], -np.float32(sums.supply[slot])
        toll = price + np.float32(program.handling)
        for lane in range(lanes):
            old = now.flow[at + lane]
            reduced_cost = toll + now.potential[first + tail + lane] - now.potential[first + head + lane]
            new = max(old - steps.flow[at + lane] * reduced_cost, _ZERO)
            now.flow[at + lane], ahead = _halpern(old, new, anchor.flow[at + lane], mix), new + new - old
            sums.arrived[head + lane] += ahead
            sums.arrived[tail + lane] -= ahead
            load += ahead
        new = min(max(price + steps.price[slot] * load, _ZERO), program.on_demand[arc])
        now.price[slot] = _halpern(price, new, anchor.price[slot], mix)


@inner
def _step_flows(
    program: ArcProgram, steps: Iterate, now: Iterate, anchor: Iterate, sums: _Sums, period: int, mix: tuple
) -> None:
    """One step of a period's flows and seat prices, given the supply."""
    count, hubs = program.scenarios, program.hubs
    lanes, handling = program.commodities * count, np.float32(program.handling)
    first, first_cut, pickups = period * hubs * lanes, period * program.cuts * count, program.cuts > hubs
    for arc in range(program.arcs):
        slot = period * program.arcs + arc
        at, row = slot * lanes, slot * count
        tail, head = program.tail[arc] * lanes, program.head[arc] * lanes
        for commodity in range(program.commodities):
            for each in range(count):
                sums.lanes[commodity * count + each] = now.price[row + each]
        for lane in range(lanes):
            old, anchored = now.flow[at + lane], anchor.flow[at + lane]
            toll = sums.lanes[lane] + handling
            reduced_cost = toll + now.potential[first + tail + lane] - now.potential[first + head + lane]
            new = max(old - steps.flow[at + lane] * reduced_cost, _ZERO)
            now.flow[at + lane], sums.lanes[lane] = _halpern(old, new, anchored, mix), new + new - old
        for lane in range(lanes):
            sums.arrived[head + lane] += sums.lanes[lane]
        for lane in range(lanes):
            sums.arrived[tail + lane] -= sums.lanes[lane]
        seats, rate, hiring = np.float32(sums.supply[slot]), program.on_demand[arc], steps.hired[slot]
        for each in range(count):
            sums.load[each] = sums.lanes[each] - seats
        for commodity in range(1, program.commodities):
            for each in range(count):
                sums.load[each] += sums.lanes[commodity * count + each]
        if hiring > 0:
            into, out_of = program.head[arc] * count, (hubs + program.tail[arc]) * count
            for each in range(count):
                sums.lanes[each] = rate - now.price[row + each] - now.cut_price[first_cut + into + each]
            for each in range(count * pickups):
                sums.lanes[each] -= now.cut_price[first_cut + out_of + each]
            for each in range(count):
                old = now.hired[row + each]
                new = max(old - hiring * sums.lanes[each], _ZERO)
                now.hired[row + each] = _halpern(old, new, anchor.hired[row + each], mix)
                sums.lanes[each] = new + new - old
            for each in range(count):
                sums.load[each] -= sums.lanes[each]
                sums.hired[into + each] += sums.lanes[each]
            for each in range(count * pickups):
                sums.hired[out_of + each] += sums.lanes[each]
        for each in range(count):
            old = now.price[row + each]
            new = min(max(old + steps.price[row + each] * sums.load[each], _ZERO), rate)
            now.price[row + each] = _halpern(old, new, anchor.price[row + each], mix)


@inner
def _step_potentials(
    program: ArcProgram, steps: Iterate, now: Iterate, anchor: Iterate, sums: _Sums, period: int, mix: tuple
) -> None:
    size = program.hubs * program.commodities * program.scenarios
    first = period * size
    for at in range(size):
        old = now.potential[first + at]
        new = old + steps.potential[first + at] * (program.inflow[first + at] - sums.arrived[at])
        now.potential[first + at] = _halpern(old, new, anchor.potential[first + at], mix)
        sums.arrived[at] = _ZERO


@inner
def _step_cut_prices(
    program: ArcProgram, steps: Iterate, now: Iterate, anchor: Iterate, sums: _Sums, period: int, mix: tuple
) -> None:
    count = program.scenarios
    for cut in range(program.cuts):
        slot = period * program.cuts + cut
        row, visits = slot * count, np.float32(sums.supply[program.periods * program.arcs + slot])
        for each in range(count):
            short = program.rest[row + each] * (program.loads[row + each] - visits)
            old = now.cut_price[row + each]
            new = max(old + steps.cut_price[row + each] * (short - sums.hired[cut * count + each]), _ZERO)
            now.cut_price[row + each] = _halpern(old, new, anchor.cut_price[row + each], mix)
            sums.hired[cut * count + each] = _ZERO


@inner
def _value_supply(program: ArcProgram, now: Iterate, sums: _Sums) -> None:
    count, slots = program.scenarios, program.periods * program.arcs
    for slot in range(slots):
        total = _ZERO
        for each in range(count):
            total += program.weight[each] * now.price[slot * count + each]
        sums.value[slot] = -total / count
    for slot in range(program.periods * program.cuts):
        total, row = _ZERO, slot * count
        for each in range(count):
            total += program.weight[each] * program.rest[row + each] * now.cut_price[row + each]
        sums.value[slots + slot] = -total / count


def run_round(
    program: ArcProgram, supply: tuple[Matrix, Matrix], steps: Iterate, now: Iterate, stop: Callable[[], bool]
) -> bool:
    """Move `now`, in place, and say whether the round was whole. It ends early once `stop` says so."""
    count, total = program.scenarios, tuning.ITERATIONS
    sizes = program.commodities * count, count, now.potential[0].size, program.cuts * count
    sums = _Sums._make(
        [*(np.zeros(size, np.float32) for size in sizes), program.booked.copy(), 0 * program.booked]
    )
    state = program, supply, steps, now, Iterate._make([part.copy() for part in now]), sums
    at_once = max(tuning.UPDATES_PER_CALL // (now.flow.size + now.price.size + now.vehicles.size), 1)
    for first in range(0, total, at_once):
        if first and stop():
            iterate(*state, total - 1, total, total)  # only the last iteration leaves no variable negative
            return False
        iterate(*state, first, min(first + at_once, total), total)
    return True


@kernel
def iterate(
    program: ArcProgram,
    supply: tuple[Matrix, Matrix],
    steps: Iterate,
    now: Iterate,
    anchor: Iterate,
    sums: _Sums,
    first: int,
    end: int,
    total: int,
) -> None:
    """The iterations from `first` up to `end`, of a round that has `total`."""
    rows = len(program.booked)
    choosing, first_fleet = len(now.vehicles) > 0, rows - len(now.fleet_price)
    vehicles, fleet_price, ahead = now.vehicles, now.fleet_price, np.zeros(len(now.vehicles))
    for iteration in range(first, end):
        # Each step is reflected and drawn back towards the round's start (Halpern), all but the last.
        keep = np.float32((iteration + 1) / (iteration + 2))
        mix = (_ONE, _ZERO, _ZERO) if iteration == total - 1 else (keep + keep, -keep, _ONE - keep)
        if choosing:
            _value_supply(borrow(program), borrow(now), borrow(sums))
            for row in range(len(fleet_price)):
                sums.value[first_fleet + row] = -fleet_price[row]
            for column in range(len(ahead)):
                ahead[column] = program.cost[column]
            add_product(supply[1], sums.value, ahead)
            for column in range(len(ahead)):
                old, step = vehicles[column], steps.vehicles[column]
                new, reach = old - step * ahead[column], step * program.penalty[column]
                new = max(min(max(program.target[column], new - reach), new + reach), 0.0)  # soft threshold
                vehicles[column] = _halpern(old, new, anchor.vehicles[column], mix)
                ahead[column] = 2 * new - old
            for row in range(rows):
                sums.supply[row] = program.booked[row]
            add_product(supply[0], ahead, sums.supply)
            for row in range(len(fleet_price)):
                old = fleet_price[row]
                new = max(old - steps.fleet_price[row] * sums.supply[first_fleet + row], 0.0)
                fleet_price[row] = _halpern(old, new, anchor.fleet_price[row], mix)
        for period in range(program.periods):
            state = borrow(program), borrow(steps), borrow(now), borrow(anchor), borrow(sums), period, mix
            if program.scenarios == 1 and not choosing:
                _step_lone_flows(*state)
            else:
                _step_flows(*state)
                _step_cut_prices(*state)
            _step_potentials(*state)
