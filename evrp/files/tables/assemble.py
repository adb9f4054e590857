"""From a user's tables to a complete Instance: check everything, then derive what was left out."""

from dataclasses import replace

import pandas as pd

from evrp.files.cells.table import Report, Table
from evrp.files.tables.demand import KEY, add_up, read_demand
from evrp.files.tables.hubs import far_hubs, read_hubs
from evrp.files.tables.roads import read_arcs, read_routes, refuse_unreached
from evrp.files.tables.settings import Settings
from evrp.network import limits
from evrp.network.areas import assign_areas
from evrp.network.distances import Distances
from evrp.network.fleets import size_fleet
from evrp.network.instance import TIERS, Instance
from evrp.network.routes import generate_routes


def assemble(tables: dict[str, Table], settings: Settings, report: Report, sort: bool = True) -> Instance:
    """Raise one InputError for all the problems, including those already in `report`.

    Rows are sorted, so that the order of a file's rows never changes a plan.
    """
    for kind, limit in (("hubs", limits.MAX_HUBS), ("routes", limits.MAX_ROUTES)):
        if kind in tables:
            limits.refuse_above(len(tables[kind].cells), limit, f"{kind} in {tables[kind].source}")
    tiers = routes = arcs = rows = None
    if "hubs" in tables:
        hubs = read_hubs(tables["hubs"], settings.unit)
        tiers = hubs.set_index("hub")["tier"]
    if "arcs" in tables:
        arcs = read_arcs(tables["arcs"], tiers)
    if "routes" in tables:
        routes = read_routes(tables["routes"], tiers)
    if "demand" in tables:
        with report.collecting():
            rows, periods = read_demand(tables["demand"], tiers, settings)
            if tiers is not None and routes is not None and not routes.empty:
                refuse_unreached(tables["demand"], rows, hubs, routes, len(periods))
    report.raise_problems()
    assert rows is not None

    def ordered(frame: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
        return (frame.sort_values(columns) if sort else frame).reset_index(drop=True)

    parameters = settings.parameters
    if sort:
        hubs = hubs.sort_values("hub").sort_values(
            "tier", key=lambda tier: tier.map(TIERS.index), kind="stable"
        )
    arcs = None if arcs is None else ordered(arcs, ["origin", "destination"])
    hubs = hubs.reset_index(drop=True)
    given_fleet = hubs["vehicles"].mask(hubs["tier"] == "access", 0)
    hubs["vehicles"] = given_fleet.fillna(0).astype("int64")
    distances = Distances(hubs, arcs, parameters)
    report.notes += far_hubs(hubs, distances)
    hubs = _with_areas(hubs, distances, report)
    if routes is None:
        routes = generate_routes(hubs, arcs, parameters)
        report.notes.append(f"no routes were given: {len(routes):,} candidate routes were generated")
        refuse_unreached(tables["demand"], rows, hubs, routes, len(periods))
        report.raise_problems()
    instance = Instance(
        hubs=hubs,
        demand=ordered(add_up(tables["demand"], rows, periods, parameters.container_tons), KEY),
        routes=ordered(routes, ["stops"]),
        periods=periods,
        arcs=arcs,
        parameters=parameters,
    )
    if instance.two_tier:
        report.notes.append("there are no local hubs: this is a two-tier network, and the gateways hold vans")
    return replace(_with_fleet(instance, given_fleet, report), notes=tuple(report.notes))


def _with_areas(hubs: pd.DataFrame, distances: Distances, report: Report) -> pd.DataFrame:
    filled = assign_areas(hubs, distances)
    for column in ("area", "cell"):
        if count := (filled[column] != hubs[column]).sum():
            report.notes.append(
                f"{column} was derived for {count:,} hub(s), from the nearest hub of the tier above"
            )
    return filled


def _with_fleet(instance: Instance, given: pd.Series, report: Report) -> Instance:
    if given.notna().all():
        return instance
    vehicles = given.fillna(size_fleet(instance).hubs["vehicles"]).astype("int64")
    report.notes.append(
        f"vehicles were derived from the demand for {given.isna().sum():,} hub(s): "
        f"{vehicles[given.isna()].sum():,} in all"
    )
    return replace(instance, hubs=instance.hubs.assign(vehicles=vehicles))
