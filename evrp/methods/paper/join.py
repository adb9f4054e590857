"""From an area's flows, which are by local hub, back to flows by gateway."""

import numpy as np

from evrp.methods.paper.split import Part
from evrp.model.paths import Tracer
from evrp.network.distances import Ints
from evrp.network.graph import Network


def by_gateway(area: Part, problem: Network, flow: Ints, assigned: Ints) -> Ints:
    """Rows of (gateway, arc, containers) in the whole's numbers, for one period's flow and assignment."""
    rows = assigned[np.isin(assigned[:, 2], area.hubs)]
    own = {hub: number for number, hub in enumerate(area.hubs.tolist())}
    carried = []
    for commodity, source in enumerate(area.hubs[problem.roots].tolist()):
        tracer = Tracer(problem, commodity, flow[commodity])
        whole = area.arcs[tracer.arcs].tolist()
        for gateway, _, target, containers in rows[rows[:, 1] == source].tolist():
            for _, arcs, amount in tracer.serve(own[target], containers):
                carried += [(gateway, whole[arc], amount) for arc in arcs]
    return np.array(carried, np.int64).reshape(-1, 3)
