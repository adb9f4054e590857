"""The linear relaxation of (1)-(11) on paths, grown round by round with cheaper paths and broken cuts."""

from dataclasses import replace

import numpy as np

from evrp.engine import tuning
from evrp.engine.bound.cuts import broken_cuts, lone_rider_cuts, riders
from evrp.engine.bound.master import Master, PathColumns, path_prices
from evrp.engine.bound.pools import Cuts, Paths, joined, no_cuts
from evrp.engine.bound.pricing import cheapest_paths
from evrp.engine.bound.proof import Prices, lower_bound, without_loss, without_profit
from evrp.engine.bound.sets import borders, stars
from evrp.engine.crew import Crew
from evrp.engine.kernel import Array
from evrp.engine.layout import Layout
from evrp.engine.lists import grouped, offsets, owners
from evrp.network.graph import GATEWAY, Network
from evrp.network.portable import settle


class Relaxation:
    """`bound` is proven. `estimate` is where the program in hand is heading, and proves nothing."""

    def __init__(self, network: Network, layout: Layout, cyclic: bool, crew: Crew) -> None:
        self.network, self.layout, self.crew = network, layout, crew
        self.demand = np.array(network.demand)
        self.master = master = Master(network, layout, cyclic, crew)
        self.cuts, self.stars = no_cuts(), stars(layout, bool(network.inbound.any()))
        loads = network.demand.sum() / (network.periods * layout.hubs * layout.room.min())
        self.settings = tuning.rounds_for(loads, len(self.demand) / network.periods)
        self.nonzeros = 0  # of the paths, summed over the rounds: a measure of the work done
        self.bound, self.estimate, self.rounds = 0.0, np.inf, 0

        # At first the fuller direction pays for the way back.
        descent = np.sign(layout.tier[layout.head] - layout.tier[layout.tail])
        surplus = 1 - 2 * network.demand[network.demand_inbound].sum() / max(network.demand.sum(), 1)
        price = layout.seat_cost * (1 + tuning.RETURN_SHARE * np.clip(2 * surplus, -1, 1) * descent)
        master.row_price[: master.slots] = np.tile(price, network.periods)
        self.steady_price = master.row_price.copy()
        directions = np.unique(network.inbound).astype(np.int64).tolist() or [0]
        paths = joined([self._plain_paths(price, direction) for direction in directions])
        self.paths = paths.take(grouped(paths.order, len(self.demand))[1])
        self.paths.flow[:] = self.demand[self.paths.order]
        master.vehicles[:] = master.among_siblings(self._loads()[0]) / layout.capacity

    def _plain_paths(self, price: Array, direction: int) -> Paths:
        """A first path for each order of one direction. Seen from its root: between gateways, then down."""
        network, layout = self.network, self.layout
        near, far = network.tier[network.near[direction]], network.tier[network.far[direction]]
        toll = np.where((far > near) | (near == GATEWAY), price, 2 * layout.seat_cost) + 1e-6
        ceiling = np.where(network.demand_inbound == direction, np.inf, 0)
        tolls = np.tile(toll, (network.periods, 1))
        return cheapest_paths(network, layout, tolls, self.cuts, ceiling, self.crew)[1]

    @property
    def prices(self) -> Prices:
        """Averaged over the last rounds: each round's own prices leave some other path too cheap."""
        network, slots = self.network, self.master.slots
        fleet = self.steady_price[slots:].reshape(-1, len(network.depots))
        vehicle = np.zeros((network.periods + 1, len(network.hub)))
        vehicle[: len(fleet), network.depots] = fleet
        arc = np.maximum(self.steady_price[:slots], 1e-6)  # among free arcs a path search would wander
        return Prices(
            arc.reshape(network.periods, -1), self.cuts._replace(price=self.cuts.steady_price), vehicle
        )

    @property
    def scarce(self) -> bool:
        """Whether a want of vehicles is a large part of the cost."""
        value = self.prices.vehicle
        return bool((self.network.fleet * (value[0] - value[-1])).sum() > tuning.SCARCE * self.estimate)

    @property
    def settled(self) -> bool:
        """Whether a cycle of rounds has just ended, when prices move least and the bound is at its best."""
        return self.rounds > tuning.CYCLE and self.rounds % tuning.CYCLE == 0

    def advance(self, prove: bool = False) -> None:
        """One round: add broken cuts, iterate, add cheaper paths, and now and then try to raise `bound`.

        Prices move ever faster through the first cycle of rounds, and ever slower through each later one.
        """
        cycles, step = divmod(self.rounds, tuning.CYCLE)
        done, phase = min(self.rounds / tuning.CYCLE, 1), step / (tuning.CYCLE - 1)
        settings, peak = self.settings, self.settings.peak_primal_weight
        primal_weight = (
            peak * settle(settings.settling**phase)
            if cycles
            else tuning.between((settings.first_primal_weight, peak), done)
        )
        cutting = step % 2 == 0 if cycles else step >= settings.before_cuts
        self.rounds += 1
        if cutting:
            self._add_cuts(self._broken_cuts())
        master, paths, cuts = self.master, self.paths, self.cuts
        columns = master.path_columns(paths, cuts)
        self.nonzeros += len(columns.row)
        self.estimate = master.improve(paths, cuts, columns, primal_weight)
        memory = settings.memory * (done * done)
        self.steady_price = memory * self.steady_price + (1 - memory) * master.row_price
        cuts.steady_price[:] = memory * cuts.steady_price + (1 - memory) * cuts.price

        # A toll on each arc keeps early paths short, and a sample keeps orders from crowding one shortcut.
        share = max(tuning.ORDERS_PRICED * self.network.periods / len(self.demand), tuning.LEAST_SHARE_PRICED)
        sampled = np.random.default_rng(self.rounds).random(len(self.demand)) < share
        proving = prove or ((step + 1) % (tuning.CYCLE // 2) == 0 and done > 0.5)
        if proving:
            prices = without_loss(self.network, self.layout, without_profit(self.network, self.prices))
        else:
            prices = without_loss(self.network, self.layout, steady := self.prices)
            master.row_price[: master.slots] += (prices.arc - steady.arc).ravel()
            toll = self.layout.seat_cost.mean() * np.square(max(1 - done / settings.toll_ends, 0))
            prices = replace(prices, arc=prices.arc + toll)
        known = self._cheapest_known(columns, prices)
        ceiling = known if proving else known * sampled
        least, new = cheapest_paths(self.network, self.layout, prices.arc, prices.cuts, ceiling, self.crew)
        if proving:
            self.bound = max(self.bound, lower_bound(self.network, prices, least))
        worthwhile = sampled & (least <= known * (1 - tuning.between(tuning.LEAST_SAVING, done)))
        self._renew_pools(new.take(np.flatnonzero(worthwhile[new.order])))

    def _cheapest_known(self, columns: PathColumns, prices: Prices) -> Array:
        row_price = np.concatenate([prices.arc.ravel(), 0 * self.master.fleet_limit, prices.cuts.price])
        price = path_prices(columns, row_price)
        return np.minimum.reduceat(price, offsets(np.bincount(self.paths.order))[:-1])

    def _renew_pools(self, new: Paths) -> None:
        paths, cuts = self.paths, self.cuts
        paths.unused[:] = np.where(paths.flow > 0, 0, paths.unused + 1)
        cuts.unused[:] = np.where(cuts.price > 0, 0, cuts.unused + 1)
        paths = joined([paths, new])
        by_order = grouped(paths.order, len(self.demand))[1]
        self.paths = paths.take(by_order[paths.unused[by_order] <= self.settings.patience])
        if self.settings.sparse and self.rounds >= self.settings.before_cuts:
            period = self.network.demand_period
            self._add_cuts([lone_rider_cuts(self.layout, new, period, self.demand, self.master.trips())])

    def _add_cuts(self, found: list[Cuts]) -> None:
        """Add those that are new, and drop those that have long had no price."""
        cuts = joined([self.cuts, *found])
        alive = np.flatnonzero(cuts.unused <= self.settings.patience)
        self.cuts = cuts.take(alive[np.sort(np.unique(cuts.key[alive], return_index=True)[1])])

    def _loads(self) -> Array:
        """The containers that ride and those that go on demand, each by (period, arc)."""
        paths, path = self.paths, owners(self.paths.links_at)
        link = (self.network.demand_period[paths.order] * 2 * self.layout.arcs)[path] + paths.links
        loads = np.bincount(link, paths.flow[path], 2 * self.master.slots)
        return loads.reshape(self.network.periods, -1, 2).transpose(2, 0, 1)

    def _broken_cuts(self) -> list[Cuts]:
        layout, paths, trips, (riding, hired) = self.layout, self.paths, self.master.trips(), self._loads()
        path_period = np.where(paths.flow > 1e-3, self.network.demand_period[paths.order], -1)
        pickups = bool(self.network.inbound.any())

        def in_period(period: int) -> Cuts:
            random = np.random.default_rng([self.rounds, period])
            # A cut is often stronger without the arcs whose vehicles run nearly empty.
            wanted = riding[period] + 1e-3 >= random.uniform(*tuning.LEAST_FILL) * layout.room * trips[period]
            traffic, largest = trips[period] + hired[period], self.settings.largest_cluster
            sets = [self.stars, *borders(layout, traffic, wanted, largest, pickups, random)]
            solution = riders(paths.take(np.flatnonzero(path_period == period)), trips[period], self.demand)
            return broken_cuts(layout, period, solution, sets, self.settings)

        periods = range(self.network.periods)
        return (
            self.crew.share(in_period, periods)
            if self.master.slots > tuning.WORTH_SHARING
            else [*map(in_period, periods)]
        )
