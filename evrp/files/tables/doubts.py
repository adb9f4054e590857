"""Warnings of places, roads and speeds that can be planned for, but are probably slips."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from evrp.files.cells.table import some
from evrp.network.distances import Distances, Floats, Ints
from evrp.network.units import Units

_FAR_MILES = 25.0  # from every other hub
_WIDEST_MILES = 300.0  # of a city
_NARROWEST_MILES = 0.1
_SHORTEST = 0.9  # miles of road, for each mile of straight line
_LONGEST = 5.0
_SLACK_MILES = 0.1, 3.0  # for rounded coordinates, and for a bridge or a one-way street
_SLOWEST_MPH = 2.0
_FASTEST_MPH = 90.0
_WAITING_HOURS = 0.25  # that even the shortest drive may take


def doubts(hubs: pd.DataFrame, distances: Distances, units: Units) -> list[str]:
    """All the warnings for these hubs, their roads and their parameters."""
    names = hubs["hub"].to_numpy(object)
    found = [*_of_places(names, distances, units), *_of_roads(names, distances, units)]
    parameters = distances.parameters
    if not _SLOWEST_MPH <= parameters.speed_mph <= _FASTEST_MPH:
        found.append(
            f"speed_mph is {parameters.speed_mph:g}, or {units.speed(parameters.speed_mph)}: check its unit"
        )
    if not 1 <= parameters.circuity <= _LONGEST:
        found.append(
            f"circuity is {parameters.circuity:g}, but roads are 1.2 to 1.5 times the straight line in "
            "most cities"
        )
    if parameters.shift_hours > 24:
        found.append(f"shift_hours is {parameters.shift_hours:g}, which is more than a day: check its unit")
    if parameters.stop_minutes >= 60 * parameters.shift_hours:
        found.append(f"stop_minutes is {parameters.stop_minutes:g}, which is a whole shift: check its unit")
    return [f"warning: {doubt}" for doubt in found]


def outliers(distances: Distances) -> tuple[Ints, Floats]:
    """The points far outside the city, where a lost minus sign would put them, and their miles from it."""
    points = distances.points
    outward = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    far = np.flatnonzero(outward > max(_FAR_MILES, 10 * np.median(outward)))
    if not len(far):
        return far, np.zeros(0)
    from scipy.spatial import KDTree  # slow to import, and seldom needed

    rest = np.setdiff1d(np.arange(len(points)), far)
    miles = distances.crow_miles(far, rest[KDTree(points[rest]).query(points[far])[1]])
    return far[miles > _FAR_MILES], miles[miles > _FAR_MILES]


def _of_places(names: np.ndarray, distances: Distances, units: Units) -> Iterator[str]:
    far, miles = outliers(distances)
    if len(far):
        listed = (
            f"{hub} ({units.distance(gap, ',.0f')})" for hub, gap in zip(names[far], miles, strict=True)
        )
        yield f"far from all the other hubs, so check the coordinates: {some(listed)}"
    rest = np.setdiff1d(np.arange(len(names)), far)
    edge = rest[distances.crow_miles(rest[:1], rest).argmax()]
    width = distances.crow_miles(np.array([edge]), rest).max()
    if width > _WIDEST_MILES:
        remedy = (
            "check the unit of x and y"
            if distances.planar
            else "if lat and lon are a grid, head them y and x"
        )
        yield f"the city is {units.distance(width, ',.0f')} across: {remedy}"
    elif width < _NARROWEST_MILES and not len(far) and distances.listed.empty:
        yield f"the city is only {units.distance(width, '.2g')} across: check the coordinates and their unit"


def _of_roads(names: np.ndarray, distances: Distances, units: Units) -> Iterator[str]:
    if distances.listed.empty:
        return
    tail, head = distances.listed[["tail", "head"]].to_numpy(np.int64).T
    miles, hours = distances.listed[["miles", "hours"]].to_numpy(float).T
    crow = distances.crow_miles(tail, head)
    short = miles < _SHORTEST * crow - _SLACK_MILES[0]
    long = miles > _LONGEST * crow + _SLACK_MILES[1]
    driven = np.where(np.isnan(miles) | short | long, crow, miles)

    def beside_line(at: int) -> str:
        return f"{units.distance(miles[at])}, against {units.distance(crow[at])}"

    def beside_time(at: int) -> str:
        return f"{units.distance(driven[at])} in {60 * hours[at]:,.1f} minutes"

    faults = [
        (short, "shorter than the straight line", beside_line),
        (long, "many times longer than the straight line", beside_line),
        (driven > _FASTEST_MPH * hours + 0.5, f"faster than {units.speed(_FASTEST_MPH)}", beside_time),
        (
            hours > driven / _SLOWEST_MPH + _WAITING_HOURS,
            f"slower than {units.speed(_SLOWEST_MPH)}",
            beside_time,
        ),
    ]
    for wrong, fault, describe in faults:
        if len(rows := np.flatnonzero(wrong)):
            listed = ", ".join(f"{names[tail[at]]} to {names[head[at]]} ({describe(at)})" for at in rows[:4])
            more = f" and {len(rows) - 4:,} more" if len(rows) > 4 else ""
            yield f"roads {fault}, so check the figures and their unit: {listed}{more}"
