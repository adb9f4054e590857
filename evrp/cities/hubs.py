"""Hub sites drawn from ZIP geography (GeoNames, CC BY 4.0, through the `zipcodes` package)."""

from functools import cache

import numpy as np
import pandas as pd
import zipcodes
from scipy.spatial import KDTree

from evrp.cities.spec import CitySpec
from evrp.errors import InputError
from evrp.network.areas import assign_areas
from evrp.network.distances import EARTH_RADIUS_MILES, Distances, Floats
from evrp.network.instance import TIERS
from evrp.network.parameters import Parameters

KM_PER_DEGREE = EARTH_RADIUS_MILES * 1.609344 * np.pi / 180
SCATTER_KM = 6.0  # standard deviation of an access hub's site around its ZIP code
OFF_CENTRE = 0.35  # a local hub's distance from its cluster's centre, as a share of the way to the next


def place_hubs(spec: CitySpec, seed: int) -> pd.DataFrame:
    """The hubs table, with areas and cells and no vehicles. A district's hubs come first in each tier."""
    random = np.random.default_rng([seed, 0])
    centre = np.array(_locate(spec.centre) if isinstance(spec.centre, str) else spec.centre, float)
    km = KM_PER_DEGREE * np.array([1, np.cos(np.radians(centre[0]))]).round(6)
    zips = (_standard_zips() - centre) * km
    zips = zips[np.hypot(*zips.T) <= spec.radius_km]
    if len(zips) < (least := max(4, spec.counts[0])):
        raise InputError(
            f"{len(zips)} ZIP codes lie within {spec.radius_km:g} km of {spec.centre}, and this city needs "
            f"{least}: choose a centre in the United States, or a larger radius_km"
        )
    if isinstance(spec.gateways, tuple | list):
        gateways = (np.array([_locate(code) for code in spec.gateways]) - centre) * km
    else:
        gateways = _cluster(zips, zips[np.argsort(random.random(len(zips)))[: spec.gateways]])

    parts = [spec.counts]
    if part := spec.district:
        inside = (part.gateways, part.local_hubs, part.access_hubs)
        parts = [inside, (parts[0][0] - inside[0], parts[0][1] - inside[1], parts[0][2] - inside[2])]
    sites = _scatter(zips, 10 * max(spec.access_hubs, len(zips)), random)
    owner = KDTree(gateways).query(sites)[1]
    tables, first = [], np.zeros(3, int)
    for counts in parts:
        own = np.arange(counts[0]) + first[0]
        access = sites[np.isin(owner, own)][: counts[2]]
        if len(access) < counts[2]:
            raise InputError(
                "the district's areas, or the others, are too small for their hubs: move a gateway"
            )
        local = _off_centre(_cluster(access, access[: counts[1]]), random)
        points = np.vstack([gateways[own], local, access])
        lat, lon = (points / km + centre).round(5).T
        names = [
            f"{tier[0].upper()}{number + 1:0{len(str(total))}}"
            for tier, start, count, total in zip(TIERS, first, counts, spec.counts, strict=True)
            for number in range(start, start + count)
        ]
        hubs = pd.DataFrame({"hub": names, "tier": np.repeat(TIERS, counts), "lat": lat, "lon": lon})
        hubs = hubs.assign(area="", cell="", vehicles=0)
        tables.append(assign_areas(hubs, Distances(hubs, None, Parameters())))
        first += counts
    return pd.concat(tables).sort_values(
        "tier", key=lambda tier: tier.map(TIERS.index), kind="stable", ignore_index=True
    )


@cache
def _standard_zips() -> Floats:
    """The distinct sites of ZIP codes with street delivery, as sorted (lat, lon) rows."""
    rows = zipcodes.filter_by(zip_code_type="STANDARD", active=True)
    return np.unique([(float(row["lat"]), float(row["long"])) for row in rows], axis=0)


def _locate(code: str) -> tuple[float, float]:
    try:
        row = zipcodes.matching(code)[0]
    except (IndexError, TypeError, ValueError):
        raise InputError(
            f"{code!r} is not a US ZIP code: give five digits as text, such as '30303'"
        ) from None
    return float(row["lat"]), float(row["long"])


def _scatter(zips: Floats, count: int, random: np.random.Generator) -> Floats:
    """Sites dealt to the ZIP codes in shuffled rounds, so that ZIP density stands in for population."""
    dealt = np.argsort(random.random((count // len(zips) + 1, len(zips)))).ravel()[:count]
    return (zips[dealt] + SCATTER_KM * random.standard_normal((count, 2))).round(3)


def _cluster(points: Floats, centres: Floats) -> Floats:
    """Twenty rounds of k-means. A spatial index keeps it near linear with a thousand centres."""
    centres = centres.copy()
    for _ in range(20):
        means = pd.DataFrame(points).groupby(KDTree(centres).query(points)[1]).mean()
        centres[means.index] = means.to_numpy().round(3)
    return centres


def _off_centre(centres: Floats, random: np.random.Generator) -> Floats:
    """Move each centre in a random direction: a warehouse is seldom free at the ideal spot."""
    room = np.nan_to_num(KDTree(centres).query(centres, 2)[0][:, 1:], posinf=0)
    angle = 2 * np.pi * random.random(len(centres))
    return (centres + OFF_CENTRE * room * np.column_stack([np.cos(angle), np.sin(angle)])).round(3)
