"""A city whose every cost can be worked out by hand."""

import pandas as pd

import evrp


def demand(*rows, columns="period destination containers"):
    return pd.DataFrame(rows, columns=columns.split()).assign(origin="G")


def lockers(periods=(1,), **parameters):
    """Two lockers that each expect 4 containers a period, an hour from the gateway on either side.

    A van holds 4 and costs $48 for the round trip. A container sent on demand costs $100.
    """
    hubs = pd.DataFrame(
        {"hub": ["G", "A", "007"], "tier": ["gateway", "access", "access"], "x": [0, 30, -30], "y": 0}
    ).assign(vehicles=[9, None, None])
    rates = {"circuity": 1, "speed_mph": 30, "on_demand_cost_per_hour": 100} | parameters
    rows = demand(*((period, hub, 4) for period in periods for hub in ("A", "007")))
    return evrp.from_frames(hubs, rows, ["G>A>G", "G>007>G"], parameters=rates, unit="miles")
