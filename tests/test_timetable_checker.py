"""The checker passes the worked case, prices it as by hand, and catches each way to break it."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from timetables import CLOCK

import evrp
from evrp.cli import main
from evrp.files.store.timetables import read_timetable_tables
from evrp.results.timetable_checker import audit_timetable

CITY = evrp.read(CLOCK / "instance")
TABLES = vars(read_timetable_tables(CLOCK / "timetable"))


class Case:
    """The worked case, to be edited. Rows count from 1, so that a leg's row is its id."""

    def __init__(self):
        self.city, self.summary = CITY, None
        for name in ("vehicles", "legs", "loads", "routes"):
            setattr(self, name, TABLES[name].astype(object).rename(lambda row: row + 1))

    def set(self, table, rows, **values):
        for column, value in values.items():
            getattr(self, table).loc[rows, column] = value
        return self

    def add(self, table, *rows):
        for row in rows:
            getattr(self, table).loc[len(getattr(self, table)) + 1] = row
        return self

    def drop(self, table, *rows):
        setattr(self, table, getattr(self, table).drop(list(rows)))
        return self

    def delay(self, rows, hours):
        self.legs.loc[rows, ["depart", "arrive"]] += hours
        return self

    def change(self, **fields):
        self.city = replace(self.city, **fields)
        return self

    def rates(self, **changes):
        self.city = self.city.with_parameters(**changes)
        return self

    def allow(self, *routes):
        self.routes = pd.DataFrame({"stops": [*self.routes["stops"], *routes]})
        return self.change(routes=self.routes)

    def says(self, **summary):
        self.summary = summary
        return self

    def audit(self):
        return audit_timetable(self.city, self)


def with_a_relay():
    """One container goes out to A, back up to L on demand, and out again."""
    case = Case().add("legs", [13, 0, "", None, "A", "L", 1.7, 2.2])
    return case.set("loads", 1, containers=3).add("loads", [0, "1>5>13>11", 1])


def with_a_move():
    """The truck ends the day at a second gateway, an hour from L."""
    case = Case()
    hubs = pd.concat([CITY.hubs, CITY.hubs[CITY.hubs["hub"] == "G"].assign(hub="H")], ignore_index=True)
    road = CITY.arcs[CITY.arcs["destination"] == "G"].assign(destination="H")
    case.change(hubs=hubs, arcs=pd.concat([CITY.arcs, road])).allow("G>L>H")
    return case.set("legs", 4, destination="H")


def two_periods():
    return Case().change(periods=(0, 1))


VALID = {
    "as it is": (Case, 329),
    "five decimals, cut off": (lambda: Case().set("legs", 5, depart=1.09999, arrive=1.6), 329),
    "to the shift's very end": (lambda: Case().rates(shift_hours=5.8), 329),
    "an idle van": (lambda: Case().add("vehicles", ["V2", "van", "L"]), 329 + 20),
    "a second period": (two_periods, 329 + 60),
    "no stop between periods": (
        lambda: (
            two_periods()
            .rates(shift_hours=5.8)
            .add("legs", [1, 1, "V1", 3, "L", "A", 0, 0.5], [2, 1, "V1", 3, "A", "L", 0.6, 1.1])
        ),
        329 + 60 + 24,
    ),
    "a relay": (with_a_relay, 329 + 25 + 2),
    "repositioning": (with_a_move, 329.1),
    "any number on demand": (
        lambda: (
            Case()
            .drop("legs", *range(5, 13))
            .drop("vehicles", 2)
            .set("loads", [1, 2, 3, 4, 5], legs=["1>h", "1>h", "1>h", "3>h", "3>h"])
            .add("legs", ["h", 0, None, None, "L", "A", 3.3, 3.8])
        ),
        160 + 40 + 13 + 13 * 25,
    ),
    "a tour of its own": (
        lambda: Case().rates(max_stops=3).set("legs", [7, 8], trip=3).add("routes", ["L>A>L>A>L"]),
        329,
    ),
    "a true summary": (lambda: Case().says(cost=329, lower_bound=300, gap=29 / 329), 329),
}

BROKEN = {
    "route: trip 3 of V1 in period 0 drives L>A>L>A>L, which is not": lambda: Case().set(
        "legs", [7, 8], trip=3
    ),
    "route: trip 6 of V1 in period 0 drives L>A, which is not": lambda: Case().drop("legs", 12),
    "route: trip 3 of V1 in period 0 is interrupted": lambda: Case().set("legs", [9, 10], trip=3),
    "route: trip 6 of V1 in period 1 drives A>L,": lambda: two_periods().set("legs", 12, period=1),
    "L>A>L, which is not a route for a truck": lambda: Case().set("legs", [11, 12], vehicle="T1"),
    "routes: L>A>L>A>L is not a route of the instance": lambda: Case().add("routes", ["L>A>L>A>L"]),
    "place: T1 is to drive leg 1 (G>L) in period 0, but stands at H": lambda: with_a_move().set(
        "vehicles", 1, hub="H"
    ),
    "place: T1 is to drive leg 13 (G>L) in period 1, but stands at H": lambda: (
        with_a_move()
        .change(periods=(0, 1))
        .add("legs", [13, 1, "T1", 7, "G", "L", 0, 1], [14, 1, "T1", 7, "L", "G", 2, 3])
    ),
    "fleet: 3 vehicles start at G, which has 2": lambda: Case().add(
        "vehicles", ["T2", "truck", "G"], ["T3", "truck", "G"]
    ),
    "fleet: V1 is a truck, and L holds no trucks": lambda: Case().set("vehicles", 2, kind="truck"),
    "hours: leg 12 (A>L) in period 0 runs from 5.30000 to 5.79990, but takes 0.50000": lambda: Case().set(
        "legs", 12, arrive=5.7999
    ),
    "hours: leg 12 (A>L) in period 0 runs from 5.30000 to 5.90000": lambda: Case().set(
        "legs", 12, arrive=5.9
    ),
    "hours: leg 13": lambda: with_a_relay().set("legs", 13, arrive=1.8),
    "runs from -0.00100 to 0.99900, outside the shift": lambda: Case().delay([1], -0.001),
    "to 8.00100, outside the shift of 0 to 8 hours": lambda: Case().delay([12], 2.201),
    "stop: V1 arrives at 5.20000 and leaves on leg 12": lambda: Case().delay([12], -0.0001),
    "stop: T1 arrives at 2.10000 and leaves on leg 3": lambda: Case().delay([3, 4], -0.05),
    "connection: the load on 1>5 arrives at 1.00000 and leaves on leg 5": lambda: Case().delay([5], -0.0001),
    "connection: the load on 3>7 arrives at 3.20000": lambda: Case().set("loads", 2, legs="3>7"),
    "connection: the load on 1>5>13>11": lambda: with_a_relay().delay([13], -0.05),
    "place: the load on 1>6>11 in period 0 is at L, but leg 6 leaves from A": lambda: Case().set(
        "loads", 5, legs="1>6>11"
    ),
    "capacity: leg 9 (L>A) in period 0 carries 5 containers, but V1 holds 4": lambda: Case().set(
        "loads", 5, legs="3>9"
    ),
    "capacity: leg 1 (G>L) in period 0 carries 11 containers": lambda: Case().set("loads", 5, legs="1>11"),
    "demand: G sends 12 containers to A in period 0, but the demand is 13": lambda: Case().drop("loads", 5),
    "demand: G sends 14 containers to A": lambda: Case().set("loads", 5, containers=2),
    "demand: L sends 1 containers to A": lambda: Case().set("loads", 5, legs="11"),
    "demand: G sends 1 containers to L": lambda: Case().set("loads", 5, legs="3"),
    "cyclic: G begins with 1 vehicles and ends with 0": lambda: with_a_move().says(options={"cyclic": True}),
    "repositioning is off, but trip 2 of T1": lambda: with_a_move().says(options={"repositioning": False}),
    "relays are off, but the load on 1>5>13>11": lambda: with_a_relay().says(options={"relays": False}),
    "cost: the summary says 269, but the timetable costs 329.0000": lambda: Case().says(cost=269),
    "lower bound: the summary says 330": lambda: Case().says(cost=329, lower_bound=330),
    "gap: the summary says 0.01": lambda: Case().says(cost=329, lower_bound=300, gap=0.01),
    "vans": lambda: Case().says(metrics={"vans": 2}),
    "rides leg '99', which that period does not have": lambda: Case().set("loads", 5, legs="3>99"),
    "in period 1 rides leg '3', which": lambda: two_periods().set("loads", 5, period=1),
    "has 0.5 containers": lambda: Case().set("loads", 5, containers=0.5),
    "has -1 containers": lambda: Case().add("loads", [0, "3>11", -1], [0, "3>11", 1]),
    "leg 11 (A>L) in period 0 has the id of another": lambda: Case().set("legs", 12, leg=11),
    "in period 4 is not in the instance's horizon": lambda: Case().set("legs", 12, period=4),
    "is driven by V1, which is not among the vehicles": lambda: Case().drop("vehicles", 2),
    "needs both a vehicle and a trip": lambda: Case().set("legs", 12, trip=None),
    "lacks a time": lambda: Case().set("legs", 12, depart="soon"),
    "legs: G>A is not a leg of any candidate": lambda: Case().add("legs", [13, 0, "", "", "G", "A", 0, 1]),
    "V1 is listed twice": lambda: Case().add("vehicles", ["V1", "van", "L"]),
    "V1 is a 'bike'": lambda: Case().set("vehicles", 2, kind="bike"),
    "starts at 'Z', which is not a hub": lambda: Case().set("vehicles", 2, hub="Z"),
}


@pytest.mark.parametrize("name", VALID)
def test_a_valid_timetable_passes_at_its_cost_by_hand(name):
    make, cost = VALID[name]
    assert make().audit() == ([], pytest.approx(cost))


@pytest.mark.parametrize("message", BROKEN)
def test_each_kind_of_broken_timetable_is_caught(message):
    case = BROKEN[message]()
    broken = evrp.check(case.city, case)
    assert any(message in rule for rule in broken), broken


def test_a_missing_column_is_named():
    case = Case()
    del case.legs["arrive"]
    assert evrp.check(CITY, case) == ["legs: there is no column arrive"]


@pytest.mark.parametrize("seed", range(3))
def test_the_order_of_rows_is_free_and_any_wrong_time_shows(seed):
    case, random = Case(), np.random.default_rng(seed)
    for name in ("vehicles", "legs", "loads"):
        setattr(case, name, getattr(case, name).sample(frac=1, random_state=seed))
    assert case.audit() == ([], pytest.approx(329))
    case.delay([random.integers(1, 13)], -random.uniform(0.0001, 3))  # every leg leaves as early as it can
    assert case.audit()[0]


def as_pandas_saves_it(folder):
    """With numbers for names, and an on-demand leg, whose blanks turn the ids into floats."""
    for name in ("vehicles", "legs"):
        table = pd.read_csv(folder / f"{name}.csv")
        table["vehicle"] = table["vehicle"].map({"T1": 1, "V1": 2})
        if name == "legs":
            table.loc[12] = [13, 0, np.nan, np.nan, "G", "L", 0, 1]
        table.astype({"leg": float} if name == "legs" else {}).to_csv(
            folder / f"{name}.csv", index=False, na_rep="NA"
        )


def as_a_german_spreadsheet_saves_it(folder):
    for path in folder.glob("*.csv"):
        table = pd.read_csv(path).rename(columns=str.title).replace({"truck": "Truck"})
        path.unlink()
        table.to_csv(
            folder / path.name.title(),
            index=False,
            sep=";",
            decimal=",",
            float_format="%.3f",
            encoding="utf-16",
        )


@pytest.mark.parametrize(
    "save",
    [
        Path.exists,
        lambda folder: (folder / "routes.csv").unlink(),
        as_pandas_saves_it,
        as_a_german_spreadsheet_saves_it,
    ],
)
def test_the_command_takes_another_tools_folder_and_prints_its_cost(save, tmp_path, capsys):
    save(folder := shutil.copytree(CLOCK / "timetable", tmp_path / "theirs"))
    assert main(["check", str(CLOCK / "instance"), str(folder)]) == 0
    assert capsys.readouterr().out == "The timetable is valid. Its recomputed cost is 329.0000.\n"
    assert evrp.check(CITY, folder) == []


def test_the_command_tells_a_broken_timetable_from_an_unreadable_one(tmp_path, capsys):
    folder = shutil.copytree(CLOCK / "timetable", tmp_path / "theirs")
    command, legs = ["check", str(CLOCK / "instance"), str(folder)], (folder / "legs.csv").read_text()
    (folder / "legs.csv").write_text(legs.replace("5.3,5.8", "5.2,5.7"))
    assert main(command) == 1
    assert "- stop: V1 arrives at 5.20000" in capsys.readouterr().out
    (folder / "legs.csv").write_text(legs.replace("5.3,5.8", "5:18,5.8"))
    assert main(command) == 2
    assert "legs.csv, row 13, column depart: '5:18' is not a number" in capsys.readouterr().err
    (folder / "loads.csv").unlink()
    assert main(command) == 2
    assert "is not a timetable: it has no loads.csv" in capsys.readouterr().err
