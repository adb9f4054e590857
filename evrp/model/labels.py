"""The formulation's columns and data, labelled with the city's own periods, routes and hubs."""

import numpy as np
import pandas as pd

from evrp.model.formulation import Formulation
from evrp.network.graph import Network


def labels_of(formulation: Formulation, periods: tuple) -> list[pd.MultiIndex]:
    """For each group of columns, in order. The fleet after the last period has no label."""
    net, when = formulation.network, pd.Index(periods)
    hub = pd.Index(net.hub, dtype="str")

    def by_period(**levels: pd.Index) -> dict[str, pd.Index]:
        width = len(next(iter(levels.values())))
        period, within = np.divmod(np.arange(net.periods * width), max(width, 1))
        return {"period": when[period]} | {name: level[within] for name, level in levels.items()}

    period, commodity, arc = formulation.flows
    flow = {
        "period": when[period],
        "gateway": hub[net.roots[commodity]],
        "direction": pd.Index(["delivery", "pickup"], dtype="str")[net.inbound[commodity].astype(int)],
        "origin": hub[net.tail[arc]],
        "destination": hub[net.head[arc]],
    }
    groups = [
        by_period(stops=pd.Index(net.stops, dtype="str")),
        flow,
        by_period(origin=hub[net.tail], destination=hub[net.head]),
        by_period(hub=hub[net.depots]),
    ]
    return [pd.MultiIndex.from_arrays(list(levels.values()), names=list(levels)) for levels in groups]


def route_table(net: Network) -> pd.DataFrame:
    """The figures of one vehicle on each route."""
    hub, (first, arcs) = pd.Index(net.hub, dtype="str"), net.walks
    route = np.arange(len(net.stops)).repeat(np.diff(first))
    columns = {
        "vehicle": np.where(net.by_truck[net.start], "truck", "van"),
        "start": hub[net.start],
        "end": hub[net.end],
        "capacity": net.capacity,
        "miles": np.bincount(route, net.arc_miles[arcs]),
        "hours": np.bincount(route, net.arc_hours[arcs]),
        "cost": net.route_cost,
    }
    return pd.DataFrame(columns, pd.Index(net.stops, dtype="str", name="stops"))


def arc_table(net: Network) -> pd.DataFrame:
    """The figures of one container on demand over each arc."""
    hub = pd.Index(net.hub, dtype="str")
    ends = pd.MultiIndex.from_arrays([hub[net.tail], hub[net.head]], names=["origin", "destination"])
    return pd.DataFrame({"miles": net.arc_miles, "hours": net.arc_hours, "cost": net.on_demand_cost}, ends)
