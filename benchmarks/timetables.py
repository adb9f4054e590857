"""Timetables against the workload floor, and against the time that `solve` takes with the same options."""

import towns
from measure import Rows, measure
from pickups import with_returns

import evrp
from evrp.network.variants import two_tier

OPTIONS = "--cyclic", "--no-relays"


def _cities() -> towns.Cities:
    return {
        "Region 2": towns.shipped(2),
        "Region 1": towns.shipped(1),
        "Region 2, 30% pickups": with_returns(towns.shipped(2), 0.3),
        "Even Atlanta's first region, seed 7": towns.region(1, seed=7),
        "Region 1, two tiers": two_tier(towns.shipped(1, periods=9)).first_periods(3),
        "Chicago: 16, 60 and 900 hubs": towns.town((16, 60, 900), 40_000, "60607", 3),
        "Miami: 12, 70 and 1,000 hubs": towns.town((12, 70, 1000), 36_000, "33130", 5),
        "Denver: 1, 25 and 400 hubs": towns.town((1, 25, 400), 6000, "80202", 3),
    }


def against_targets(city: evrp.Instance) -> dict[str, float]:
    plan = measure(city, *OPTIONS)
    run = measure(city, *OPTIONS, verb="timetable", metrics=("vehicles", "workload_floor"))
    return {
        "vehicles": run["vehicles"],
        "floor": round(run["workload_floor"], 1),
        "vehicles against floor": round(run["vehicles"] / run["workload_floor"], 2),
        **{key: run[key] for key in ("cost", "bound", "gap %", "seconds")},
        "solve seconds": plan["seconds"],
        "time against solve": round(run["seconds"] / plan["seconds"], 1),
        "peak GB": run["peak GB"],
    }


def timetables() -> Rows:
    measure(towns.small_towns()["72 hubs"], "--effort", "0.02", verb="timetable")  # compiling is set-up
    for name, city in _cities().items():
        yield {"instance": name} | against_targets(city)
