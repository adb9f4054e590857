"""One run of the search: what it tries, how it cools, and how it comes to keep the fleet rules."""

from collections.abc import Iterator

import numpy as np

from evrp.methods.certified.kernel import Array
from evrp.methods.certified.layout import Layout
from evrp.methods.certified.search.anneal import anneal, refit_all
from evrp.methods.certified.search.repair import within_fleet
from evrp.methods.certified.search.state import new_state
from evrp.methods.certified.search.work import new_work
from evrp.methods.contract import Options
from evrp.model.decisions import Decisions
from evrp.network.graph import GATEWAY, Network

import os, json
P = dict(k0=.15,k1=.6,k2=5,k3=5,k4=1,k5=1.5,k14=60,k15=1.2,k16=1,k6=.01,k7=1,k8=.1,k9=2,k10=.7,k12=.3,k13=1,h0=.05,h1=.005,up=.35,kick=.15,d0=.05,d1=1.,hu=1,waste=3,kf=.02) | json.loads(os.environ.get("S", "{}"))

_EPOCHS = 24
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
        self.stats = np.zeros((4, 3))
        for k, v in P.items():
            if k[0] == "k" and k[1:].isdigit():
                self.work.K[int(k[1:])] = v
        self.route_echelon = net.lower[net.first_arc]
        use = guide.sum(axis=0) + 1e-6
        cost, count = (np.bincount(self.route_echelon, weight, 2) for weight in (use * net.cost, use))
        overall = (cost.sum() + 1e-9) / (count.sum() + 1e-9)
        self.trip_cost = np.where(cost > 0, cost / np.maximum(count, 1e-9), overall)  # by echelon
        self.hub_trip_cost = np.where(net.tier == GATEWAY, *self.trip_cost)[:, None]
        value = np.maximum.accumulate(value[::-1])[::-1]
        self.rent = -np.diff(value - value[-1, network.depots].min(), axis=0, append=0).T

    def anneal(self, moves: float, hot: bool) -> Iterator[Decisions | None]:
        """Work in short steps, giving feasible decisions after some of them and after the last."""
        self._price_fleet(P["d0"] if hot else P["d1"])
        refit_all(self.net, self.state)
        epochs = _EPOCHS if hot else 2
        for epoch in range(epochs):
            done = epoch / (epochs - 1) if hot else 1.0
            self._price_fleet(P["d0"] * (P["d1"] / P["d0"]) ** done)
            yield from self._try(0.9 * moves / epochs, P["h0"] * (P["h1"] / P["h0"]) ** done)
            if epoch == epochs // 2 and hot:
                yield self._feasible()
        repaired = self._feasible()
        yield repaired
        self.state = new_state(self.network, repaired, int(self.random.integers(2**32)))
        self.rent = np.zeros(self.rent.shape)
        self._price_fleet(1e4)
        yield from self._try(0.1 * moves, 0.0)
        while refit_all(self.net, self.state):
            yield None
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
        """Moves begin at loaded arcs, above all badly filled ones, and at routes that the relaxation favours."""
        net, state, parts = self.net, self.state, []
        arc_odds = (state.load > 0) * (1 + P["waste"] * (state.load != state.seats))
        route_odds = (np.clip(self.guide - state.vehicles, 0, 1) + P["kf"]) * state.load.any(axis=1)[:, None]
        for echelon, share in enumerate((P["up"], 1 - P["up"])):
            period, arc = self._draw(arc_odds * (net.lower == echelon), moves * share * (1 - P["kick"]))
            parts.append([period, arc, np.full(len(arc), -1)])
            period, route = self._draw(route_odds * (self.route_echelon == echelon), moves * share * P["kick"])
            parts.append([period, net.first_arc[route], route])
        seeds = np.hstack(parts).T
        seeds = seeds[np.lexsort((self.random.random(len(seeds)), seeds[:, 0]))]
        for first in range(0, len(seeds), _MOVES_AT_ONCE):
            anneal(net, state, self.work, seeds[first : first + _MOVES_AT_ONCE], heat * self.trip_cost * [P["hu"], 1], self.stats)
            yield None

    def _draw(self, odds: Array, count: float) -> tuple[Array, Array]:
        """Rows and columns of `odds`, in proportion to it."""
        total = np.cumsum(odds)
        draws = int(np.ceil(count)) if odds.any() else 0
        marks = (np.arange(draws) + self.random.random()) / max(draws, 1) * total[-1:]
        return np.divmod(np.searchsorted(total, marks), odds.shape[1])
