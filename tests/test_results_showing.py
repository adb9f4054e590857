"""A plan on screen, on a map and in exported files, with users' text kept as text."""

import io
import json
import subprocess
import sys
from dataclasses import replace

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import openpyxl
import pandas as pd
import pytest
from nbclient import NotebookClient
from plans import AWKWARD, EXAMPLE, example_plan, line_city, on_the_antimeridian, plan_from

import evrp
from evrp.files.store import sheets as writer
from evrp.results import reasons
from evrp.show.plots import basemap, fleet, period
from evrp.show.projection import project

DATES = ("2026-01-05T00:00", "2026-01-05T08:00", "2026-01-05T16:00")


@pytest.fixture(scope="module")
def awkward():
    return example_plan(AWKWARD, periods=DATES)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize(
    ("containers", "vans", "reason", "hub"),
    [(4, 0, reasons.SHORT, "L"), (4, 1, reasons.UNUSED, "L"), (1, 0, reasons.CHEAPER, "")],
)
def test_why_a_leg_went_on_demand(containers, vans, reason, hub):
    # A van to A and back costs 96, and a container on demand 2 * 30.
    city = line_city([(0, "A", containers)], vans=vans).with_parameters(on_demand_cost_per_hour=30)
    rows = plan_from(city, [(0, "G>L>G", 1)], [(0, "G>L>A", containers)]).on_demand_reasons
    assert rows[["cost", "reason", "hub"]].to_numpy().tolist() == [[60 * containers, reason, hub]]


@pytest.mark.parametrize(
    ("options", "reason"),
    [({}, reasons.UNUSED), ({"cyclic": True}, reasons.HELD), ({"repositioning": False}, reasons.NO_ROUTE)],
)
def test_why_a_one_way_leg_went_on_demand(options, reason):
    city = line_city([(0, "A", 4)], routes=["G>L", "L>A>L"])
    plan = plan_from(city, [(0, "L>A>L", 1)], [(0, "G>L>A", 4)], **options)
    assert plan.on_demand_reasons["reason"].tolist() == [reason]


def test_a_plan_says_what_it_costs_and_who_ran_short():
    plan = example_plan()
    text = " ".join(repr(plan).split())
    for part in (
        "$454.23",
        "$400.00",
        "11.94%",
        "work limit",
        "2 of 2 used",
        "1 G2>L3 3 $72.21 G2 ran short",
    ):
        assert part in text
    slower = replace(plan, summary=plan.summary | {"seconds": 99.0})
    assert (repr(slower), slower._repr_html_()) == (repr(plan), plan._repr_html_())


def test_html_escapes_ids(awkward):
    html = awkward._repr_html_()
    assert "&lt;b ran short" in html
    assert "50%_A&amp;B" in html
    assert "$x^$" not in html


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("most_lines", [10, 1])
def test_ids_are_drawn_as_typed_without_warnings(awkward, most_lines, monkeypatch, caplog):
    monkeypatch.setattr(fleet, "_MOST_LINES", most_lines)
    maps = [evrp.plot_network(awkward.instance), awkward.plot(period=1)] if most_lines > 1 else []
    for figure in [*maps, awkward.plot_fleet()]:
        figure.savefig(io.BytesIO(), dpi=30)
        texts = {text.get_text() for text in figure.findobj(plt.Text)}
        assert {"=1+1", "$x^$", "<b", "50%_A&B"} <= texts
        assert texts & {"_東京", r"_\u6771\u4eac"}
    assert not [record for record in caplog.records if record.name.endswith("font_manager")]


def test_a_period_map_counts_that_period(awkward):
    (only,) = awkward.plot(DATES[0]).axes
    legend = only.get_legend()
    expected = {"2 truck trips", "9 van trips", "2 vans repositioned, net", "2 container-legs on demand"}
    assert expected <= {text.get_text() for text in legend.get_texts()}
    with pytest.raises(evrp.InputError, match="no period 3"):
        awkward.plot(3)


@pytest.mark.filterwarnings("error")
def test_an_empty_planar_city_on_one_spot_draws_on_given_axes():
    city = line_city([])
    plan = plan_from(replace(city, hubs=city.hubs.assign(x=5.0)), [], [])
    figure, (left, right) = plt.subplots(1, 2)
    assert evrp.plot_network(plan.instance, left) is plan.plot(ax=right) is figure
    figure.savefig(io.BytesIO(), dpi=30)
    assert right.get_title() == "Period 0: nothing moves"


def test_a_crowded_centre_is_enlarged_and_arrows_left_out_are_owned_up_to(example, monkeypatch):
    moves = [(0, "L1>A2>L2", 2), (0, "L3>A3>L2", 1)]
    plan = plan_from(replace(example, demand=example.demand[:0]), moves, [])
    monkeypatch.setattr(basemap, "_CROWD", 3)
    monkeypatch.setattr(period, "_MOST_ARROWS", 1)
    whole, centre = plan.plot().axes
    (box,) = whole.patches
    assert box.get_bbox().intervalx == pytest.approx(centre.get_xlim())
    assert box.get_bbox().count_contains(project(example)) >= 3
    assert any("the 1 largest of 2 moves" in text.get_text() for text in whole.get_legend().get_texts())


def test_the_antimeridian_changes_no_map():
    here, there = example_plan().instance, example_plan(hubs=on_the_antimeridian).instance
    assert np.ptp(there.hubs["lon"]) > 359
    assert project(there) == pytest.approx(project(here), abs=1e-6)
    assert np.ptp(project(here)[:, 0]) == pytest.approx(0.54 * 69.09 * np.cos(np.radians(41.88)), rel=1e-3)


def test_each_figure_shows_once_in_a_notebook():
    start = f"import evrp; city = evrp.read({str(EXAMPLE / 'instance')!r})"
    cells = [start, "evrp.plot_network(city)", "figure = evrp.plot_network(city)", "figure"]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
    NotebookClient(notebook, kernel_name="python3").execute()
    shown = [["image/png" in output.get("data", {}) for output in cell.outputs] for cell in notebook.cells]
    assert shown == [[], [True], [True], [True]]


def test_the_public_names_load_nothing_heavy():
    code = (
        "import sys, evrp; [getattr(evrp, name) for name in evrp.__all__ if name != 'plot_network'];"
        "print(*{'matplotlib', 'seaborn', 'numba', 'gurobipy', 'dask'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_a_workbook_keeps_text_as_text(awkward, tmp_path):
    evrp.export(awkward, tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert set(AWKWARD.values()) <= {cell.value for cell in book["hubs"]["A"]}
    assert not {cell.data_type for sheet in book for row in sheet for cell in row} & {"f", "e"}
    assert dict(book["summary"].values)["cost"] == pytest.approx(454.2345)
    assert list(book["shipments"].values)[1:] == list(awkward.shipments.itertuples(index=False))


def test_a_table_too_long_for_one_sheet_goes_on_in_the_next(awkward, tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "_SHEET_ROWS", 10)
    evrp.export(awkward, tmp_path / "plan.xlsx")
    sheets = pd.read_excel(tmp_path / "plan.xlsx", sheet_name=None, engine="calamine")
    assert [len(sheets[name]) for name in ("services", "services 2", "services 3")] == [10, 10, 4]


def test_geojson_is_longitude_first_and_cut_at_the_antimeridian(tmp_path):
    plan = example_plan(AWKWARD, hubs=on_the_antimeridian)
    evrp.export(plan, tmp_path / "plan.geojson")
    features = json.loads((tmp_path / "plan.geojson").read_bytes())["features"]
    kinds = [feature["properties"]["kind"] for feature in features]
    assert [kinds.count(kind) for kind in ("hub", "service", "on_demand")] == [10, 24, 4]
    assert features[0]["properties"]["hub"] == "=1+1"
    assert features[0]["geometry"]["coordinates"] == pytest.approx([179.72407, 41.91017])
    cut = [f["geometry"]["coordinates"] for f in features if f["geometry"]["type"] == "MultiLineString"]
    assert cut
    assert all(np.ptp(np.array(part)[:, 0]) < 1 for line in cut for part in line)


def test_exports_that_would_mislead_or_destroy_are_refused(awkward, tmp_path):
    awkward.instance.hubs.to_excel(tmp_path / "city.xlsx")
    before = (tmp_path / "city.xlsx").read_bytes()
    planar = plan_from(line_city([]), [], [])
    for name, message in (
        ("city.xlsx", "would be lost"),
        ("a.csv", ".xlsx or .geojson"),
        ("a.geojson", "x and y"),
    ):
        with pytest.raises(evrp.InputError, match=message):
            evrp.export(planar, tmp_path / name)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]
    evrp.export(planar, tmp_path / "plan.xlsx")
    evrp.export(awkward, tmp_path / "plan.xlsx")
    assert len(pd.read_excel(tmp_path / "plan.xlsx", "services", engine="calamine")) == 24
