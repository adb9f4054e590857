"""Seeded stand-in cities on real ZIP geography. data/README.md says what is real, assumed and fitted."""

from collections.abc import Collection
from dataclasses import fields, replace
from numbers import Integral
from pathlib import Path
from typing import Any

from evrp.cities.demand import draw_demand
from evrp.cities.hubs import place_hubs
from evrp.cities.spec import CitySpec, District
from evrp.errors import InputError
from evrp.files.atomic import write_file
from evrp.files.store.instances import instance_files
from evrp.network.fleets import size_fleet
from evrp.network.instance import Instance
from evrp.network.parameters import Parameters
from evrp.network.routes import Pruning, generate_routes

FLEET_PERIODS = 9

EVEN_ATLANTA = CitySpec(
    centre=(33.755, -84.39),
    radius_km=60,
    # Norcross, Suwanee, Tucker; Forest Park, Fairburn, Fulton Industrial, Lithia Springs, McDonough,
    # Kennesaw, Lithonia
    gateways=("30071", "30024", "30084", "30297", "30213", "30336", "30122", "30253", "30144", "30058"),
    local_hubs=109,
    access_hubs=1122,
    daily_containers=105_141,
    district=District(
        gateways=3,
        local_hubs=32,
        access_hubs=301,
        daily_containers=3260,
        pruning=Pruning(local_access=4.0),
    ),
)
# What `python -m evrp.cities.calibrate` finds for the hubs of seeds 0 to 5.
CALIBRATED = tuple(
    replace(EVEN_ATLANTA, crossing=None, dominant=dominant, dominance=dominance, destination_spread=spread)
    for dominant, dominance, spread in (
        ((6,), 0.75, 0.8),
        ((4,), 0.75, 0.4),
        ((5, 7), 0.75, 0.8),
        ((4, 8), 0.75, 0.8),
        ((7,), 0.75, 0.4),
        ((5,), 0.7, 0.8),
    )
)
ATLANTA = CALIBRATED[0]
TEN_TIMES = replace(
    EVEN_ATLANTA, gateways=30, local_hubs=1090, access_hubs=11_220, daily_containers=1_051_410, district=None
)
SMALL = CitySpec(
    centre=(33.755, -84.39),
    radius_km=30,
    gateways=("30071", "30336", "30297"),
    local_hubs=8,
    access_hubs=40,
    daily_containers=3000,
    crossing=2 / 3,
    district=District(gateways=2, local_hubs=5, access_hubs=26, daily_containers=280),
)


def generate_city(spec: CitySpec, seed: int = 0, *, region: int = 2, **changes: Any) -> Instance:
    """Draw a city: the whole of it (region 2), or its district alone (region 1).

    `changes` replace fields of the spec, or of the district where region 1 has its own (`pruning`,
    `daily_containers`). The first periods of a long horizon equal the shorter horizon, fleet included.
    """
    known = [field.name for field in fields(CitySpec)]
    problems = [f"unknown setting {name!r}: use {', '.join(known)}" for name in changes if name not in known]
    if not isinstance(seed, Integral) or seed < 0:
        problems.append(f"seed is {seed!r}: use a whole number of 0 or more")
    part = changes.get("district", spec.district) if region == 1 else None
    if region != 2 and part is None:
        problems.append(f"region is {region!r}: use 2, or 1 for a city that has a district")
    if problems:
        raise InputError(*problems)
    if part:
        changes = {"daily_containers": part.daily_containers, "pruning": part.pruning} | changes
    if "gateways" in changes:  # the spec's numbers would name other places
        changes = {"dominant": ()} | changes
    spec = replace(spec, **changes)

    hubs = place_hubs(spec, seed)
    kept = hubs["area"].isin(hubs["area"].iloc[: part.gateways if part else spec.counts[0]])
    periods = max(spec.periods, FLEET_PERIODS)
    demand = draw_demand(hubs, spec, periods, seed, kept)
    hubs = hubs[kept].reset_index(drop=True)
    routes = generate_routes(hubs, None, Parameters(), spec.pruning)
    city = Instance(hubs=hubs, demand=demand, routes=routes, periods=tuple(range(periods)))
    hubs = size_fleet(city.first_periods(FLEET_PERIODS), spec.slack).hubs
    return replace(city, hubs=hubs).first_periods(spec.periods)


def atlanta(
    region: int = 2, seed: int = 0, periods: int = 9, *, even: bool = False, **changes: Any
) -> Instance:
    """The Atlanta stand-in. Seed 0 is data/atlanta. `changes` replace fields of `CitySpec`.

    With `even`, the demand is not calibrated: no gateway dominates, and access hubs differ little.
    """
    return generate_city(EVEN_ATLANTA if even else ATLANTA, seed, region=region, periods=periods, **changes)


def small_city(region: int = 2, seed: int = 0, periods: int = 9, **changes: Any) -> Instance:
    """Like the even `atlanta`, at a size that solves in about a second."""
    return generate_city(SMALL, seed, region=region, periods=periods, **changes)


def rebuild_atlanta(folder: Path, names: Collection[str]) -> list[str]:
    """Regenerate the files `names` of both regions under `folder`. Write and list those that differ."""
    written = []
    for region in (1, 2):
        files = instance_files(atlanta(region))
        for name in names:
            path, content = folder / f"region{region}" / name, files[name].encode()
            if not path.is_file() or path.read_bytes() != content:
                write_file(path, content)
                written.append(f"region{region}/{name}")
    return written
