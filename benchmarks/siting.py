"""`evrp site` beside known optima, every set of hubs, a facility location rival, and `solve`'s time."""

import tempfile
from dataclasses import replace
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import towns
from measure import Rows, outside, timed
from scipy import sparse

import evrp
from evrp.model.job import Program
from evrp.model.program import solve_program
from evrp.network.completing import as_derived, without_hubs
from evrp.network.distances import Distances
from evrp.run.pool import open_pool

RIVAL_SCALINGS = 0.5, 0.65, 0.8, 1, 1.25, 1.6, 2, 2.5, 3.3


def _command(verb: str, city: evrp.Instance) -> tuple[dict[str, Any], dict[str, float]]:
    with tempfile.TemporaryDirectory() as scratch:
        evrp.write(city, Path(scratch, "city"))
        return timed(verb, Path(scratch, "city"), out=Path(scratch, "plan"))


def warehouse_problem(path: Path, seed: int = 0) -> evrp.Instance:
    """An OR-Library file, shuffled: a container for each customer, listed round trips and free trucks."""
    words, random = path.read_text().split(), np.random.default_rng(seed)
    sites = int(words[0])
    rent = np.array(words[3 : 2 + 2 * sites : 2], float)
    cost = np.array(words[2 + 2 * sites :], float).reshape(-1, sites + 1)[:, 1:]
    local = [f"L{number}" for number in random.permutation(sites)]
    access = [f"A{number}" for number in random.permutation(len(cost))]
    tiers = ["gateway", *["local"] * sites, *["access"] * len(access)]
    hubs = pd.DataFrame({"hub": ["G", *local, *access], "tier": tiers})
    hubs = hubs.assign(x=random.random(len(hubs)), y=random.random(len(hubs)))
    hubs = hubs.assign(cost_per_day=hubs["hub"].map(dict(zip(local, rent, strict=True))))
    hubs["vehicles"] = np.where(hubs["tier"] == "access", np.nan, len(access))
    trips = [
        (site, customer, cost[j, i] / 2) for i, site in enumerate(local) for j, customer in enumerate(access)
    ]
    arcs = pd.DataFrame(
        [*trips, *((b, a, half) for a, b, half in trips)], columns=["origin", "destination", "miles"]
    )
    routes = [f"G>{site}>G" for site in local] + [f"{site}>{customer}>{site}" for site, customer, _ in trips]
    demand = pd.DataFrame({"period": 1, "origin": "G", "destination": access, "containers": 1})
    rates = {"speed_mph": 30, "van_cost_per_hour": 30, "truck_cost_per_hour": 1e-3, "periods_per_day": 1}
    return evrp.from_frames(
        hubs, demand, routes, arcs, rates | {"on_demand_cost_per_hour": 3e4}, unit="miles"
    )


def siting_or_library() -> Rows:
    if (folder := outside()) is None:
        return
    for name, optimum in pd.read_csv(folder / "siting" / "published.csv").to_numpy()[:, :2]:
        summary, usage = _command("site", warehouse_problem(folder / "siting" / f"{name}.txt"))
        yield {
            "instance": name,
            "optimum": round(optimum, 2),
            "cost with hubs": round(summary["cost_with_hubs"], 2),
            "above %": round(100 * (summary["cost_with_hubs"] / optimum - 1), 4) + 0,
            "open": len(summary["open_hubs"]),
            "seconds": usage["seconds"],
            "data": "Beasley's OR-Library",
        }


def for_rent(city: evrp.Instance, rent: float, seed: int, *derived: str) -> evrp.Instance:
    """Every local hub is a candidate, at 0.6 to 1.4 times `rent` a day."""
    daily = (rent * np.random.default_rng(seed).uniform(0.6, 1.4, len(city.hubs))).round()
    hubs = city.hubs.assign(cost_per_day=np.where(city.hubs["tier"] == "local", daily, np.nan))
    return as_derived(replace(city, hubs=hubs), *derived)


def _rents(city: evrp.Instance) -> pd.Series:
    days = len(city.periods) / city.parameters.periods_per_day
    return days * city.hubs.set_index("hub")["cost_per_day"].dropna()


def _totals(city: evrp.Instance, sets: list[tuple[str, ...]]) -> list[float]:
    """Rent plus the cost of `solve`'s plan, for each set of open hubs."""
    rent, solve = _rents(city), partial(evrp.solve, workers=1)
    with open_pool() as pool:
        tasks = [
            pool.submit("a plan", solve, without_hubs(city, rent.index.difference(hubs))) for hubs in sets
        ]
        return [task.result().cost + rent[list(hubs)].sum() for hubs, task in zip(sets, tasks, strict=True)]


def siting_every_set() -> Rows:
    for hubs, daily, rent, seed in (
        ((2, 6, 30), 300, 10, 1),
        ((1, 6, 40), 900, 150, 2),
        ((3, 6, 36), 1500, 60, 3),
    ):
        city = for_rent(towns.town(hubs, daily, seed=seed), rent, seed)
        sets = [chosen for size in range(7) for chosen in combinations(_rents(city).index, size)]
        (summary, usage), least = _command("site", city), min(_totals(city, sets))
        yield {
            "hubs": ", ".join(map(str, hubs)),
            "best of all 64 sets": round(least),
            "cost with hubs": round(summary["cost_with_hubs"]),
            "above %": round(100 * (summary["cost_with_hubs"] / least - 1), 2) + 0,
            "open": len(summary["open_hubs"]),
            "seconds": usage["seconds"],
        }


def rival(city: evrp.Instance, scaling: float) -> tuple[str, ...]:
    """The optimum of a model that sends each access hub's containers through one open hub, in full vehicles
    that come back empty. It shares no code with `site`.
    """
    rent, rates, names = _rents(city), city.parameters, pd.Index(city.hubs["hub"])
    hours, sites = Distances(city.hubs, city.arcs, rates).hours, names.get_indexer(rent.index)
    origin, destination = (names.get_indexer(city.demand[end])[:, None] for end in ("origin", "destination"))
    each = (hours(origin, sites) + hours(sites, origin)) * rates.truck_cost_per_hour / rates.truck_capacity
    each += (
        (hours(sites, destination) + hours(destination, sites)) * rates.van_cost_per_hour / rates.van_capacity
    )
    cost = pd.DataFrame(each * city.demand[["containers"]].to_numpy()).groupby(destination[:, 0]).sum()
    (customers, count), pairs = cost.shape, cost.size
    served = sparse.kron(sparse.eye_array(customers), np.ones((1, count)))
    opened = sparse.kron(np.ones((customers, 1)), sparse.eye_array(count))
    program = Program(
        cost=np.append(scaling * rent.to_numpy(), cost.to_numpy()),
        matrix=sparse.block_array([[None, served], [-opened, sparse.eye_array(pairs)]], format="csr"),
        row_lower=np.append(np.ones(customers), np.full(pairs, -np.inf)),
        row_upper=np.append(np.ones(customers), np.zeros(pairs)),
        lower=np.zeros(count + pairs),
        upper=np.ones(count + pairs),
        integer=np.arange(count + pairs) < count,
    )
    values = solve_program(program).values
    assert values is not None
    return tuple(rent.index[values[:count] > 0.5])


def against_rival(
    hubs: tuple[int, int, int], daily: int, rent: float, centre: str, seed: int
) -> dict[str, Any]:
    city = for_rent(towns.town(hubs, daily, centre, seed), rent, seed)
    chosen = {scaling: rival(city, scaling) for scaling in RIVAL_SCALINGS}
    sets = list(dict.fromkeys(chosen.values()))
    totals, (summary, usage) = dict(zip(sets, _totals(city, sets), strict=True)), _command("site", city)
    return {
        "hubs": ", ".join(map(str, hubs)),
        "rival at the true rents": round(totals[chosen[1]]),
        "rival at its best scaling": round(min(totals.values())),
        "cost with hubs": round(summary["cost_with_hubs"]),
        "below the rival's best %": round(100 * (1 - summary["cost_with_hubs"] / min(totals.values())), 2),
        "open": len(summary["open_hubs"]),
        "sets tried": summary["sets_tried"],
        "seconds": usage["seconds"],
    }


def siting_against_rival() -> Rows:
    yield against_rival((3, 40, 200), 5000, 100, "30303", 0)
    yield against_rival((1, 40, 120), 1500, 20, "80202", 4)
    yield against_rival((5, 40, 160), 3000, 60, "60607", 5)


def siting_time() -> Rows:
    city = for_rent(towns.shipped(2), 1500, 0, "routes", "cell", "vehicles")
    (plan, solving), (summary, usage) = _command("solve", city), _command("site", city)
    yield {
        "instance": "Region 2",
        "with all 109 open": round(plan["cost"] + _rents(city).sum()),
        "cost with hubs": round(summary["cost_with_hubs"]),
        "open": len(summary["open_hubs"]),
        "sets tried": summary["sets_tried"],
        **usage,
        "solve seconds": solving["seconds"],
        "time against solve": round(usage["seconds"] / solving["seconds"], 1),
    }


SECTIONS = [siting_or_library, siting_every_set, siting_against_rival, siting_time]
