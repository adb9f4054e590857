"""The routes and arcs tables."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from evrp.files.cells.headers import MILES_IN
from evrp.files.cells.numbers import amounts
from evrp.files.cells.table import Table, as_text
from evrp.files.tables.hubs import hub_column, unknown_hub
from evrp.network import limits


def tidy_stops(cell: Any) -> str:
    """`G1 > L2` as `G1>L2`."""
    return ">".join(stop.strip() for stop in as_text(cell).split(">"))


def read_routes(table: Table, tiers: pd.Series | None) -> pd.DataFrame:
    """The distinct candidate routes, in the user's order."""
    stops = table.convert("stops", tidy_stops).astype("str")
    if stops.empty:
        table.report.problems.append(
            f"{table.source}: there are no routes: list some, or remove it to have them generated"
        )
    if tiers is not None:
        tier_of = tiers.to_dict()
        vehicles = {"gateway": ("truck", "local"), "local": ("van", "access")}
        if "local" not in tier_of.values():
            vehicles = {"gateway": ("van", "access")}
        visits = stops.str.split(">")
        unknown = visits.map(lambda route: next((stop for stop in route if stop not in tier_of), None))
        table.refuse(unknown.notna(), "stops", lambda row: unknown_hub(unknown[row], tiers))
        if tiers.notna().all():
            faults = visits[unknown.isna()].map(lambda route: _fault(route, tier_of, vehicles))
            table.refuse(faults.notna(), "stops", lambda row: f"{stops[row]} {faults[row]}")
    if repeats := stops.duplicated().sum():
        table.note(f"{repeats:,} repeated route(s) count once")
    return stops.drop_duplicates().to_frame("stops")


def _fault(route: list[str], tier_of: dict[Any, str], vehicles: dict[str, tuple[str, str]]) -> str | None:
    home = tier_of[route[0]]
    if len(route) < 2:
        return "has one stop: write two or more, as in G1>L2>G1"
    if home not in vehicles:
        return f"starts at an access hub: start it at a {' or '.join(vehicles)} hub"
    vehicle, served = vehicles[home]
    if tier_of[route[-1]] != home:
        return f"ends at the {tier_of[route[-1]]} hub {route[-1]}: end a {vehicle} route at a {home} hub"
    for before, stop in pairwise(route):
        if stop == before:
            return f"visits {stop} twice in a row: remove one"
        if tier_of[stop] not in (home, served):
            return (
                f"visits the {tier_of[stop]} hub {stop}: keep a {vehicle} route to {home} and {served} hubs"
            )
    return None


def read_arcs(table: Table, tiers: pd.Series | None) -> pd.DataFrame | None:
    """Road miles and hours for distinct pairs of hubs, or None if there are none."""
    ends = ["origin", "destination"]
    arcs = pd.DataFrame({end: hub_column(table, end, tiers) for end in ends})
    for column, other, scale in (("miles", "km", MILES_IN["km"]), ("hours", "minutes", 1 / 60)):
        given, converted = amounts(table, column, blank=True), amounts(table, other, blank=True) * scale
        clash = (given - converted).abs() > 0.05 * given + 0.1
        table.refuse(clash, other, f"this disagrees with the row's {column}: keep one of them")
        arcs[column] = given.fillna(converted)
    idle = (arcs["origin"] == arcs["destination"]) | arcs[["miles", "hours"]].isna().all(axis=1)
    if idle.any():
        table.note(f"{idle.sum():,} row(s) not used, which have no figure or lead from a hub to itself")
    arcs = arcs[~idle].drop_duplicates()
    table.refuse(
        arcs.duplicated(ends), "destination", "an earlier row gives this pair other figures: keep one row"
    )
    return None if arcs.empty else arcs


def refuse_unreached(
    table: Table, rows: pd.DataFrame, hubs: pd.DataFrame, routes: pd.DataFrame, periods: int
) -> None:
    """Refuse the demand `rows` that no chain of the routes' legs serves, and a model that is too large."""
    names = pd.Index(hubs["hub"])
    visits = routes["stops"].reset_index(drop=True).str.split(">").explode()
    hub, route = names.get_indexer(pd.Index(visits)), visits.index.to_numpy()
    leg = (route[1:] == route[:-1]) & (hub[1:] >= 0) & (hub[:-1] >= 0)
    graph = sparse.csr_array((np.ones(leg.sum()), (hub[:-1][leg], hub[1:][leg])), (len(names),) * 2)

    tier = hubs.set_index("hub")["tier"]
    rows = rows[
        (rows["amount"] > 0)
        & (rows["origin"].map(tier) == "gateway")
        & (rows["destination"].map(tier) == "access")
    ]
    flows = periods * rows["origin"].nunique() * graph.nnz
    limits.refuse_above(
        flows, limits.MAX_FLOWS, "periods x sending gateways x arcs", "plan a shorter horizon"
    )
    pairs = rows.drop_duplicates(["origin", "destination"])
    reached = np.ones(len(pairs), bool)
    destination = names.get_indexer(pd.Index(pairs["destination"]))
    for origin, at in pairs.groupby("origin").indices.items():
        reached[at] = np.isin(
            destination[at], breadth_first_order(graph, names.get_loc(origin), return_predecessors=False)
        )
    table.refuse(
        pd.Series(~reached, pairs.index),
        "destination",
        lambda row: (
            f"no route reaches {rows['destination'][row]!r} from {rows['origin'][row]!r}, "
            "even with transfers: add a route, or leave the routes out to have them generated"
        ),
    )
