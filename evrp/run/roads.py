"""From an instance and a map to the same instance on real roads."""

import math
import os
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from numbers import Real
from pathlib import Path

import numpy as np
import pandas as pd

from evrp.errors import InputError
from evrp.network.distances import Floats, Ints
from evrp.network.instance import Instance
from evrp.network.parameters import PAPER_STOPS
from evrp.run import worker
from evrp.run.pool import open_pool, worker_count
from evrp.run.progress import StatusLine
from evrp.streets.extract import METRES_PER_MILE, in_space, read_streets
from evrp.streets.graph import Graph, build_graph, connected_segments, find_entrances, search

SOURCE = "OpenStreetMap"
MAX_HUBS_ALL_PAIRS = 2000  # above this, only the legs of the candidate routes are listed
MAX_SPAN_MILES = 1000  # across the hubs, so that every way fits in a packed weight

_NEAR_MILES = 0.1  # a hub that is farther from its road is named in a warning
_MOST_NAMED = 20
_WORTH_WORKERS = 50_000_000  # hubs times nodes: about five seconds of searching


def roads(
    instance: Instance, map: str | os.PathLike, *, reach: float = 0.5, workers: int | None = None
) -> Instance:
    """The same city, with `arcs` that give the miles and hours of the quickest way between its hubs.

    map: an OpenStreetMap extract, such as "city.osm.pbf". Nothing is downloaded.
    reach: miles. A hub that is farther from every road is refused, by name.
    workers: how many cores to use; by default, all. The result does not depend on it.

    Hubs, routes and fleets stay as they are. `notes` names the hubs that lie some way from their road.
    """
    _refuse_unfit(instance, map, reach)
    workers, hubs = worker_count(workers), instance.hubs
    origin, destination, notes = _pairs(instance)
    degrees = hubs[["lat", "lon"]].to_numpy(float)
    points = in_space(degrees)
    with StatusLine("roads", quiet=worker.in_worker()) as status:
        streets = read_streets(Path(map).expanduser(), status.notice)
        status.notice("joining the hubs to the roads")
        if not (usable := connected_segments(streets)).any():
            raise InputError(f"{map} has no roads on which a van can drive out and back")
        entrances = find_entrances(streets, usable, points)
        notes += _judge_entrances(instance, entrances.metres / METRES_PER_MILE, streets.box, reach)
        if np.ptp(points, axis=0).max() > MAX_SPAN_MILES * METRES_PER_MILE:
            raise InputError(
                f"the hubs lie over {MAX_SPAN_MILES:,} miles apart, which is the limit: split them"
            )
        status.notice("simplifying the roads")
        graph = build_graph(streets, usable, entrances)
        del streets
        figures = _search(graph, origin, destination, workers, status.notice)
    figures[(degrees[origin] == degrees[destination]).all(axis=1)] = 0
    names = pd.Index(hubs["hub"])
    arcs = pd.DataFrame({"origin": names[origin], "destination": names[destination]})
    arcs = arcs.assign(miles=figures[:, 0].round(4), hours=figures[:, 1].round(6))
    if instance.arcs is not None and instance.road_source != SOURCE:
        notes.append(
            f"warning: the map's figures replace the {len(instance.arcs):,} pair(s) that were listed"
        )
    notes.append(f"miles and hours for {len(arcs):,} pairs of hubs are from {SOURCE}")
    return replace(instance, arcs=arcs, road_source=SOURCE, notes=(*instance.notes, *notes))


def _refuse_unfit(instance: Instance, path: object, reach: object) -> None:
    if not isinstance(instance, Instance) or not isinstance(path, str | os.PathLike):
        raise InputError("roads takes an Instance and then the path of a map: see evrp.read")
    if "lat" not in instance.hubs:
        raise InputError("the hubs have planar x and y, which no map can place: give them lat and lon")
    if isinstance(reach, bool) or not isinstance(reach, Real) or not 0 < float(reach) < math.inf:
        raise InputError(f"reach is {reach!r}: it must be a number of miles above zero")


def _pairs(instance: Instance) -> tuple[Ints, Ints, list[str]]:
    """The positions of the pairs to list, in the order of their names, and a warning if some are left out."""
    names = instance.hubs["hub"].tolist()
    place = {name: at for at, name in enumerate(names)}
    if len(names) <= MAX_HUBS_ALL_PAIRS:
        order = np.array([place[name] for name in sorted(names)])
        origin, destination = np.nonzero(~np.eye(len(names), dtype=bool))
        return order[origin], order[destination], []
    crowd = f"there are {len(names):,} hubs, and all pairs are listed for at most {MAX_HUBS_ALL_PAIRS:,}"
    if instance.parameters.max_stops > PAPER_STOPS:
        raise InputError(f"{crowd}, which tours need: use fewer access hubs, or set max_stops to 2")
    legs = sorted({leg for stops in instance.routes["stops"] for leg in pairwise(stops.split(">"))})
    origin, destination = np.array([(place[one], place[other]) for one, other in legs]).T
    left_out = "only the candidate routes' legs have road figures, so tours and new routes would not"
    return origin, destination, [f"warning: {crowd}: {left_out}"]


def _judge_entrances(instance: Instance, miles: Floats, box: Floats, reach: float) -> list[str]:
    """Refuse the hubs that are outside the extract or beyond reach, and warn of those some way off."""
    hubs, distance = instance.hubs, instance.units.distance
    degrees = hubs[["lat", "lon"]].to_numpy(float)
    outside = ((degrees < box[0]) | (degrees > box[1])).any(axis=1)

    def named(chosen: np.ndarray) -> str:
        rows = np.flatnonzero(chosen)[np.argsort(-miles[chosen], kind="stable")]
        shown = [f"{hubs['hub'].iloc[row]} ({distance(miles[row], ',.2f')})" for row in rows[:_MOST_NAMED]]
        return ", ".join(shown) + f" and {len(rows) - _MOST_NAMED:,} more" * (len(rows) > _MOST_NAMED)

    (south, west), (north, east) = box
    far, off, problems = miles > reach, miles > _NEAR_MILES, []
    if (far & outside).any():
        problems.append(
            f"these hubs are outside the extract, whose roads span latitudes {south:.3f} to {north:.3f} and "
            f"longitudes {west:.3f} to {east:.3f}: {named(far & outside)}. "
            "Check their coordinates, or use a larger extract"
        )
    if (far & ~outside).any():
        problems.append(
            f"these hubs are far from any road that joins the rest of the map: {named(far & ~outside)}. "
            f"Check their coordinates, use a larger extract, or raise --reach from {reach:g} miles"
        )
    if problems:
        raise InputError(*problems)
    places = {"outside the extract": off & outside, "some way from any road": off & ~outside}
    return [
        f"warning: these hubs are {where}, and join the nearest road in a straight line: {named(chosen)}"
        for where, chosen in places.items()
        if chosen.any()
    ]


def _search(graph: Graph, origin: Ints, destination: Ints, workers: int, notice: Callable) -> Floats:
    """Rows of (miles, hours). On a large map each worker takes a share of the origins."""
    sources, done = np.unique(origin), [0]

    def hear(count: int) -> None:
        done.append(count)
        notice(f"finding the quickest ways: {sum(done):,} of {len(sources):,} hubs")

    order, figures = np.argsort(origin, kind="stable"), np.zeros((len(origin), 2))
    hear(0)
    if workers == 1 or worker.in_worker() or len(sources) * graph.weights.shape[0] < _WORTH_WORKERS:
        figures[order] = search(graph, origin[order], destination[order], hear)
        return figures
    parts = np.array_split(order, workers)
    with open_pool(workers) as pool:
        jobs = [(graph, origin[part], destination[part], worker.report) for part in parts]
        tasks = [pool.submit("finding the quickest ways", search, *job, on_report=hear) for job in jobs]
        for part, task in zip(parts, tasks, strict=True):
            figures[part] = task.result()
    return figures
