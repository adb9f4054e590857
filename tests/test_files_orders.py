"""A list of orders becomes an instance that carries all of it, and every choice is reported."""

import io
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from folders import rows, workbook
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import evrp
from evrp.cli import main
from evrp.errors import InputError
from evrp.network import limits

DEPOTS = "id,name,lat,lon\nW,West yard,45.0,7.5\nE,East yard,45.0,7.9\n"
HEAD = "order,lat,lon,kg\n"
ORDERS = HEAD + "a,45.01,7.52,100\nb,45.02,7.55,200\nc,45.01,7.88,300\n"
SENT = [[1, "E", "A2", 3], [1, "W", "A1", 1], [1, "W", "A3", 2]]
RATE = {"on_demand_cost_per_hour": 50}


def frame(text):
    return pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)


def made(orders=ORDERS, depots=DEPOTS, **options):
    return evrp.from_orders(frame(orders), frame(depots), **options)


def plus(header, *cells, to=ORDERS):
    return "\n".join(map(",".join, zip(to.splitlines(), (header, *cells), strict=True))) + "\n"


def demand(instance):
    return instance.demand.to_numpy().tolist()


def test_three_orders_by_hand():
    city = made(parameters=RATE)
    assert demand(city) == SENT and city.two_tier
    assert city.parameters == evrp.Parameters(
        container_tons=0.1,
        van_capacity=60,
        truck_capacity=150,
        on_demand_cost_per_hour=round(50 / 15, 14),
        on_demand_capacity=60,
        max_stops=45,
        periods_per_day=1,
        stops_are_addresses=True,
    )
    for choice in ("its own stop", "holds 100 kg", "added 0.0%", "max_stops is 45", "nearest their hub"):
        assert choice in str(city)


def test_full_loads_keep_the_paper_s_parameters():
    city = made(HEAD + "a,45.01,7.52,4500\nb,45.02,7.55,5900", parameters=RATE)
    assert city.parameters == evrp.Parameters(
        on_demand_capacity=4, periods_per_day=1, stops_are_addresses=True
    )


ORDER = st.tuples(st.integers(0, 40), st.integers(0, 40), st.floats(0.01, 9000), st.integers(0, 4000))


@settings(derandomize=True, deadline=None, max_examples=12, phases=[Phase.generate])
@given(st.lists(ORDER, min_size=1, max_size=40), st.integers(1, 12), st.sampled_from([None, 800, 1234.5]))
def test_no_weight_is_lost_and_vehicles_and_prices_stay(listed, hubs, van):
    x, y, kg, minutes = map(np.array, zip(*listed, strict=True))
    times = pd.Timestamp("2026-05-04 00:01") + pd.to_timedelta(minutes, unit="min")
    orders = pd.DataFrame({"x_miles": x / 4, "y_miles": y / 4, "kg": kg, "time": times})
    city = evrp.from_orders(
        orders, frame("x_miles,y_miles\n0,0\n9,9"), access_hubs=hubs, van_load=van, parameters=RATE
    )
    size, access = 1000 * city.parameters.container_tons, city.hubs.query("tier == 'access'")
    assert len(access) == min(hubs, len({*zip(x, y, strict=True)}))

    room = city.demand.groupby("period")["containers"].sum() * size
    weight = orders.groupby(times.floor("8h"))["kg"].sum().to_numpy()
    assert (room.to_numpy() >= weight * (1 - 1e-9)).all()
    assert room.sum() < kg.sum() + size * len(city.demand) * (1 + 1e-9)
    assert f"added {max(room.sum() / kg.sum() - 1, 0):.1%}" in str(city)
    assert city.parameters.van_capacity * size == pytest.approx(van or 6000, rel=0.002)
    assert city.parameters.on_demand_cost_per_hour / size == pytest.approx(50 * 4 / (van or 6000))


def test_hubs_go_to_the_clusters_whatever_the_order_of_the_rows():
    around = [(x + dx, dy) for x in (0, 10, 20) for dx, dy in ((0, 0), (1, 0), (-1, 0), (0, 1), (0, -1))]
    orders, depots = pd.DataFrame(around, columns=["x_miles", "y_miles"]), frame("id,x_miles,y_miles\nA1,5,5")
    city = evrp.from_orders(orders, depots, access_hubs=3, local_hubs=1)
    placed = [["L1", 10, 0], ["AA1", 0, 0], ["AA2", 10, 0], ["AA3", 20, 0]]
    assert city.hubs[["hub", "x", "y"]].to_numpy().tolist()[1:] == placed
    assert demand(city) == [[1, "A1", f"AA{hub}", 1] for hub in (1, 2, 3)] and "holds 5 pieces" in str(city)
    assert (
        evrp.from_orders(orders[::-1], depots, access_hubs=3, local_hubs=1).fingerprint()
        == city.fingerprint()
    )


def test_the_user_s_own_hubs_and_fleet():
    hubs = frame("hub,tier,lat,lon,vans\nMid,local,45,7.7,3\nP,access,45,7.53,\nQ,access,45,7.87,")
    city = made(depots=plus("trucks", "1", "2", to=DEPOTS), hubs=hubs)
    assert demand(city) == [[1, "E", "Q", 3], [1, "W", "P", 3]]
    assert city.hubs["vehicles"].tolist() == [2, 1, 3, 0, 0]


SAME_ORDERS = {
    "tonnes, in German": "Auftrag,Breitengrad,Längengrad,Gewicht (t)\n"
    "a,45.01,7.52,0.1\nb,45.02,7.55,0.2\nc,45.01,7.88,0.3",
    "a count and a price too": plus("parcels,amount", "9,5.50", "1,7.25", "4,1"),
    "weight for each item": plus(
        "qty",
        "1",
        "4",
        "3",
        to=ORDERS.replace("kg", "unit weight kg").replace("200", "50").replace("300", "100"),
    ),
    "a unit column": plus("unit", "kg", "t", "kg", to=ORDERS.replace("kg", "quantity").replace("200", "0.2")),
    "cancelled, empty and total rows": plus("Order Status", "open", "done", "open")
    + "d,,,70,Cancelled\ne,0,0,0,open\nTotal,,,670,",
    "a total of every column": ORDERS + "Total,135.04,22.95,600",
    "two lines of one order": ORDERS.replace(",200", ",150") + "b,45.02,7.55,50",
    "a source that is no depot": plus("source", "web", "app", "web"),
}


@pytest.mark.parametrize("form", SAME_ORDERS)
def test_the_same_orders_in_another_form(form):
    assert demand(made(SAME_ORDERS[form])) == SENT


def test_a_named_depot_or_a_pickup_point_chooses_the_origin():
    named = made(plus("warehouse", "East yard", "", "W"))
    assert [row[1:3] for row in demand(named)] == [["E", "A1"], ["W", "A2"], ["W", "A3"]]
    sides = plus("Store_Latitude,pickupLng", "45,7.89", "0,0", "45,7.51").replace(
        "lat,lon", "Drop_Lat,dropoff_longitude"
    )
    assert demand(made(sides)) == demand(named)


@pytest.mark.parametrize(
    ("header", "cells", "periods"),
    [
        (
            "created_at,delivery date",
            ["2026-05-01 9:00,4/5/2026", "2026-05-01 9:00,4/5/2026", "2026-05-02 9:00,13/5/2026"],
            ["2026-05-04", "2026-05-13"],
        ),
        (
            "Order_Date,Order_Time,Delivery_Time",
            ["2026-05-04,09:10:00,35", "2026-05-04,15:59:00,20", "2026-05-04,16:00:00,75"],
            ["2026-05-04T08:00", "2026-05-04T16:00"],
        ),
        ("timestamp", ["1777885800", "1777885801", "1777912200"], ["2026-05-04T08:00", "2026-05-04T16:00"]),
        ("created", ["46146.4", "46146.5", "46146.7"], ["2026-05-04T08:00", "2026-05-04T16:00"]),
        ("date", ["20260504", "20260504", "20260505"], ["2026-05-04", "2026-05-05"]),
    ],
)
def test_times(header, cells, periods):
    city = made(plus(header, *cells))
    assert city.demand.groupby("period")["containers"].sum().to_dict() == dict.fromkeys(periods, 3)
    assert city.periods == tuple(periods)


@pytest.mark.parametrize(("most", "count", "per_day"), [(60, 59, 3), (45, 40, 3), (30, 20, 1), (10, 3, 1)])
def test_a_long_list_gets_coarser_periods_and_loses_nothing(monkeypatch, most, count, per_day):
    monkeypatch.setattr(limits, "MAX_PERIODS", most)
    times = [datetime(2026, 5, 4, hour) + timedelta(day) for day in range(20) for hour in (9, 17)]
    city = made("time,lat,lon,kg\n" + "".join(f"{time},45.01,7.52,1500\n" for time in times))
    assert (len(city.periods), city.parameters.periods_per_day) == (count, per_day)
    assert city.demand["containers"].sum() == 40


@pytest.mark.parametrize(
    ("header", "options", "van", "containers"),
    [
        ("litres", {}, 150, [3, 1, 2]),
        ("parcels", {}, 4, [6, 2, 4]),
        ("pallets", {"van_load": 8}, 4, [150, 50, 100]),
        ("weight", {"load_unit": "kg", "van_load": "0.8 t"}, 8, [3, 1, 2]),
    ],
)
def test_volumes_counts_and_stated_vans(header, options, van, containers):
    city = made(ORDERS.replace("kg", header), **options)
    assert (city.parameters.van_capacity, city.demand["containers"].tolist()) == (van, containers)


def test_rows_that_cannot_be_planned_refuse_the_list_unless_they_are_skipped():
    flawed = ORDERS + "d,,7.5,10\ne,0,0,20\nf,45,7.6,\ng,45,7.6,-5"
    with pytest.raises(InputError, match="(?s)row 3, column lat.*row 4, column lat: 0, 0.*4 row.*--skip-bad"):
        made(flawed)
    city = made(flawed, skip_bad_rows=True)
    assert demand(city) == SENT and "4 row(s) with 30 kg are left out: 3, 4, 5, 6" in str(city)


def test_what_is_odd_is_carried_with_a_warning():
    city = made(ORDERS + "c,45.01,7.88,300\nd,45.03,7.6,7000\ne,-45,7.6,100", van_load=6000)
    assert city.demand["containers"].sum() * city.parameters.container_tons >= 8 - 1e-9
    for warning in (
        "repeat an earlier order in full",
        "1 order(s) exceed a van",
        "check the coordinates: row(s) 5",
    ):
        assert any("warning" in note and warning in note for note in city.notes)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"orders": ORDERS.replace("kg", "weight")}, "no unit.*--load-unit"),
        ({"orders": HEAD}, "no orders"),
        ({"orders": "address,kg\n1 High St,5"}, "no column lat"),
        ({"orders": plus("depot", "W", "X", "E")}, "'X' is not a depot"),
        (
            {"orders": plus("unit", "kg", "m3", "kg").replace(",kg,unit", ",qty,unit")},
            "other orders are in kg",
        ),
        ({"depots": "id,x_km,y_km\nW,0,0"}, "both have lat and lon"),
        ({"depots": "id,lat,lon"}, "no depots"),
        ({"local_hubs": 4}, "only 3 addresses"),
        ({"access_hubs": 0}, "access_hubs is 0"),
        ({"van_load": "3 m3"}, "give a weight"),
        ({"hubs": frame("lat,lon\n45,7.6"), "access_hubs": 2}, "leave out --access-hubs"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(InputError, match=message):
        made(**given)


def test_the_command_writes_an_ordinary_instance_or_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    workbook(tmp_path / "may.xlsx", Export=[["Orders in May"], *rows(ORDERS)])
    (tmp_path / "hubs.csv").write_text(DEPOTS.replace(",", ";").replace(".", ","), encoding="utf-16")
    command = ["from-orders", "may.xlsx", "hubs.csv", "--out"]
    assert main([*command, "city", "--local-hubs", "9"]) == 2 and not (tmp_path / "city").exists()
    assert main([*command, "."]) == 2 and "would overwrite hubs.csv" in capsys.readouterr().err
    assert main([*command, "city"]) == 0 and "a container holds 100 kg" in capsys.readouterr().out
    assert evrp.read("city").fingerprint() == made().fingerprint()
