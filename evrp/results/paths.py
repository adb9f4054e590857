"""From flows on arcs back to whole paths."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from evrp.errors import SolveError
from evrp.network.distances import Ints
from evrp.network.graph import Network

Shipment = tuple[int, str, int]  # period, path, containers


def decompose(network: Network, flow: Ints) -> tuple[list[Shipment], Ints]:
    """Paths that meet the demand, and their load by (period, arc). Flow in cycles is dropped."""
    shipments: list[Shipment] = []
    load = np.zeros((network.periods, len(network.tail)), np.int64)
    columns = (network.demand_period, network.demand_commodity, network.demand_destination, network.demand)
    entries = zip(*(column.tolist() for column in columns), strict=True)
    for (period, commodity), group in groupby(entries, key=lambda entry: entry[:2]):
        arcs = np.flatnonzero(flow[period, commodity] > 0)
        tracer = _Tracer(network, int(network.origins[commodity]), arcs, flow[period, commodity, arcs])
        for _, _, destination, containers in group:
            shipments += [(period, path, amount) for path, amount in tracer.serve(destination, containers)]
        load[period, arcs] += tracer.carried
    return shipments, load


class _Tracer:
    """One origin's flow in one period, followed backwards from each destination.

    Every walk uses up an arc or finishes a demand, so there are no more walks than arcs and demands.
    """

    def __init__(self, network: Network, origin: int, arcs: Ints, amounts: Ints) -> None:
        self.names, self.origin = network.hub, origin
        self.tail: list[int] = network.tail[arcs].tolist()
        self.left: list[int] = amounts.tolist()
        self.carried = [0] * len(arcs)
        self.into: dict[int, list[int]] = {}
        for arc, head in enumerate(network.head[arcs].tolist()):
            self.into.setdefault(head, []).append(arc)

    def serve(self, destination: int, containers: int) -> Iterator[tuple[str, int]]:
        left, carried, names = self.left, self.carried, self.names
        while containers > 0:
            hubs, arcs = self._walk_back(destination)
            amount = min(containers, *[left[arc] for arc in arcs])
            for arc in arcs:
                left[arc] -= amount
                carried[arc] += amount
            containers -= amount
            yield ">".join([names[hub] for hub in reversed(hubs)]), amount

    def _walk_back(self, destination: int) -> tuple[list[int], list[int]]:
        left, hub = self.left, destination
        hubs, arcs = [hub], []
        while hub != self.origin:
            entering = self.into.get(hub)
            while entering and not left[entering[-1]]:
                entering.pop()
            if not entering:
                raise SolveError(
                    f"the method's flow from {self.names[self.origin]} to {self.names[destination]} "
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
