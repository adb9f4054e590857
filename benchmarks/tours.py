"""Tours against PyVRP itself, and against the best known split deliveries. A unit of distance costs $1."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from measure import measure
from numpy.typing import NDArray

import evrp

Rows = Iterator[dict[str, Any]]

VAN = 100  # containers
# Chen, Golden and Wasil (2007) as (rays, rings), with the best costs of the 12th DIMACS challenge.
PUBLISHED = {
    "SD1": (4, 2, 22_828),
    "SD2": (4, 4, 70_828),
    "SD3": (8, 2, 43_060),
    "SD6": (16, 2, 83_120),
    "SD10": (16, 4, 268_473),
    "SD8": (4, 12, 506_828),
}
OTHERS = [(12, 12), (72, 2), (16, 10), (12, 20), (72, 4)]


def whole_distances(points: NDArray) -> NDArray:
    return np.rint(np.linalg.norm(points[:, None] - points, axis=2)).astype(np.int64)


def depot_city(points: NDArray, loads: NDArray, max_stops: int) -> evrp.Instance:
    """The first point is the depot. Vans are plentiful, and on-demand transport never pays."""
    names = np.array(["depot", *(f"stop {number:03}" for number in range(len(loads)))])
    hubs = pd.DataFrame(points, columns=["x_miles", "y_miles"]).assign(
        hub=names, tier="access", vehicles=None
    )
    hubs.loc[0, ["tier", "vehicles"]] = "gateway", 2 * len(loads)
    demand = pd.DataFrame({"period": 1, "origin": "depot", "destination": names[1:], "containers": loads})
    tail, head = np.nonzero(~np.eye(len(points), dtype=bool))
    miles = whole_distances(points)[tail, head]
    arcs = pd.DataFrame({"origin": names[tail], "destination": names[head], "miles": miles})
    rates = {"van_cost_per_hour": 1, "on_demand_cost_per_hour": 1000, "speed_mph": 1, "circuity": 1}
    parameters = rates | {"van_capacity": VAN, "max_stops": max_stops}
    return evrp.from_frames(hubs, demand, arcs=arcs, parameters=parameters)


def pyvrp_cost(points: NDArray, loads: NDArray, seconds: float) -> int:
    """PyVRP with its own settings, no limit on stops and no splitting."""
    import pyvrp
    from pyvrp.stop import MaxRuntime

    distances: Any = whole_distances(points)
    data = pyvrp.ProblemData(
        [pyvrp.Location(x, y) for x, y in points],
        [pyvrp.Client(place, [int(load)]) for place, load in enumerate(loads, 1)],
        [pyvrp.Depot(0)],
        [pyvrp.VehicleType(len(loads), [VAN])],
        [distances],
        [np.zeros_like(distances)],
    )
    return int(pyvrp.solve(data, MaxRuntime(seconds), collect_stats=False).cost())


def tours() -> Rows:
    """100 small drops from one depot, about ten to a van."""
    random = np.random.default_rng(1)
    points = np.vstack([[0, 0], random.integers(-1000, 1000, (100, 2))])
    loads = random.integers(5, 16, 100)
    began = time.perf_counter()
    rival = pyvrp_cost(points, loads, 30)
    runs = {"PyVRP alone": {"cost": rival, "seconds": round(time.perf_counter() - began, 1)}}
    runs |= {f"max_stops = {stops}": measure(depot_city(points, loads, stops)) for stops in (20, 2)}
    for name, run in runs.items():
        above = round(100 * (run["cost"] / rival - 1), 2)
        yield {"plan": name, "cost": run["cost"], "above PyVRP %": above, "seconds": run["seconds"]}


def radial_bound(points: NDArray, loads: NDArray) -> int:
    """No plan on any routes costs less, but for rounding: enough vans must pass each radius, out and back."""
    radius = whole_distances(points)[0, 1:]
    order = np.argsort(-radius)
    vans = np.ceil(loads[order].cumsum() / VAN)
    return int(2 * vans @ -np.diff(radius[order], append=0))


def split_deliveries() -> Rows:
    """Stops 1,000 apart on evenly spaced rays, which want 60 and 90 in turn."""
    cases: list[tuple[str, int, int, int | None]] = [(name, *case) for name, case in PUBLISHED.items()]
    for name, rays, rings, best in cases + [("same family", *case, None) for case in OTHERS]:
        angle = 2 * np.pi * np.arange(rays) / rays
        circle = np.column_stack([np.cos(angle), np.sin(angle)])
        points = np.vstack([[0, 0], *(1000 * ring * circle for ring in range(1, rings + 1))]).round()
        loads = np.resize([60, 90], rays * rings)
        run = measure(depot_city(points, loads, 6))
        yield {
            "instance": f"{name}: {rays} rays, {rings} rings",
            "cost": run["cost"],
            "best known": best,
            "above best %": best and round(100 * (run["cost"] / best - 1), 2),
            "above radial bound %": round(100 * (run["cost"] / radial_bound(points, loads) - 1), 2),
            "seconds": run["seconds"],
        }
