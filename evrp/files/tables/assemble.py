"""From a user's tables to a complete Instance: check everything, then derive what was left out."""

from dataclasses import replace

import pandas as pd

from evrp.files.cells.grid import Grid, build_table
from evrp.files.cells.headers import header_score
from evrp.files.cells.names import is_named
from evrp.files.cells.sources import Grids
from evrp.files.cells.table import Report
from evrp.files.tables.arcs import read_arcs
from evrp.files.tables.demand import KEY, add_up, read_demand
from evrp.files.tables.directory import Directory
from evrp.files.tables.doubts import doubts
from evrp.files.tables.hubs import read_hubs
from evrp.files.tables.layouts import hubs_table
from evrp.files.tables.matrices import arcs_table, is_matrix
from evrp.files.tables.roads import read_routes, refuse_unreached
from evrp.files.tables.settings import Settings
from evrp.files.tables.wide import demand_table
from evrp.network import limits
from evrp.network.completing import NO_ROUTES, complete
from evrp.network.distances import Distances
from evrp.network.instance import TIERS, Instance


def assemble(grids: Grids, settings: Settings, report: Report, sort: bool = True) -> Instance:
    """Raise one InputError for all the problems, including those already in `report`.

    Rows are sorted, so that the order of a file's rows never changes a plan.
    """
    for kind, limit in (("hubs", limits.MAX_HUBS), ("routes", limits.MAX_ROUTES)):
        for grid in grids.get(kind, ()):
            limits.refuse_above(int(grid.filled.any(axis=1).sum()), limit, f"{kind} in {grid.source}")
    directory = routes = rows = None
    for grid in grids.get("hubs", ()):
        with report.collecting():
            hubs, directory = read_hubs(hubs_table("hubs", grid, report), settings.unit)
    arcs = _arcs(grids.get("arcs", []), directory, settings, report)
    for grid in grids.get("routes", ()):
        with report.collecting():
            routes = read_routes(build_table("routes", grid, report), directory)
    for grid in grids.get("demand", ()):
        with report.collecting():
            demand = demand_table(grid, directory, report)
            rows, periods = read_demand(demand, directory, settings)
            planned = min(len(periods), settings.first_periods or len(periods))
            if directory is not None and routes is not None and not routes.empty:
                refuse_unreached(demand, rows, hubs, routes, planned)
    report.raise_problems()
    assert rows is not None

    def ordered(frame: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
        return (frame.sort_values(columns) if sort else frame).reset_index(drop=True)

    draft = Instance(
        hubs=in_order(hubs) if sort else hubs.reset_index(drop=True),
        demand=ordered(add_up(demand, rows, periods, settings.parameters.container_tons), KEY),
        routes=NO_ROUTES if routes is None else ordered(routes, ["stops"]),
        periods=periods,
        arcs=None if arcs is None else ordered(arcs, ["origin", "destination"]),
        parameters=settings.parameters,
        units=settings.units,
    )
    instance = finish(draft, report)
    if routes is None:
        refuse_unreached(demand, rows, instance.hubs, instance.routes, planned)
        report.raise_problems()
    return instance.first_periods(settings.first_periods) if settings.first_periods else instance


def in_order(hubs: pd.DataFrame) -> pd.DataFrame:
    """By tier, and then by id."""
    by_id = hubs.sort_values("hub")
    return by_id.sort_values("tier", key=lambda tier: tier.map(TIERS.index), kind="stable", ignore_index=True)


def finish(draft: Instance, report: Report) -> Instance:
    """The complete instance, whose notes add what is doubtful and what was derived to those of `report`."""
    notes = report.notes + doubts(
        draft.hubs, Distances(draft.hubs, draft.arcs, draft.parameters), draft.units
    )
    instance = complete(draft, generate=draft.routes.empty)
    derived = instance.derived.hubs
    notes += [
        f"{column} was derived for {len(derived[column]):,} hub(s), from the nearest hub of the tier above"
        for column in ("area", "cell")
        if column in derived
    ]
    if draft.routes.empty:
        notes.append(f"no routes were given: {len(instance.routes):,} candidate routes were generated")
    if instance.two_tier:
        notes.append("there are no local hubs: this is a two-tier network, and the gateways hold vans")
    if fleets := derived.get("vehicles"):
        notes.append(
            f"vehicles were derived from the demand for {len(fleets):,} hub(s): "
            f"{sum(fleets.values()):,} in all"
        )
    return replace(instance, notes=tuple(notes))


def _arcs(
    grids: list[Grid], hubs: Directory | None, settings: Settings, report: Report
) -> pd.DataFrame | None:
    tables = []
    for grid in grids:
        named = not grid.titles or any(is_named(title, "arcs") for title in grid.titles[-2:])
        if not (named or header_score("arcs", grid.header)[0] > 1 or (hubs and is_matrix(grid, hubs))):
            report.warn(f"{grid.source} is not used: it is neither a matrix of hubs nor a list of pairs")
            continue
        with report.collecting():
            tables.append(arcs_table(grid, hubs, settings.unit, report))
    return read_arcs(tables, hubs, settings.unit)
