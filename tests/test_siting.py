"""`evrp site`, on a road where costs can be added up by hand."""

import json
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

import evrp
from evrp.cli import main
from evrp.run.code import in_the_key
from evrp.siting.location import Location, moved
from evrp.siting.search import every_set, search, set_count

# A mile costs a dollar in any vehicle. A truck holds 10 containers and a van 1. Three periods make a day.
RATES = {"circuity": 1, "speed_mph": 1, "truck_cost_per_hour": 1, "van_cost_per_hour": 1, "van_capacity": 1}
RATES |= {"on_demand_cost_per_hour": 100, "reposition_cost": 1000}
ROUND_TRIPS = ["G>West>G", "G>East>G", "West>W>West", "East>E>East", "West>E>West", "East>W>East"]


def road(west, east, routes=None, pickups=False):
    """W, West, G, East and E lie at miles -11, -10, 0, 10 and 11. W and E each get 5 containers.

    A side costs 20 + 5 x 2 = 30 from its own hub, 5 x 42 from the other, and 5 x 22 with two tiers.
    """
    hubs = pd.DataFrame(
        {
            "hub": ["G", "West", "East", "W", "E"],
            "tier": ["gateway", "local", "local", "access", "access"],
            "x": [0, -10, 10, -11, 11],
            "y": 0,
            "cost_per_day": [None, west, east, None, None],
        }
    )
    demand = pd.DataFrame({"period": 1, "origin": "G", "destination": ["W", "E"], "containers": 5})
    if pickups:
        demand = pd.concat([demand, demand.assign(origin=demand["destination"], destination="G")])
    return evrp.from_frames(hubs, demand.reset_index(drop=True), routes, parameters=RATES, unit="miles")


def site(city, **options):
    return evrp.site(city, **{"workers": 1} | options)


def answer(plan):
    return plan.summary["open_hubs"], pytest.approx(plan.summary["cost_with_hubs"])


@pytest.mark.parametrize(
    ("city", "options", "expected"),
    [
        (road(300, 300), {}, ([], 220)),
        (road(30, 60, pickups=True), {}, (["East", "West"], 60 + 30)),
        (road(30, 60), {"local_hubs": 1}, (["West"], 30 + 210 + 10)),
        (road(30, 60), {"local_hubs": 0}, ([], 220)),
        (road(None, 900), {}, (["West"], 30 + 210)),
        (road(None, 0), {"local_hubs": 1}, (["West"], 30 + 210)),
        (road(900, 600, ROUND_TRIPS), {"relays": False}, (["East"], 30 + 210 + 200)),
    ],
)
def test_costs_added_by_hand(city, options, expected):
    plan = site(city, **options)
    assert answer(plan) == expected
    assert plan.summary["hub_cost"] + plan.cost == pytest.approx(expected[1])
    assert {hub["hub"] for hub in plan.summary["closed_hubs"]} == {"East", "West"} - set(expected[0])
    assert evrp.check(city, plan) == evrp.check(plan.instance, plan) == []


def test_listed_routes_may_hold_hubs_open():
    city = road(900, 900, ROUND_TRIPS[:4])
    plan = site(city)
    assert answer(plan) == (["East", "West"], 660)
    assert any("2 of the 2 candidates can hardly close" in warning for warning in plan.summary["warnings"])
    with pytest.raises(evrp.InputError, match="With 1 local hub.* no route reaches"):
        site(city, local_hubs=1)


@pytest.mark.parametrize(
    ("city", "options", "cause"),
    [
        (road(None, None), {}, "no local hub is a candidate"),
        (road(1, 1), {"local_hubs": 3}, "from 0 to 2"),
        (road(None, 1), {"local_hubs": 0}, "from 1 to 2"),
        (road(1, 1), {"local_hubs": 1.5}, "whole number"),
        (road(1, 1), {"method": "best"}, "unknown method"),
        (road(1, 1), {"start": "plan"}, "takes a Plan"),
        (replace(road(1, 1), hubs=road(1, 1).hubs.assign(cost_per_day=-1.0)), {}, "negative"),
        ("city", {}, "takes an Instance"),
    ],
)
def test_refusals(city, options, cause):
    with pytest.raises(evrp.InputError, match=cause):
        site(city, **options)


def test_a_start_is_never_lost():
    city = road(30, 60)
    start = site(city, local_hubs=0)
    assert answer(site(city, start=start, effort=0.001)) == (["East", "West"], 90)
    assert answer(site(road(300, 300), start=start, effort=0.001)) == ([], 220)
    with pytest.raises(evrp.InputError, match="has 0 of the local hubs, not 1"):
        site(city, start=start, local_hubs=1)


def test_no_time_still_gives_a_checked_plan():
    city = road(900, 600, ROUND_TRIPS)
    plan = site(city, time_limit=1e-6)
    assert (plan.status, plan.summary["sets_tried"], plan.summary["open_hubs"]) == ("time limit", 0, ["East"])
    assert evrp.check(city, plan) == []


def test_the_command_with_workers_and_the_checker(tmp_path, capsys):
    city, folder, out = road(30, 900), str(tmp_path / "city"), tmp_path / "plan"
    evrp.write(city, folder)
    assert main(["site", folder, "--out", str(out), "--local-hubs", "1", "--workers", "2"]) == 0
    saved, here = evrp.read_plan(out), site(city, local_hubs=1)
    assert saved.services.equals(here.services) and answer(saved) == (["West"], 250)
    assert main(["check", str(out / "instance"), str(out)]) == main(["check", folder, str(out)]) == 0
    assert "closes 1 local hub" in capsys.readouterr().out
    assert "stays open" in evrp.check(road(30, None), saved)[0]
    (out / "summary.json").write_text(json.dumps(saved.summary | {"hub_cost": 0}))
    assert main(["check", folder, str(out)]) == 1
    assert "rents make it 10.0000" in capsys.readouterr().out
    assert "Closed hub (1)" in [text.get_text() for text in saved.plot().axes[0].get_legend().get_texts()]
    assert "1 open and 1 closed" in str(saved)
    assert in_the_key(evrp.site)


def random_location(seed, sites=9):
    random = np.random.default_rng(seed)
    cost = np.column_stack([random.uniform(0, 100, (25, sites)), np.full(25, 1e5)])
    rank = np.column_stack([random.random((25, sites)), np.full(25, 2)]) if seed % 2 else cost
    free = np.append(np.arange(sites) >= (seed % 3 == 0), False)
    rent = np.append(random.uniform(0, 150, sites), 0)
    return Location(cost=cost, rank=rank, rent=rent, free=free, count=4 if seed % 4 > 1 else None)


def brute_force(model):
    """The total of every allowed set, by its tuple of truths."""
    return {
        chosen: (model.rent * chosen).sum()
        + model.cost[np.arange(25), np.where(chosen, model.rank, np.inf).argmin(axis=1)].sum()
        for chosen in product(*([False, True] if free else [True] for free in model.free))
        if model.count in (None, sum(chosen) - 1)
    }


@pytest.mark.parametrize("seed", range(4))
def test_the_location_model_against_brute_force(seed):
    model = random_location(seed)
    totals, best = brute_force(model), model.solve(60, seed, lambda: 1)
    assert totals[tuple(best)] == pytest.approx(min(totals.values()))
    assert set_count(model) == len(totals) and set(map(tuple, every_set(model))) == set(totals)
    changes = model.changes(best)
    for move in np.argwhere(np.isfinite(changes)):
        assert changes[*move] == pytest.approx(totals[tuple(moved(best, *move))] - totals[tuple(best)])


@pytest.mark.parametrize("seed", [0, 2, 4])
def test_the_judge_overrules_a_wrong_model(seed):
    model, asked = random_location(seed), []
    totals = brute_force(replace(model, rent=4 * model.rent[[*range(8, -1, -1), 9]]))

    def judge(sets):
        asked.extend(map(tuple, sets))
        return [totals[tuple(chosen)] for chosen in sets]

    search(iter([(model.solve(20, 0, lambda: 1), model)]), judge, 100)
    assert len(set(asked)) == len(asked) <= 100
    assert min(map(totals.get, asked)) == min(totals.values()) < totals[asked[0]]
