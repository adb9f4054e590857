"""Hubs for the orders: at the address nearest the centre of each k-means cluster."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from evrp.errors import InputError
from evrp.network import limits
from evrp.network.distances import Distances, Floats, Ints
from evrp.network.parameters import Parameters

ACCESS_TO_A_LOCAL = 20

# A solve's time grows faster than the visits (hubs times periods), and most of all where each is tiny.
_VISITS = 800
_FEWEST_HUBS = 20
_MOST_HUBS = 200
_MOST_ADDRESSES = 500  # that are each their own stop
_ROUNDS = 50  # of k-means


def located(*places: pd.DataFrame) -> Distances:
    """Distances among these places, numbered straight through."""
    every = pd.concat([frame[axes(frame)] for frame in places], ignore_index=True)
    return Distances(every.assign(hub=every.index), None, Parameters())


def axes(places: pd.DataFrame) -> list[str]:
    return ["lat", "lon"] if "lat" in places else ["x", "y"]


def _closest(points: Floats, among: Floats) -> Ints:
    from scipy.spatial import KDTree  # slow to import, and every command that saves loads this module

    return KDTree(among).query(points)[1]


def nearest(places: pd.DataFrame, hubs: pd.DataFrame) -> tuple[Ints, Floats]:
    """For each place, the position of the nearest of `hubs`, and the miles to it in a straight line."""
    distances, count = located(places, hubs), len(places)
    found = _closest(distances.points[:count], distances.points[count:])
    return found, distances.crow_miles(np.arange(count), count + found)


def addresses_of(orders: pd.DataFrame) -> pd.DataFrame:
    """The distinct places, sorted, with the count of their `orders`."""
    return orders.groupby(axes(orders), as_index=False).agg(orders=("load", "size"))


def usual_count(orders: pd.DataFrame, addresses: int) -> int:
    """How many access hubs to place: one at each address, unless that makes too many visits."""
    if addresses <= _MOST_ADDRESSES and len(orders.drop_duplicates([*axes(orders), "period"])) <= _VISITS:
        return addresses
    return min(max(_VISITS // orders["period"].nunique(), _FEWEST_HUBS), _MOST_HUBS, addresses)


def place_hubs(addresses: pd.DataFrame, count: int, tier: str, taken: Collection[str]) -> pd.DataFrame:
    """`count` hubs of a tier, with ids that are not `taken`."""
    if tier == "local" and count > len(addresses):
        raise InputError(
            f"{count:,} local hubs are asked for, but there are only {len(addresses):,} addresses"
        )
    chosen = addresses
    if count < len(addresses):
        remedy = f"ask for fewer with --{tier}-hubs"
        limits.refuse_above(count * len(addresses), limits.MAX_PLACING, "addresses x hubs to place", remedy)
        chosen = addresses.iloc[_centres(located(addresses).points, addresses["orders"], count)]
    prefix, taken = tier[0].upper(), {name.upper() for name in taken}
    numbers = (
        pd.Series(range(1, len(chosen) + 1), chosen.index).astype("str").str.zfill(len(str(len(chosen))))
    )
    while not taken.isdisjoint(ids := prefix + numbers):
        prefix += prefix[0]
    return chosen[axes(chosen)].assign(hub=ids, tier=tier)


def _centres(points: Floats, counts: pd.Series, wanted: int) -> Ints:
    """Weighted k-means from a seeded k-means++ start. Each centre then moves to a point of its own."""
    random, weights = np.random.default_rng(0), counts.to_numpy(float)
    squares, starts = np.full(len(points), 1e12), []
    for _ in range(wanted):
        odds = np.cumsum(weights * squares)
        starts.append(min(int(np.searchsorted(odds, random.random() * odds[-1], "right")), len(points) - 1))
        squares = np.minimum(squares, np.square(points - points[starts[-1]]).sum(axis=1))
    centres, cluster = points[starts], np.full(len(points), -1)
    for _ in range(_ROUNDS):
        before, cluster = cluster, _closest(points, centres)
        if (before == cluster).all():
            break
        mass = np.bincount(cluster, weights, wanted)[:, None]
        sums = np.column_stack([np.bincount(cluster, weights * axis, wanted) for axis in points.T])
        centres = np.divide(sums, mass, out=centres, where=mass > 0)
    outward = np.square(points - centres[cluster]).sum(axis=1).round(12)
    order = np.argsort(outward, kind="stable")
    central = order[np.unique(cluster[order], return_index=True)[1]]
    spare = order[::-1][~np.isin(order[::-1], central)][: wanted - len(central)]  # for clusters that emptied
    return np.sort(np.concatenate([central, spare]))
