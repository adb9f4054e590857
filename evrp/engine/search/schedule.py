"""One run of the search: what it tries, how it cools, and how it comes to keep the fleet rules."""

from collections.abc import Iterator

import numpy as np

from evrp.engine.kernel import Array
from evrp.engine.layout import Layout
from evrp.engine.ramp import between
from evrp.engine.search.anneal import anneal, refit_all
from evrp.engine.search.repair import within_fleet
from evrp.engine.search.state import new_state
from evrp.engine.search.work import new_work
from evrp.methods.contract import Options
from evrp.model.decisions import Decisions
from evrp.network.graph import GATEWAY, Network

_EPOCHS = 24
_HEAT = 0.03, 0.004  # first and last, as shares of a typical trip's cost
_STRICTNESS = 0.05, 1.0  # likewise: the fine on a missing vehicle
_UPPER_SHARE = 0.4  # of moves
_ROUTE_SHARE = 0.15  # of moves: those that begin by adding a vehicle
_MOVES_AT_ONCE = 20_000  # so that Python hears of Ctrl-C


class Search:
    """`guide` is the relaxation's vehicles by (period, route), `value` its price of one by (period, hub)."""

    def __init__(
        self,
        network: Network,
        net: Layout,
        options: Options,
        guide: Array,
        value: Array,
        start: Decisions,
        random: np.random.Generator,
    ) -> None:
        self.network, self.net, self.options, self.guide, self.random = network, net, options, guide, random
        self.state = new_state(network, start, int(random.integers(2**32)))
        self.work = new_work(network, net.fair)
        self.route_echelon = net.lower[net.first_arc]
        use = guide.sum(axis=0) + 1e-6
        cost, count = (np.bincount(self.route_echelon, weight, 2) for weight in (use * net.cost, use))
        overall = (cost.sum() + 1e-9) / (count.sum() + 1e-9)
        self.trip_cost = np.where(cost > 0, cost / np.maximum(count, 1e-9), overall)  # by echelon
        self.hub_trip_cost = self.trip_cost[np.where(net.tier == GATEWAY, 0, 1), None]
        value = np.maximum.accumulate(value[::-1])[::-1]
        self.rent = -np.diff(value - value[-1, network.depots].min(), axis=0, append=0).T

    def anneal(self, moves: float, hot: bool) -> Iterator[Decisions | None]:
        """Work in short steps, giving feasible decisions after the last ones."""
        self._price_fleet(between(_STRICTNESS, 0 if hot else 1))
        refit_all(self.net, self.state)
        epochs = _EPOCHS if hot else 2
        for epoch in range(epochs):
            done = epoch / (epochs - 1) if hot else 1.0
            self._price_fleet(between(_STRICTNESS, done))
            yield from self._try(0.9 * moves / epochs, between(_HEAT, done))
        # From here on the fleet rules are hard, and only improvements are kept.
        repaired = self._feasible()
        yield repaired
        self.state = new_state(self.network, repaired, int(self.random.integers(2**32)))
        self.rent = np.zeros(self.rent.shape)
        self._price_fleet(1e4)
        yield from self._try(0.1 * moves, 0.0)
        refit_all(self.net, self.state)
        yield self._feasible()

    def _price_fleet(self, strictness: float) -> None:
        """A missing vehicle costs more than the relaxation's rent for one, and an idle one earns less."""
        margin = strictness * self.hub_trip_cost
        self.state.shortage_price[:] = self.rent + margin
        self.state.idle_reward[:] = np.maximum(self.rent - margin, 0)
        if not self.options.cyclic:
            self.state.shortage_price[:, -1] = self.state.idle_reward[:, -1] = 0

    def _feasible(self) -> Decisions:
        decisions = Decisions(self.state.vehicles.copy(), self.state.flow.copy())
        if (self.state.idle[:, : self.network.periods + self.options.cyclic] >= 0).all():
            return decisions
        return within_fleet(self.network, self.net, decisions, self.options.cyclic, self.options.solver)

    def _try(self, moves: float, heat: float) -> Iterator[None]:
        """Moves begin at loaded arcs, above all badly filled ones, and at routes that the guide favours."""
        net, state, parts = self.net, self.state, []
        arc_odds = (state.load > 0) * (1 + 3 * (state.load != state.seats))
        route_odds = (np.clip(self.guide - state.vehicles, 0, 1) + 0.02) * state.load.any(
            axis=1, keepdims=True
        )
        for echelon, share in enumerate((_UPPER_SHARE, 1 - _UPPER_SHARE)):
            period, arc = self._draw(arc_odds * (net.lower == echelon), moves * share * (1 - _ROUTE_SHARE))
            parts.append([period, arc, np.full(len(arc), -1)])
            period, route = self._draw(
                route_odds * (self.route_echelon == echelon), moves * share * _ROUTE_SHARE
            )
            parts.append([period, net.first_arc[route], route])
        seeds = np.hstack(parts).T
        seeds = seeds[np.lexsort((self.random.random(len(seeds)), seeds[:, 0]))]
        for first in range(0, len(seeds), _MOVES_AT_ONCE):
            anneal(net, state, self.work, seeds[first : first + _MOVES_AT_ONCE], self.trip_cost, heat)
            yield None

    def _draw(self, odds: Array, count: float) -> tuple[Array, Array]:
        """Rows and columns of `odds`, in proportion to it."""
        total = np.cumsum(odds)
        draws = int(np.ceil(count)) if odds.any() else 0
        marks = (np.arange(draws) + self.random.random()) / max(draws, 1) * total[-1:]
        return np.divmod(np.searchsorted(total, marks), odds.shape[1])
