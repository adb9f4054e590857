"""A timetable's figures, its folder, its workbook and its chart, on cases that are made by hand."""

import shutil
from dataclasses import replace

import matplotlib.pyplot as plt
import openpyxl
import pandas as pd
import pytest
from timetables import CLOCK, by_hand, worked_case

import evrp
from evrp.cli import main
from evrp.files.store import sheets as writer

FRAMES = ("vehicles", "legs", "loads", "routes")


@pytest.fixture(scope="module")
def worked():
    return worked_case()


@pytest.fixture(scope="module")
def tour():
    """Two tiers, awkward ids and dates. A van drops two containers at each of two hubs, 20 minutes apart.

    On the next day one container goes on demand, by way of the first hub.
    """
    hubs = pd.DataFrame({"hub": ["=1+1", "007", "NA"], "tier": ["gateway", "access", "access"]})
    hubs = hubs.assign(x_miles=[0, 10, 20], y_miles=0, vehicles=[1, 0, 0])
    demand = pd.DataFrame({"period": ["2026-03-02", "2026-03-02", "2026-03-03"], "origin": "=1+1"})
    demand = demand.assign(destination=["007", "NA", "NA"], containers=[2, 2, 1])
    city = evrp.from_frames(hubs, demand, routes=pd.DataFrame({"stops": ["=1+1>007>NA>=1+1"]}))
    city = city.with_parameters(circuity=1, speed_mph=30, periods_per_day=1)
    trips = [(0, 0, "=1+1>007>NA>=1+1", [0, 5 / 12, 10 / 12])]
    hired = [(1, "=1+1>007", 0), (1, "007>NA", 5 / 12)]
    return by_hand(city, ["=1+1"], trips, hired, [(2, [1]), (2, [1, 2]), (1, [4, 5])])


def crowd(count):
    """So many trucks each take one container to L, from where they all go on demand."""
    city = evrp.read(CLOCK / "instance")
    hubs = city.hubs.assign(vehicles=city.hubs["vehicles"] * count)
    city = replace(city, hubs=hubs, demand=city.demand.assign(containers=count))
    trips = [(n, 0, "G>L>G", [5 * n / count, 5 * n / count + 1.1]) for n in range(count)]
    return by_hand(
        city, ["G"] * count, trips, [(0, "L>A", 7)], [(1, [2 * n + 1, 2 * count + 1]) for n in range(count)]
    )


def sheets(path):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}


def test_the_metrics_are_those_worked_out_by_hand(worked):
    expected = {
        "total_cost": 329,
        "scheduled_cost": 160 + 96,
        "scheduled_cost_pct": 100 * 256 / 329,
        "on_demand_cost": 0,
        "handling_cost": 13,
        "fleet_cost": 60,
        "services": 6,
        "travel_hours": 8,
        "vehicles": 2,
        "trucks": 1,
        "vans": 1,
        "truck_floor": 4 * 1.1 / 8,
        "van_floor": 8 * 0.6 / 8,
        "workload_floor": 1.15,
        "truck_utilisation_pct": 55,
        "van_utilisation_pct": 60,
        "handling_moves": 13,
        "relay_pct": 0,
    }
    assert {name: worked.metrics[name] for name in expected} == pytest.approx(expected)
    assert (worked.cost, worked.lower_bound, worked.gap) == pytest.approx((329, 300, 29 / 329))
    assert worked.vehicles["vehicle"].tolist() == ["G truck 1", "L van 1"]
    assert "2 vehicles for $60.00" in repr(worked)
    assert "2 vehicles for €60.00" in worked.with_units(currency="€")._repr_html_()


def test_the_floor_is_the_busiest_periods_and_utilisation_the_whole_horizons(tour):
    work = (4 / 3 + 3 * 5 / 60) / 8
    expected = {"trucks": 0, "van_floor": work, "van_utilisation_pct": 100 * work / 2, "handling_moves": 3}
    expected |= {"total_cost": 24 * 4 / 3 + 50 * 2 / 3 + 2 * 60, "outsourcing_pct": 25, "travel_miles": 60}
    assert {name: tour.metrics[name] for name in expected} == pytest.approx(expected)


def test_a_schedule_that_breaks_a_rule_never_becomes_a_timetable(worked):
    with pytest.raises(evrp.SolveError, match="connection: the load on 1>2"):
        by_hand(worked.instance, [], [], [(0, "G>L", 0), (0, "L>A", 1)], [(13, [1, 2])])


def test_containers_stay_aboard_only_for_their_own_vehicles_next_leg(tour):
    assert tour.duties[["loaded", "aboard", "dropped", "load", "unload"]].to_numpy().tolist() == [
        [4, 4, 2, "2 for 007, 2 for NA", "2 for 007"],
        [0, 2, 2, "", "2 for NA"],
        [0, 0, 0, "", ""],
        [1, 1, 1, "1 for NA", "1 for NA"],
        [1, 1, 1, "1 for NA", "1 for NA"],
    ]
    dock = tour.docks.query("hub == '007'")
    assert dock[["event", "other_hub", "containers"]].to_numpy().tolist() == [
        ["arrives", "=1+1", 2],
        ["departs", "NA", 0],
        ["arrives", "=1+1", 1],
        ["departs", "NA", 1],
    ]


@pytest.mark.parametrize("case", ["worked", "tour", "no vehicles"])
def test_a_saved_timetable_opens_whole_and_exports(case, request, worked, tmp_path):
    hired = by_hand(worked.instance, [], [], [(0, "G>L", 0), (0, "L>A", 2)], [(13, [1, 2])])
    timetable = hired if case == "no vehicles" else request.getfixturevalue(case)
    evrp.write(timetable, tmp_path / "saved")
    again = evrp.read_timetable(tmp_path / "saved")
    for name in FRAMES:
        pd.testing.assert_frame_equal(getattr(again, name), getattr(timetable, name), check_exact=True)
    assert (again.summary, repr(again)) == (timetable.summary, repr(timetable))
    evrp.export(again, tmp_path / "book.xlsx")
    assert len(sheets(tmp_path / "book.xlsx")["docks"]) == 1 + 2 * len(timetable.legs)


def test_a_timetable_of_format_1_opens_and_an_edited_one_does_not(tmp_path):
    folder = shutil.copytree(CLOCK.parent / "format1" / "timetable", tmp_path / "old")
    stored = evrp.read_timetable(folder)
    assert (stored.cost, len(stored.legs), stored.metrics["vehicles"]) == (329, 12, 2)
    (folder / "loads.csv").write_text((folder / "loads.csv").read_text().replace("3>11", "3>9"))
    with pytest.raises(evrp.InputError, match="damaged or was edited: capacity"):
        evrp.read_timetable(folder)


def test_saving_replaces_only_an_earlier_timetable(worked, tour, tmp_path):
    plan = shutil.copytree(CLOCK.parent / "format1" / "plan", tmp_path / "plan")
    theirs = shutil.copytree(CLOCK, tmp_path / "theirs")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    for folder in (plan, theirs / "instance", theirs / "timetable", theirs):
        with pytest.raises(evrp.InputError, match="choose a new or empty folder"):
            evrp.write(worked, folder)
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*.*")}

    evrp.write(worked, ours := tmp_path / "ours")
    (ours / "notes.txt").write_text("mine")
    evrp.export(worked, ours / "duties.xlsx")
    with pytest.raises(evrp.InputError, match="not a saved plan"):
        evrp.write(evrp.read_plan(plan), ours)
    with pytest.warns(UserWarning, match="duties.xlsx is out of date"):
        evrp.write(tour, ours)
    assert (evrp.read_timetable(ours).cost, (ours / "notes.txt").read_text()) == (tour.cost, "mine")
    with pytest.raises(evrp.InputError, match="holds a timetable, not a plan"):
        evrp.read_plan(ours)


def test_the_workbook_keeps_text_and_shows_the_users_units(tour, tmp_path):
    evrp.export(tour, tmp_path / "book.xlsx", display_unit="km", currency="€")
    book = openpyxl.load_workbook(tmp_path / "book.xlsx")
    duty, van, hired = (
        dict(zip(next(book[name].values), book[name][2], strict=True))
        for name in ("duties", "vehicles", "on_demand")
    )
    assert [(duty[name].value, duty[name].data_type) for name in ("vehicle", "origin", "destination")] == [
        ("=1+1 van 1", "s"),
        ("=1+1", "s"),
        ("007", "s"),
    ]
    assert (str(duty["arrive"].value), duty["km"].value) == ("0:20:00", pytest.approx(16.09344))
    figures = [van[name].value for name in ("trips", "containers", "driving_cost", "fleet_cost")]
    assert [*figures, hired["cost"].value] == pytest.approx([1, 4, 32, 120, 50 / 3])
    assert "€" in van["driving_cost"].number_format


@pytest.mark.parametrize("limit", ["_BREAKS", "_SHEET_ROWS"])
def test_each_vehicle_and_hub_has_a_link_to_its_own_page_within_excels_limits(limit, tmp_path, monkeypatch):
    monkeypatch.setattr(writer, limit, {"_BREAKS": 5, "_SHEET_ROWS": 15}[limit])
    evrp.export(crowd(12), tmp_path / "book.xlsx")
    book = openpyxl.load_workbook(tmp_path / "book.xlsx")
    for index, title, rows in (("vehicles", "duties", 24), ("hubs", "docks", 50)):
        parts = [sheet for sheet in book if sheet.title.startswith(title)]
        assert sum(sheet.max_row - 1 for sheet in parts) == rows
        assert all(
            len(sheet.row_breaks) < 5 if limit == "_BREAKS" else sheet.max_row <= 16 for sheet in parts
        )
        for name, *_, link in book[index].iter_rows(min_row=2):
            part, at = link.hyperlink.location.replace("'", "").split("!")
            cell = book[part][at]
            assert cell.value == name.value != cell.offset(-1).value
            assert cell.row == 2 or cell.row - 1 in [gap.id for gap in book[part].row_breaks.brk]


def test_a_hubs_workbook_has_its_own_vehicles_and_dock(worked, tmp_path):
    evrp.write(worked, tmp_path / "saved")
    assert main(["export", str(tmp_path / "saved"), str(tmp_path / "L.xlsx"), "--hub", "L"]) == 0
    book = sheets(tmp_path / "L.xlsx")
    assert [row[0] for row in book["duties"][1:]] == ["L van 1"] * 8
    assert [row[0] for row in book["docks"][1:]] == ["L"] * 12
    assert book["hubs"][1][:-1] == ("L", "local", 1, 6, 13, 6, 13)


@pytest.mark.parametrize(
    ("name", "part", "message"),
    [
        ("map.pdf", {}, "cannot export a timetable to .*: name a file that ends in .html, .* or .png"),
        ("map.html", {"hub": "L"}, "cannot be limited to a hub"),
        ("book.xlsx", {"period": 0}, "cannot be limited to a period"),
        ("book.xlsx", {"hub": "l"}, "has no hub 'l'"),
        ("chart.png", {"vehicle": "L van 2"}, "has no vehicle 'L van 2': try L van 1"),
        ("chart.png", {"vehicle": "L van 1", "hub": "L"}, "one vehicle or one hub"),
        ("chart.png", {"period": 3}, "has no period 3: try 0"),
        ("chart.png", {"page": 2}, "this chart has 1 page"),
        ("photo.png", {}, "would be lost"),
    ],
)
def test_an_export_that_cannot_be_made_says_why(worked, name, part, message, tmp_path):
    (tmp_path / "photo.png").write_text("mine")
    with pytest.raises(evrp.InputError, match=message):
        evrp.export(worked, tmp_path / name, **part)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_vehicles_chart_draws_its_legs_at_their_times(tour, tmp_path):
    (ax,) = tour.plot(vehicle="=1+1 van 1").axes
    bars = sorted((bar.get_x(), bar.get_width()) for bar in ax.patches)
    assert [*sum(bars, ())] == pytest.approx([0, 1 / 3, 5 / 12, 1 / 3, 10 / 12, 2 / 3])
    assert [text.get_text() for text in ax.texts] == ["=1+1", "007", "NA", "=1+1", "4", "2"]
    plt.close()
    for _ in range(2):  # an export may replace an export
        evrp.export(tour, tmp_path / "chart.png", hub="007", period="2026-03-03")
    assert plt.imread(tmp_path / "chart.png").shape[1] == 1430


def test_a_crowded_hubs_chart_counts_everything_and_names_a_page_of_vehicles():
    top, rows = crowd(100).plot(hub="L", page=3).axes
    assert top.get_title("left") == "L in period 0: 100 vehicles, page 3 of 3"
    assert [label.get_text() for label in rows.get_yticklabels()] == [
        f"G truck {n:03}" for n in range(81, 101)
    ]
    counts = pd.Series([bar.get_height() for bar in top.patches])
    assert (counts[counts > 0].sum(), counts[counts < 0].sum()) == (101, -100)
    plt.close()


def test_a_small_citys_chart_is_a_labelled_row_for_each_vehicle(worked):
    (ax,) = worked.plot().axes
    assert [label.get_text() for label in ax.get_yticklabels()] == ["G truck 1", "L van 1"]
    assert [text.get_text() for text in ax.texts][:7] == [*"GLGLG", "10", "3"]
    plt.close()
