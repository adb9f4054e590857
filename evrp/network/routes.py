"""Candidate routes as in Appendix B: enumerate the patterns over short arcs, then restore coverage."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from evrp.network import limits
from evrp.network.areas import by_tier, length, nearest, suppliers
from evrp.network.distances import Distances, Ints
from evrp.network.parameters import Parameters
from evrp.network.pruning import Pruning, judge_arcs

__all__ = ["Pruning", "explain_routes", "generate_routes", "stop_counts"]

DEFAULT_PRUNING = Pruning()
ENUMERATED = "within the thresholds"

# Routes are rows of hub positions, one array for each pattern, with the reason why they are candidates.
Found = list[tuple[str, Ints]]


def generate_routes(
    hubs: pd.DataFrame, arcs: pd.DataFrame | None, parameters: Parameters, pruning: Pruning = DEFAULT_PRUNING
) -> pd.DataFrame:
    """The candidate routes, as `stops`. Round trips alone lead from every gateway to every access hub.

    Trucks drive g-g, g-g-g, g-l-g and g-l-l-g, and vans l-a-l and l-a-a-l.
    With no local hubs, vans drive g-g, g-g-g, g-a-g and g-a-a-g.
    """
    return explain_routes(hubs, arcs, parameters, pruning)[["stops"]]


def explain_routes(
    hubs: pd.DataFrame, arcs: pd.DataFrame | None, parameters: Parameters, pruning: Pruning = DEFAULT_PRUNING
) -> pd.DataFrame:
    """The routes of `generate_routes` as `stops, reason`: pruning kept each one, or a rule restored it."""
    distances = Distances(hubs, arcs, parameters)
    two_tier = not (hubs["tier"] == "local").any()
    echelons = [("gateway", "access")] if two_tier else [("gateway", "local"), ("local", "access")]

    def short(arc_type: str) -> pd.DataFrame:
        return judge_arcs(hubs, distances, pruning, arc_type).query("kept")[["tail", "head"]]

    links = short("gateway_gateway")
    legs = []
    for upper, lower in echelons:
        vertical = short(f"{upper}_{lower}")
        down = hubs["tier"].to_numpy()[vertical["tail"]] == upper
        legs.append((vertical[down], short(f"{lower}_{lower}"), vertical[~down]))
    count = 2 * len(links) + sum(_count_tours(*echelon, len(hubs)) for echelon in legs)
    limits.refuse_above(
        count, limits.MAX_ROUTES, "routes would be generated", "lower the pruning percentiles or list routes"
    )

    there_and_back = _chain(links, links)
    patterns = [_chain(links), there_and_back[there_and_back[:, 0] == there_and_back[:, 2]]]
    for out, across, back in legs:
        patterns += [_chain(out, back), _chain(out, across, back)]
    found: Found = [(ENUMERATED, routes) for routes in patterns]
    _restore_service(hubs, distances, found)
    _join_gateways(by_tier(hubs)[0], distances, found)

    name = hubs["hub"].to_numpy(object)
    rows = [(">".join(stops), reason) for reason, routes in found for stops in name[routes].tolist()]
    table = pd.DataFrame(rows, columns=["stops", "reason"], dtype="str")
    return table.drop_duplicates("stops").sort_values("stops", ignore_index=True)


def stop_counts(routes: pd.DataFrame) -> pd.Series:
    """The stops on each route, not counting its ends."""
    return routes["stops"].str.count(">") - 1


def _count_tours(out: pd.DataFrame, across: pd.DataFrame, back: pd.DataFrame, size: int) -> int:
    ways_in, ways_out = np.bincount(out["head"], minlength=size), np.bincount(back["tail"], minlength=size)
    return int(ways_in @ ways_out + ways_in[across["tail"]] @ ways_out[across["head"]])


def _chain(*legs: pd.DataFrame) -> Ints:
    """Every way to drive one arc from each of `legs` in turn, so that no pruned route is ever built."""
    routes = legs[0].set_axis([0, 1], axis=1)
    for stop, arcs in enumerate(legs[1:], 1):
        routes = routes.merge(arcs.set_axis([stop, stop + 1], axis=1), on=stop)
    return routes.to_numpy(np.int64)


def _restore_service(hubs: pd.DataFrame, distances: Distances, found: Found) -> None:
    """Give each hub the routes that Appendix B requires for it.

    Only round trips count, and the quickest is restored, so coverage does not hang on repositioning.
    An area that lacks the hub a rule asks for borrows the nearest from outside.
    """
    gateways, local_hubs, access_hubs = by_tier(hubs)
    above, area = suppliers(hubs, distances), hubs["area"].to_numpy()

    def add(reason: str, home: Ints, stop: Ints) -> None:
        found.append((reason, np.column_stack([home, stop, home])))

    def give_work(reason: str, depots: Ints, customers: Ints) -> None:
        tours = np.vstack([r[r[:, 0] == r[:, -1]][:, :2] for _, r in found if r.shape[1] > 2])
        home, stop = tours[np.isin(tours[:, 1], customers)].T
        idle = np.setdiff1d(depots, home[area[home] == area[stop]])
        if len(customers):
            add(reason, idle, nearest(distances, idle, customers, hubs["area"]))

    add("access hub needs its cell", above[access_hubs], access_hubs)
    give_work("local hub needs a tour", local_hubs, access_hubs)
    add("local hub needs its gateway", above[local_hubs], local_hubs)
    give_work("gateway needs a tour", gateways, local_hubs if len(local_hubs) else access_hubs)


def _join_gateways(gateways: Ints, distances: Distances, found: Found) -> None:
    """Add the shortest links that leave no group of gateways cut off (Prim's algorithm over the groups)."""
    size = len(distances.points)
    trips = np.vstack([routes for _, routes in found if routes.shape[1] == 3])
    trips = trips[np.isin(trips[:, 1], gateways)]
    graph = sparse.coo_array((np.ones(len(trips)), (trips[:, 0], trips[:, 1])), (size, size))
    group = connected_components(graph, directed=False)[1]

    outside, best, via = gateways, np.full(size, np.inf), np.zeros(size, np.int64)
    while len(outside):
        newcomer = outside[np.argmin(best[outside])]
        if np.isfinite(best[newcomer]):
            pair = np.array([[newcomer, via[newcomer]], [via[newcomer], newcomer]])
            found += [("gateways must connect", routes) for routes in (pair, pair[:, [0, 1, 0]])]
        joins = group[outside] == group[newcomer]
        members, outside = outside[joins], outside[~joins]
        for member in members[:, None] if len(outside) else ():
            hours = length(distances, member, outside) + length(distances, outside, member)
            closer = hours < best[outside]
            best[outside[closer]], via[outside[closer]] = hours[closer], member
