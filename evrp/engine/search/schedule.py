"""One run of the search: what it tries, how it cools, and how it comes to keep the fleet rules."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from evrp.engine import tuning
from evrp.engine.bound.pricing import distances_from
from evrp.engine.bound.relaxation import Relaxation
from evrp.engine.crew import Crew
from evrp.engine.kernel import Array
from evrp.engine.pacing import paced
from evrp.engine.search.anneal import anneal
from evrp.engine.search.repair import within_fleet
from evrp.engine.search.state import Period, Scratch, new_scratch
from evrp.methods.contract import Options, share_of
from evrp.model.decisions import Decisions
from evrp.network.graph import GATEWAY
from evrp.network.portable import settle

TRUNK, UPPER, LOWER = range(3)  # kinds of arc: between gateways, the rest of the trucks', and the vans'


class Search:
    """Steered by the relaxation as it stands now: `guide` is its vehicles by (period, route).

    `noise` is by route: a share of its cost that is added while the search is hot, to send it elsewhere.
    """

    def __init__(self, relaxation: Relaxation, options: Options, noise: Array | float = 0.0) -> None:
        network, layout, prices = relaxation.network, relaxation.layout, relaxation.prices
        self.network, self.layout, self.options, self.crew = network, layout, options, relaxation.crew
        self.guide = guide = relaxation.master.vehicles.copy()
        self.scarce, self.hurried, self.noise = relaxation.scarce, False, noise
        self.penalty = tuning.SCARCE_PENALTY if self.scarce else tuning.PENALTY
        self.salvage = tuning.SALVAGE[self.scarce or not relaxation.settings.sparse]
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

        gateways = np.flatnonzero(layout.tier == GATEWAY)
        keys = np.add.outer(layout.hubs * np.unique(network.inbound), gateways)
        sources = np.union1d(keys, network.commodity_keys)
        self.source = np.full(2 * layout.hubs, len(sources))
        self.source[sources] = np.arange(len(sources))
        starts = [(key % layout.hubs, key >= layout.hubs) for key in sources]
        self.deliveries = int(np.count_nonzero(~network.inbound))
        self.arc_price = np.minimum(prices.arc, layout.on_demand)
        self.seat_price = layout.seat_cost + tuning.PRICE_TRUST * (self.arc_price - layout.seat_cost)
        self.ahead = [
            np.array([*(distances_from(layout, price, *start) for start in starts), np.zeros(layout.hubs)])
            for price in self.seat_price
        ]

    def anneal(
        self, start: Decisions, moves: float, epochs: int, seed: int, seconds_left: Callable[[], float]
    ) -> Iterator[Decisions | None]:
        """Work an epoch at a time, then give feasible decisions. A single epoch is cold.

        It is `hurried` if it had to cool faster to end in time.
        """
        self._begin(start, seed, min(self.network.periods, tuning.MOST_LANES))
        self._price_fleet(self.rent, self.penalty[epochs == 1])
        self._sweep(0, 0.0, self.scarce)
        # A longer cooling than this does no better, so moves to spare go to more coolings.
        spare = moves / (tuning.COOLING_MOVES * max((self.load > 0).sum(), 1))
        coolings = int(max(min(spare, epochs / tuning.FEWEST_EPOCHS), 1))
        epochs, kept, left = epochs // coolings, None, share_of(seconds_left, tuning.COOLING_TIME)
        for _ in range(coolings):
            for done, ahead in paced(epochs, left):
                self.hurried |= ahead
                self._epoch(done, (1 - tuning.LAST_PASS) * moves / epochs / coolings, self.scarce)
                if done < 1:
                    yield None
            kept = self._better_periods(kept) if kept else self._decisions()
            self._take(kept)
            if self.hurried:
                break
        # From here on the fleet rules are hard, and only improvements are kept.
        yield (repaired := self._feasible())
        self._take(repaired)
        self._price_fleet(0 * self.rent, tuning.PROHIBITIVE_PENALTY)
        self._sweep(tuning.LAST_PASS * moves, 0.0, in_turn=True)
        self._sweep(0, 0.0, in_turn=True)
        yield self._feasible()

    def restart(self, start: Decisions, moves: float, seed: int) -> Decisions:
        """One quick cooling on the caller's thread. The result may break the fleet rules."""
        self.crew = Crew()
        self._begin(start, seed, 1)
        for done in np.linspace(0, 1, tuning.RESTART_EPOCHS).tolist():
            self._epoch(done, moves / tuning.RESTART_EPOCHS, in_turn=True)
        return self._decisions()

    def _begin(self, start: Decisions, seed: int, lanes: int) -> None:
        self.randoms = np.random.default_rng([self.options.seed, seed]).spawn(lanes)
        self.scratches = [new_scratch(self.layout, random) for random in self.randoms]
        self.steering = 0.0  # how far the relaxation's prices and routes stand in for true costs
        self._take(start)

    def _epoch(self, done: float, moves: float, in_turn: bool) -> None:
        """Search at one temperature, with the share `done` of a cooling behind."""
        self._price_fleet(self.rent, tuning.between(self.penalty, done))
        self.steering = settle((1 - done) ** tuning.STEERING_DECAY)
        self._sweep(moves, [tuning.between(ends, done) for ends in tuning.TEMPERATURE], in_turn)

    def _take(self, plan: Decisions) -> None:
        network, layout = self.network, self.layout
        self.flow, self.vehicles = (
            np.array(part, np.int64, order="C") for part in (plan.flow, plan.vehicles)
        )
        self.load, self.pickups = self.flow.sum(axis=1), self.flow[:, self.deliveries :].sum(axis=1)
        self.seats = np.ascontiguousarray((self.vehicles * network.capacity) @ network.legs)
        period, route = np.nonzero(self.vehicles)
        self.starters = np.zeros((network.periods, layout.arcs), np.int64)
        np.add.at(self.starters, (period, layout.first_arc[route]), self.vehicles[period, route])
        self.idle = self._idle(self.vehicles)

    def _decisions(self) -> Decisions:
        return Decisions(self.vehicles.copy(), self.flow.copy())

    def _idle(self, vehicles: Array) -> Array:
        """By (hub, period), negative when short. A last column is the surplus at the horizon's end."""
        idle = Decisions(vehicles, self.flow).idle(self.network)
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

    def _price_fleet(self, rent: Array, penalty: float) -> None:
        """A missing vehicle costs more than the relaxation's rent for one, and an idle one earns less."""
        margin = penalty * self.hub_trip_cost
        self.shortage_price, self.idle_reward = rent + margin, np.maximum(rent - margin, 0)
        if not self.options.cyclic:
            self.shortage_price[:, -1] = self.idle_reward[:, -1] = 0

    def _feasible(self) -> Decisions:
        decisions = self._decisions()
        if (self.idle[:, : self.network.periods + self.options.cyclic] >= 0).all():
            return decisions
        return within_fleet(self.network, self.layout, decisions, self.options.cyclic, self.options.solver)

    def _sweep(self, moves: float, temperature: list[float] | float, in_turn: bool) -> None:
        """Share moves among the periods, which are dealt to lanes.

        Lanes that run side by side would all take the same idle vehicle, or all mend the same shortage. So
        each sees only its share of both. Where vehicles are scarce that is too little, and they go in turn.
        """
        busy, lanes = (self.load > 0).sum(axis=1), len(self.randoms)
        search = partial(
            self._lane, moves * busy / max(busy.sum(), 1), (self.trip_cost * temperature)[self.kind]
        )
        if in_turn:
            for lane in range(lanes):
                self.crew.take_turns([search(lane, self.idle)])
            return
        rivals = np.minimum(np.arange(self.idle.shape[1]) + 1, lanes)  # no lane can change an earlier period
        turn = self.randoms[0].integers(rivals, size=self.idle.shape)
        shares = [(self.idle + (turn + lane) % rivals) // rivals for lane in range(lanes)]
        others = self.idle - sum(shares)
        self.crew.take_turns([search(lane, share) for lane, share in enumerate(shares)])
        self.idle = others + sum(shares)

    def _lane(self, moves: Array, temperature: Array, lane: int, idle: Array) -> Iterator[None]:
        """Search a lane's periods in steps, drawing on `idle`: the vehicles that it may use."""
        scratch, random = self.scratches[lane], self.randoms[lane]
        for number in range(lane, self.network.periods, len(self.randoms)):
            tables = self.flow, self.vehicles, self.load, self.pickups, self.seats, self.starters
            sizes = idle.shape[1], self.flow.shape[1], self.deliveries
            rows = (table[number] for table in tables)
            fleet = idle, self.shortage_price, self.idle_reward
            salvage = self.salvage * self.steering * self.arc_price[number]
            prices = self.seat_price[number], salvage, self.ahead[number]
            period = Period._make([number, *sizes, *rows, *fleet, *prices, self.source])
            yield from self._try(period, scratch, moves[number], temperature, random)

    def _try(
        self, period: Period, scratch: Scratch, moves: float, temperature: Array, random: np.random.Generator
    ) -> Iterator[None]:
        """Moves begin at loaded arcs, above all badly filled ones, and at routes that the guide favours."""
        arc_odds = (period.load > 0) * (1 + tuning.PART_LOAD_ODDS * (period.load != period.seats))
        route_odds = (self.guide[period.number] - period.vehicles).clip(0, 1) + tuning.LEAST_ROUTE_ODDS
        idle = 1 - np.minimum(self.guide[period.number] / tuning.SURCHARGE_ENDS, 1)
        surcharge = self.steering * (tuning.IDLE_ROUTE_SURCHARGE * idle + self.noise)
        layout = self.layout._replace(cost=self.layout.cost * (1 + surcharge))
        weights = np.bincount(self.kind[period.load > 0], minlength=3) * tuning.MOVES_PER_ARC
        for kind, share in enumerate(weights / max(weights.sum(), 1)):
            arcs = _draw(arc_odds * (self.kind == kind), moves * share * (1 - tuning.ROUTE_SHARE), random)
            routes = _draw(route_odds * (self.route_kind == kind), moves * share * tuning.ROUTE_SHARE, random)
            order = random.permutation(len(arcs) + len(routes))
            arcs = np.concatenate([arcs, self.layout.first_arc[routes]])[order]
            routes = np.concatenate([np.full(len(order) - len(routes), -1), routes])[order]
            if len(order) or (kind == TRUNK and not moves):
                anneal(layout, period, scratch, tuning.MOVES[kind], arcs, routes, temperature)
                yield


def _draw(odds: Array, count: float, random: np.random.Generator) -> Array:
    """Positions in `odds`, in proportion to it."""
    total = odds.cumsum()
    draws = int(np.ceil(count)) if odds.any() else 0
    return total.searchsorted((np.arange(draws) + random.random()) / max(draws, 1) * total[-1:])
