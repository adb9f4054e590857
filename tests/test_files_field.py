"""Files as planners bring them: other units, layouts, languages and formats, and likely slips."""

import argparse
import io
import json
import sys
from datetime import date, time, timedelta

import pandas as pd
import pytest
from folders import DEMAND, HEAD, HUBS, reader, rows, workbook

from evrp.cli.reading import add_instance, read_instance
from evrp.errors import InputError
from evrp.files.store.instances import from_frames, read, write_instance

CLEAN = [[1, "Port", "Inn", 3], [1, "Port", "Spa", 2], [2, "Port", "Inn", 4]]
PAIR = "origin,destination,"
GRID = "hub,tier,lat,lon\nPort,gateway,0,0\nDock,local,10,10\nInn,access,20,5\nSpa,access,5,20"
GIVEN = {"hubs": HUBS, "demand": DEMAND, "routes": "stops\nPort>Dock>Port\nDock>Inn>Spa>Dock"}


@pytest.fixture
def city(tmp_path):
    return reader(tmp_path, GIVEN)


def demand(instance):
    return instance.demand.to_numpy().tolist()


def warnings(instance):
    return "\n".join(note for note in instance.notes if "warning" in note)


def frame(text):
    return pd.read_csv(io.StringIO(text))


def is_clean(instance):
    places = instance.hubs[["lat", "lon"]].to_numpy().ravel()
    expected = [45, 7.6, 45.05, 7.65, 45.06, 7.66, 45.07, 7.63]
    return (
        demand(instance) == CLEAN and places == pytest.approx(expected, abs=1e-7) and not warnings(instance)
    )


SAME_DEMAND = {
    "German": "Periode;Von;Nach;Anzahl Behälter\n1;Port;Inn;3\n1;Port;Spa;2\n2;Port;Inn;4",
    "French": DEMAND.replace(HEAD, "Période,Origine,Destination,Quantité\n"),
    "kg": "period,from,to,Gross weight [kg]\n1,Port,Inn,4500\n1,Port,Spa,1501\n2,Port,Inn,6000",
    "lb": "period,from,to,weightLbs\n1,Port,Inn,9920\n1,Port,Spa,3307\n2,Port,Inn,9921",
    "tonnes": "period;from;to;Demanda (toneladas)\n1;Port;Inn;4,5\n1;Port;Spa;2\n2;Port;Inn;6",
    "unit column": "period,from,to,qty,UoM\n1,Port,Inn,4400,KG\n1,Port,Spa,2,containers\n2,Port,Inn,5.5,t",
    "units in cells": "period,from,to,weight\n1,Port,Inn,4400 kg\n1,Port,Spa,2.5t\n2,Port,Inn,6 t",
    "row of units": "period,from,to,qty\n,,,(kg)\n1,Port,Inn,4500\n1,Port,Spa,3000\n2,Port,Inn,6000",
    "unknown headers": DEMAND.replace("origin,destination", "lähtö,kohde"),
    "pallets": DEMAND.replace("containers", "No. of pallets"),
    "total": DEMAND + "Total,,,9",
    "total in the last key": DEMAND + ",,Gesamt:,9",
    "total with no label": DEMAND + ",,,9",
    "subtotals": HEAD + "1,Port,Inn,3\n1,Port,Spa,2\n1,Port Total,,5\n2,Port,Inn,4\nGrand Total,,,9",
    "joined files": DEMAND.replace("2,Port", HEAD + "2,Port"),
    "no origin": "period,destination,containers\n1,Inn,3\n1,Spa,2\n2,Inn,4",
    "wide": PAIR + "1,2\nPort,Inn,3,4\nPort,Spa,2,",
    "wide with totals": "Demand\n"
    + PAIR
    + "Week 1,Week 2,Total\nPort,Inn,3,4,7\nPort,Spa,2,-,2\nTotal,,5,4,9",
    "wide by shift": "to,Early,Late,All\nInn,3,4,7\nSpa,2,,2\nAll,5,4,9",
    "wide in kg": "kg,P1,P2\nInn,4500,6000\nSpa,3000,0",
    "wide with a unit in each header": "to,Mon (t),Tue (t)\nInn,4.5,6\nSpa,3,0",
    "a column for each hub": "period,Inn,Spa,Sum\n1,3,2,5\n2,4,,4",
    "a column for each gateway": "period,destination,Port\n1,Inn,3\n1,Spa,2\n2,Inn,4",
}


@pytest.mark.parametrize("form", SAME_DEMAND)
def test_the_same_demand_in_another_form(city, form):
    assert is_clean(city(demand=SAME_DEMAND[form]))


def test_small_weights_fill_one_container_each_and_say_so(city):
    instance = city(demand="period,from,to,qty,unit\n1,Port,Inn,300,kg\n1,Port,Spa,150,kg")
    assert instance.demand["containers"].tolist() == [1, 1] and "only 15% full" in warnings(instance)


def test_a_weight_wins_over_a_count_but_not_over_containers(city):
    text = "period,from,to,quantity,tonnes\n1,Port,Inn,410,2.9"
    weighed, counted = city(demand=text), city(demand=text.replace("quantity", "containers"))
    assert demand(weighed)[0][3] == 2 and "from tonnes, and not from quantity" in warnings(weighed)
    assert demand(counted)[0][3] == 410 and "not from tonnes" in warnings(counted)


def test_a_column_for_each_shift_of_a_date_with_the_weight_s_unit_beside(city):
    instance = city(demand="date,to,weight unit,Shift 2,Shift 3\n2026-05-04,Inn,kg,1500,1501")
    assert instance.periods == stamps(4, 8, 16) and instance.demand["containers"].tolist() == [1, 2]


def test_totals_are_noted_and_a_hub_may_be_called_total(city):
    assert any("totals left out, in row(s) 5" in note for note in city(demand=DEMAND + "Total,,,9").notes)
    renamed = city(**{kind: text.replace("Spa", "Total") for kind, text in GIVEN.items()})
    assert demand(renamed)[1] == [1, "Port", "Total", 2]


def test_no_period_is_one_period_and_a_matrix_may_give_the_pairs(city):
    for text in (PAIR + "qty\nPort,Inn,3\nPort,Spa,2", ",Inn,Spa\nPort,3,2", "from/to,Port\nInn,3\nSpa,2"):
        assert demand(city(demand=text)) == CLEAN[:2]
    assert "one period" in warnings(city(demand="when,to,qty\n2026-05-04,Inn,3"))


def stamps(day, *clocks):
    return tuple(f"2026-05-{day:02}T{clock:02}:00" for clock in clocks)


SHIFTS = (*stamps(4, 8, 16), *stamps(5, 0))


@pytest.mark.parametrize(
    ("header", "typed", "horizon", "containers"),
    [
        ("timestamp", ["2026-05-04 08:07:31", "2026-05-04 15:59:59"], stamps(4, 8), [2]),
        ("period", [f"2026-05-04 {at}" for at in ("9:10", "9:25", "17:40")], stamps(4, 8, 16), [2, 1]),
        ("date,time", ["4 May 2026,9:10 AM", "4 May 2026,10:00", "5 mai 2026,1h30"], SHIFTS, [2, 1]),
        ("time", ["09:10", "11:45", "16:00"], (2, 3), [2, 1]),
        ("date,period", ["2026-05-04,2", "2026-05-05,1", "2026-05-05,2"], (*SHIFTS, *stamps(5, 8)), [1] * 3),
        ("Datum,Schicht", ["04.05.2026,Spät", "04.05.2026,Nacht", "13.05.2026,Früh"], None, [1] * 3),
        ("date,shift", ["2026-05-04,Shift 2", "2026-05-05,1st"], SHIFTS, [1, 1]),
        ("date,shift", ["2026-05-04,06:00-14:00", "2026-05-04,14:00-22:00"], stamps(4, 6, 14), [1, 1]),
        ("day,shift", ["1,3", "2,1"], (3, 4), [1, 1]),
        ("date,period", ["2026-05-04,7", "2026-05-05,8"], (7, 8), [1, 1]),
        (
            "date",
            ["2026-05-04", "2026-05-11", "2026-05-25"],
            ("2026-05-04", "2026-05-11", "2026-05-18", "2026-05-25"),
            [1] * 3,
        ),
        ("week", ["2026-W19", "2026-W20"], ("2026-05-04", "2026-05-11"), [1, 1]),
        ("date", ["2026-01-31", "2026-03-31"], ("2026-01-31", "2026-02-28", "2026-03-31"), [1, 1]),
        ("month", ["Jan 2026", "2026-02"], ("2026-01-01", "2026-02-01"), [1, 1]),
    ],
)
def test_periods(city, header, typed, horizon, containers):
    instance = city(demand=f"{header},to,qty\n" + "".join(f"{when},Inn,1\n" for when in typed))
    assert instance.demand["containers"].tolist() == containers
    if horizon is None:  # from the second shift of the 4th to the first of the 13th
        assert instance.periods[:3] == SHIFTS and len(instance.periods) == 2 + 8 * 3 + 1
    else:
        assert instance.periods == horizon


def test_order_times_follow_periods_per_day_and_are_noted(city):
    instance = city(
        demand="timestamp,to,qty\n2026-05-04 8:07,Inn,1\n2026-05-04 19:12,Inn,1",
        parameters="periods_per_day = 1",
    )
    assert instance.periods == ("2026-05-04",) and "fall into the day's 1 period" in str(instance)


@pytest.mark.parametrize(
    "periods", [["2026-05-04T08:07:31", "2026-05-04T08:20:02"], ["2026-05-04", "2026-05-05", "2026-05-11"]]
)
def test_a_stored_horizon_stays_as_it_is(city, periods):
    text = HEAD + f"{periods[0]},Port,Inn,1\n{periods[-1]},Port,Inn,1"
    assert city(demand=text, parameters=f"periods = {json.dumps(periods)}").periods == tuple(periods)


def test_a_year_of_shifts_is_cut_before_the_limit(city, tmp_path):
    days = [date(2026, 5, 1) + timedelta(day) for day in range(365)]
    text = "date,shift,to,qty\n" + "".join(
        f"{day},{shift},Inn,{shift}\n" for day in days for shift in (1, 2, 3)
    )
    with pytest.raises(InputError, match="1,095 periods.*--periods"):
        city(demand=text)
    assert city({"first_periods": 3}, demand=text).demand["containers"].tolist() == [1, 2, 3]
    add_instance(parser := argparse.ArgumentParser())
    assert read_instance(parser.parse_args([str(tmp_path / "1"), "--periods", "3"])).periods == stamps(
        1, 0, 8, 16
    )


SAME_ROADS = {
    "long headers": {"arcs": PAIR + "Distance (kilometres),Duration (minutes)\nPort,Dock,8.04672,15"},
    "German": {"arcs": "Von;Nach;Entfernung in km;Fahrzeit [Min.]\nPort;Dock;8,04672;15"},
    "metres and seconds": {"arcs": PAIR + "distance_m,travel_time_s\nPort,Dock,8046.72,900"},
    "row of units": {"arcs": "mistä,mihin,Distance (m),Duration\n-,-,m,min\nPort,Dock,8046.72,15"},
    "hh:mm": {"arcs": PAIR + "miles,duration\nPort,Dock,5,0:15"},
    "hh:mm:ss": {"arcs": PAIR + "miles,hours\nPort,Dock,5,00:15:00"},
    "mm:ss": {"arcs": PAIR + "miles,time (mm:ss)\nPort,Dock,5,15:00"},
    "units in cells": {"arcs": PAIR + "distance,time\nPort,Dock,5 mi,0h15"},
    "a spreadsheet's time": {
        "arcs.xlsx": lambda path: workbook(
            path, a=[["from", "to", "mi", "time"], ["Port", "Dock", 5, time(0, 15)]]
        )
    },
    "two matrices": {"distances": "miles,Port,Dock\nPort,0,5\nDock,,0", "times_min": ",Port,Dock\nPort,-,15"},
    "matrices on two sheets": {
        "roads.xlsx": lambda path: workbook(
            path, km=rows(",Dock\nPort,8.04672"), Times=rows("In seconds\n,Dock,Inn,Spa\nPort,900")
        )
    },
    "matrix and list": {
        "arcs": "to/from (hh:mm),Port,Total\nDock,0:15,0:15",
        "miles": "from,to,distance\nPort,Dock,5",
    },
}


@pytest.mark.parametrize("form", SAME_ROADS)
def test_the_same_road_in_another_form(city, form):
    instance = city(**SAME_ROADS[form])
    assert instance.arcs.to_numpy().tolist() == [["Port", "Dock", pytest.approx(5), pytest.approx(0.25)]]
    assert not warnings(instance)


def test_a_matrix_runs_from_its_side_to_its_top(city):
    text = "miles;Port;Dock\nPort;0;5,5\nDock;6,5;0"
    expected = [["Dock", "Port", 6.5], ["Port", "Dock", 5.5]]
    matrix = pd.DataFrame([[0, 5.5], [6.5, 0]], ["Port", "Dock"], ["Port", "Dock"]).rename_axis("miles")
    for instance in (
        city(arcs=text),
        city({"unit": "miles"}, arcs=text.removeprefix("miles")),
        from_frames(frame(HUBS), frame(DEMAND), arcs=matrix),
    ):
        assert instance.arcs.iloc[:, :3].to_numpy().tolist() == expected


def test_a_triangle_holds_both_ways(city):
    arcs = city(arcs="miles,Port,Dock,Inn\nPort,0\nDock,5,0\nInn,6,1,0").arcs
    assert arcs["miles"].tolist() == [1, 5, 1, 6, 5, 6]


def with_columns(header, *cells):
    return "\n".join(map(",".join, zip(HUBS.splitlines(), (header, *cells), strict=True)))


def test_trucks_and_vans(city):
    assert city(hubs=with_columns("Trucks,No. of vans", "1,", ",2", ",", "0,0")).hubs[
        "vehicles"
    ].tolist() == [1, 2, 0, 0]
    two_tier = with_columns("LKW,Lieferwagen", "4,3", ",", ",", ",").replace("local", "access")
    instance = city(hubs=two_tier, routes=None)
    assert instance.hubs["vehicles"][0] == 3 and "4 trucks are not used" in warnings(instance)


def test_a_unique_name_stands_for_its_id(city):
    hubs = with_columns("name", "Harbour", "Quayside", "Old Inn", "Baths")
    named = {"demand": DEMAND.replace("Port", "Harbour").replace("Inn", "Old Inn"), "hubs": hubs}
    instance = city(
        routes=GIVEN["routes"].replace("Dock", "Quayside"), arcs=PAIR + "km\nHarbour,Dock,8", **named
    )
    assert is_clean(instance) and instance.arcs["origin"][0] == "Port"
    assert instance.routes["stops"][0] == "Dock>Inn>Spa>Dock"
    with pytest.raises(InputError, match="'Old Inn' is the name of the hubs Inn, Spa"):
        city(**named | {"hubs": hubs.replace("Baths", "Old Inn")})


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"hubs": HUBS.replace("lat,lon", "y_km,x_km")}, "look like degrees"),
        (
            {"hubs": GRID},
            r"1,4\d\d miles across",
        ),
        (
            {"hubs": "hub,tier,x_m,y_m\nPort,gateway,0,0\nDock,local,4,4\nInn,access,8,1\nSpa,access,2,9"},
            "is only",
        ),
        ({"arcs": PAIR + "km\nPort,Dock,0"}, "shorter than the straight line.*Port to Dock"),
        (
            {"arcs": PAIR + "km\nPort,Dock,8000", "parameters": 'display_unit = "km"'},
            r"many times longer.*Port to Dock \(8,000.0 km",
        ),
        ({"arcs": PAIR + "km,hours\nPort,Dock,8,15"}, "slower than 2.0 mph.*Port to Dock"),
        ({"arcs": PAIR + "minutes\nPort,Dock,0.25"}, "faster than 90 mph.*Port to Dock"),
        ({"parameters": "speed_mph = 330"}, "speed_mph is 330"),
        ({"arcs": PAIR + "km,duration\nPort,Dock,8,15"}, "duration has no unit"),
        ({"arcs": PAIR + "km,Duraton\nPort,Dock,8,15"}, "look like quantities: Duraton"),
        ({"hubs": with_columns("spare vans", "", "2", "", "")}, "look like quantities: spare vans"),
        ({"demand": "period,to,qty,kg per parcel\n1,Inn,3,20"}, "look like quantities: kg per parcel"),
        ({"demand": "to,1,2,later\nInn,3,4,5"}, "name no period: later"),
        ({"arcs": "km,Port,Dock,Remarks\nPort,0,8,toll"}, "name no destination: Remarks"),
        ({"times": "driver,start\nA,8:00"}, "times.csv is not used"),
    ],
)
def test_warnings(city, files, message):
    assert pd.Series(warnings(city(**files))).str.contains(message).item()


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"arcs": ",Port,Dock\nPort,0,5"}, "this matrix has no unit"),
        ({"arcs": "km,Port,Dok\nPort,0,5"}, "row 2, column Dok: unknown hub 'Dok'"),
        ({"arcs": PAIR + "distance\nPort,Dock,5"}, "distance has no unit"),
        ({"arcs": PAIR + "minutes\nPort,Dock,1:15"}, "may be hh:mm or mm:ss"),
        ({"arcs": PAIR + "km\nPort,Dock,8", "km": ",Dock\nPort,12"}, "another table gives this pair"),
        ({"demand": "to,qty,weight\nInn,9,30"}, "weight: there is no unit"),
        ({"demand": "to,parcels\nInn,30"}, "how many pieces fill a container"),
        ({"demand": "to,qty,unit\nInn,30,stone"}, "'stone' is not a known unit"),
        ({"demand": "to,1,2\nInn,3,x"}, "row 2, column 2: 'x' is not a number"),
        ({"demand": DEMAND + "2,Port,Total Wine,1"}, "unknown hub 'Total Wine'"),
        ({"demand": DEMAND + ",,,8"}, "row 5, column destination"),
        ({"demand": "date,shift,to,qty\n2026-05-04,blue,Inn,1"}, "'blue' is not a shift"),
        ({"demand": "to,qty\nInn,1", "hubs": HUBS + "Rail,gateway,45,7.7"}, "several gateways"),
        ({"demand": None, "demand 2025": DEMAND, "demand 2026": DEMAND}, "could each be the demand"),
        ({"hubs": None, "hubs.geojson": "[1]"}, "a table is needed"),
        ({"hubs": None, "hubs.parquet": "text"}, "Parquet|pyarrow"),
    ],
)
def test_what_cannot_be_known_is_asked(city, files, message):
    with pytest.raises(InputError, match=message):
        city(**files)


MERGED = rows(DEMAND.replace("1,Port,Spa", ",,Spa").replace("2,Port", "2,"))


def test_merged_cells_and_a_sheet_with_a_year(tmp_path):
    sheets = {"Hubs (final)": rows(HUBS), "Demand 2026": MERGED}
    assert is_clean(read(workbook(tmp_path / "a.xlsx", ["A2:A3", "B2:B4"], **sheets)))


def test_a_workbook_for_each_table(city):
    files = {
        "Hubs.xlsx": lambda path: workbook(path, Notes=[["ours"]], Sheet1=rows(HUBS)),
        "demand_may.xlsx": lambda path: workbook(path, Tabelle1=rows(DEMAND)),
    }
    assert is_clean(city(hubs=None, demand=None, **files))


def test_xls(tmp_path, monkeypatch):
    book = pytest.importorskip("xlwt").Workbook()
    for name, cells in {"hubs": rows(HUBS), "demand": MERGED}.items():
        sheet = book.add_sheet(name)
        for top, row in enumerate(cells):
            for left, cell in enumerate(row):
                if cell is not None:
                    sheet.write(top, left, cell)
    sheet.merged_ranges.extend([(1, 2, 0, 0), (1, 3, 1, 1)])
    book.save(tmp_path / "a.xls")
    assert is_clean(read(tmp_path / "a.xls"))
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(InputError, match="pip install python-calamine"):
        read(tmp_path / "a.xls")


def test_ods(tmp_path):
    pytest.importorskip("odf")
    with pd.ExcelWriter(tmp_path / "a.ods") as book:
        frame(HUBS).to_excel(book, sheet_name="hubs", index=False, startrow=2, startcol=1)
        frame(DEMAND).set_index(["period", "origin", "destination"]).to_excel(
            book, sheet_name="demand"
        )  # merges
    assert is_clean(read(tmp_path / "a.ods"))


def test_parquet(city, monkeypatch):
    pytest.importorskip("pyarrow")
    files = {"hubs": None, "demand": None, "hubs.parquet": frame(HUBS).to_parquet()}
    files["demand.parquet"] = frame(DEMAND).set_index("period").to_parquet()
    assert is_clean(city(**files))
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match="pip install pyarrow"):
        city(**files)


def test_coordinates_in_other_forms(city):
    point = {"type": "Feature", "properties": {}}
    features = [
        point
        | {"id": hub, "properties": {"tier": tier}, "geometry": {"type": "Point", "coordinates": [x, y, 9]}}
        for hub, tier, y, x in rows(HUBS)[1:]
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features})
    assert is_clean(city(hubs=None, **{"hubs.geojson": text}))
    pairs = "".join(f'{hub},{tier},"{y}, {x}"\n' for hub, tier, y, x in rows(HUBS)[1:])
    assert is_clean(city(hubs="Nom,Niveau,Coordonnées\n" + pairs))
    assert is_clean(city(hubs=HUBS.replace("45.05,7.65", "45°03'N,E 7° 39′ 0″").replace("45.00", "45 N")))
    assert city(hubs=HUBS.replace("7.60", "0°30'W")).hubs["lon"][0] == -0.5


def test_a_projected_geodataframe_and_its_files(city):
    geopandas = pytest.importorskip("geopandas")
    hubs = frame(HUBS)
    points = geopandas.points_from_xy(hubs.pop("lon"), hubs.pop("lat"), crs=4326)
    projected = geopandas.GeoDataFrame(hubs, geometry=points).to_crs(32632).rename_geometry("shape")
    assert is_clean(from_frames(projected, frame(DEMAND)))
    assert is_clean(city(hubs=None, **{"hubs.geojson": projected.to_json()}))
    assert is_clean(city(hubs=None, **{"hubs.parquet": projected.to_parquet}))
    with pytest.raises(InputError, match="coordinate system"):
        from_frames(projected.set_crs(None, allow_override=True), frame(DEMAND))
    with pytest.raises(InputError, match="'Polygon' is not a point"):
        from_frames(projected.set_geometry(projected.buffer(5)), frame(DEMAND))


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\n\n,,,\n"])
def test_a_large_file_reads_like_a_small_one(city, ending):
    text = "Title\n" + HEAD + ("1,Port,Inn,1\n2, Port ,Spa,2\n" * 4000).replace("\n", ending)
    assert demand(city(demand=text)) == [[1, "Port", "Inn", 4000], [2, "Port", "Spa", 8000]]
    for last, fault in (
        ("1,Port,Inn", "containers: the cell is blank"),
        ("1,Port,Inn,1,5", "5: this cell has no"),
    ):
        with pytest.raises(InputError, match=f"row {text.count(chr(10)) + 1}, column {fault}"):
            city(demand=text + last)


def test_units_to_show_are_kept_and_stray_roads_are_not_written_beside(city, tmp_path):
    write_instance(city(parameters='currency = "€"\ndisplay_unit = "km"'), tmp_path / "copy")
    assert read(tmp_path / "copy").units.money(1) == "€1.00"
    (tmp_path / "copy" / "distances.csv").write_text("km,Dock\nPort,8")
    with pytest.raises(InputError, match="holds distances.csv"):
        write_instance(city(), tmp_path / "copy")
