"""`evrp roads` beside OSRM on real extracts, and its time on large generated maps."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import Rows, outside, watched

import evrp
from evrp.network.distances import Distances
from evrp.streets.extract import METRES_PER_MILE

_SOUTH_WEST = 33.5, -84.6


def city_at(places: pd.DataFrame, gateways: int = 1, local_hubs: int = 0) -> evrp.Instance:
    """A city whose hubs are the rows of `hub, lat, lon`, with a container for each access hub."""
    counts = gateways, local_hubs, len(places) - gateways - local_hubs
    hubs = places.assign(tier=np.repeat(["gateway", "local", "access"], counts))
    served = hubs["hub"][hubs["tier"] == "access"]
    demand = pd.DataFrame(
        {"period": 1, "origin": hubs["hub"].iloc[0], "destination": served, "containers": 1}
    )
    return evrp.from_frames(hubs, demand)


def roads_against_osrm() -> Rows:
    if (folder := outside()) is None:
        return
    for extract in sorted((folder / "roads").glob("*.osm.pbf")):
        name = extract.name.removesuffix(".osm.pbf")
        city = city_at(pd.read_csv(extract.with_name(f"{name}-points.csv")).rename(columns={"point": "hub"}))
        pairs = pd.read_csv(extract.with_name(f"{name}-osrm.csv")).query("origin != destination")
        ends = [pd.Index(city.hubs["hub"]).get_indexer(pairs[end]) for end in ("origin", "destination")]
        for figures, instance in (("roads", evrp.roads(city, extract)), ("estimate", city)):
            distances = Distances(instance.hubs, instance.arcs, instance.parameters)
            metres, seconds = distances.miles(*ends) * METRES_PER_MILE, distances.hours(*ends) * 3600
            yield {
                "extract": name,
                "figures": figures,
                "pairs": len(pairs),
                "total distance off %": round(100 * (metres.sum() / pairs["metres"].sum() - 1), 1),
                "pairs within 10% of the distance %": round(
                    100 * (abs(metres / pairs["metres"] - 1) <= 0.1).mean(), 1
                ),
                "total time off %": round(100 * (seconds.sum() / pairs["seconds"].sum() - 1), 1),
                "data": "OpenStreetMap contributors (ODbL)",
            }


def write_grid(path: Path, junctions: int, between: int) -> tuple[int, float]:
    """A square grid of streets, with `between` more nodes on each block. Gives its nodes and its degrees.

    Every tenth street is a main road, and of the others every third is one-way.
    """
    import osmium

    step = between + 1
    side, degrees = (junctions - 1) * step + 1, 0.45
    row, column = np.nonzero((np.arange(side)[:, None] % step == 0) | (np.arange(side) % step == 0))
    jitter = np.random.default_rng(0).uniform(-0.2, 0.2, (2, len(row)))
    lat, lon = np.array(_SOUTH_WEST)[:, None] + (np.array([row, column]) + jitter) * degrees / side
    with osmium.SimpleWriter(str(path)) as writer:
        for number, place in zip((row * side + column + 1).tolist(), zip(lon, lat, strict=True), strict=True):
            writer.add_node(osmium.osm.mutable.Node(id=number, location=place))
        ways = 0
        for street in range(junctions):
            tags = {"highway": "residential" if street % 10 else "primary"}
            if street % 10 and street % 3 == 0:
                tags["oneway"] = "yes" if street % 2 else "-1"
            for nodes in (street * step * side + np.arange(side), street * step + side * np.arange(side)):
                for start in range(0, side - 1, 10 * step):
                    ways, part = ways + 1, nodes[start : start + 10 * step + 1] + 1
                    writer.add_way(osmium.osm.mutable.Way(id=ways, nodes=part.tolist(), tags=tags))
    return len(row), degrees


def roads_at_scale() -> Rows:
    for name, junctions, between in (
        ("a junction in nine nodes", 335, 4),
        ("every node a junction", 1000, 0),
    ):
        with tempfile.TemporaryDirectory() as scratch:
            extract, instance = Path(scratch, "grid.osm.pbf"), Path(scratch, "city")
            nodes, degrees = write_grid(extract, junctions, between)
            lat, lon = (_SOUTH_WEST + np.random.default_rng(1).uniform(0, degrees, (1000, 2))).T
            places = pd.DataFrame({"hub": [f"H{number}" for number in range(1000)], "lat": lat, "lon": lon})
            evrp.write(city_at(places, gateways=8, local_hubs=92), instance)
            usage = watched("roads", instance, extract, out=Path(scratch, "out"))
            pairs = len(pd.read_csv(Path(scratch, "out", "arcs.csv")).dropna())
        yield {"map": name, "nodes": nodes, "hubs": len(places), "pairs": pairs, **usage}


SECTIONS = [roads_against_osrm, roads_at_scale]
