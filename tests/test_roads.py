"""`evrp roads`, on small maps at the equator, where 0.001 degrees are 111.2 metres either way."""

import gzip
import sys
from dataclasses import replace
from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import evrp
from evrp.cli import main
from evrp.run import roads as running
from evrp.streets.tags import blocks, road_of

pytest.importorskip("osmium")

BLOCK = 3958.8 * np.radians(0.01)  # miles
KM = 1.609344
SQUARE = {1: (0, 0), 2: (0, 0.01), 3: (0.01, 0.01), 4: (0.01, 0)}
STREET = {"highway": "residential"}


def osm(nodes, ways, node_tags=None, ways_first=False):
    def tags(given):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in given.items())

    points = [
        f'<node id="{id}" lat="{lat:.7f}" lon="{lon:.7f}">{tags((node_tags or {}).get(id, {}))}</node>'
        for id, (lat, lon) in nodes.items()
    ]
    lines = [
        f'<way id="{id}">' + "".join(f'<nd ref="{ref}"/>' for ref in refs) + tags(given) + "</way>"
        for id, (refs, given) in enumerate(ways, 1)
    ]
    return "\n".join(['<osm version="0.6">', *(lines + points if ways_first else points + lines), "</osm>"])


def city(*places, **parameters):
    names = ["G", *(f"A{number}" for number in range(1, len(places)))]
    hubs = pd.DataFrame(places, columns=["lat", "lon"]).assign(hub=names, tier="access")
    hubs.loc[0, "tier"] = "gateway"
    demand = pd.DataFrame({"period": 1, "origin": "G", "destination": names[1:], "containers": 1})
    return evrp.from_frames(hubs, demand, parameters=parameters)


@pytest.fixture
def drawn(tmp_path):
    def draw(*arguments, **options):
        (path := tmp_path / "town.osm").write_text(osm(*arguments, **options))
        return path

    return draw


def figures(instance, column="miles"):
    return instance.arcs.set_index(["origin", "destination"])[column]


def blocks_driven(path, one=SQUARE[1], other=SQUARE[2]):
    miles = figures(evrp.roads(city(one, other), path))
    return round(miles["G", "A1"] / BLOCK, 2), round(miles["A1", "G"] / BLOCK, 2)


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({}, (1, 1)),
        ({"oneway": "yes"}, (1, 3)),
        ({"oneway": "-1"}, (3, 1)),
        ({"junction": "roundabout"}, (1, 3)),
        ({"highway": "motorway"}, (1, 3)),
        ({"highway": "motorway", "oneway": "no"}, (1, 1)),
        ({"oneway:bicycle": "yes"}, (1, 1)),
        ({"oneway": "reversible"}, (3, 3)),
        ({"highway": "footway"}, (3, 3)),
        ({"access": "no"}, (3, 3)),
        ({"access": "no", "motor_vehicle": "yes"}, (1, 1)),
        ({"motor_vehicle": "agricultural;forestry"}, (3, 3)),
        ({"access": "private"}, (3, 3)),
        ({"maxspeed": "5"}, (3, 3)),  # the quickest way is not the shortest
    ],
)
def test_one_side_of_a_block(drawn, tags, expected):
    assert blocks_driven(drawn(SQUARE, [([1, 2], STREET | tags), ([2, 3, 4, 1], STREET)])) == expected


@pytest.mark.parametrize(
    ("tags", "speeds"),
    [
        ({}, (25, 25)),
        ({"highway": "primary"}, (65, 65)),
        ({"maxspeed": "50"}, (40, 40)),
        ({"maxspeed": "30 mph"}, (24 * KM, 24 * KM)),
        ({"maxspeed": "DE:urban"}, (40, 40)),
        ({"maxspeed": "signals"}, (25, 25)),
        ({"maxspeed": "0"}, (25, 25)),
        ({"maxspeed": "50", "maxspeed:backward": "100"}, (40, 80)),
        ({"highway": "primary", "surface": "gravel"}, (40, 40)),
    ],
)
def test_speeds(tags, speeds):
    assert road_of(STREET | tags)[:2] == pytest.approx(speeds)


def test_hours_are_driving_and_waiting(drawn):
    nodes = SQUARE | {5: (-0.01, 0.01)}
    ways = [([1, 2], STREET), ([5, 2, 3], {"highway": "primary"})]
    path = drawn(nodes, ways, {2: {"highway": "traffic_signals"}})
    seconds = 3600 * figures(evrp.roads(city(nodes[1], nodes[3]), path), "hours")
    driving = 3600 * BLOCK * KM * (1 / 25 + 1 / 65)
    assert seconds["G", "A1"] == pytest.approx(driving + 5 + 2, abs=0.05)  # it gives way
    assert seconds["A1", "G"] == pytest.approx(driving + 0.5 + 2, abs=0.05)


def test_a_private_road_leads_to_its_hub(drawn):
    path = drawn(SQUARE, [([1, 2], STREET), ([2, 3], STREET | {"access": "private"})])
    assert blocks_driven(path, other=SQUARE[3]) == (2, 2)


def test_barriers(drawn):
    nodes, ways = SQUARE | {5: (0, 0.005)}, [([1, 5, 2, 3, 4, 1], STREET)]
    assert blocks_driven(drawn(nodes, ways, {5: {"barrier": "bollard"}})) == (3, 3)
    assert blocks_driven(drawn(nodes, ways, {5: {"barrier": "gate"}})) == (1, 1)
    assert blocks({"barrier": "gate", "access": "no"})
    assert not blocks({"barrier": "bollard", "motor_vehicle": "delivery"})


def test_a_clipped_way_is_not_bridged_and_a_doubled_one_counts_once(drawn):
    assert blocks_driven(drawn(SQUARE, [([1, 99, 2, 3, 4, 1], STREET)])) == (3, 3)
    assert blocks_driven(drawn(SQUARE, [([1, 2], STREET), ([1, 1, 2], STREET)])) == (1, 1)


def test_hubs_join_a_street_between_its_nodes(drawn):
    path = drawn(SQUARE, [([1, 2, 3, 4, 1], STREET | {"oneway": "yes"})])
    assert blocks_driven(path, (0, 0.002), (0, 0.007)) == (0.5, 3.5)
    assert blocks_driven(path, (-0.001, 0.002), (0, 0.007)) == (0.6, 3.6)
    assert blocks_driven(path, (-0.001, 0.002), (-0.001, 0.002)) == (0, 0)


def test_no_hub_joins_an_island_or_a_motorway_beside_it(drawn):
    nodes = SQUARE | {5: (0.001, 0.004), 6: (0.001, 0.006)}
    assert blocks_driven(drawn(nodes, [([1, 2, 3], STREET), ([5, 6], STREET)]), other=nodes[5]) == (0.5, 0.5)
    ways = [([1, 2], STREET), ([2, 6, 5, 1], {"highway": "motorway"})]
    assert blocks_driven(drawn(nodes, ways), other=(0.002, 0.005))[1] == 0.7


def test_maps_as_other_tools_save_them(drawn, tmp_path):
    import osmium

    ways = [([1, 2, 3, 4, 1], STREET | {"oneway": "yes"})]
    (tmp_path / "a.osm.gz").write_bytes(gzip.compress(osm(SQUARE, ways).encode()))
    with osmium.SimpleWriter(str(tmp_path / "b.osm.pbf")) as writer:
        for thing in osmium.FileProcessor(tmp_path / "a.osm.gz"):
            writer.add(thing)
    assert blocks_driven(tmp_path / "a.osm.gz") == (1, 3)
    assert blocks_driven((tmp_path / "b.osm.pbf").rename(tmp_path / "Städte (1)")) == (1, 3)
    assert blocks_driven(drawn(dict(reversed(SQUARE.items())), ways, ways_first=True)) == (1, 3)
    edited = {-id: place for id, place in SQUARE.items()}
    assert blocks_driven(drawn(edited, [([-1, -2, -3, -4, -1], ways[0][1])])) == (1, 3)


def random_town(seed):
    """A ragged grid of equal streets, some of them one-way, as nodes, ways and a NetworkX graph."""
    random, graph, ways = np.random.default_rng(seed), nx.DiGraph(), []
    nodes = {1 + at: tuple(np.divmod(at, 7) + random.uniform(-0.3, 0.3, 2)) for at in range(49)}
    nodes = {id: (round(lat / 100, 7), round(lon / 100, 7)) for id, (lat, lon) in nodes.items()}
    pairs = [(id, id + 1) for id in nodes if id % 7] + [(id, id + 7) for id in nodes if id < 43]
    for pair in pairs:
        if random.random() < 0.8:
            pair, oneway = random.permutation(pair).tolist(), random.random() < 0.3
            ways.append((pair, STREET | {"oneway": "yes" if oneway else "no"}))
            miles = 100 * BLOCK * np.hypot(*np.subtract(nodes[pair[0]], nodes[pair[1]]))
            graph.add_edges_from([pair] if oneway else [pair, pair[::-1]], miles=miles)
    return nodes, ways, graph.subgraph(max(nx.strongly_connected_components(graph), key=len))


@pytest.mark.parametrize("seed", range(3))
def test_against_networkx(drawn, seed):
    nodes, ways, graph = random_town(seed)
    at = dict(zip(["G", "A1", "A2", "A3", "A4"], sorted(graph)[::4], strict=False))
    arcs = evrp.roads(city(*map(nodes.get, at.values())), drawn(nodes, ways)).arcs
    assert len(arcs) == 20

    def hours(_, head, edge):
        return edge["miles"] * KM / 25 + 0.5 / 3600 * (len(set(nx.all_neighbors(graph, head))) > 2)

    for arc in arcs.itertuples():
        least, way = nx.single_source_dijkstra(graph, at[arc.origin], at[arc.destination], weight=hours)
        assert arc.hours == pytest.approx(least, rel=1e-3)
        assert arc.miles == pytest.approx(nx.path_weight(graph, way, "miles"), rel=1e-3)


def test_workers_change_nothing(drawn, monkeypatch):
    nodes, ways, graph = random_town(0)
    town, path = city(*map(nodes.get, sorted(graph)[::5])), drawn(nodes, ways)
    monkeypatch.setattr(running, "_WORTH_WORKERS", 0)
    assert evrp.roads(town, path, workers=2).arcs.equals(evrp.roads(town, path, workers=1).arcs)


def test_far_hubs_are_named(drawn):
    nodes = {id: (4 * lat, 4 * lon) for id, (lat, lon) in SQUARE.items()}
    path = drawn(nodes, [([1, 2, 3, 4, 1], STREET)])
    with pytest.raises(evrp.InputError) as refusal:
        evrp.roads(city((0, 0), (0.02, 0.02), (0.5, 0), (0, 0.01)), path)
    outside, far = refusal.value.problems
    assert "outside the extract" in outside and "A2 (31.78" in outside and "A1" not in outside
    assert "far from any road" in far and "A1 (1.38" in far and "A3" not in outside + far
    notes = evrp.roads(city((0, 0), (0.02, 0.02), (0, 0.01)), path, reach=2).notes
    assert [note for note in notes if note.startswith("warning") and "A1 (1.38" in note and "A2" not in note]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.osm.pbf", None, "is not a file"),
        ("a.osm.pbf", "", "cannot be read"),
        ("a.osm.pbf", "<html>Not found</html>", "cannot be read"),
        ("a.csv", "lat,lon", "cannot be read"),
        ("a.osm", osm(SQUARE, [([1, 2], STREET)])[:-20], "cannot be read"),
        ("a.osm", osm(SQUARE, [([1, 2], {"waterway": "river"})]), "no road"),
        ("a.osm", osm({}, [([1, 2], STREET)]), "no road"),
        ("a.osm", osm(SQUARE, [([1, 2], STREET | {"oneway": "yes"})]), "out and back"),
    ],
)
def test_bad_maps(tmp_path, name, content, cause):
    if content is not None:
        (tmp_path / name).write_text(content)
    with pytest.raises(evrp.InputError, match=cause):
        evrp.roads(city(SQUARE[1], SQUARE[2]), tmp_path / name)


def test_other_refusals(drawn, monkeypatch):
    town, path = city(SQUARE[1], SQUARE[2]), drawn(SQUARE, [([1, 2], STREET)])
    with pytest.raises(evrp.InputError, match="planar"):
        evrp.roads(replace(town, hubs=town.hubs.rename(columns={"lat": "y", "lon": "x"})), path)
    with pytest.raises(evrp.InputError, match="reach is -1"):
        evrp.roads(town, path, reach=-1)
    monkeypatch.setitem(sys.modules, "osmium", None)
    with pytest.raises(evrp.SolveError, match=r"evrp\[roads\]"):
        evrp.roads(town, path)


def test_above_the_limit_only_legs_are_listed(drawn, monkeypatch):
    monkeypatch.setattr(running, "MAX_HUBS_ALL_PAIRS", 2)
    path = drawn(SQUARE, [([1, 2, 3, 4, 1], STREET)])
    town = replace(city(*SQUARE.values()), routes=pd.DataFrame({"stops": ["G>A1>A2>A3>G"]}))
    listed = evrp.roads(town, path)
    assert set(figures(listed).index) == set(pairwise(["G", "A1", "A2", "A3", "G"]))
    assert any("warning" in note and "tours" in note for note in listed.notes)
    with pytest.raises(evrp.InputError, match="tours need"):
        evrp.roads(town.with_parameters(max_stops=3), path)


def test_the_command_gives_a_tour_its_roads(drawn, tmp_path, capsys):
    path = drawn(SQUARE, [([1, 2, 3, 4, 1], STREET | {"oneway": "yes"})])
    town = city(*SQUARE.values(), max_stops=3)
    own = pd.DataFrame({"origin": ["G"], "destination": ["A1"], "miles": [9.0], "hours": [1.0]})
    evrp.write(replace(town, arcs=own), folder := tmp_path / "city")
    assert main(["roads", str(folder), str(path), "--out", str(folder)]) == 2
    assert main(["roads", str(folder), str(path), "--out", str(tmp_path / "out")]) == 0
    assert "warning: the map's figures replace the 1 pair(s)" in capsys.readouterr().out
    back = evrp.read(tmp_path / "out")
    assert back.road_source == "OpenStreetMap"
    assert back.fingerprint() == evrp.roads(town, path).fingerprint()
    assert replace(back, arcs=None).fingerprint() == town.fingerprint()
    plan = evrp.solve(back, workers=1)
    evrp.export(plan, tmp_path / "plan.geojson")
    assert "OpenStreetMap contributors" in (tmp_path / "plan.geojson").read_text("utf-8")
    assert plan.services["stops"].tolist() == ["G>A1>A2>A3>G"]
    assert plan.cost == pytest.approx(24 * 4 * BLOCK * KM / 25, rel=1e-3)
