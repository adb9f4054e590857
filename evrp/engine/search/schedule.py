"""One run of the search: what it tries, how it cools, and how it comes to keep the fleet rules."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from evrp.engine import tuning
from evrp.engine.bound.pricing import distances_from
from evrp.engine.bound.proof import Prices
from evrp.engine.crew import Crew
from evrp.engine.kernel import Array
from evrp.engine.layout import Layout
from evrp.engine.search.anneal import anneal
from evrp.engine.search.repair import within_fleet
from evrp.engine.search.state import Period, Scratch, new_scratch
from evrp.methods.contract import Options
from evrp.model.decisions import Decisions
from evrp.network.graph import GATEWAY, Network

TRUNK, UPPER, LOWER = range(3)  # kinds of arc: between gateways, the rest of the trucks', and the vans'


class Search:
    """`guide` is the relaxation's vehicles by (period, route), `value` its price of one by (period, hub)."""

    def __init__(
        self,
        network: Network,
        layout: Layout,
        options: Options,
        crew: Crew,
        guide: Array,
        prices: Prices,
        scarce: bool,
    ) -> None:
        self.scarce = scarce
        self.network, self.layout, self.options, self.crew, self.guide = network, layout, options, crew, guide
        trunk = (layout.tier[layout.tail] == GATEWAY) & (layout.tier[layout.head] == GATEWAY)
        self.kind = np.where(trunk, TRUNK, UPPER + layout.echelon)
        self.route_kind = self.kind[layout.first_arc]

        # What a vehicle costs to keep for one period, by (hub, period), and a typical trip with that rent.
        value = np.maximum.accumulate(prices.vehicle[::-1])[::-1]
        self.rent = np.ascontiguousarray(
            -np.diff(value - value[-1, network.depots].min(), axis=0, append=0).T
        )
        use, rents = guide + 1e-6, (value[:-1, layout.start] - value[1:, layout.end]).clip(0)
        cost, rent, count = (
            np.bincount(self.route_kind, (use * each).sum(axis=0), 3) for each in (layout.cost, rents, 1)
        )
        cost = cost + rent
        overall = (cost.sum() + 1e-9) / (count.sum() + 1e-9)
        self.trip_cost = np.where(cost > 0, cost / np.maximum(count, 1e-9), overall)  # by kind
        self.hub_trip_cost = self.trip_cost[np.where(layout.tier == GATEWAY, UPPER, LOWER), None]

        sources = np.union1d(np.flatnonzero(layout.tier == GATEWAY), network.origins)
        self.source = np.full(layout.hubs, len(sources))
        self.source[sources] = np.arange(len(sources))
        self.arc_price = np.minimum(prices.arc, layout.on_demand)
        self.seat_price = layout.seat_cost + tuning.PRICE_TRUST * (self.arc_price - layout.seat_cost)
        self.ahead = [
            np.array([*(distances_from(layout, price, hub) for hub in sources), np.zeros(layout.hubs)])
            for price in self.seat_price
        ]

    def anneal(self, start: Decisions, moves: float, epochs: int, seed: int) -> Iterator[Decisions | None]:
        """Work an epoch at a time, then give feasible decisions. A single epoch is cold."""
        periods, fine = self.network.periods, tuning.SCARCE_FINE if self.scarce else tuning.FINE
        self.randoms = np.random.default_rng([self.options.seed, seed]).spawn(min(periods, tuning.MOST_LANES))
        self.scratches = [new_scratch(self.layout, random) for random in self.randoms]
        self._take(start)
        self.salvage = 0 * self.arc_price
        self._price_fleet(self.rent, fine[epochs == 1])
        self._sweep(0, 0.0, self.scarce)
        # A long cooling does no better than a short one, so moves to spare go to more coolings.
        spare = moves / (tuning.COOLING_MOVES * max((self.load > 0).sum(), 1))
        coolings = int(max(min(spare, epochs / tuning.FEWEST_EPOCHS), 1))
        epochs, kept = epochs // coolings, None
        for _ in range(coolings):
            for epoch in range(epochs):
                done = epoch / (epochs - 1) if epochs > 1 else 1.0
                self._price_fleet(self.rent, tuning.between(fine, done))
                self.salvage = tuning.SALVAGE * (1 - done) * self.arc_price
                heat = [tuning.between(ends, done) for ends in tuning.HEAT]
                self._sweep((1 - tuning.LAST_PASS) * moves / epochs / coolings, heat, self.scarce)
                yield None
            kept = self._better_periods(kept) if kept else self._decisions()
            self._take(kept)
        # From here on the fleet rules are hard, and only improvements are kept.
        yield (repaired := self._feasible())
        self._take(repaired)
        self._price_fleet(0 * self.rent, tuning.PROHIBITIVE_FINE)
        self._sweep(tuning.LAST_PASS * moves, 0.0, in_turn=True)
        self._sweep(0, 0.0, in_turn=True)
        yield self._feasible()

    def _take(self, plan: Decisions) -> None:
        network, layout = self.network, self.layout
        self.flow, self.vehicles = (
            np.array(part, np.int64, order="C") for part in (plan.flow, plan.vehicles)
        )
        self.load = self.flow.sum(axis=1)
        self.seats = np.ascontiguousarray((self.vehicles * network.capacity) @ network.legs)
        period, route = np.nonzero(self.vehicles)
        self.starters = np.zeros((network.periods, layout.arcs), np.int64)
        np.add.at(self.starters, (period, layout.first_arc[route]), self.vehicles[period, route])
        self.idle = self._idle(self.vehicles)

    def _decisions(self) -> Decisions:
        return Decisions(self.vehicles.copy(), self.flow.copy())

    def _idle(self, vehicles: Array) -> Array:
        """By (hub, period), negative when short. A last column is the surplus at the horizon's end."""
        idle = Decisions(vehicles, self.flow).fleet(self.network)
        period, route = np.nonzero(vehicles)
        np.subtract.at(idle, (period, self.network.start[route]), vehicles[period, route])
        idle[-1] -= self.network.fleet
        return np.array(idle.T, order="C")

    def _better_periods(self, kept: Decisions) -> Decisions:
        """The plan in hand, but with each period from `kept` that costs less there, its vehicles included.

        Or `kept` whole, if that is cheaper still.
        """
        network, now = self.network, self._decisions()

        def fleet_cost(vehicles: Array) -> float:
            idle = self._idle(vehicles)
            return -(idle * np.where(idle < 0, self.shortage_price, self.idle_reward)).sum()

        new, old = (
            (plan.vehicles * network.route_cost).sum(axis=1)
            + (plan.on_demand(network) * network.on_demand_cost).sum(axis=1)
            + network.handling_cost * plan.flow.sum(axis=(1, 2))
            for plan in (now, kept)
        )
        for period in np.flatnonzero(old < new):
            mixed = now.vehicles.copy()
            mixed[period] = kept.vehicles[period]
            if old[period] + fleet_cost(mixed) < new[period] + fleet_cost(now.vehicles):
                now.vehicles[period], now.flow[period] = kept.vehicles[period], kept.flow[period]
        return (
            now
            if now.cost(network) + fleet_cost(now.vehicles) < old.sum() + fleet_cost(kept.vehicles)
            else kept
        )

    def _price_fleet(self, rent: Array, fine: float) -> None:
        """A missing vehicle costs more than the relaxation's rent for one, and an idle one earns less."""
        margin = fine * self.hub_trip_cost
        self.shortage_price, self.idle_reward = rent + margin, np.maximum(rent - margin, 0)
        if not self.options.cyclic:
            self.shortage_price[:, -1] = self.idle_reward[:, -1] = 0

    def _feasible(self) -> Decisions:
        decisions = self._decisions()
        if (self.idle[:, : self.network.periods + self.options.cyclic] >= 0).all():
            return decisions
        return within_fleet(self.network, self.layout, decisions, self.options.cyclic, self.options.solver)

    def _sweep(self, moves: float, heat: list[float] | float, in_turn: bool) -> None:
        """Share moves among the periods, which are dealt to lanes.

        Lanes that run side by side would all take the same idle vehicle, or all mend the same shortage. So
        each sees only its share of both. Where vehicles are scarce that is too little, and they go in turn.
        """
        busy, lanes = (self.load > 0).sum(axis=1), len(self.randoms)
        search = partial(self._lane, moves * busy / max(busy.sum(), 1), (self.trip_cost * heat)[self.kind])
        if in_turn:
            for lane in range(lanes):
                self.idle = self.idle + search((lane, self.idle))
            return
        sharers = np.minimum(np.arange(self.idle.shape[1]) + 1, lanes)  # no lane can change an earlier period
        turn = self.randoms[0].integers(sharers, size=self.idle.shape)
        shares = [(lane, (self.idle + (turn + lane) % sharers) // sharers) for lane in range(lanes)]
        self.idle = self.idle + sum(self.crew.share(search, shares))

    def _lane(self, moves: Array, heat: Array, task: tuple[int, Array]) -> Array:
        """Search a lane's periods, given the idle vehicles that it may use, and return their change."""
        lane, given = task
        idle, scratch, random = given.copy(), self.scratches[lane], self.randoms[lane]
        for number in range(lane, self.network.periods, len(self.randoms)):
            rows = (
                table[number] for table in (self.flow, self.vehicles, self.load, self.seats, self.starters)
            )
            fleet = idle, self.shortage_price, self.idle_reward
            prices = self.seat_price[number], self.salvage[number], self.ahead[number]
            period = Period._make([number, idle.shape[1], *rows, *fleet, *prices, self.source])
            self._try(period, scratch, moves[number], heat, random)
        return idle - given

    def _try(
        self, period: Period, scratch: Scratch, moves: float, heat: Array, random: np.random.Generator
    ) -> None:
        """Moves begin at loaded arcs, above all badly filled ones, and at routes that the guide favours."""
        arc_odds = (period.load > 0) * (1 + tuning.PART_LOAD_ODDS * (period.load != period.seats))
        route_odds = (self.guide[period.number] - period.vehicles).clip(0, 1) + tuning.LEAST_ROUTE_ODDS
        weights = np.bincount(self.kind[period.load > 0], minlength=3) * tuning.MOVES_PER_ARC
        for kind, share in enumerate(weights / max(weights.sum(), 1)):
            arcs = _draw(arc_odds * (self.kind == kind), moves * share * (1 - tuning.ROUTE_SHARE), random)
            routes = _draw(route_odds * (self.route_kind == kind), moves * share * tuning.ROUTE_SHARE, random)
            order = random.permutation(len(arcs) + len(routes))
            arcs = np.concatenate([arcs, self.layout.first_arc[routes]])[order]
            routes = np.concatenate([np.full(len(order) - len(routes), -1), routes])[order]
            if len(order) or (kind == TRUNK and not moves):
                anneal(self.layout, period, scratch, tuning.MOVES[kind], arcs, routes, heat)


def _draw(odds: Array, count: float, random: np.random.Generator) -> Array:
    """Positions in `odds`, in proportion to it."""
    total = odds.cumsum()
    draws = int(np.ceil(count)) if odds.any() else 0
    return total.searchsorted((np.arange(draws) + random.random()) / max(draws, 1) * total[-1:])
