"""`evrp.timetable` and its command: options, deadlines, tours and messages."""

import json

import pandas as pd
import pytest
from cities import random_city
from timetables import CLOCK

import evrp
from evrp.cli import main

CITY = evrp.read(CLOCK / "instance")


def same(one, other):
    return all(getattr(one, name).equals(getattr(other, name)) for name in ("vehicles", "legs", "loads"))


def test_the_command_saves_a_timetable_that_check_accepts(tmp_path, capsys):
    city, out = str(CLOCK / "instance"), str(tmp_path / "out")
    assert main(["timetable", city, "--out", out, "--cyclic", "--no-relays", "--workers", "1"]) == 0
    assert "Timetable for 13 containers over 1 period, without relays, cyclic" in capsys.readouterr().out
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["lower_bound"] <= 329 + 1e-6  # what the worked timetable costs
    assert summary["cost"] == pytest.approx(329)
    assert main(["check", city, out]) == 0
    assert f"{summary['cost']:.4f}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"method": "enhanced"}, "'enhanced' cannot make a timetable: use certified or exact"),
        ({"start": "a plan"}, "takes no start"),
        ({"subproblems": "engine"}, "cannot honour subproblems"),
        ({"relays": "no"}, "relays is 'no'"),
        ({"gap": 7}, "gap is 7"),
    ],
)
def test_what_cannot_be_honoured_is_refused(option, message):
    with pytest.raises(evrp.InputError, match=message):
        evrp.timetable(CITY, **option)


def test_a_route_longer_than_the_shift_is_named_and_never_driven():
    timetable = evrp.timetable(CITY.with_parameters(shift_hours=2), workers=1)  # G>L>G takes 2.1 hours
    assert any("G>L>G" in warning for warning in timetable.summary["warnings"])
    assert "G>L>G" in repr(timetable)
    assert timetable.metrics["trucks"] == 0


def test_a_delivery_that_cannot_be_made_in_time_is_named():
    with pytest.raises(evrp.InputError, match=r"\bG\b.*\bA\b|\bA\b.*\bG\b"):
        evrp.timetable(CITY.with_parameters(shift_hours=1.55), workers=1)  # it takes 1.6 hours


def test_a_deadline_that_is_not_hit_changes_nothing_and_one_that_is_gives_a_valid_timetable(example):
    city = example.first_periods(1)
    here = evrp.timetable(city, workers=1, effort=0.1)
    assert same(here, evrp.timetable(city, workers=2, effort=0.1, time_limit=1e4))
    hurried = evrp.timetable(city, time_limit=1e-6)
    assert (hurried.status, evrp.check(city, hurried)) == ("time limit", [])


def test_one_van_drives_several_tours_and_a_timetable_without_them_says_so():
    """Four clusters of three shops, ten miles out. One van can serve each in turn, with room for three."""
    shops = [
        (x + n * y / 50, y + n * x / 50) for x, y in ((10, 0), (0, 10), (-10, 0), (0, -10)) for n in range(3)
    ]
    hubs = pd.DataFrame([(0, 0), *shops], columns=["x_miles", "y_miles"])
    hubs = hubs.assign(hub=["G", *(f"A{n}" for n in range(12))], tier=["gateway", *["access"] * 12])
    demand = pd.DataFrame({"destination": hubs["hub"][1:], "containers": 1})
    city = evrp.from_frames(hubs.assign(vehicles=[1, *[0] * 12]), demand).with_parameters(van_capacity=3)
    timetable = evrp.timetable(city, max_stops=3, effort=0.2, workers=1)
    assert [timetable.metrics[name] for name in ("vans", "services", "on_demand_cost")] == [1, 4, 0]
    assert timetable.instance.hubs["vehicles"].sum() == 1
    assert evrp.check(city, timetable) == []
    short = evrp.timetable(city.with_parameters(van_capacity=12), effort=0.1, workers=1)
    assert ["Raise max_stops" in repr(each) for each in (short, timetable)] == [True, False]


@pytest.mark.parametrize("seed", range(4))
def test_a_random_citys_timetable_opens_again_and_its_workbook_adds_up_to_its_cost(seed, tmp_path):
    city = random_city(seed, local_hubs=3 * (seed < 3))
    city = city.with_parameters(
        stop_minutes=5 * (seed % 2), handling_cost=seed, van_cost_per_day=20 * seed**2
    )
    timetable = evrp.timetable(city, cyclic=seed < 2, effort=0.05, workers=1)
    evrp.write(timetable, tmp_path / "saved")
    assert same(timetable, again := evrp.read_timetable(tmp_path / "saved"))
    evrp.export(again, tmp_path / "book.xlsx")
    book = pd.read_excel(tmp_path / "book.xlsx", None, engine="calamine")
    cost = book["vehicles"][["driving_cost", "fleet_cost"]].sum().sum() + book["on_demand"]["cost"].sum()
    assert cost + timetable.metrics["handling_cost"] == pytest.approx(timetable.cost)
    hubs = book["hubs"].set_index("hub")
    due = [city.demand.groupby(side)["containers"].sum() for side in ("destination", "origin")]
    kept = due[0].sub(due[1], fill_value=0).reindex(hubs.index, fill_value=0)
    assert (hubs["unloaded"] - hubs["loaded"]).tolist() == kept.tolist()
