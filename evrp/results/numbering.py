"""A plan's tables as arrays over a network's periods, routes and arcs."""

from itertools import chain, pairwise

import numpy as np
import pandas as pd
from scipy import sparse

from evrp.model.decisions import Decisions
from evrp.network.distances import Ints
from evrp.network.graph import Network


def positions(labels: pd.Series, known: tuple) -> Ints:
    """Where each label stands in `known`, or -1."""
    return pd.Index(known).get_indexer(pd.Index(labels))


def trace(network: Network, walks: pd.Series) -> tuple[Ints, sparse.csr_array]:
    """The first hub of each walk such as `G1>L2>G1`, and how often it takes each arc (walks by arcs).

    A KeyError names the first hub or leg that the network lacks.
    """
    number = {name: index for index, name in enumerate(network.hub)}
    row, distinct = pd.factorize(walks)
    visits = [[number[name] for name in walk.split(">")] for walk in distinct.tolist()]
    legs = np.fromiter(chain.from_iterable(chain.from_iterable(map(pairwise, visits))), np.int64)
    offsets = np.cumsum([0, *(len(hubs) - 1 for hubs in visits)])
    arcs = network.arc_between(legs[::2], legs[1::2])
    if (arcs < 0).any():
        raise KeyError(">".join(network.hub[hub] for hub in legs.reshape(-1, 2)[arcs.argmin()]))
    taken = sparse.csr_array((np.ones(len(arcs), np.int64), arcs, offsets), (len(visits), len(network.tail)))
    return np.array([hubs[0] for hubs in visits], np.int64)[row], taken[row]


def vehicles_of(services: pd.DataFrame, periods: tuple, network: Network) -> Ints:
    """Vehicles by (period, route), from services that are known to be on this network."""
    vehicles = np.zeros((network.periods, len(network.stops)), np.int64)
    at = positions(services["period"], periods), positions(services["stops"], network.stops)
    np.add.at(vehicles, at, services["vehicles"].to_numpy(np.int64))
    return vehicles


def spare_vehicles(network: Network, vehicles: Ints) -> Ints:
    """By (period, hub), the vehicles on hand that drive no route."""
    spare = Decisions(vehicles, np.zeros(0, np.int64)).fleet(network)[:-1]
    period, route = np.nonzero(vehicles)
    np.subtract.at(spare, (period, network.start[route]), vehicles[period, route])
    return spare
