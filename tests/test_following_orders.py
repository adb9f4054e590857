"""Every order can be followed to its hub, period and vehicle, in the tables and in every export."""

import errno
import json
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from listed import with_orders, worked_orders
from plans import line_city, plan_from
from timetables import by_hand

import evrp
from evrp.cli import main
from evrp.files.store import sheets


def rows(table, *columns):
    return list(table[list(columns)].itertuples(index=False, name=None))


def sheet(path, name):
    header, *values = openpyxl.load_workbook(path)[name].values
    return pd.DataFrame(values, columns=header, dtype=object)


@pytest.fixture(scope="module")
def timetable():
    return worked_orders()


@pytest.fixture(scope="module")
def plan():
    """A van holds 40 kg. One drives L>A>B>L and the other L>A>L, and the last 10 kg for A are hired out."""
    listed = [("big", "G", "A", 50), ("small", "G", "A", 10), ("far", "G", "B", 30)]
    city = with_orders(line_city([], vans=2), listed, vehicle=["=mine", "007", "NA"])
    services = [(0, "G>L>G", 1), (0, "L>A>B>L", 1), (0, "L>A>L", 1)]
    return plan_from(city, services, [(0, "G>L>A", 6), (0, "G>L>A>B", 3)])


def test_a_plans_order_is_split_only_if_no_vehicle_holds_it(plan):
    orders = plan.orders
    assert orders.groupby("order")["share"].sum().to_dict() == pytest.approx({"big": 1, "small": 1, "far": 1})
    assert orders["order"].tolist() == ["big", "big", "small", "far"]
    carried = (orders["share"] * orders["order_load"]).groupby(orders["vehicle"]).sum()
    assert carried.to_dict() == pytest.approx({"L van 1": 40, "L van 2": 40, "on demand": 10})
    far = orders.iloc[-1]
    assert (far["hub"], far["carried_by"]) == ("B", "G truck 1 to L, L van 2 to B")
    assert plan.trips.set_index("trip")["stops"][far["trip"]] == "L>A>B>L"
    assert orders["vehicle (yours)"].tolist() == ["=mine", "=mine", "007", "NA"]


def test_the_orders_are_saved_and_never_replace_the_users_own_file(plan, tmp_path):
    evrp.write(plan, tmp_path)
    saved = pd.read_csv(tmp_path / "orders.csv", dtype=str, na_filter=False)
    assert rows(saved, "order", "vehicle", "vehicle (yours)") == rows(
        evrp.read_plan(tmp_path).orders, "order", "vehicle", "vehicle (yours)"
    )
    evrp.write(plan_from(line_city([]), [], []), tmp_path)
    assert not (tmp_path / "orders.csv").exists()
    (tmp_path / "orders.csv").write_text("mine")
    with pytest.warns(UserWarning, match="your own file"):
        evrp.write(plan, tmp_path)
    assert (tmp_path / "orders.csv").read_text() == "mine"


def test_a_plans_workbook_lists_the_orders_as_text(plan, tmp_path):
    evrp.export(plan, tmp_path / "plan.xlsx")
    assert rows(sheet(tmp_path / "plan.xlsx", "orders"), "order", "vehicle", "vehicle (yours)") == rows(
        plan.orders, "order", "vehicle", "vehicle (yours)"
    )
    assert {
        cell.data_type for row in openpyxl.load_workbook(tmp_path / "plan.xlsx")["orders"] for cell in row
    } == {"s", "n"}


def test_an_order_takes_a_vehicles_spare_room_before_it_is_split():
    """The lots hold 40 and 20 kg, and the second van has room for 20 more."""
    city = with_orders(line_city([], vans=2), [("one", "G", "A", 30), ("two", "G", "A", 30)])
    plan = plan_from(city, [(0, "G>L>G", 1), (0, "L>A>L", 2)], [(0, "G>L>A", 6)])
    assert rows(plan.orders, "order", "vehicle", "share") == [("one", "L van 1", 1), ("two", "L van 2", 1)]
    assert plan.summary["warnings"] == []


def test_an_order_that_a_van_would_hold_warns_if_it_is_split():
    listed = [("one", "G", "A", 30), ("two", "G", "A", 30), ("three", "G", "A", 20)]
    plan = plan_from(
        with_orders(line_city([], vans=2), listed), [(0, "G>L>G", 1), (0, "L>A>L", 2)], [(0, "G>L>A", 8)]
    )
    assert rows(plan.orders, "order", "share") == [("one", 1), ("two", 1), ("three", 0.5), ("three", 0.5)]
    assert (
        "1 order(s) would fit in a van, but are split among vehicles: three." in plan.summary["warnings"][0]
    )


def test_a_timetable_gives_each_order_its_vehicle_and_time(timetable):
    assert rows(timetable.orders, "order", "kind", "hub", "vehicle", "time", "window") == [
        ("early", "delivery", "A", "D van 1", pytest.approx(1), "too early"),
        ("=1+1", "delivery", "B", "D van 1", pytest.approx(2.5), "met"),
        ("hired", "delivery", "C", "on demand", pytest.approx(3), ""),
        ("back", "pickup", "A", "D van 1", pytest.approx(1.5), "too late"),
    ]
    assert rows(timetable.duties, "load", "unload") == [
        ("early for A, =1+1 for B", "early for A"),
        ("back for D", "=1+1 for B"),
        ("", "back for D"),
        ("hired for C", "hired for C"),
    ]
    assert rows(timetable.docks.query("hub == 'A'"), "event", "containers", "bound_for") == [
        ("arrives", 1, "early for A"),
        ("departs", 1, "back for D"),
    ]
    assert (timetable.metrics["empty_miles"], timetable.metrics["travel_miles"]) == (0, pytest.approx(4 + 3))


def test_the_drivers_stop_list_has_the_users_columns(timetable, tmp_path):
    evrp.export(timetable, tmp_path / "day.xlsx")
    stops = sheet(tmp_path / "day.xlsx", "stops")
    assert [
        (*row[:-1], str(row[-1]))
        for row in rows(stops, "vehicle", "hub", "action", "order", "customer", "time")
    ] == [
        ("D van 1", "D", "load", "early", "007", "0:00:00"),
        ("D van 1", "D", "load", "=1+1", "<b>Ann</b>", "0:00:00"),
        ("D van 1", "A", "deliver", "early", "007", "1:00:00"),
        ("D van 1", "A", "collect", "back", "@home", "1:30:00"),
        ("D van 1", "B", "deliver", "=1+1", "<b>Ann</b>", "2:30:00"),
        ("D van 1", "D", "unload", "back", "@home", "5:00:00"),
        ("on demand", "D", "load", "hired", "#N/A", "0:00:00"),
        ("on demand", "C", "deliver", "hired", "#N/A", "3:00:00"),
    ]
    assert len(sheet(tmp_path / "day.xlsx", "orders")) == 4


def test_missed_windows_are_counted_in_the_timetable_and_its_exports(timetable, tmp_path, capsys):
    sentence = "Time windows are not planned for: 2 of 3 are missed (early, back)."
    assert timetable.metrics["windows_missed"] == 2 and sentence in repr(timetable)
    evrp.write(timetable, tmp_path / "day")
    assert main(["export", str(tmp_path / "day"), str(tmp_path / "day.xlsx")]) == 0
    assert f"warning: {sentence}" in capsys.readouterr().out
    assert sentence in sheet(tmp_path / "day.xlsx", "summary")["value"].tolist()


def test_geojson_has_the_orders_and_credits_the_roads(timetable, tmp_path):
    city = timetable.instance
    hubs = city.hubs.rename(columns={"x": "lon", "y": "lat"})
    timetable = replace(timetable, instance=replace(city, hubs=hubs, road_source="OpenStreetMap"))
    evrp.export(timetable, tmp_path / "day.geojson")
    collection = json.loads((tmp_path / "day.geojson").read_bytes())
    found = pd.DataFrame(feature["properties"] for feature in collection["features"]).set_index("kind")
    assert rows(found.loc[["trip", "on_demand"]], "stops", "orders") == [
        ("D>A>B>D", ["early", "=1+1", "back"]),
        ("D>C", ["hired"]),
    ]
    assert rows(found.loc[["pickup"]], "order", "vehicle", "customer") == [("back", "D van 1", "@home")]
    evrp.export(timetable, tmp_path / "day.xlsx")
    credits = (
        collection["summary"]["attribution"],
        dict(sheet(tmp_path / "day.xlsx", "summary").to_numpy())["credit"],
    )
    assert all("© OpenStreetMap contributors" in credit for credit in credits)


@pytest.mark.parametrize("size", [1, 2.5, 10])
def test_hired_miles_do_not_depend_on_the_container(size):
    """50 kg are hired over 10 miles and then 2, in two vans of 40 kg."""
    city = with_orders(line_city([]), [("one", "G", "A", 50)], size)
    plan = plan_from(city, [], [(0, "G>L>A", round(50 / size))])
    figures = [plan.metrics[name] for name in ("travel_miles", "travel_hours", "emissions_tons")]
    assert figures == pytest.approx([24, 24, 24 * 0.46 / 1000])
    assert (plan.trips["vehicles"] * plan.trips["miles"]).sum() == 24
    assert plan.trips["total_cost"].sum() == pytest.approx(plan.cost)
    assert "Most of the load is hired out: 100% of it" in plan.summary["warnings"][0]


@pytest.mark.parametrize(("containers", "said"), [(8, []), (9, ["56%"])])
def test_any_plan_that_hires_most_of_its_load_warns(containers, said):
    """The van takes four containers."""
    plan = plan_from(
        line_city([(0, "A", containers)]), [(0, "G>L>G", 1), (0, "L>A>L", 1)], [(0, "G>L>A", containers)]
    )
    assert [warning.split(": ")[1][:3] for warning in plan.summary["warnings"]] == said


def test_a_duty_sheet_keeps_every_stop_past_excels_limit_on_a_cell(tmp_path):
    names = [f"{number:0170}" for number in range(200)]
    hubs = pd.DataFrame({"hub": ["G", *names], "tier": ["gateway"] + ["access"] * 200, "x": 0.0, "y": 0.0})
    stops = ">".join(["G", *names, "G"])
    city = evrp.Instance(
        hubs=hubs.assign(area="all", cell="", vehicles=[1] + [0] * 200),
        demand=pd.DataFrame({"period": 0, "origin": "G", "destination": names, "containers": 1}),
        routes=pd.DataFrame({"stops": [stops]}),
        periods=(0,),
        parameters=evrp.Parameters(van_capacity=200, stop_minutes=0),
    )
    loads = [(1, range(1, last + 2)) for last in range(200)]
    evrp.export(by_hand(city, ["G"], [(0, 0, stops, np.zeros(201))], [], loads), tmp_path / "day.xlsx")
    book = pd.read_excel(tmp_path / "day.xlsx", None, engine="calamine", dtype=object)
    everything = ", ".join(f"1 for {name}" for name in names)
    assert "".join(book["duties"]["load"].dropna()) == everything
    assert "".join(book["docks"].query("hub == 'G'")["bound_for"].dropna()) == everything
    assert book["duties"]["leg"].dropna().tolist() == list(range(1, 202))
    assert set(book["duties"]["vehicle"]) == {"G van 1"}


def test_a_cell_that_excel_would_cut_or_drop_is_an_error(plan, tmp_path, monkeypatch):
    wide = replace(plan.instance, orders=plan.instance.orders.assign(note="x" * 40_000))
    evrp.export(replace(plan, instance=wide), tmp_path / "plan.xlsx")
    assert "".join(sheet(tmp_path / "plan.xlsx", "orders")["note"]) == "x" * 4 * 40_000
    monkeypatch.setattr(sheets, "_PRINTED_CELL", 50_000)
    with pytest.raises(evrp.InputError, match="row 2, column 13 of sheet orders: the text is too long"):
        evrp.export(replace(plan, instance=wide), tmp_path / "plan.xlsx")


@pytest.mark.parametrize("step", ["_store_workbook", "add_worksheet"])
def test_a_full_disk_is_named_and_keeps_the_old_workbook(timetable, step, tmp_path, monkeypatch, capsys):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    evrp.write(timetable, tmp_path / "day")
    evrp.export(timetable, book := tmp_path / "day.xlsx")
    before = book.read_bytes()
    monkeypatch.setattr(sheets.Workbook, step, full)
    assert main(["export", str(tmp_path / "day"), str(book)]) == 2
    assert f"cannot write {book}: No space left on device" in capsys.readouterr().err
    assert book.read_bytes() == before
