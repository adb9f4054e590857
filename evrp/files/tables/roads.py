"""The routes table, and whether its legs reach the demand."""

from itertools import pairwise
from typing import Any

import pandas as pd

from evrp.files.cells.table import Table, as_text
from evrp.files.tables.directory import Directory
from evrp.network.completing import unreached


def tidy_stops(cell: Any) -> str:
    """`G1 > L2` as `G1>L2`."""
    return ">".join(map(str.strip, as_text(cell).split(">")))


def read_routes(table: Table, hubs: Directory | None) -> pd.DataFrame:
    """The distinct candidate routes, in the user's order."""
    stops = table.convert("stops", tidy_stops, "str")
    if stops.empty:
        table.report.problems.append(
            f"{table.source}: there are no routes: list some, or remove it to have them generated"
        )
    if hubs is not None:
        if hubs.by_name:
            stops = stops.map(lambda route: ">".join(map(hubs.id_for, route.split(">"))))
        vehicles = {"gateway": ("truck", "local"), "local": ("van", "access")}
        if "local" not in hubs.tier.values():
            vehicles = {"gateway": ("van", "access")}
        faults, judged = {}, all(isinstance(tier, str) for tier in hubs.tier.values())
        for row, route in zip(stops.index, stops.tolist(), strict=True):
            visits = route.split(">")
            if unknown := [stop for stop in visits if stop not in hubs.tier]:
                faults[row] = unknown[0], ""
            elif judged and (fault := _fault(visits, hubs.tier, vehicles)):
                faults[row] = route, fault

        def why(row: int) -> str:
            text, fault = faults[row]
            return f"{text} {fault}" if fault else hubs.unknown(text)

        table.refuse(pd.Series(stops.index.isin(list(faults)), stops.index), "stops", why)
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


def refuse_unreached(
    table: Table, rows: pd.DataFrame, hubs: pd.DataFrame, routes: pd.DataFrame, periods: int
) -> None:
    """Refuse the demand `rows` that no chain of the routes' legs serves, and a model that is too large."""
    lost = unreached(rows[rows["amount"] > 0], hubs, routes, periods)
    table.refuse(
        pd.Series(True, lost.index),
        "destination",
        lambda row: (
            f"no route reaches {rows['destination'][row]!r} from {rows['origin'][row]!r}, "
            "even with transfers: add a route, or leave the routes out to have them generated"
        ),
    )
