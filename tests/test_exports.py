"""What exports say: the proven gap, the user's units, users' text, and when they are out of date."""

import json
import shutil
import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.escape import unescape
from plans import EXAMPLE, example_plan, line_city, plan_from

import evrp
from evrp.cli import main

KM = 1.609344


@pytest.fixture(scope="module")
def line_plan():
    """A truck drives 20 miles for 800, a van 4 for 96, and one container goes 2 on demand for 100."""
    return plan_from(line_city([(0, "A", 5)]), [(0, "G>L>G", 1), (0, "L>A>L", 1)], [(0, "G>L>A", 5)], 900)


def facts_of(plan, folder, **units):
    evrp.export(plan, folder / "plan.xlsx", **units)
    rows = list(openpyxl.load_workbook(folder / "plan.xlsx")["summary"].values)
    assert len({name.casefold() for name, _ in rows}) == len(rows)
    return dict(rows)


@pytest.mark.parametrize("asked", [None, 0.001])
def test_the_workbooks_gap_is_the_proven_gap(line_plan, tmp_path, asked):
    options = line_plan.summary["options"] | {"gap": asked, "window": 7}
    facts = facts_of(replace(line_plan, summary=line_plan.summary | {"options": options}), tmp_path)
    assert facts["gap"] == pytest.approx(96 / 996)
    assert (facts["requested_gap"], facts["requested_window"], facts["window"]) == (asked, 7, 3)


def test_a_gap_comes_with_its_routes_and_warnings(tmp_path):
    plan = example_plan()
    older = {key: value for key, value in plan.summary.items() if key not in ("gap_for", "warnings")}
    assert "11.94% for its 22 candidate routes" in repr(replace(plan, summary=older))
    plan = replace(plan, summary=older | {"gap_for": "short routes", "warnings": ["Mind <this>."]})
    assert "11.94% for short routes" in repr(plan) and "Mind <this>." in repr(plan)
    assert "11.94% for short routes" in plan._repr_html_() and "Mind &lt;this&gt;." in plan._repr_html_()
    facts = facts_of(plan, tmp_path)
    assert (facts["gap_for"], facts["warning 1"]) == ("short routes", "Mind <this>.")
    evrp.export(plan, tmp_path / "plan.geojson")
    summary = json.loads((tmp_path / "plan.geojson").read_bytes())["summary"]
    assert [summary[key] for key in ("gap", "gap_for", "warnings")] == [
        plan.gap,
        "short routes",
        ["Mind <this>."],
    ]


def test_any_id_gives_a_workbook_that_opens(tmp_path):
    odd = {
        "G1": "a\uffff",
        "G2": "b\ufffe",
        "L1": "c\x01",
        "L2": "d\re",
        "L3": "_x0041_",
        "A1": "🚚",
        "A2": "-A1",
    }
    plan = example_plan(odd, hubs=lambda hubs: hubs.assign(area="<r>&</r>"))
    evrp.export(plan, tmp_path / "plan.xlsx", currency='"€\\')
    with zipfile.ZipFile(tmp_path / "plan.xlsx") as book:
        for name in book.namelist():
            ElementTree.fromstring(book.read(name))
    sheet = pd.read_excel(tmp_path / "plan.xlsx", "hubs", engine="calamine")
    assert {"_x0041_", "🚚", "-A1"} <= set(sheet["hub"]) and set(sheet["area"]) == {"<r>&</r>"}
    stored = openpyxl.load_workbook(tmp_path / "plan.xlsx")["hubs"]["A"]  # with Excel's escapes left in
    assert {odd[hub] for hub in ("G1", "G2", "L1", "L2")} <= {unescape(cell.value) for cell in stored}


def test_kilometres_and_a_currency_are_shown_everywhere(line_plan, tmp_path):
    plan = line_plan.with_units("Kilometres", "CHF")
    for shown in (repr(plan), plan._repr_html_()):
        assert all(part in shown for part in ("CHF 996.00", "CHF 900.00", "CHF 100.00", "41.8 km"))
        assert "$" not in shown and "mile" not in shown
    assert plan.trips["km"].tolist() == pytest.approx([20 * KM, 4 * KM, 2 * KM])

    facts = facts_of(line_plan, tmp_path, display_unit="km", currency="CHF")
    assert (facts["Total cost (CHF)"], facts["currency"]) == (996, "CHF")
    figures = [facts[name] for name in ("Travel distances (km)", "truck_km", "speed_kmh")]
    assert figures == pytest.approx([26 * KM, 20 * KM, KM])
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    words = " ".join(f"{cell.value} {cell.number_format}" for sheet in book for row in sheet for cell in row)
    assert not any(word in words for word in ("$", "mile", "mph"))
    assert pd.read_excel(tmp_path / "plan.xlsx", "hubs", engine="calamine")["x_km"][1] == pytest.approx(
        10 * KM
    )

    for figure in (plan.plot(), evrp.plot_network(plan.instance)):
        (bar,) = [line for line in figure.axes[0].lines if line.get_marker() == "|"]
        assert "5 km" in [text.get_text() for text in figure.axes[0].texts]
        assert bar.get_xdata()[1] - bar.get_xdata()[0] == pytest.approx(5 / KM)
        plt.close(figure)


def test_units_are_saved_and_change_no_figure_of_the_plans_files(line_plan, tmp_path):
    evrp.write(line_plan, tmp_path / "plain")
    evrp.write(line_plan.with_units("km", '€ "𝔼"'), tmp_path / "euro")
    again = evrp.read_plan(tmp_path / "euro")
    assert '€ "𝔼"996.00' in repr(again) and "41.8 km" in repr(again)
    assert again.summary == line_plan.summary
    assert again.instance.fingerprint() == evrp.read_plan(tmp_path / "plain").instance.fingerprint()
    for name in ("services.csv", "on_demand.csv", "instance/hubs.csv"):
        assert (tmp_path / "euro" / name).read_bytes() == (tmp_path / "plain" / name).read_bytes()
    assert pd.read_csv(tmp_path / "euro/trips.csv")["miles"].tolist() == [20, 4, 2]


@pytest.mark.parametrize(
    "units", [{"display_unit": "ft"}, {"currency": " "}, {"currency": 1.1}, {"currency": "\x00"}]
)
def test_bad_units_are_refused(line_plan, units):
    with pytest.raises(evrp.InputError, match=f"{next(iter(units))} is"):
        line_plan.with_units(**units)


def test_the_commands_take_units_and_tell_of_outdated_exports(tmp_path, capsys):
    def run(*arguments):
        assert main([str(argument) for argument in arguments]) == 0
        return capsys.readouterr().out

    solve = "solve", EXAMPLE / "instance", "--out", tmp_path, "--method", "exact", "--gap", 0
    said = run(*solve, "--display-unit", "km", "--currency", "€")
    assert "€454.23" in said and " km in " in said and "out of date" not in said
    run("export", tmp_path, tmp_path / "a.xlsx")
    run("export", tmp_path, tmp_path / "b.geojson", "--currency", "zł")
    last = json.loads((tmp_path / "b.geojson").read_bytes())["features"][-1]["properties"]
    assert last["currency"] == "zł" and "km" in last and "miles" not in last
    said = run(*solve, "--no-repositioning")
    assert "a.xlsx is out of date" in said and "b.geojson is out of date" in said


def test_only_exports_of_another_plan_are_out_of_date(line_plan, tmp_path):
    plan = example_plan()
    evrp.write(plan, tmp_path)
    for name in ("a.xlsx", "b.geojson", "maps/c.html"):
        evrp.export(plan, tmp_path / name)
    with pd.ExcelWriter(tmp_path / "unstamped.xlsx") as book:
        for sheet in ("summary", "services", "shipments"):
            plan.services.to_excel(book, sheet_name=sheet)
    plan.instance.hubs.to_excel(tmp_path / "mine.xlsx")
    (tmp_path / "mine.html").write_text("<p>mine")
    shutil.copy(tmp_path / "mine.html", tmp_path / "damaged.xlsx")

    def outdated(saved):
        with pytest.warns(UserWarning, match="out of date") as heard:
            evrp.write(saved, tmp_path)
        return [str(warning.message).split(" is ")[0].removeprefix(str(tmp_path))[1:] for warning in heard]

    assert outdated(evrp.read_plan(tmp_path)) == ["unstamped.xlsx"]
    assert outdated(line_plan) == ["a.xlsx", "b.geojson", "maps/c.html", "unstamped.xlsx"]
    with pytest.raises(evrp.InputError, match="would be lost"):
        evrp.export(plan, tmp_path / "mine.html")
    evrp.export(line_plan, tmp_path / "maps/c.html")
    assert "maps/c.html" not in outdated(line_plan)


def test_a_users_own_trips_file_is_not_overwritten(line_plan, tmp_path):
    evrp.write(line_plan, tmp_path)
    (tmp_path / "trips.csv").write_text("driver,trip\n")
    with pytest.raises(evrp.InputError, match="trips.csv.*would be lost"):
        evrp.write(line_plan, tmp_path)
    assert evrp.read_plan(tmp_path).cost == 996
