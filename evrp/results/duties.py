"""A valid timetable as its drivers and its docks see it."""

import numpy as np
import pandas as pd

from evrp.network.distances import Ints
from evrp.results.timetable_checker import in_driving_order, rides_of
from evrp.results.trips import ON_DEMAND


def list_duties(vehicles: pd.DataFrame, legs: pd.DataFrame, loads: pd.DataFrame) -> pd.DataFrame:
    """A container stays aboard if its next leg is its vehicle's next leg. On-demand legs come last."""
    legs = in_driving_order(legs, vehicles)
    loads = loads[loads["containers"] > 0]
    load, _, leg = rides_of(loads, legs)
    containers = loads["containers"].to_numpy(np.int64)[load]
    vehicle = legs["vehicle"].to_numpy(object)[leg]
    stays = (np.diff(load) == 0) & (np.diff(leg) == 1) & (vehicle[1:] == vehicle[:-1]) & (vehicle[1:] != "")
    last = np.searchsorted(load, load, side="right") - 1
    rides = pd.DataFrame({"leg": leg, "hub": legs["destination"].array[leg[last]], "containers": containers})
    on, off = (rides[~np.r_[ends][: len(rides)]] for ends in ((False, stays), (stays, False)))

    def count(rows: pd.DataFrame) -> Ints:
        return np.bincount(rows["leg"], rows["containers"], len(legs)).astype(np.int64)

    kinds = dict(zip(vehicles["vehicle"], vehicles["kind"], strict=True)) | {"": ON_DEMAND}
    return legs.assign(
        kind=legs["vehicle"].map(kinds),
        loaded=count(on),
        aboard=count(rides),
        dropped=count(off),
        load=_manifests(on, len(legs)),
        unload=_manifests(off, len(legs)),
    )


def _manifests(rides: pd.DataFrame, legs: int) -> pd.Series:
    """For each leg, such as "2 for A7, 1 for A9"."""
    parts: list[list[str]] = [[] for _ in range(legs)]
    totals = rides.groupby(["leg", "hub"], as_index=False)["containers"].sum()
    for leg, hub, containers in zip(*(totals[name].tolist() for name in totals), strict=True):
        parts[leg].append(f"{containers} for {hub}")
    return pd.Series(map(", ".join, parts), dtype="str")


def list_docks(hubs: pd.DataFrame, duties: pd.DataFrame) -> pd.DataFrame:
    """At one time, arrivals come first."""
    sides = {
        "arrives": ["destination", "period", "arrive", "vehicle", "origin", "dropped", "unload", "leg"],
        "departs": ["origin", "period", "depart", "vehicle", "destination", "loaded", "load", "leg"],
    }
    names = ["hub", "period", "time", "vehicle", "other_hub", "containers", "bound_for", "leg"]
    docks = pd.concat(duties[columns].set_axis(names, axis=1) for columns in sides.values())
    docks.insert(3, "event", pd.Index(list(sides)).repeat(len(duties)))
    hub = pd.Index(hubs["hub"]).get_indexer(pd.Index(docks["hub"]))
    order = np.lexsort((docks["time"], pd.factorize(docks["period"], sort=True)[0], hub))
    return docks.iloc[order].reset_index(drop=True)
