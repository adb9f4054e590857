"""From flows on arcs back to whole paths."""

from collections.abc import Collection, Iterator
from functools import partial
from itertools import groupby

import numpy as np

from evrp.errors import SolveError
from evrp.network.distances import Ints
from evrp.network.graph import Network
from evrp.network.parameters import PAPER_STOPS

Shipment = tuple[int, str, int]  # period, path, containers


def decompose(network: Network, flow: Ints, vehicles: Ints | None = None) -> tuple[list[Shipment], Ints]:
    """Paths that meet the demand, and their load by (period, arc). Flow in cycles is dropped.

    Where the tours of `vehicles` meet at a stop, paths keep to one of them if they can.
    """
    shipments, carried = _trace(network, flow, vehicles)
    return shipments, carried.sum(axis=1)


def without_cycles(network: Network, flow: Ints) -> Ints:
    return _trace(network, flow, None)[1]


def _trace(network: Network, flow: Ints, vehicles: Ints | None) -> tuple[list[Shipment], Ints]:
    shipments: list[Shipment] = []
    carried = np.zeros_like(flow)
    tours = vehicles if network.parameters.max_stops > PAPER_STOPS else None
    turns = [set() if tours is None else _turns(network, tours[period]) for period in range(network.periods)]
    columns = (network.demand_period, network.demand_commodity, network.demand_leaf, network.demand)
    order = np.lexsort((network.demand_commodity, network.demand_period))
    entries = zip(*(column[order].tolist() for column in columns), strict=True)
    for (period, commodity), group in groupby(entries, key=lambda entry: entry[:2]):
        tracer = Tracer(network, commodity, flow[period, commodity], turns[period])
        for _, _, leaf, containers in group:
            for hubs, _, amount in tracer.serve(leaf, containers):
                shipments.append((period, ">".join([network.hub[hub] for hub in hubs]), amount))
        carried[period, commodity, tracer.arcs] = tracer.carried
    return shipments, carried


def _turns(network: Network, vehicles: Ints) -> set[tuple[int, ...]]:
    """Each three hubs that a vehicle passes in a row."""
    walks = (network.hubs_of(route).tolist() for route in np.flatnonzero(vehicles).tolist())
    return {turn for walk in walks for turn in zip(walk, walk[1:], walk[2:], strict=False)}


class Tracer:
    """One commodity's flow in one period, followed from each leaf to the root. Pickups' arcs are reversed.

    Every walk uses up an arc or what is dropped from one, or finishes a demand, so the walks are few.
    """

    def __init__(
        self, network: Network, commodity: int, flow: Ints, turns: Collection[tuple[int, ...]] = ()
    ) -> None:
        self.arcs = arcs = np.flatnonzero(flow > 0)
        self.names, self.root = network.hub, int(network.roots[commodity])
        direction = int(network.inbound[commodity])
        self.step = 1 if direction else -1  # through a walk from the leaf, in the order of travel
        self.tail: list[int] = network.near[direction, arcs].tolist()
        head: list[int] = network.far[direction, arcs].tolist()
        self.left: list[int] = flow[arcs].tolist()
        self.carried = [0] * len(arcs)
        self.into: dict[int, list[int]] = {}
        for arc, hub in enumerate(head):
            self.into.setdefault(hub, []).append(arc)
        # Where several arcs enter a hub, the next arc of each one's vehicles.
        self.onward: dict[int, list[int]] = {}
        for after, hub in enumerate(self.tail if turns else ()):
            for arc in entering if len(entering := self.into.get(hub, ())) > 1 else ():
                if (head[after], hub, self.tail[arc])[:: self.step] in turns:
                    self.onward.setdefault(arc, []).append(after)

    def _dropped(self, arc: int) -> int:
        """The containers on an arc that its vehicles do not take further."""
        return self.left[arc] - sum(self.left[after] for after in self.onward.get(arc, ()))

    def _suits(self, arc: int, after: int | None) -> tuple[bool, bool, int]:
        return self.left[arc] > 0, after in self.onward.get(arc, ()), self._dropped(arc)

    def serve(self, leaf: int, containers: int) -> Iterator[tuple[list[int], list[int], int]]:
        """Paths: their hubs in the order of travel, their positions in `arcs`, and their containers."""
        left, carried = self.left, self.carried
        while containers > 0:
            hubs, arcs = self._walk_back(leaf)
            amount = min(containers, *[left[arc] for arc in arcs])
            if arcs[0] in self.onward and (dropped := self._dropped(arcs[0])) > 0:
                amount = min(amount, dropped)
            for arc in arcs:
                left[arc] -= amount
                carried[arc] += amount
            containers -= amount
            yield hubs[:: self.step], arcs, amount

    def _walk_back(self, leaf: int) -> tuple[list[int], list[int]]:
        left, hub = self.left, leaf
        hubs, arcs = [hub], list[int]()
        while hub != self.root:
            entering = self.into.get(hub)
            if self.onward and entering and len(entering) > 1:
                entering.sort(key=partial(self._suits, after=arcs[-1] if arcs else None))
            while entering and not left[entering[-1]]:
                entering.pop()
            if not entering:
                origin, destination = (leaf, self.root)[:: self.step]
                raise SolveError(
                    f"the method's flow from {self.names[origin]} to {self.names[destination]} "
                    f"breaks off at {self.names[hub]}: this is a fault in evrp, so try another method"
                )
            arcs.append(entering[-1])
            hub = self.tail[entering[-1]]
            if hub in hubs:
                at = hubs.index(hub)
                circling = min(left[arc] for arc in arcs[at:])
                for arc in arcs[at:]:
                    left[arc] -= circling
                del hubs[at:], arcs[at:]
            hubs.append(hub)
        return hubs, arcs
