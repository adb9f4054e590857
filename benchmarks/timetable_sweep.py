"""Timetables of many small cities: their certified gaps, and tiny ones against the time-indexed optimum.

`python benchmarks/timetable_sweep.py FIRST END` runs the seeds from FIRST up to END on one core, and prints a
line for each. The section keeps each city's result for as long as the package's code stays the same, so it
can be run in parts like that, or be interrupted.
"""

import hashlib
import json
import math
import sys
import time
from dataclasses import replace
from functools import cache
from typing import Any

import loky
import pandas as pd
from hard_towns import hard_town
from measure import ROOT, Rows

import evrp
from evrp import engine
from evrp.clock.clockless import Clockless
from evrp.clock.deadheads import Deadheads
from evrp.clock.durations import TOLERANCE, overtime, time_routes, with_routes
from evrp.engine.crew import Crew
from evrp.methods.contract import Options
from evrp.network.graph import build_network

SEEDS = range(1000, 2000)  # the method was tuned on seeds below 50
TINY_SEEDS = range(1000, 1060)


@cache
def _code() -> str:
    files = [*sorted((ROOT / "evrp").rglob("*.py")), ROOT / "benchmarks" / "hard_towns.py"]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:10]


def _bound_at_no_charges(city: evrp.Instance, options: dict[str, Any]) -> float:
    network = build_network(city, options["repositioning"], options["relays"])
    network = with_routes(network, (overtime(network, time_routes(network)) <= TOLERANCE).nonzero()[0])
    deadheads = Deadheads(network, time_routes(network))
    return (
        Clockless(deadheads, Options(**options), engine.solve, Crew(), lambda: math.inf, None)
        .prove(None)
        .bound
    )


def _run(seed: int) -> dict[str, Any]:
    city, options = hard_town(seed)
    began, chosen = time.process_time(), dict[str, Any](options)
    try:
        timetable = evrp.timetable(city, workers=1, **chosen)
    except evrp.InputError:
        return {"result": "refused"}
    except Exception as error:
        return {"result": "invalid" if "fails the checker" in str(error) else "crash", "error": repr(error)}
    seconds, bound = time.process_time() - began, timetable.lower_bound or 0.0
    doubt = bound < (timetable.cost - timetable.metrics["fleet_cost"]) * (1 - 1e-9)  # or it cannot be lower
    low = doubt and bound < _bound_at_no_charges(city, options) * (1 - 1e-9)
    return {"result": "low bound" if low else "valid", "gap": 100 * (timetable.gap or 0), "seconds": seconds}


def one_town(seed: int) -> dict[str, Any]:
    file = ROOT / ".cache" / "towns" / _code() / f"{seed}.json"
    if not file.exists():
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps({"seed": seed} | _run(seed)))
    return json.loads(file.read_text())


def _summary(towns: list[dict[str, Any]]) -> dict[str, Any]:
    table = pd.DataFrame(towns)
    counts = {
        name: int((table["result"] == name).sum()) for name in ("refused", "crash", "invalid", "low bound")
    }
    gaps = {"median": 0.5, "90th percentile": 0.9, "worst": 1}
    return {
        "cities": len(table),
        **counts,
        **{f"{name} gap %": round(table["gap"].quantile(share), 1) for name, share in gaps.items()},
        "gaps over 25%": int((table["gap"] > 25).sum()),
        "median CPU seconds": round(table["seconds"].median(), 1),
    }


def small_timetables() -> Rows:
    _run(3)  # compiling is set-up
    with loky.ProcessPoolExecutor(loky.cpu_count()) as pool:
        yield _summary(list(pool.map(one_town, SEEDS)))


def _with_scarce_vehicles(city: evrp.Instance) -> evrp.Instance:
    """Like the small cities with the widest gaps: every vehicle is busy, and hiring is dear."""
    hubs = city.hubs.assign(vehicles=city.hubs["vehicles"].clip(upper=1))
    return replace(city, hubs=hubs).with_parameters(on_demand_cost_per_hour=500)


def tiny_timetables() -> Rows:
    """Against the tests' time-indexed program, on the cities for which that proves an optimum."""
    sys.path.append(str(ROOT / "tests"))
    from time_indexed import best_timetable, tiny_city  # type: ignore[import-not-found]

    for fleets, change in (("as drawn", replace), ("one vehicle a hub, dear hiring", _with_scarce_vehicles)):
        above, below = [], []
        for seed in TINY_SEEDS:
            city, options = tiny_city(seed, pickups=seed % 4 == 0)
            if 0 < (best := best_timetable(city := change(city), **options, nodes=200)) < math.inf:
                timetable = evrp.timetable(city, workers=1, **options)
                above.append(100 * (timetable.cost / best - 1))
                below.append(100 * (1 - (timetable.lower_bound or 0) / best))
        yield {
            "fleets": fleets,
            "cities": len(above),
            "optimal": sum(share < 1e-4 for share in above),
            "mean % above": round(sum(above) / len(above), 2),
            "worst % above": round(max(above), 2),
            "bound's mean % below": round(sum(below) / len(below), 2),
            "bound's worst % below": round(max(below), 2),
            "bounds above the optimum": sum(share < -1e-4 for share in below),
        }


SECTIONS = [small_timetables, tiny_timetables]

if __name__ == "__main__":
    done = []
    for number in range(*map(int, sys.argv[1:3])):
        done.append(one_town(number))
        print(done[-1], flush=True)
    print(_summary(done))
