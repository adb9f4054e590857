"""Cities on which a timetable can go badly wrong: long hauls, late transfers, pickups and vast loads."""

import itertools
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from plans import line_city
from time_indexed import on_the_grid

import evrp
from evrp import clock, engine
from evrp.clock import charges, search, tuning
from evrp.methods.contract import Context, Options
from evrp.network.graph import build_network

hard_town = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "hard_towns.py"))["hard_town"]


def alpine(gateways, local_hubs, access_hubs, containers):
    """Hubs by latitude and longitude, and a digit of demand for each access hub and then each gateway."""
    tiers = {"gateway": gateways, "local": local_hubs, "access": access_hubs}
    rows = [
        (f"{tier[0].upper()}{number}", tier, *point, 20 * (tier != "access"))
        for tier, points in tiers.items()
        for number, point in enumerate(zip(points[::2], points[1::2], strict=True))
    ]
    pairs = itertools.product(range(len(access_hubs) // 2), range(len(gateways) // 2))
    demand = [(f"G{g}", f"A{a}", int(digit)) for (a, g), digit in zip(pairs, containers, strict=True)]
    return evrp.from_frames(
        pd.DataFrame(rows, columns=["hub", "tier", "lat", "lon", "vehicles"]),
        pd.DataFrame(demand, columns=["origin", "destination", "containers"]),
    )


def degrees(text):
    return [float(word) for word in text.split()]


@pytest.fixture(scope="module")
def long_hauls():
    """A truck that drives between the gateways with a load each way is too late for the onward trips."""
    access_hubs = """45.13497 6.84597 45.01422 7.20948 45.02298 6.79296 45.08293 7.1018 45.03987 7.08311
        44.97272 6.78985 44.95005 7.25012 44.9096 6.95405 45.0926 7.10185 45.1074 7.10242"""
    depots = degrees("44.74317 6.52737 45.33733 7.08825"), degrees("44.93456 7.11981 44.99596 6.75607")
    city = alpine(*depots, degrees(access_hubs), "11234213243311213324")
    return city.with_parameters(on_demand_cost_per_hour=150, shift_hours=6)


@pytest.fixture
def as_if_large(monkeypatch):
    """With neither rerouting nor whole vehicles in the bound."""
    monkeypatch.setattr(tuning, "SMALL_HUBS", 0)


def test_a_missed_transfer_changes_the_plan(long_hauls):
    """A timetable of $1,067.21 is known."""
    assert evrp.timetable(long_hauls, repositioning=False, workers=1).cost <= 1067.21


def test_trips_that_are_added_while_loading_need_no_wished_time(as_if_large):
    access_hubs = """45.13314 6.83779 45.0949 6.94359 45.04273 6.7816 44.86675 6.97185 44.82077 7.24099
        45.16671 7.13959 44.87916 6.82952 44.8909 6.90492"""
    gateways = degrees("45.19997 7.34729 44.67526 6.74393 44.9071 6.64985")
    local_hubs = degrees("44.9568 7.18798 44.90918 6.79693 44.96672 7.11795")
    city = alpine(gateways, local_hubs, degrees(access_hubs), "662262431342231335515663")
    assert evrp.check(city, evrp.timetable(city, repositioning=False, workers=1)) == []


@pytest.mark.parametrize("seed", [0, 1, 2, 8, 10, 18, 31, 39])
def test_a_hard_town_gets_a_valid_timetable_with_a_narrow_gap(seed):
    city, options = hard_town(seed)
    timetable = evrp.timetable(city, effort=0.4, workers=1, **options)
    assert evrp.check(city, timetable) == []
    assert timetable.gap <= 0.25
    assert not any("25%" in warning for warning in timetable.summary["warnings"])


@pytest.mark.parametrize("prices", [None, "wild"])
def test_the_bound_is_never_below_the_one_at_no_charges(prices, as_if_large, monkeypatch):
    """Six truck trips of $40 and fifteen van trips of $4.80 are needed, whatever the prices' solver says."""
    monkeypatch.setattr(
        charges, "interior_prices", lambda program: prices and np.full(len(program.row_upper), -1e9)
    )
    city = line_city([(0, "A", 60)], trucks=9, vans=9, routes=("G>L>G", "L>A>L"))
    timetable = evrp.timetable(city.with_parameters(speed_mph=20), cyclic=True, effort=0.1, workers=1)
    assert timetable.lower_bound >= 0.99 * (6 * 40 + 15 * 4.8)


def shuttle(demand, **parameters):
    """An hour by truck, at $80 a round trip, and half an hour by van, at $24."""
    city = on_the_grid(
        line_city([(0, "A", 1)], routes=("G>L>G", "L>A>L")), lambda leg: 1 if "G" in leg else 0.5
    )
    rows = pd.DataFrame([(0, *row) for row in demand], columns=list(city.demand))
    return replace(city, demand=rows).with_parameters(
        stop_minutes=0, on_demand_cost_per_hour=500, **parameters
    )


@pytest.mark.parametrize("large", [False, True])
def test_pickups_ride_the_way_back(large, monkeypatch):
    """The truck must wait for the van, or make a second trip. Both vehicles cost $60 together."""
    monkeypatch.setattr(tuning, "SMALL_HUBS", 0 if large else 4)
    timetable = evrp.timetable(shuttle([("G", "A", 4), ("A", "G", 4)]), effort=0.2, workers=1)
    assert timetable.cost == pytest.approx((2 if large else 1) * 80 + 24 + 60)
    assert timetable.metrics["relay_pct"] == 0


def test_a_pickup_that_cannot_arrive_in_time_is_named():
    with pytest.raises(evrp.InputError, match=r"pickup from 'A' to 'G' takes at least 1\.50 hours"):
        evrp.timetable(shuttle([("A", "G", 1)], shift_hours=1.4))


@pytest.mark.parametrize(
    ("minutes", "cost"),
    [
        ({}, 80 + 2 * 24 + 60),  # the van's two trips end at 3 hours
        ({"A": 30}, 80 + 2 * 24 + 80),  # they would end at 4, so a second van is needed
        ({"G": 600}, 80 + 2 * 24 + 60),  # nothing leaves G after having come to it
    ],
)
def test_a_hubs_own_stop_time_takes_the_parameters_place(minutes, cost):
    city = shuttle([("G", "A", 8)], shift_hours=3.5)
    hubs = city.hubs.assign(
        vehicles=2 * (city.hubs["tier"] != "access"), stop_minutes=city.hubs["hub"].map(minutes).astype(float)
    )
    timetable = evrp.timetable(replace(city, hubs=hubs), workers=1)
    assert timetable.lower_bound <= timetable.cost == pytest.approx(cost)
    slower = replace(city, hubs=hubs.assign(stop_minutes=np.where(hubs["hub"] == "L", 7, np.nan)))
    assert any("must stay 7 minutes" in rule for rule in evrp.check(slower, timetable))


def test_the_checker_calls_a_pickup_that_goes_down_a_tier_a_relay():
    city = shuttle([("A", "G", 1)])
    timetable = evrp.timetable(city, relays=False, workers=1)
    hops = pd.DataFrame({"origin": list("ALAL"), "destination": list("LALG"), "depart": [0, 0.5, 1, 1.5]})
    legs = hops.assign(leg=range(4), period=0, vehicle="", trip=None, arrive=[0.5, 1, 1.5, 2.5])
    loads = pd.DataFrame({"period": [0], "legs": "0>1>2>3", "containers": 1})
    broken = evrp.check(city, replace(timetable, legs=legs, loads=loads))
    assert [rule for rule in broken if "goes" in rule] == [
        "relays are off, but the load on 0>1>2>3 in period 0 goes down a tier on L>A"
    ]


def test_a_wide_gap_warns_and_says_what_to_try(as_if_large):
    """Without whole vehicles, the bound pays for three of the sixteen hours of a truck and a van."""
    city = shuttle([("G", "A", 4)], truck_cost_per_day=900, van_cost_per_day=900)
    assert "over 25%" in (text := " ".join(evrp.timetable(city, effort=0.1).summary["warnings"]))
    assert "--effort 0.4" in text


def test_compiled_work_comes_in_batches_so_that_a_stop_is_heard_at_once(monkeypatch):
    """10,000 van trips. The clock runs out during the first batch of them, and no other may follow."""
    batches, insert = [], search.insert
    monkeypatch.setattr(
        search, "insert", lambda roster, jobs, *rest: (batches.append(len(jobs)), insert(roster, jobs, *rest))
    )
    network = build_network(
        line_city([(0, "A", 40_000)], trucks=999, vans=999, routes=("G>L>G", "L>A>L")).with_parameters(
            speed_mph=20
        )
    )
    outcome = clock.solve(
        network, Options(effort=0.1), Context(seconds_left=lambda: 0 if batches else 99), engine.solve
    )
    assert (outcome.status, batches) == ("time limit", [tuning.BATCH])


def test_too_many_trips_are_refused_at_once():
    with pytest.raises(evrp.InputError, match="limit is 3,000,000"):
        evrp.timetable(
            line_city([(0, "A", 10**8)], trucks=10**7, vans=10**7, routes=("G>L>G", "L>A>L")).with_parameters(
                speed_mph=20
            )
        )
