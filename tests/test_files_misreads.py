"""Files that are easy to misread, or to refuse without need."""

import io
import json

import pandas as pd
import pytest
from folders import DEMAND, HUBS, reader, rows, workbook

import evrp
from evrp.cli import main
from evrp.errors import InputError
from evrp.network import limits

ORDER = "order,x_miles,y_miles,kg\nP1,504,500,800\n"
DEPOT = "id,x_miles,y_miles\nW,500,500\n"
A_MILE = 24 * 1.3 / 33  # dollars for a van, for each mile of straight line


@pytest.fixture
def made(tmp_path):
    def make(orders=ORDER, depots=DEPOT, suffix=".csv", **options):
        (tmp_path / "list.csv").write_text(orders)
        (tmp_path / f"sites{suffix}").write_text(depots)
        options = {"van_load": "800 kg"} | options
        return evrp.from_orders(tmp_path / "list.csv", tmp_path / f"sites{suffix}", **options)

    return make


@pytest.fixture
def load(tmp_path):
    return reader(tmp_path, {"hubs": HUBS, "demand": DEMAND})


def warnings_of(city):
    return "\n".join(note for note in city.notes if "warning" in note)


@pytest.mark.parametrize(
    ("header", "near", "far", "quote"),
    [
        ("status", "closed", "open", ""),
        ("Status", "vorübergehend geschlossen", "aktiv", "vorübergehend geschlossen"),
        ("is_active", "false", "true", ""),
        ("closed_on", "2025-12-31", "", ""),
        ("vans", "0", "3", ""),
        ("type", "locker", "warehouse", "locker"),
        ("Site type", "office", "Distribution centre", "office"),
    ],
)
def test_orders_leave_from_a_real_and_open_depot(made, header, near, far, quote):
    city = made(depots=f"id,x_miles,y_miles,{header}\nNear,503,500,{near}\nFar,510,500,{far}\n")
    assert city.demand["origin"].tolist() == ["Far"]
    assert repr(quote) in warnings_of(city) if quote else not warnings_of(city)


def test_a_site_of_another_type_is_what_the_user_or_an_order_says(made):
    depots = "id,type,x_miles,y_miles\nW,warehouse,500,500\nK1,locker,503,500\n"
    assert made(depots=depots, values={"locker": "access"}).demand["destination"].tolist() == ["K1"]
    assert made("x_miles,y_miles,kg,depot\n504,500,8,K1", depots).demand["origin"].tolist() == ["K1"]


@pytest.mark.parametrize(("header", "cell", "other"), [("status", "planned", "open"), ("vans", "", "3")])
def test_a_depot_that_may_not_be_working_is_a_warning(made, header, cell, other):
    city = made(depots=f"id,x_miles,y_miles,{header}\nNear,503,500,{cell}\nFar,510,500,{other}\n")
    assert repr(cell or "Near") in warnings_of(city)


def test_an_order_that_names_a_closed_depot_is_a_warning(made):
    city = made(
        "x_miles,y_miles,kg,depot\n4,0,8,Old", "id,x_miles,y_miles,status\nOld,0,0,closed\nNew,9,0,open"
    )
    assert city.demand["origin"].tolist() == ["New"] and "name 'Old'" in warnings_of(city)


@pytest.mark.parametrize(
    ("header", "first", "second", "origin"),
    [("DEPOT_CODE", "D2", "D1", "D1"), ("Kürzel", "D2", "D1", "D1"), ("id,code", "1,D2", "2,D1", "2")],
)
def test_an_order_names_a_depot_by_any_of_the_users_ids(made, header, first, second, origin):
    city = made("x_miles,y_miles,kg,depot\n1,0,8,D1", f"{header},x_miles,y_miles\n{first},0,0\n{second},20,0")
    assert city.demand["origin"].tolist() == [origin] and not warnings_of(city)


def test_our_ids_are_never_the_users(made):
    with pytest.raises(InputError, match="'D1' is not a depot.*depots.id"):
        made("x_miles,y_miles,kg,depot\n1,0,8,D1", "x_miles,y_miles\n0,0\n20,0")
    city = made("order,x_miles,y_miles,kg\nA2,1,0,8\n<b>,2,0,8", "id,x_miles,y_miles\nW,0,0")
    assert city.orders[["order", "destination"]].to_numpy().tolist() == [["A2", "AA1"], ["<b>", "AA2"]]


@pytest.mark.parametrize("header", ["vehicle_id", "Van no.", "Kennzeichen", "vehicle"])
def test_a_list_of_vehicles_is_counted(made, header):
    city = made(depots=f"{header},x_miles,y_miles\n101,500,500\n102,500,500\n103,520,500")
    assert city.hubs["vehicles"].tolist() == [2, 1, 0]


def test_the_orders_are_kept_with_their_own_columns_and_service_times(made, tmp_path):
    text = (
        "Ref,x_miles,y_miles,kg,type,service min,period,Note\n007,504,500,50,delivery,10,1,=1+1\n"
        "007,504,500,25,delivery,10,1,NA\n008,504,500,25,return,5,1,\n009,500,504,50,delivery,,2,x\n"
    )
    evrp.write(city := made(text), tmp_path / "city")
    kept = evrp.read(tmp_path / "city")
    assert kept.orders.equals(city.orders) and kept.reading == city.reading
    assert kept.fingerprint() == city.fingerprint()
    assert kept.orders[
        ["order", "origin", "destination", "order_load", "your period", "Note"]
    ].to_numpy().tolist() == [
        ["007", "W", "A2", 50, "1", "=1+1"],
        ["007", "W", "A2", 25, "1", "NA"],
        ["008", "A2", "W", 25, "1", ""],
        ["009", "W", "A1", 50, "2", "x"],
    ]
    assert kept.hubs["stop_minutes"].fillna(-1).tolist() == [-1, -1, 15]


def test_tomorrows_list_is_read_like_todays(made):
    head = "E,N,x_miles,y_miles,kg,parcels,date,state\n"
    named = {"columns": {"x": "E:miles", "y": "N:miles"}, "values": {"hold": "skip"}}
    today = made(head + "504,500,1,1,8,2,13/05/2026,open\n", **named)
    tomorrow = made(head + "505,500,1,1,9,2,01/06/2026,open\n506,500,1,1,9,2,01/06/2026,hold\n", like=today)
    assert tomorrow.orders[["period", "order_x", "order_load"]].to_numpy().tolist() == [
        ["2026-06-01", 505, 9]
    ]
    assert "'parcels'" in warnings_of(today) and not warnings_of(tomorrow)


def test_light_orders_are_driven_unless_the_user_gives_a_rate(made):
    light = ORDER.replace("800", "3")
    for van_load in (None, "800 kg"):
        plan = evrp.solve(made(light, van_load=van_load), method="exact", workers=1, cyclic=True)
        assert plan.on_demand.empty and plan.cost == pytest.approx(8 * A_MILE)
    plan = evrp.solve(made(light, parameters={"on_demand_cost_per_hour": 50}), method="exact", workers=1)
    assert plan.services.empty and plan.cost == pytest.approx(50 * 3 / 200 * 4 * 1.3 / 33, rel=0.05)


def test_few_vans_get_enough_stops_and_an_undated_list_is_one_day(made):
    city = made(
        "x_miles,y_miles,kg\n" + "".join(f"{x},1,5\n" for x in range(60)),
        "x_miles,y_miles,vans\n0,0,2",
        access_hubs=59,
        van_load="800 kg",
    )
    assert city.parameters.max_stops >= 30 and len(city.periods) == city.parameters.periods_per_day == 1


def test_too_many_hubs_are_refused_before_they_are_placed(made, monkeypatch):
    many = "x_miles,y_miles,kg\n" + "".join(f"{x},1,5\n" for x in range(12))
    monkeypatch.setattr("evrp.files.orders.placing._centres", None)
    monkeypatch.setattr(limits, "MAX_HUBS", 10)
    with pytest.raises(InputError, match="11 access hubs, and the limit is 10"):
        made(many, access_hubs=11)
    with pytest.raises(InputError, match="13 hubs, and the limit is 10"):
        made(many, access_hubs="all")
    monkeypatch.setattr(limits, "MAX_PLACING", 100)
    with pytest.raises(InputError, match="108 addresses x hubs"):
        made(many, access_hubs=9)


@pytest.mark.parametrize(
    ("orders", "message"),
    [
        ("a,45.75,4.85,10\nb,45.76,4.86,20\n", "seems to have no header"),
        ('ref,rank,k,n\nA,50,,\nB,9,"pounds",pallets\nC,7,gps,x\n', "among 'ref', 'rank'"),
        ("NAME : A-n3\nDIMENSION : 3\nNODE_COORD_SECTION\n1 82 76\n", "seems to be a VRPLIB"),
        ("C101\n\nVEHICLE\nNUMBER     CAPACITY\n  25    200\n", "seems to be a Solomon"),
    ],
)
def test_what_is_no_list_is_named(made, orders, message):
    with pytest.raises(InputError, match=message):
        made(orders)


def test_json(made):
    records = [{"name": "W", "x_miles": 500, "y_miles": 500}]
    for content in (records, {"depots": records}):
        assert made(depots=json.dumps(content), suffix=".json").fingerprint() == made().fingerprint()
    for text, message in [
        ('{"jobs": [], "vehicles": []}', "nested JSON, under 'jobs'"),
        ("{", "not valid JSON"),
    ]:
        with pytest.raises(InputError, match=message):
            made(depots=text, suffix=".json")


def test_long_ids_in_parquet_keep_every_digit(tmp_path):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    table = arrow.table({"order": [123456789012345679, None], "x_miles": [1, 2], "y_miles": [0, 0]})
    parquet.write_table(table, tmp_path / "list.parquet")
    city = evrp.from_orders(tmp_path / "list.parquet", pd.read_csv(io.StringIO(DEPOT)))
    assert city.orders["order"].tolist() == ["123456789012345679", "row 2"]


def test_the_flags_pick_a_sheet_and_a_column(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    days = {day: rows(f"x_miles,y_miles,kg,Netto\n504,500,9,{kg}") for day, kg in (("Mon", 1), ("Tue", 2))}
    workbook(tmp_path / "week.xlsx", **days, Sites=rows(DEPOT))
    command = ["from-orders", "week.xlsx", "week.xlsx", "--out", "city", "--sheet", "depots=Sites"]
    assert main(command) == 2 and "--sheet NAME" in capsys.readouterr().err
    assert main([*command, "--sheet", "tue", "--column", "load=Netto:kg"]) == 0
    shown = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["orders", "Netto", "load", "named", "by", "you"] in shown
    assert ["orders", "kg", "-", "not", "used"] in shown
    assert evrp.read("city").orders["order_load"].tolist() == [2]


def test_a_formula_that_a_script_left_at_zero_is_refused(tmp_path):
    xlsxwriter = pytest.importorskip("xlsxwriter")
    with xlsxwriter.Workbook(tmp_path / "city.xlsx") as book:
        for name, text in (("hubs", HUBS), ("demand", DEMAND + "2,Port,Spa,=D2*2")):
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows(text)):
                sheet.write_row(number, 0, row)
    with pytest.raises(InputError, match="cells D5: formulas with no saved value"):
        evrp.read(tmp_path / "city.xlsx")


def test_an_error_in_a_cell_is_not_a_blank(tmp_path):
    wide = "destination,1,2\nInn,3,4\nSpa,2,#N/A"
    with pytest.raises(InputError, match="#N/A in cell C3"):
        evrp.read(workbook(tmp_path / "city.xlsx", hubs=rows(HUBS), demand=rows(wide)))
    book = pytest.importorskip("xlwt").Workbook()
    for name, text in (("hubs", HUBS), ("demand", wide.removesuffix(",#N/A"))):
        sheet = book.add_sheet(name)
        for number, row in enumerate(rows(text)):
            for at, cell in enumerate(row):
                sheet.write(number, at, cell)
    sheet.row(2).set_cell_error(2, "#REF!")
    sheet.row(3).set_cell_error(1, "#DIV/0!")
    book.save(tmp_path / "city.xls")
    with pytest.raises(InputError, match="(?s)#REF! in cell C3.*#DIV/0! in cell B4"):
        evrp.read(tmp_path / "city.xls")


def test_a_matrix_with_no_row_names_follows_its_header(load):
    city = load(distances_miles="Port,Inn,Spa\n0,6,7\n8,0,2\n9,3,0\n")
    assert city.arcs.set_index(["origin", "destination"])["miles"][
        [("Port", "Spa"), ("Inn", "Port")]
    ].tolist() == [7, 8]


@pytest.mark.parametrize("header", ["Site ID,Site name", "id,code,name"])
def test_hubs_by_their_names(load, header):
    ids = ["1", "2"] if "Site" in header else ["1,x", "2,y"]
    hubs = f"{header},tier,lat,lon,van id\n{ids[0]},Port,gateway,45,7.6,101\n{ids[1]},Inn,access,45.1,7.6,\n"
    city = load(hubs=hubs, demand="origin,destination,containers\nPort,Inn,3")
    assert city.demand.to_numpy().tolist() == [[1, "1", "2", 3]] and city.hubs["vehicles"][0] == 2


def test_a_demand_tables_date_may_be_in_parts(load):
    city = load(demand="year,month,day,destination,containers\n2026,1,31,Inn,3\n2026,2,1,Inn,4\n")
    assert city.periods == ("2026-01-31", "2026-02-01")


def test_a_shift_in_minutes_is_a_warning(load):
    assert "shift_hours is 480" in warnings_of(load(parameters="shift_hours = 480"))
