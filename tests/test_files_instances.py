"""Files as people save them give the same instance as a clean file, or a message that says what to mend."""

import shutil
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from folders import reader, workbook
from hypothesis import given, settings
from hypothesis import strategies as st

from evrp.errors import InputError
from evrp.files.cells.numbers import parse_number
from evrp.files.store.instances import from_frames, read, write_instance
from evrp.network import limits

EXAMPLE = Path(__file__).parent / "data/example/instance"
SAMPLE = Path(__file__).parents[1] / "data/sample/city.xlsx"

HUBS = (
    "hub,tier,lat,lon\nG,gateway,48.1,11.5\nL,local,48.15,11.55\nA,access,48.16,11.56\nB,access,48.17,11.5\n"
)
HEAD = "period,origin,destination,containers\n"
DEMAND = HEAD + "0,G,A,1200\n1,G,B,12\n"
PLANAR = "hub,tier,x,y\nG,gateway,0,0\nL,local,1609.344,0\nA,access,0,3218.688\nB,access,0,0\n"


@pytest.fixture
def city(tmp_path):
    return reader(tmp_path, {"hubs": HUBS, "demand": DEMAND})


def demand_in(*periods):
    return HEAD + "".join(f"{period},G,A,1\n" for period in periods)


def test_the_example_is_read_as_typed():
    example = read(EXAMPLE)
    assert example.periods == (0, 1, 2)
    assert example.hubs["vehicles"].tolist() == [1, 1, 4, 2, 4, 0, 0, 0, 0, 0]
    assert (example.demand["containers"].sum(), len(example.routes), example.notes) == (60, 22, ())


def reverse_rows(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *reversed(rows)])


FORMS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "Windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "Excel's separator line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "stray spaces": lambda text: text.replace(",", " ,\xa0").replace(">", " > "),
    "letter case": lambda text: text.replace("gateway", "GATEWAY").replace("period", "Period"),
    "synonyms": lambda text: text.replace("hub,tier,lat,lon", "ID,Type,Latitude,lng"),
    "column order": lambda text: "\n".join(",".join(row.split(",")[::-1]) for row in text.splitlines()),
    "row order": reverse_rows,
    "empty columns": lambda text: text.replace("\n", ",,\n"),
    "extra column": lambda text: text.replace("\n", ',"remark; or, two"\n'),
    "blank rows": lambda text: text.replace("\n", "\n\n , ,\n"),
    "title": lambda text: "Route\nPlanning, 2026\n\n" + text,
    "NA for a blank": lambda text: text.replace(",\n", ",NA\n").replace("t,,", "t,NA,"),
    "12.0 for 12": lambda text: text.replace(",4\n", ",4.0\n").replace("\n1,", "\n1.0,"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_changes_nothing(city, form):
    files = {path.stem: FORMS[form](path.read_text()) for path in EXAMPLE.iterdir()}
    assert city(**files).fingerprint() == read(EXAMPLE).fingerprint()


@pytest.mark.parametrize(
    ("page", "name"),
    [
        ("cp1252", "Dépôt Süd"),
        ("cp1250", "Łódź Bałuty"),
        ("cp1251", "Москва склад"),
        ("cp932", "東京の物流センター"),
    ],
)
def test_code_pages_are_recognised_and_reported(city, page, name):
    hubs, demand = HUBS.replace("A,", f"{name},"), DEMAND.replace("A,", f"{name},")
    guessed = city(hubs=hubs.encode(page), demand=demand.encode(page))
    assert name in guessed.hubs["hub"].tolist()
    assert any(page in note for note in guessed.notes)
    assert city(hubs=hubs, demand=demand.encode(page)).fingerprint() == guessed.fingerprint()


def test_a_stated_code_page_wins(city):
    files = {"hubs": HUBS.replace("A,", "Plzeň,"), "demand": DEMAND.replace("A,", "Plzeň,")}
    stated = city(parameters='encoding = "cp1250"', **{k: text.encode("cp1250") for k, text in files.items()})
    assert stated.fingerprint() == city(**files).fingerprint()


@pytest.mark.parametrize("typed", ['"1,200"', "1 200", "1'200", "1200.0", '"1,200.00"', "1.2E+03"])
def test_thousands(city, typed):
    assert city(demand=DEMAND.replace("1200", typed)).demand["containers"].tolist() == [1200, 12]


def test_a_thousands_point_needs_evidence_or_an_option(city):
    demand = DEMAND.replace(",", ";").replace("1200", "1.200")
    with pytest.raises(InputError, match="row 2, column containers: '1.200' may be 1200 or 1.2"):
        city(demand=demand)
    clean = city().fingerprint()
    assert city(demand=demand, hubs=HUBS.replace(",", ";").replace(".", ",")).fingerprint() == clean
    assert city({"decimal": ","}, demand=demand).fingerprint() == clean
    assert city(demand=demand, parameters='decimal = ","').fingerprint() == clean


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.integers(0, 10**11), st.sampled_from([",.", ".,", " ,", "'."]), st.integers(0, 4))
def test_any_grouping_gives_the_number_back(digits, marks, places):
    number = digits / 10**places
    assert parse_number(f"{number:,.{places}f}".translate(str.maketrans(",.", marks)), marks[1]) == number


def test_tons_add_up_before_they_are_rounded_up(city):
    instance = city(demand="period,origin,destination,tons\n0,G,A,0.7\n0,G,A,0.8\n0,G,B,1.6\n")
    assert instance.demand["containers"].tolist() == [1, 2]
    assert any("3.1 tons became 3 containers" in note for note in instance.notes)


def test_planar_units(city):
    headed = city(hubs=PLANAR.replace("x,y", "X (m),Y (m)"))
    assert headed.hubs[["x", "y"]].to_numpy().ravel() == pytest.approx([0, 0, 1, 0, 0, 2, 0, 0])
    assert city({"unit": "m"}, hubs=PLANAR).fingerprint() == headed.fingerprint()
    assert city(hubs=PLANAR, parameters='unit = "metres"').fingerprint() == headed.fingerprint()


def test_road_distances_in_km_may_leave_a_figure_out(city):
    arcs = city(arcs="from,to,km,minutes\nL,G,,30\nG,L,16.09344,\n").arcs
    assert arcs[["miles", "hours"]].fillna(-1).to_numpy().ravel() == pytest.approx([10, -1, -1, 0.5])


@pytest.mark.parametrize(
    ("typed", "horizon"),
    [
        ([1, 3], (1, 2, 3)),
        ([20260105, 20260106], (20260105, 20260106)),
        (["2026-01-31", "2026-02-02"], ("2026-01-31", "2026-02-01", "2026-02-02")),
        (["31/01/2026", "01/02/2026"], ("2026-01-31", "2026-02-01")),
        (["1/31/26", "2/1/26"], ("2026-01-31", "2026-02-01")),
        (["5 Jan 2026", '"January 6, 2026"'], ("2026-01-05", "2026-01-06")),
        (["2026-01-05 06:00", "2026-01-05T22:00"], tuple(f"2026-01-05T{h}:00" for h in ("06", "14", "22"))),
        (
            ["1/13/2026 9:00 AM", "1/13/2026 1:00 PM", "1/14/2026 1:00 PM"],
            ("2026-01-13T09:00", "2026-01-13T13:00", "2026-01-14T09:00", "2026-01-14T13:00"),
        ),
    ],
)
def test_horizons(city, typed, horizon):
    instance = city(demand=demand_in(*typed))
    assert instance.periods == horizon
    assert instance.demand["period"].iloc[[0, -1]].tolist() == [horizon[0], horizon[-1]]


def test_date_order_and_separate_times(city):
    assert city({"date_order": "mdy"}, demand=demand_in("01/02/2026")).periods == ("2026-01-02",)
    split = city(demand="date,time,from,to,qty\n2026-01-05,8:00,G,A,1\n2026-01-05,16:00,G,A,1\n")
    assert split.periods == ("2026-01-05T08:00", "2026-01-05T16:00")


REFUSALS = [
    (
        {"demand": DEMAND + "1,G,a,1"},
        "demand.csv, row 4, column destination: unknown hub 'a': did you mean 'A'",
    ),
    ({"demand": DEMAND + "1,L,A,1"}, "row 4, column origin: 'L' has the tier local"),
    ({"demand": DEMAND + "\n1,G,A,-1"}, "row 5, column containers: -1 is negative"),
    ({"demand": DEMAND + "1,G,A,1.5"}, "1.5 is not a whole number"),
    ({"demand": DEMAND + "1,G,A,1.000"}, "may be 1000 or 1"),
    ({"demand": DEMAND + "1,G,A,1,200"}, "row 4, column 5: this cell has no header"),
    ({"demand": DEMAND + "1,G,A,"}, "the cell is blank"),
    ({"demand": DEMAND + "1,G,A,1e30"}, "past the limit"),
    ({"demand": DEMAND + '1,"G,A,1\n1,G,A,1\n'}, "row 4: a quotation mark is never closed"),
    ({"demand": DEMAND + "1,G,\0,1"}, "row 4: a zero byte"),
    ({"demand": HEAD}, "no rows"),
    ({"demand": ""}, "demand.csv is empty"),
    ({"demand": "period,origin,containers\n0,G,1"}, "no column destination"),
    ({"demand": demand_in("01/02/2026")}, "may be 01 February or 02 January"),
    ({"demand": demand_in("13/01/2026", "01/14/2026")}, "not in the order dmy"),
    ({"demand": demand_in(20260105, 20260206)}, "row 3, column period: 20260206 follows 20260105"),
    ({"demand": demand_in("2026-01-05", "9026-01-05")}, "empty periods"),
    ({"demand": demand_in(1, 2, "2026-01-05")}, "row 4, column period: periods mix dates and numbers"),
    ({"demand": demand_in(*range(limits.MAX_PERIODS + 1))}, "1,001 periods"),
    ({"parameters": "periods = [0]"}, "row 3, column period: 1 is not among the stated periods"),
    ({"hubs": HUBS + "A,access,48,11"}, "row 6, column hub: 'A' is already in row 4"),
    ({"hubs": HUBS + "C>D,access,48,11"}, "separates the stops"),
    ({"hubs": HUBS + "C,shop,48,11"}, "'shop' is not a tier"),
    ({"hubs": HUBS + "C,access,148,11"}, "column lat: 148 is outside -90 to 90"),
    ({"hubs": HUBS.replace("lon", "lon,cell") + "C,access,48,11,G"}, "'G' is not a local hub"),
    ({"hubs": HUBS.replace("lon", "lon,vehicles") + "C,access,48,11,2"}, "holds no vehicles"),
    ({"hubs": HUBS.replace("lon", "lng,longitude")}, "all mean lon"),
    ({"hubs": PLANAR}, "x and y have no unit"),
    ({"routes": "stops\nG>L\nL>A>B>L"}, "routes.csv, row 2, column stops: G>L ends at the local hub"),
    ({"routes": "stops\nG>A>G"}, "visits the access hub A"),
    ({"routes": "stops\nA>L>A"}, "starts at an access hub"),
    ({"routes": "stops\nG>L>L>G"}, "twice in a row"),
    ({"routes": "stops\nG>L>G\nL>A>L"}, "demand.csv, row 3, column destination: no route reaches 'B'"),
    ({"arcs": "origin,destination,miles\nG,L,1\nG,L,2"}, "row 3, column destination: an earlier row"),
    ({"parameters": "sped_mph = 3"}, "did you mean speed_mph"),
    ({"parameters": "speed_mph = 3,5"}, "parameters.toml: .*line 1"),
    ({"parameters": "van_capacity = 0"}, "parameters.toml: parameter van_capacity"),
]


@pytest.mark.parametrize(("files", "message"), REFUSALS, ids=[message for _, message in REFUSALS])
def test_refusals(city, files, message):
    with pytest.raises(InputError, match=message):
        city(**files)


def test_problems_of_every_file_come_at_once_and_long_lists_are_counted(city):
    with pytest.raises(InputError) as caught:
        city(
            hubs=HUBS + "C,access,99,0",
            demand=DEMAND + "0,G,Z,1\n" * 500,
            routes="stops\nG",
            parameters="a=1",
        )
    for part in ("hubs.csv, row 6", "routes.csv, row 2", "parameters.toml", "480 more rows"):
        assert part in str(caught.value)


@pytest.mark.parametrize("limit", ["MAX_HUBS", "MAX_ROUTES", "MAX_FILE_BYTES", "MAX_FLOWS"])
def test_limits(monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 9)
    with pytest.raises(InputError, match="the limit is 9"):
        read(EXAMPLE)


def test_what_is_derived_odd_or_unused_is_reported(city):
    hubs = HUBS.replace("lon", "lon,vehicles,owner").replace("11.55", "11.55,77,us") + "F,access,-48.1,11.5"
    instance = city(hubs=hubs, route_list="stops")
    fleet = instance.hubs.set_index("hub")["vehicles"]
    assert fleet["L"] == 77 and fleet["G"] > 0
    for part in ("owner", "route_list.csv", "area was", "cell was", "generated", "vehicles were", ": F (6,6"):
        assert part in "\n".join(instance.notes)


def test_areas_spelt_alike_get_a_warning(city):
    hubs = HUBS.replace("lon", "lon,area").replace("11.55", "11.55,west").replace("11.56", "11.56,West.")
    assert any("different areas" in note and "West., west" in note for note in city(hubs=hubs).notes)


@pytest.mark.parametrize(
    "hubs",
    [
        HUBS.replace("L,local,48.15,11.55\n", ""),
        HUBS + "H,gateway,48.3,11.9\nM,local,48.3,11.8\n",
        HUBS.replace("48.17,11.5", "48.16,11.56").replace("48.1,11.5", "48.15,11.55"),
    ],
    ids=["two tiers", "an area without access hubs", "hubs on one spot"],
)
def test_odd_shapes_get_routes_to_every_access_hub(city, hubs):
    assert {"G", "A", "B"} <= set(city(hubs=hubs).routes["stops"].str.split(">").explode())


def test_workbook_and_frames_match_the_folder(tmp_path):
    frames = {path.stem: pd.read_csv(path) for path in EXAMPLE.iterdir()}
    before = frames["hubs"].copy()
    sheets = {
        f"{kind.title()} ": [["Title"], [], list(frame), *frame.astype(object).fillna("").to_numpy().tolist()]
        for kind, frame in frames.items()
    }
    path = workbook(tmp_path / "a.xlsx", Parameters=[["Name", "Value"], ["Speed mph", "27,5"]], **sheets)
    expected = read(EXAMPLE).with_parameters(speed_mph=27.5).fingerprint()
    assert read(path).fingerprint() == expected
    assert from_frames(**frames, parameters={"speed_mph": 27.5}).fingerprint() == expected
    pd.testing.assert_frame_equal(frames["hubs"], before)
    frames["hubs"] = before.convert_dtypes().set_index("hub").assign(outline=[[1, 2]] * 10)
    assert from_frames(**frames).fingerprint() == read(EXAMPLE).fingerprint()


def test_workbook_cells_are_read_as_they_show(tmp_path):
    hubs = [["id", "tier", "lat", "lon"], [1.0, "gateway", 1, 1], [7, "access", 1.1, 1]]
    demand = [HEAD.strip().split(","), [datetime(2026, 1, 5, 7, 59, 59, 999000), "1", "007", 2]]
    book = openpyxl.load_workbook(path := workbook(tmp_path / "a.xlsx", hubs=hubs, demand=demand))
    book["hubs"]["A3"].number_format = "000"
    book.save(path)
    assert read(path).demand.to_numpy().tolist() == [["2026-01-05T08:00", "1", "007", 2]]


def test_paths_that_are_no_instance(tmp_path):
    (tmp_path / "broken.xlsx").write_bytes(SAMPLE.read_bytes()[:900])
    cases = {
        tmp_path / "absent": "does not exist",
        tmp_path: "perhaps you meant .*broken.xlsx",
        tmp_path / "broken.xlsx": "cannot be opened as a workbook",
        workbook(tmp_path / "other.xlsx"): "no sheet named hubs",
        workbook(tmp_path / "script.xlsx", hubs=[["hub", "tier"], ["=1+1"]]): "cells A2: formulas with no",
        EXAMPLE / "hubs.csv": "give the folder",
    }
    for path, message in cases.items():
        with pytest.raises(InputError, match=message):
            read(path)


def test_the_sample_workbook():
    sample = read(SAMPLE)
    assert sample.hubs["tier"].value_counts().to_dict() == {"access": 25, "local": 5, "gateway": 2}
    assert sample.periods == ("2026-03-02", "2026-03-03", "2026-03-04", "2026-03-05")


IDS = [
    "007",
    "7",
    "NA",
    "=1+1",
    "a,b",
    'say "x"',
    '"',
    "a;b",
    "東京",
    "1.0",
    "nan",
    "#1",
    "stops",
    "a|b",
    "'x",
]
FIGURE = st.floats(0, 1000) | st.sampled_from([1.234, 12.0])


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.permutations(IDS), st.lists(FIGURE, min_size=9, max_size=9), st.booleans())
def test_a_written_instance_reads_back_exactly(tmp_path_factory, ids, figures, dated):
    hubs = pd.DataFrame({"hub": ids[:4], "tier": ["gateway", "local", "access", "access"]})
    periods = [f"2026-01-0{day}" for day in (1, 2, 5)] if dated else [-1, 0, 7]
    instance = from_frames(
        hubs.assign(x=figures[:4], y=figures[4:8]),
        pd.DataFrame({"period": periods[1], "origin": ids[0], "destination": ids[2:4], "containers": 3}),
        arcs=pd.DataFrame({"origin": [ids[0]], "destination": [ids[1]], "hours": [figures[8]]}),
        parameters={"circuity": 1 + figures[8]},
        unit="miles",
        periods=periods,
    )
    write_instance(instance, folder := tmp_path_factory.mktemp("city"))
    again = read(folder)
    assert set(again.hubs["hub"]) == set(ids[:4]) and again.periods == tuple(periods)
    assert again.fingerprint() == instance.fingerprint()


def test_rewriting_an_instance_drops_its_old_arcs_and_keeps_notes(tmp_path):
    folder = shutil.copytree(EXAMPLE, tmp_path / "city")
    (folder / "arcs.csv").write_text("origin,destination,miles\nG1,G2,5\n")
    (folder / "notes.txt").write_text("mine")
    write_instance(replace(read(folder), arcs=None), folder)
    assert read(folder).arcs is None and (folder / "notes.txt").read_text() == "mine"
    with pytest.raises(InputError, match="not an instance"):
        write_instance(read(folder), tmp_path)
