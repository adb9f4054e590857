"""Small seeded cities with the routes that a user might type, which no generator would make."""

from dataclasses import replace

import numpy as np
import pandas as pd

from evrp import Instance, Parameters


def random_city(seed, gateways=2, local_hubs=3, access_hubs=4, periods=2, extra_routes=8, most=7, pickups=0):
    """Every access hub can be reached, and little else is promised. `local_hubs=0` gives two tiers.

    Routes may be long, one-way, cross areas or drive an arc twice. Fleets may be empty, hubs may share a
    spot, a period may have no demand, and roads may be asymmetric.

    `pickups` is the chance that a row of demand is turned round. Any access hub can then be left, too.
    """
    rng = np.random.default_rng(seed)
    tiers = {"gateway": gateways, "local": local_hubs, "access": access_hubs}
    g, lo, a = ([f"{tier[0].upper()}{n + 1}" for n in range(count)] for tier, count in tiers.items())
    names = g + lo + a

    def pick(hubs):
        return hubs[rng.integers(len(hubs))]

    def outing(home, stop, depots):
        return [home, stop, home if rng.random() < 0.7 else pick(depots)]

    routes = [[i, j] + [i] * (rng.random() < 0.5) for i in g for j in g if i != j]
    routes += [outing(pick(g), hub, g) for hub in lo]
    cells = [pick(lo or g) for _ in a]
    routes += [outing(cell, hub, lo or g) for cell, hub in zip(cells, a, strict=True)]
    for _ in range(extra_routes):
        depots, served = (g, lo or a) if not lo or rng.random() < 0.4 else (lo, a)
        stops = [pick(depots), *(pick(depots + 3 * served) for _ in range(rng.integers(1, 5)))]
        routes.append([*stops, stops[0] if rng.random() < 0.5 else pick(depots)])
    routes = [[hub for n, hub in enumerate(route) if n == 0 or hub != route[n - 1]] for route in routes]
    stops = sorted({">".join(route) for route in routes if len(route) > 1})

    hubs = pd.DataFrame(
        {
            "hub": names,
            "tier": [tier for tier, count in tiers.items() for _ in range(count)],
            "x": rng.integers(0, 12, len(names)).astype(float),
            "y": rng.integers(0, 12, len(names)).astype(float),
            "area": g + [pick(g) for _ in lo + a],
            "cell": [""] * len(g + lo) + (cells if lo else [""] * len(a)),
            "vehicles": [*rng.integers(0, 4, len(g + lo)), *[0] * len(a)],
        }
    )
    rows = [(t, i, j, int(rng.integers(1, most + 1))) for t in range(periods) for i in g for j in a]
    quiet = rng.integers(1, 4 * periods + 1)
    rows = rows[:1] + [row for row in rows[1:] if rng.random() < 0.5 and row[0] != quiet]
    origin, destination = pick(stops).split(">")[:2]
    road = {"origin": [origin], "destination": [destination], "miles": rng.uniform(1, 30), "hours": np.nan}
    city = Instance(
        hubs=hubs,
        demand=pd.DataFrame(rows, columns=["period", "origin", "destination", "containers"]),
        routes=pd.DataFrame({"stops": stops}),
        periods=tuple(range(periods)),
        arcs=pd.DataFrame(road) if rng.random() < 0.5 else None,
        parameters=Parameters(
            truck_capacity=pick([10, 10, 6, 3]),
            van_capacity=pick([4, 4, 3, 1]),
            on_demand_cost_per_hour=pick([50, 50, 200, 12]),
            reposition_cost=pick([0.1, 0, 5]),
        ),
    )
    if not pickups:
        return city
    turned = [(t, j, i, count) if rng.random() < pickups else (t, i, j, count) for t, i, j, count in rows]
    return replace(city, demand=pd.DataFrame(turned, columns=city.demand.columns))
