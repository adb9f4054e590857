"""Who is near whom: areas, cells and the hub that supplies each hub."""

import numpy as np
import pandas as pd

from evrp.network.distances import Distances, Floats, Ints
from evrp.network.instance import TIERS

_MOST_SPARES = 50


def by_tier(hubs: pd.DataFrame) -> list[Ints]:
    """The positions of the gateways, of the local hubs and of the access hubs."""
    return [np.flatnonzero(hubs["tier"] == tier) for tier in TIERS]


def length(distances: Distances, tail: Ints, head: Ints) -> Floats:
    """Driving hours, rounded so that the last bits of a platform's trigonometry never break a tie."""
    return distances.hours(tail, head).round(9)


def neighbours(distances: Distances, of: Ints, among: Ints, count: int) -> tuple[Ints, Ints]:
    """Pair each hub in `of` with the `count` others in `among` that are the shortest round trip away.

    A spatial index proposes the pairs, and the user's roads are added to them and have the last word.
    """
    if not len(of) or not len(among):
        return of[:0], among[:0]
    from scipy.spatial import KDTree  # slow to import, and a complete instance has no need of it

    listed = distances.listed[["tail", "head"]].to_numpy(np.int64)
    listed = np.vstack([listed, listed[:, ::-1]])
    listed = listed[np.isin(listed[:, 0], of) & np.isin(listed[:, 1], among)]
    spares = min(np.bincount(listed[:, 0], minlength=1).max(), _MOST_SPARES)  # a listed road may be slow
    width = min(count + 1 + spares, len(among))
    found = KDTree(distances.points[among]).query(distances.points[of], width)[1]
    size = len(distances.points)
    keys = np.concatenate([np.repeat(of, width) * size + among[np.ravel(found)], listed @ [size, 1]])
    hub, other = np.divmod(np.unique(keys), size)
    hub, other = hub[hub != other], other[hub != other]
    order = np.lexsort((length(distances, hub, other) + length(distances, other, hub), hub))
    hub, other = hub[order], other[order]
    kept = np.arange(len(hub)) - np.searchsorted(hub, hub) < count
    return hub[kept], other[kept]


def nearest(distances: Distances, of: Ints, among: Ints, area: pd.Series | None = None) -> Ints:
    """For each hub in `of`, the nearest of `among`: in its own `area` if that has one, else anywhere."""
    found = np.full(len(distances.points), -1)
    if area is not None:
        inside = pd.Series(among).groupby(area.to_numpy()[among]).indices
        for name, at in pd.Series(of).groupby(area.to_numpy()[of]).indices.items():
            if name != "" and name in inside:
                hub, other = neighbours(distances, of[at], among[inside[name]], 1)
                found[hub] = other
    hub, other = neighbours(distances, of[found[of] < 0], among, 1)
    found[hub] = other
    return found[of]


def assign_areas(hubs: pd.DataFrame, distances: Distances) -> pd.DataFrame:
    """Fill in each blank `area` and `cell` from the nearest hub of the tier above.

    A gateway with no area joins that of the nearest hub whose area has no gateway, if no other named hub
    is nearer. Failing that it founds an area, which takes its name.
    """
    gateways, local_hubs, access_hubs = by_tier(hubs)
    name = hubs["hub"].to_numpy(object)
    area, cell = (hubs[column].to_numpy(object, copy=True) for column in ("area", "cell"))

    blank = gateways[area[gateways] == ""]
    named = np.setdiff1d(np.flatnonzero(area != ""), gateways)
    taken = {"", *area[gateways]}
    beside = area[nearest(distances, blank, named)] if len(named) else area[blank]
    area[blank] = [own if near in taken else near for own, near in zip(name[blank], beside, strict=True)]

    upper = local_hubs if len(local_hubs) else access_hubs
    blank = upper[area[upper] == ""]
    area[blank] = area[nearest(distances, blank, gateways)]
    if len(local_hubs):
        blank = access_hubs[cell[access_hubs] == ""]
        cell[blank] = name[nearest(distances, blank, local_hubs, pd.Series(area))]
        blank = access_hubs[area[access_hubs] == ""]
        area[blank] = area[pd.Index(name).get_indexer(pd.Index(cell[blank]))]
    return hubs.assign(area=pd.array(area, "str"), cell=pd.array(cell, "str"))


def suppliers(hubs: pd.DataFrame, distances: Distances) -> Ints:
    """The hub above each hub: an access hub's cell, or else the area's gateway. A gateway has itself."""
    gateways, local_hubs, access_hubs = by_tier(hubs)
    above = np.arange(len(hubs))
    upper = local_hubs if len(local_hubs) else access_hubs
    above[upper] = nearest(distances, upper, gateways, hubs["area"])
    if len(local_hubs):
        cells = assign_areas(hubs, distances)["cell"].iloc[access_hubs]
        above[access_hubs] = pd.Index(hubs["hub"]).get_indexer(pd.Index(cells))
    return above
