"""Cities with orders that are typed in, and owe nothing to the reader."""

from dataclasses import replace

import numpy as np
import pandas as pd
from timetables import by_hand

import evrp
from evrp.network.origins import Reading


def with_orders(city, listed, size=10, **own):
    """`listed` has (order, origin, destination, kg), all in period 0. A van holds 40 kg and a truck 100."""
    orders = pd.DataFrame(listed, columns=["order", "origin", "destination", "order_load"])
    orders.insert(1, "period", 0)
    orders = orders.astype({"order_load": float}).assign(**own)
    loads = orders.groupby(["period", "origin", "destination"])["order_load"].sum()
    demand = np.ceil(loads / size).astype("int64").reset_index(name="containers")
    city = city.with_parameters(
        van_capacity=40 / size, truck_capacity=100 / size, on_demand_capacity=40 / size
    )
    return replace(city, demand=demand, orders=orders, reading=Reading(container_size=size, load_unit="kg"))


def worked_orders():
    """D, A, B and C are a mile apart on a line. A van drives D>A>B>D, and C's order is hired out."""
    hubs = pd.DataFrame(
        {"hub": [*"DABC"], "tier": ["gateway"] + 3 * ["access"], "x": [0.0, 1, 2, 3], "y": 0.0}
    )
    city = evrp.Instance(
        hubs=hubs.assign(area="all", cell="", vehicles=[1, 0, 0, 0]),
        demand=pd.DataFrame(),
        routes=pd.DataFrame({"stops": ["D>A>B>D", "D>C>D"]}),
        periods=(0,),
        parameters=evrp.Parameters(speed_mph=1, circuity=1, stop_minutes=30, stops_are_addresses=True),
    )
    city = with_orders(
        city,
        [("early", "D", "A", 10), ("=1+1", "D", "B", 20), ("hired", "D", "C", 20), ("back", "A", "D", 10)],
        window_opens_hour=[2, 2, np.nan, np.nan],
        window_closes_hour=[3, 3, np.nan, 1],
        customer=["007", "<b>Ann</b>", "#N/A", "@home"],
    )
    loads = [(1, [1]), (2, [1, 2]), (2, [4]), (1, [2, 3])]
    return by_hand(city, ["D"], [(0, 0, "D>A>B>D", [0, 1.5, 3])], [(0, "D>C", 0)], loads)
