"""Why a plan sends containers on demand."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from evrp.network.graph import build_network
from evrp.network.instance import Instance
from evrp.results.numbering import positions, spare_vehicles, vehicles_of

SHORT = "ran short of vehicles"
HELD = "needs its spare vehicles later"
UNUSED = "has a spare vehicle that would cost less"
CHEAPER = "cheaper than a vehicle"
NO_ROUTE = "no route without repositioning"


def explain_on_demand(
    instance: Instance, services: pd.DataFrame, rows: pd.DataFrame, options: Mapping[str, Any]
) -> pd.DataFrame:
    """Ask of each on-demand leg whether one more vehicle would have paid, with all paths as they are.

    If one would, the reason lies with the hub that the best such route leaves from.
    """
    periods = instance.periods
    network = build_network(instance, options.get("repositioning", True))
    period = positions(rows["period"], periods)
    arc = network.arc_between(*(positions(rows[side], network.hub) for side in ("origin", "destination")))
    containers = rows["containers"].to_numpy(np.int64)
    price = network.on_demand_cost[arc]

    pairs = network.legs.T.tocsr()[arc].tocoo()  # each on-demand row with each route that drives its arc
    row, route = pairs.row, pairs.col
    when, start = period[row], network.start[route]
    relief = pd.Series(np.minimum(containers[row], network.capacity[route]) * price[row])
    saving = relief.groupby([when, route]).transform("sum").to_numpy() - network.route_cost[route]

    spare = spare_vehicles(network, vehicles_of(services, periods, network))
    never_needed = np.minimum.accumulate(spare[::-1])[::-1] * (not options.get("cyclic", False))
    free = np.where(start == network.end[route], spare[when, start], never_needed[when, start]) > 0
    reasons = np.array([UNUSED, SHORT, HELD, CHEAPER, NO_ROUTE])
    kind = np.select([saving <= 1e-9, free, spare[when, start] == 0], [3, 0, 1], 2)

    order = np.lexsort((-saving, kind, row))
    best = order[np.unique(row[order], return_index=True)[1]]
    reason, hub = np.full(len(rows), 4), np.full(len(rows), "", object)
    reason[row[best]] = kind[best]
    hub[row[best]] = np.where(kind[best] < 3, np.array(network.hub, object)[start[best]], "")
    return rows.assign(cost=containers * price, reason=reasons[reason], hub=pd.array(hub, "str"))
