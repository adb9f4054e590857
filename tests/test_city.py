"""The generator, and the committed stand-in against the paper's counts."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from evrp.cities.generate import (
    ATLANTA,
    EVEN_ATLANTA,
    SMALL,
    TEN_TIMES,
    CitySpec,
    atlanta,
    generate_city,
    rebuild_atlanta,
    small_city,
)
from evrp.cities.hubs import place_hubs
from evrp.errors import InputError
from evrp.files.store.instances import read
from evrp.network.routes import generate_routes
from evrp.network.variants import market_share, two_tier

DATA = Path(__file__).parents[1] / "data"


@pytest.fixture(scope="module")
def regions():
    return {region: read(DATA / "atlanta" / f"region{region}") for region in (1, 2)}


def crossing_share(city):
    area, demand = city.hubs.set_index("hub")["area"], city.demand
    crosses = demand["origin"].map(area) != demand["destination"].map(area)
    return demand["containers"][crosses].sum() / demand["containers"].sum()


@pytest.mark.parametrize(
    ("region", "hubs", "routes", "daily"),
    [(1, [3, 32, 301], [122, 1516], 3260), (2, [10, 109, 1122], [503, 10_331], 105_141)],
)
def test_the_committed_regions_have_the_papers_size(regions, region, hubs, routes, daily):
    city = regions[region]
    assert list(city.hubs["tier"].value_counts()[["gateway", "local", "access"]]) == hubs
    assert list(city.routes["stops"].str[0].value_counts()[["G", "L"]]) == pytest.approx(routes, rel=0.2)
    assert len(city.periods) == 9 and city.demand["containers"].sum() / 3 == pytest.approx(daily, rel=0.01)
    assert city.fingerprint() == atlanta(region).fingerprint()


def test_rebuilding_mends_what_differs_and_touches_nothing_else(tmp_path):
    folder = shutil.copytree(DATA / "atlanta", tmp_path / "atlanta")
    (folder / "region1" / "hubs.csv").write_text("damaged")
    inode = (folder / "region2" / "hubs.csv").stat().st_ino
    names = ["hubs.csv", "demand.csv", "routes.csv", "parameters.toml"]
    assert rebuild_atlanta(folder, names) == ["region1/hubs.csv"]
    assert (folder / "region1" / "hubs.csv").read_bytes() == (DATA / "atlanta/region1/hubs.csv").read_bytes()
    assert (folder / "region2" / "hubs.csv").stat().st_ino == inode


def test_region_1_is_three_whole_areas_of_region_2(regions):
    part, whole = (regions[region].hubs.drop(columns="vehicles") for region in (1, 2))
    assert part["area"].nunique() == 3
    assert whole[whole["area"].isin(part["area"])].reset_index(drop=True).equals(part)


def test_demand_moves_by_time_of_day_by_day_and_by_place(regions):
    city = regions[2]
    cell = city.demand["destination"].map(city.hubs.set_index("hub")["cell"])
    volume = city.demand.groupby([cell, "period"])["containers"].sum().unstack()
    by_day_and_time = volume.sum().to_numpy().reshape(3, 3)
    for totals in (by_day_and_time.sum(axis=0), by_day_and_time.sum(axis=1)):
        assert totals.max() > 1.1 * totals.min()
    assert (volume[0] > volume[2]).any() and (volume[0] < volume[2]).any()  # cells peak at different times


def test_a_tenth_of_a_percent_is_about_105_containers_a_day(regions):
    city = market_share(regions[2], 0.001)
    assert city.demand["containers"].sum() / 3 == pytest.approx(105, abs=3)
    assert city.hubs["vehicles"].sum() < 0.02 * regions[2].hubs["vehicles"].sum()


def test_the_two_tier_rival_can_pair_at_least_as_many_access_hubs(regions):
    def paired(city):
        visits = city.routes["stops"].str.split(">")
        return {stop for v in visits if len(v) == 4 and v[0] == v[3] for stop in v[1:3] if stop[0] == "A"}

    assert len(paired(two_tier(regions[2]))) >= len(paired(regions[2])) > 400


def test_ten_times_the_hubs_get_about_ten_times_the_routes(regions):
    routes = generate_routes(place_hubs(TEN_TIMES, 0), None, regions[2].parameters)
    assert 7 < len(routes) / len(regions[2].routes) < 14


@pytest.mark.parametrize("region", [1, 2])
def test_a_longer_horizon_begins_with_the_shorter_one(region):
    week = small_city(region, periods=21)
    assert week.demand["period"].nunique() == 21
    for periods in (2, 9):
        assert week.first_periods(periods).fingerprint() == small_city(region, periods=periods).fingerprint()


def test_each_knob_turns_its_own_thing():
    city = small_city()
    assert not small_city(seed=1).hubs["lat"].equals(city.hubs["lat"])
    for share in (0, 0.3, 1):
        assert crossing_share(small_city(crossing=share)) == pytest.approx(share, abs=0.01)
    loose, lean = small_city(pruning=SMALL.pruning.scaled(2)), small_city(slack=1)
    assert set(loose.routes["stops"]) > set(city.routes["stops"]) and loose.demand.equals(city.demand)
    assert lean.hubs["vehicles"].sum() == pytest.approx(city.hubs["vehicles"].sum() / 2, rel=0.01)


def test_dominant_gateways_send_their_share_and_a_wider_spread_favours_few_hubs():
    def shares(city, side):
        return city.demand.groupby(side)["containers"].sum() / city.demand["containers"].sum()

    city = small_city(periods=42, crossing=None, dominant=(2,), dominance=0.7)
    assert shares(city, "origin")["G2"] == pytest.approx(0.7, abs=0.03)
    flat, steep = (shares(small_city(destination_spread=s), "destination").max() for s in (0, 2))
    assert flat < 1.5 / 40 and steep > 4 / 40


def test_the_even_atlanta_and_the_small_city_are_those_of_release_1():
    assert atlanta(1, even=True).fingerprint().startswith("cbca789bcaf49e3a")
    assert atlanta(2, even=True).fingerprint().startswith("287c16641cdcd123")
    assert small_city().fingerprint().startswith("4b8c4b28a255eab9")
    assert (TEN_TIMES.crossing, TEN_TIMES.dominant) == (EVEN_ATLANTA.crossing, ()) == (0.9, ())


def test_other_gateways_drop_the_dominant_ones():
    city = atlanta(periods=1, gateways=2, local_hubs=3, access_hubs=9, daily_containers=90, district=None)
    assert city.demand["origin"].nunique() == 2


@pytest.mark.parametrize("counts", [(4, 9, 60), (1, 1, 1)])
def test_another_city_lies_around_its_zip_code(counts):
    sizes = dict(zip(("gateways", "local_hubs", "access_hubs"), counts, strict=True))
    city = generate_city(CitySpec(centre="80202", radius_km=25, daily_containers=900, **sizes))
    assert tuple(city.hubs["tier"].value_counts()[["gateway", "local", "access"]]) == counts
    assert list(city.hubs[["lat", "lon"]].mean()) == pytest.approx([39.75, -105.0], abs=0.2)  # Denver
    assert city.demand["containers"].sum() == pytest.approx(2700, abs=9)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"centre": "00000"}, "not a US ZIP code"),
        ({"centre": 30303}, "centre is 30303"),
        ({"centre": (48.85, 2.35)}, "centre in the United States"),
        ({"crossing": 2}, "crossing is 2"),
        ({"dominant": (11,)}, "dominant is"),
        ({"dominant": (4, 4)}, "dominant is"),
        ({"dominant": "G04"}, "dominant is"),
        ({"dominant": tuple(range(1, 11))}, "not all"),
        ({"dominance": 1}, "dominance is 1"),
        ({"destination_spread": -1}, "destination_spread is -1"),
        ({"periods": 0}, "periods is 0"),
        ({"access_hubs": 200}, "district=None"),
        ({"colour": "red"}, "unknown setting 'colour'"),
        ({"region": 3}, "region is 3"),
        ({"seed": -1}, "seed is -1"),
    ],
)
def test_a_bad_recipe_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        generate_city(ATLANTA, **changes)


@pytest.mark.parametrize("name", ["network_effectiveness", "repositioning", "sensitivity"])
def test_the_published_costs_add_up(name):
    table = pd.read_csv(DATA / "published" / f"{name}.csv", index_col="metric").T
    parts = table["scheduled_cost"] + table["on_demand_cost"]
    assert list(parts) == pytest.approx(list(table["total_cost"]), abs=1)
