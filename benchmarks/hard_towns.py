"""Seeded small cities that are hard to timetable: long hauls, short shifts, scarce vehicles, dear hiring."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import evrp


def hard_town(seed: int) -> tuple[evrp.Instance, dict[str, bool]]:
    """A city of 7 to 25 hubs with generated routes, and the options to timetable it with.

    Gateways lie in a square of up to 55 miles, and the other hubs in its middle half. Every gateway sends to
    most access hubs. The shift may be too short for some delivery, which makes the city an input error.
    """
    random = np.random.default_rng([seed, 20])

    def pick(*choices: Any) -> Any:
        return choices[random.integers(len(choices))]

    counts = {"gateway": pick(1, 2, 2, 3), "local": pick(0, 1, 2, 2, 3, 4), "access": pick(6, 8, 10, 14, 18)}
    names = {tier: [f"{tier[0].upper()}{n}" for n in range(count)] for tier, count in counts.items()}
    hubs = pd.DataFrame([(hub, tier) for tier in names for hub in names[tier]], columns=["hub", "tier"])
    side = pick(15, 30, 45, 55) * np.where(hubs["tier"] == "gateway", 1, 0.5)
    hubs["x_miles"], hubs["y_miles"] = (side * random.uniform(-0.5, 0.5, (2, len(hubs)))).round(3)
    most, periods = pick(3, 4, 6, 12), pick(1, 1, 1, 2, 3)
    rows = [
        (period, gateway, hub, random.integers(1, most + 1))
        for period in range(periods)
        for gateway in names["gateway"]
        for hub in names["access"]
    ]
    demand = pd.DataFrame(rows, columns=["period", "origin", "destination", "containers"])
    demand = demand[random.random(len(demand)) < pick(1, 1, 0.8)]
    if pick(False, False, False, False, True):
        back = demand[random.random(len(demand)) < 0.4]
        back = back.rename(columns={"origin": "destination", "destination": "origin"})
        demand = pd.concat([demand, back])
    vehicles = pick(20, 20, 20, 4, 2, 1)
    hubs["vehicles"] = np.where(hubs["tier"] == "access", 0, vehicles)
    city = evrp.from_frames(hubs, demand).with_parameters(
        shift_hours=pick(8, 8, 8, 6, 5, 4),
        stop_minutes=pick(5, 5, 5, 0, 15),
        on_demand_cost_per_hour=pick(50, 50, 150, 150, 500),
        handling_cost=pick(0, 0, 0, 2),
    )
    options = {
        "repositioning": pick(True, True, False),
        "relays": pick(True, False),
        "cyclic": pick(True, False),
    }
    if pick(False, False, False, False, True):
        own = np.where(random.random(len(hubs)) < 0.5, random.integers(0, 21, len(hubs)), np.nan)
        city = replace(city, hubs=city.hubs.assign(stop_minutes=own))
    return city, options
