"""Pickups: Atlanta with returns, and Dethloff's instances of simultaneous pickup and delivery."""

import re
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import towns
from measure import Rows, measure, outside, timed

import evrp

VAN = 2000  # containers. Loads are rounded down to these, which keeps the published tours feasible


def with_returns(city: evrp.Instance, share: float, seed: int = 0) -> evrp.Instance:
    """Each container delivered has this chance that another goes back the same way in the same period.

    The routes and the fleet stay as they are.
    """
    sent = city.demand
    back = sent.assign(origin=sent["destination"], destination=sent["origin"])
    back["containers"] = np.random.default_rng(seed).binomial(sent["containers"], share)
    demand = pd.concat([sent, back[back["containers"] > 0]], ignore_index=True)
    return replace(city, demand=demand, orders=None)


def returns() -> Rows:
    """Region 2 with and without pickups, on the same routes and fleet."""
    city = towns.shipped(2)
    runs = {share: measure(with_returns(city, share), metrics=["empty_miles_pct"]) for share in (0, 0.3, 1)}
    for share, run in runs.items():
        run["empty miles %"] = round(run.pop("empty_miles_pct"), 1)
        slower = round(run["seconds"] / runs[0]["seconds"], 2)
        yield {"instance": f"Region 2, {share:.0%} pickups", **run, "time over deliveries alone": slower}


def dethloff_city(file: Path, seed: int = 0) -> evrp.Instance:
    """A file in LKH-3's VRPSPD format, with its customers shuffled and its own number of vans.

    A unit of distance costs $1, and on-demand transport never pays. The files give no coordinates.
    """
    head, _, rest = file.read_text().partition("EDGE_WEIGHT_SECTION")
    matrix, _, rest = rest.partition("PICKUP_AND_DELIVERY_SECTION")
    fields = dict(re.findall(r"(\w+) *: *(\S+)", head))
    size, random = int(fields["DIMENSION"]), np.random.default_rng(seed)
    order = np.append(0, 1 + random.permutation(size - 1))
    miles = np.array(matrix.split(), float).reshape(size, size)[np.ix_(order, order)] / 10_000
    lines = np.array(rest.partition("DEPOT_SECTION")[0].split(), np.int64).reshape(size, -1)[order]
    pickup, delivery = (lines[1:, -2:] * VAN // int(fields["CAPACITY"])).T

    names = np.array(["depot", *(f"stop {number:03}" for number in range(1, size))])
    angle = random.uniform(0, 2 * np.pi, size)  # every leg is listed, so a place need only be plausible
    hubs = pd.DataFrame({"x_miles": miles[0] * np.cos(angle), "y_miles": miles[0] * np.sin(angle)}).round(3)
    hubs = hubs.assign(hub=names, tier="access", vehicles=None)
    hubs.loc[0, ["tier", "vehicles"]] = "gateway", int(fields["VEHICLES"])
    demand = pd.concat(
        pd.DataFrame({"period": 1, "origin": origin, "destination": destination, "containers": containers})
        for origin, destination, containers in (("depot", names[1:], delivery), (names[1:], "depot", pickup))
    )
    tail, head_ = np.nonzero(~np.eye(size, dtype=bool))
    arcs = pd.DataFrame({"origin": names[tail], "destination": names[head_], "miles": miles[tail, head_]})
    rates = {"van_cost_per_hour": 30, "on_demand_cost_per_hour": 30_000, "speed_mph": 30, "circuity": 1}
    parameters = rates | {"van_capacity": VAN, "max_stops": size - 1}
    return evrp.from_frames(hubs, demand[demand["containers"] > 0], arcs=arcs, parameters=parameters)


def dethloff() -> Rows:
    """Fifty customers who each take a delivery and hand over a pickup. Only we may split loads."""
    if (folder := outside()) is None:
        return
    for name, best in pd.read_csv(folder / "pickups" / "published.csv").itertuples(index=False):
        with TemporaryDirectory() as scratch:
            evrp.write(dethloff_city(folder / "pickups" / f"{name}.vrpspd"), Path(scratch, "instance"))
            summary, usage = timed("solve", Path(scratch, "instance"), out=Path(scratch, "plan"))
        yield {
            "instance": name,
            "cost": round(summary["cost"], 2),
            "best known": best,
            "above best %": round(100 * (summary["cost"] / best - 1), 2),
            "seconds": usage["seconds"],
            "data": "Dethloff (2001)",
        }


SECTIONS = [returns, dethloff]
