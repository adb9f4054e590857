"""Deriving the areas, cells, routes and fleets that a city leaves out, and again when hubs close."""

from collections.abc import Collection
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from evrp.errors import InputError
from evrp.network import limits
from evrp.network.areas import assign_areas
from evrp.network.distances import Distances
from evrp.network.fleets import size_fleet
from evrp.network.instance import Instance
from evrp.network.origins import DERIVABLE, Derived
from evrp.network.routes import generate_routes

NO_ROUTES = pd.DataFrame({"stops": []}, dtype="str")


def complete(draft: Instance, generate: bool) -> Instance:
    """Fill in each area and cell that is "" and each fleet that is NaN, and `generate` the routes or not."""
    given = draft.hubs
    fleet = given["vehicles"].mask(given["tier"] == "access", 0)
    hubs = assign_areas(given, Distances(given, draft.arcs, draft.parameters))
    hubs["vehicles"] = fleet.fillna(0).astype("int64")
    routes = generate_routes(hubs, draft.arcs, draft.parameters) if generate else draft.routes
    city = replace(draft, hubs=hubs, routes=routes)
    if fleet.isna().any():
        hubs = hubs.assign(vehicles=fleet.fillna(size_fleet(city).hubs["vehicles"]).astype("int64"))
    filled = {column: hubs[column] != given[column] for column in ("area", "cell")}
    derived = Derived.of(hubs, routes if generate else None, vehicles=fleet.isna(), **filled)
    return replace(city, hubs=hubs, derived=derived)


def as_derived(city: Instance, *parts: str) -> Instance:
    """The same city, with its "routes", "area", "cell" or "vehicles" counted as derived; by default all."""
    parts, hubs = parts or ("routes", *DERIVABLE), city.hubs
    masks = {column: city.derived.mask(hubs, column) | (column in parts) for column in DERIVABLE}
    is_generated = "routes" in parts or city.derived.has_routes(city.routes)
    return replace(city, derived=Derived.of(hubs, city.routes if is_generated else None, **masks))


def without_hubs(city: Instance, closed: Collection[str]) -> Instance:
    """The city without some local hubs. What was derived is derived again, and so is a cell that closed.

    Listed routes that touch a closed hub go. `unreached` tells whether the rest serve the demand.
    """
    hubs, shut = city.hubs.copy(), set(closed)
    if others := sorted(shut - set(hubs["hub"][hubs["tier"] == "local"])):
        raise InputError(f"{others[0]!r} is not a local hub, and only those can close")
    for column, blank in zip(DERIVABLE, ("", "", np.nan), strict=True):
        hubs[column] = hubs[column].mask(city.derived.mask(city.hubs, column), blank)
    hubs["cell"] = hubs["cell"].mask(hubs["cell"].isin(shut), "")
    hubs = hubs[~hubs["hub"].isin(shut)].reset_index(drop=True)
    hubs = hubs.drop(columns=[name for name in hubs if name != "vehicles" and hubs[name].isna().all()])
    arcs = city.arcs
    if arcs is not None:
        kept = arcs[~(arcs["origin"].isin(shut) | arcs["destination"].isin(shut))]
        arcs = None if kept.empty else kept.reset_index(drop=True)
    routes, generate = NO_ROUTES, city.derived.has_routes(city.routes)
    if not generate:
        is_open = [shut.isdisjoint(stops.split(">")) for stops in city.routes["stops"].tolist()]
        routes = city.routes[is_open].reset_index(drop=True)
    return complete(replace(city, hubs=hubs, routes=routes, arcs=arcs, notes=()), generate)


def unreached(
    demand: pd.DataFrame, hubs: pd.DataFrame, routes: pd.DataFrame, periods: int = 0
) -> pd.DataFrame:
    """The first row for each delivery or pickup that no chain of the routes' legs serves.

    With `periods`, it also refuses a model that is too large.
    """
    names = pd.Index(hubs["hub"])
    place = {name: at for at, name in enumerate(names.tolist())}
    visits = chain.from_iterable(f"{route}>".split(">") for route in routes["stops"].tolist())
    hub = np.array([place.get(stop, -1) for stop in visits], int)  # -1 parts the routes
    leg = (hub[1:] >= 0) & (hub[:-1] >= 0)
    graph = sparse.csr_array((np.ones(leg.sum()), (hub[:-1][leg], hub[1:][leg])), (len(place),) * 2)

    pairs = demand[["origin", "destination"]].drop_duplicates()
    origin, destination = (names.get_indexer(pd.Index(pairs[end])) for end in pairs)
    tier = np.append(hubs["tier"].to_numpy(object), "")
    searches = [
        (arcs, gateway, np.flatnonzero(served & (start == gateway)), end)
        for arcs, start, end in ((graph, origin, destination), (graph.T.tocsr(), destination, origin))
        for served in [(tier[start] == "gateway") & (tier[end] == "access")]
        for gateway in np.unique(start[served])
    ]
    flows = periods * len(searches) * graph.nnz
    limits.refuse_above(
        flows, limits.MAX_FLOWS, "periods x sending gateways x arcs", "plan a shorter horizon"
    )
    lost = np.zeros(len(pairs), bool)
    for arcs, gateway, at, end in searches:
        lost[at] = ~np.isin(end[at], breadth_first_order(arcs, gateway, return_predecessors=False))
    return pairs[lost]
