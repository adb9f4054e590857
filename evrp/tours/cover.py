"""Tours for large loads, where what counts is how they are split: a covering program, solved by diving.

A column is a short route with a load for each stop, and a row asks that a stop gets what is due. Columns are
generated from the rows' prices. The one that the relaxation uses most is fixed, until nothing is due.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from evrp.model.job import Program
from evrp.network.distances import Floats, Ints
from evrp.tours.draft import Roads, Tour

WIDEST = 4  # stops on a route
_NEAR = 5  # ways on from a stop, to the nearest others
_HOMEWARD = 3  # further ways on, to those least out of the way home
_LUCK = 0.5  # a column used this much of the most may be fixed instead, so that each dive differs
_PRICINGS = 60, 4  # at most, at first and after each fixing


def covered(
    roads: Roads,
    depot: int,
    loads: dict[int, int],
    max_stops: int,
    random: np.random.Generator,
    seconds_left: Callable[[], float],
) -> list[Tour] | None:
    """Tours that deliver `loads`, each less than a vehicle holds. None if time runs out."""
    stops, left = np.array(list(loads.items())).T
    home = np.full(len(stops), depot)
    out = roads.rate[depot] * roads.hours(home, stops)
    back = roads.closing(home[:, None], stops[:, None], roads.ends(home, stops)).min(axis=1)
    across = roads.rate[depot] * roads.hours(stops[:, None], stops)
    scale = (out + back).mean() or 1.0
    out, back, across = ((cost / scale).round(9) for cost in (out, back, across))
    program = _Cover(left, int(roads.capacity[depot]), out + back)
    tours, listed_for, pricings = [], np.inf, _PRICINGS[0]
    while open_stops := int(np.count_nonzero(program.left)):
        if seconds_left() <= 0:
            return None
        if open_stops < 0.7 * listed_for:
            program.offer(
                *_short_routes(np.flatnonzero(program.left), out, across, back, min(max_stops, WIDEST))
            )
            listed_for = open_stops
        for route, amounts in program.dive(pricings, random):
            tours.append(
                Tour(tuple(stops[route].tolist()), tuple(amounts.tolist()), (0,) * len(route), depot)
            )
        pricings = _PRICINGS[1]
    return tours


def _short_routes(among: Ints, out: Floats, across: Floats, back: Floats, width: int) -> tuple[Ints, Floats]:
    """Rows of stops, padded with -1, and their costs: the cheapest order of each set that was reached."""
    legs = across[np.ix_(among, among)] + np.diag(np.full(len(among), np.inf))
    nearest = np.argsort(legs, axis=1, kind="stable")
    detour = 1.1 * legs + back[among]  # of two stops on the way, the nearer
    np.put_along_axis(detour, nearest[:, :_NEAR], np.inf, axis=1)
    onward = np.zeros((len(out), min(_NEAR, len(among)) + min(_HOMEWARD, len(among))), np.int64)
    onward[among] = among[
        np.hstack([nearest[:, :_NEAR], np.argsort(detour, axis=1, kind="stable")[:, :_HOMEWARD]])
    ]
    paths, routes, costs = among[:, None], [], []
    for size in range(1, width + 1):
        both = np.vstack([paths, paths[:, ::-1]])
        cost = out[both[:, 0]] + across[both[:, :-1], both[:, 1:]].sum(axis=1) + back[both[:, -1]]
        order = np.argsort(cost, kind="stable")
        best = order[
            np.unique(np.sort(both[order], axis=1) @ len(out) ** np.arange(size), return_index=True)[1]
        ]
        routes.append(np.pad(both[best], ((0, 0), (0, width - size)), constant_values=-1))
        costs.append(cost[best])
        if size < width:
            paths = np.column_stack([paths.repeat(onward.shape[1], axis=0), onward[paths[:, -1]].ravel()])
            paths = paths[(paths[:, :-1] != paths[:, -1:]).all(axis=1)]
    return np.vstack(routes), np.concatenate(costs)


class _Cover:
    """The relaxation, kept in HiGHS so that it resumes. `left` ends with a zero for the padding."""

    def __init__(self, due: Ints, capacity: int, round_trip: Floats) -> None:
        from evrp.model.simplex import Simplex

        self.left, self.capacity, size = np.append(due, 0), capacity, len(due)
        # A round trip with one container is always usable, so the program always has an optimum.
        self.stops, self.loads = np.full((size, WIDEST), -1), np.zeros((size, WIDEST), np.int64)
        self.stops[:, 0], self.loads[:, 0] = np.arange(size), 1
        program = Program(
            cost=round_trip,
            matrix=sparse.eye_array(size),
            row_lower=due.astype(float),
            row_upper=np.full(size, np.inf),
            lower=np.zeros(size),
            upper=np.full(size, np.inf),
            integer=np.zeros(size, bool),
        )
        self.simplex = Simplex(program)

    def offer(self, routes: Ints, costs: Floats) -> None:
        self.routes, self.costs = routes, costs

    def dive(self, pricings: int, random: np.random.Generator) -> list[tuple[Ints, Ints]]:
        """Fix the columns that are used wholly, or else one that is used most. Gives stops and loads."""
        used, prices = self.simplex.solve()
        for _ in range(pricings):
            if not self._price(np.append(prices, 0)):
                break
            used, prices = self.simplex.solve()
        used = used.round(6)
        order = np.argsort(-used * np.where(used >= 1, 1, random.uniform(_LUCK, 1, len(used))), kind="stable")
        fixed = []
        for column in order[: max(np.count_nonzero(used >= 1), 1)]:
            stops = self.stops[column]
            if (loads := np.minimum(self.loads[column], self.left[stops])).any():
                self.left[stops] -= loads
                fixed.append((stops[loads > 0], loads[loads > 0]))
        self.simplex.limit_rows(self.left[:-1].astype(float), np.full(len(self.left) - 1, np.inf))
        spoilt = (self.loads > self.left[self.stops]).any(axis=1)
        self.simplex.delete_columns(np.flatnonzero(spoilt))
        self.stops, self.loads = self.stops[~spoilt], self.loads[~spoilt]
        usable = ((self.left[self.routes] > 0) | (self.routes < 0)).all(axis=1)
        self.offer(self.routes[usable], self.costs[usable])
        return fixed

    def _price(self, price: Floats) -> bool:
        """Add the columns that would lower the cost most. A route's best loads go to its dearest stops."""
        prices, due = price[self.routes], self.left[self.routes]
        hope = np.minimum(prices.max(axis=1) * self.capacity, (prices * due).sum(axis=1))
        at = np.flatnonzero(hope > self.costs + 1e-6)
        order = np.argsort(-prices[at], axis=1, kind="stable")
        due = np.take_along_axis(due[at], order, axis=1)
        loads = np.zeros_like(due)
        np.put_along_axis(loads, order, np.clip(self.capacity - due.cumsum(axis=1) + due, 0, due), axis=1)
        gain = (loads * prices[at]).sum(axis=1) - self.costs[at]
        gain[((loads == 0) & (self.routes[at] >= 0)).any(axis=1)] = 0
        best = np.argsort(-gain, kind="stable")[: np.count_nonzero(gain > 1e-6)]
        best = best[np.unique(self.routes[at[best], 0], return_index=True)[1]]  # one from each first stop
        self._add(self.routes[at[best]], loads[best], self.costs[at[best]])
        return len(best) > 0

    def _add(self, routes: Ints, loads: Ints, costs: Floats) -> None:
        entries, shape = loads > 0, (len(self.left) - 1, len(costs))
        starts = np.append(0, entries.sum(axis=1).cumsum())
        self.simplex.add_columns(costs, sparse.csc_array((loads[entries], routes[entries], starts), shape))
        padding = ((0, 0), (0, WIDEST - routes.shape[1]))
        self.stops = np.vstack([self.stops, np.pad(routes, padding, constant_values=-1)])
        self.loads = np.vstack([self.loads, np.pad(loads, padding)])
