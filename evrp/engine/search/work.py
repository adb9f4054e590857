"""The scratch arrays of a move."""

from typing import NamedTuple

import numpy as np

from evrp.engine.kernel import Array
from evrp.engine.layout import distances_from
from evrp.network.graph import GATEWAY, Network

MOST_PIECES = 48
COMMODITY, SOURCE, TARGET, AMOUNT = range(4)  # columns of Work.pieces
PIECES, STAMP = range(2)  # entries of Work.counters


class Work(NamedTuple):
    pieces: Array  # containers taken off part of their way, waiting to be put back
    counters: Array
    path: Array
    seen: Array  # by hub: the stamp of the last walk or search that reached it
    onward: Array  # by hub: the arc that leads on to the target
    spent: Array  # by hub: the cost from there to the target
    keys: Array
    items: Array
    ahead: Array  # the fair price from a gateway to each hub; the last row is zero
    ahead_row: Array  # by hub


def new_work(network: Network, fair: Array) -> Work:
    hubs, entries = len(network.hub), 2 * len(fair) + 2
    gateways = np.flatnonzero(network.tier == GATEWAY)
    ahead_row = np.full(hubs, len(gateways))
    ahead_row[gateways] = np.arange(len(gateways))
    return Work(
        pieces=np.zeros((MOST_PIECES, 4), np.int64),
        counters=np.zeros(2, np.int64),
        path=np.zeros(2 * hubs + 1, np.int64),
        seen=np.zeros(hubs, np.int64),
        onward=np.zeros(hubs, np.int64),
        spent=np.zeros(hubs),
        keys=np.zeros(entries),
        items=np.zeros(entries, np.int64),
        ahead=np.vstack([distances_from(network, fair, gateways), np.zeros(hubs)]),
        ahead_row=ahead_row,
    )
