"""The public instances of the two-echelon vehicle routing problem, posed as cities of one period."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from measure import Rows, outside, timed

import evrp

OPTIONS = "--no-repositioning", "--no-relays"


def two_echelon_city(file: Path, seed: int = 0) -> evrp.Instance:
    """A file in the format of Breunig et al. (2016), with its rows shuffled. A unit of distance costs $1."""
    lines = [line.split() for line in file.read_text().splitlines() if line.strip() and line[0] != "!"]
    (trucks,), (vans,), stores, customers = (
        [[float(number) for number in entry.split(",")] for entry in line] for line in lines
    )
    hubs = pd.DataFrame([place[:2] for place in stores + customers], columns=["x_miles", "y_miles"])
    hubs["tier"] = ["gateway"] + ["local"] * (len(stores) - 1) + ["access"] * len(customers)
    hubs["vehicles"] = [trucks[0]] + [vans[0]] * (len(stores) - 1) + [None] * len(customers)
    hubs["containers"] = [0] * len(stores) + [int(customer[2]) for customer in customers]
    random = np.random.default_rng(seed)
    hubs["hub"] = [f"hub {number:03}" for number in random.permutation(len(hubs))]
    gateway, hubs = hubs["hub"][0], hubs.iloc[random.permutation(len(hubs))]
    demand = hubs.loc[hubs["containers"] > 0, ["hub", "containers"]].rename(columns={"hub": "destination"})
    # Where two hubs stand on one spot, hiring between them would be free.
    twins = hubs.merge(hubs, on=["x_miles", "y_miles"]).query("hub_x != hub_y")
    arcs = pd.DataFrame({"origin": twins["hub_x"], "destination": twins["hub_y"], "miles": 0.01})
    parameters = {
        "truck_cost_per_hour": 30,
        "van_cost_per_hour": 30,
        "on_demand_cost_per_hour": 30_000,
        "speed_mph": 30,
        "circuity": 1,
        "truck_capacity": int(trucks[1]),
        "van_capacity": int(vans[2]),
        "max_stops": 30,
    }
    return evrp.from_frames(
        hubs.drop(columns="containers"),
        demand.assign(period=1, origin=gateway),
        arcs=arcs if len(arcs) else None,
        parameters=parameters,
    )


def _solved(file: Path, published: float) -> dict[str, Any]:
    with TemporaryDirectory() as scratch:
        evrp.write(city := two_echelon_city(file), Path(scratch, "instance"))
        summary, usage = timed("solve", Path(scratch, "instance"), *OPTIONS, out=Path(scratch, "plan"))
    cost, seconds, group = (
        summary["cost"],
        usage["seconds"],
        file.stem.partition("_")[0].replace("Set", "Set "),
    )
    print(f"{file.stem}: {cost:.2f}, published {published:.2f}, in {seconds} s", flush=True)
    group += f", {len(city.demand)} customers" * (group == "Set 5")
    return {"set": group, "above": 100 * (cost / published - 1), "seconds": seconds}


def two_echelon() -> Rows:
    """A row for each set. Each instance's cost is printed beside the published one on the way."""
    if (folder := outside()) is None:
        return
    published = pd.read_csv(folder / "two-echelon" / "published.csv").itertuples(index=False)
    runs = pd.DataFrame(_solved(folder / "two-echelon" / f"{name}.dat", cost) for name, cost in published)
    for name, group in runs.groupby("set"):
        above = group["above"]
        yield {
            "set": name,
            "instances": len(group),
            "mean above published %": round(above.mean(), 2),
            "worst %": round(above.max(), 2),
            "best %": round(above.min(), 2),
            "longest seconds": group["seconds"].max(),
            "data": "public two-echelon instances",
        }


SECTIONS = [two_echelon]
