"""An extract's drivable ways, as straight segments between numbered nodes."""

from array import array
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evrp.errors import InputError, SolveError
from evrp.network import limits
from evrp.network.distances import EARTH_RADIUS_MILES, Floats, Ints
from evrp.network.portable import cosine, sine
from evrp.streets.tags import Road, blocks, road_of

METRES_PER_MILE = 1609.344
MAX_NODES = 20_000_000  # on drivable ways

_UNITS_PER_DEGREE = 1e7  # osmium's whole coordinates
_MISSING = 2**31 - 1  # its coordinate for a node that the file lacks
_SIGNATURES = {b"OSMHeader": "pbf", b"<osm": "osm"}
_CUT = "cut the city out first, for example with `osmium extract`"


@dataclass(frozen=True, eq=False, kw_only=True)
class Streets:
    """By node: `points` in metres from the Earth's centre, and `signals`. By segment: the rest.

    A segment runs from `tail` to `head`, and has the fields of its `Road`.
    `box` is the least and greatest latitude and longitude of the nodes.
    """

    points: Floats
    signals: NDArray[np.bool_]
    tail: Ints
    head: Ints
    forward: Floats
    backward: Floats
    rank: Ints
    ends_only: NDArray[np.bool_]
    fenced: NDArray[np.bool_]
    box: Floats


def in_space(degrees: Floats) -> Floats:
    """Rows of latitude and longitude as points in metres, the same on every processor."""
    lat, lon = degrees.T
    unit = np.column_stack([cosine(lat) * cosine(lon), cosine(lat) * sine(lon), sine(lat)])
    return EARTH_RADIUS_MILES * METRES_PER_MILE * unit


def read_streets(path: Path, notice: Callable[[str], None]) -> Streets:
    """Ways lose their segments that touch a barrier, or a node that was clipped from the extract."""
    try:
        import osmium
    except ImportError:
        raise SolveError("reading a map needs osmium: run `pip install 'evrp[roads]'`") from None
    if not path.is_file():
        raise InputError(f"{path} is not a file: give an OpenStreetMap extract, such as city.osm.pbf")
    limits.refuse_above(path.stat().st_size, limits.MAX_FILE_BYTES, f"bytes in {path}", _CUT)
    try:
        source = osmium.io.File(str(path.resolve()), _format(path))
        visits, ways, signals, barriers = _scan(osmium, source, notice)
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{path} cannot be read as an OpenStreetMap extract ({error}): "
            "give a whole .osm.pbf, .osm, .osm.gz or .osm.bz2 file"
        ) from None
    way = np.repeat(np.arange(len(ways)), ways[:, 0].astype(np.int64))
    usable = (visits[:, 1] != _MISSING) & ~np.isin(visits[:, 0], barriers)
    visits, way, position = visits[usable], way[usable], np.flatnonzero(usable)
    ids, first, node = np.unique(visits[:, 0], return_index=True, return_inverse=True)
    at = np.flatnonzero((np.diff(way) == 0) & (np.diff(position) == 1) & (np.diff(node) != 0))
    if not len(at):
        raise InputError(f"{path} has no road that a van may drive: give an extract with highways and nodes")
    degrees, road = visits[first, 1:] / _UNITS_PER_DEGREE, Road(*ways[way[at], 1:].T)
    return Streets(
        points=in_space(degrees),
        signals=np.isin(ids, signals),
        tail=node[at],
        head=node[at + 1],
        forward=np.array(road.forward),
        backward=np.array(road.backward),
        rank=np.array(road.rank, np.int64),
        ends_only=np.array(road.ends_only, bool),
        fenced=np.array(road.fenced, bool),
        box=np.array([degrees.min(axis=0), degrees.max(axis=0)]),
    )


def _format(path: Path) -> str:
    """By the first bytes, since downloads often lose their suffix. "" leaves it to the suffix."""
    with path.open("rb") as stream:
        start = stream.read(1000)
    return next((name for signature, name in _SIGNATURES.items() if signature in start), "")


def _scan(osmium: Any, source: Any, notice: Callable[[str], None]) -> tuple[Ints, Floats, list, list]:
    """Rows of (node id, lat, lon) for each way in turn, rows of (nodes, *Road), signals and barriers.

    Nodes and ways are read in two passes, so that their order in the file does not matter.
    """
    notice("reading the map's nodes")
    index = osmium.index.create_map("flex_mem")
    places = osmium.NodeLocationsForWays(index)
    places.ignore_errors()
    signals, barriers = [], []
    nodes = osmium.FileProcessor(source, osmium.osm.NODE).with_filter(places)
    for node in nodes.with_filter(osmium.filter.KeyFilter("barrier", "highway")):
        if blocks(node.tags):
            barriers.append(node.id)
        elif node.tags.get("highway") == "traffic_signals":
            signals.append(node.id)

    visits, ways = array("q"), array("d")
    highways = osmium.FileProcessor(source, osmium.osm.WAY).with_filter(osmium.filter.KeyFilter("highway"))
    for number, way in enumerate(highways.with_filter(places)):
        if road := road_of(dict(way.tags)):
            ways.extend((len(way.nodes), *road))
            for node in way.nodes:
                place = node.location
                visits.extend((node.ref, place.y, place.x))
        if number % 100 == 0:
            notice(f"reading the map's roads: {len(visits) // 3:,} nodes")
            limits.refuse_above(len(visits) // 3, MAX_NODES, "nodes or more on the map's roads", _CUT)

    rows = np.array(visits, np.int64).reshape(-1, 3)
    if len(drawn := np.flatnonzero(rows[:, 0] < 0)):  # an editor's own nodes, which the index does not hold
        nodes = osmium.FileProcessor(source, osmium.osm.NODE)
        own = {node.id: (node.location.y, node.location.x) for node in nodes if node.id < 0}
        rows[drawn, 1:] = [own.get(ref, (_MISSING, _MISSING)) for ref in rows[drawn, 0].tolist()]
    return rows, np.array(ways).reshape(-1, 1 + len(Road._fields)), signals, barriers
