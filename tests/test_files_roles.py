"""Each column of a list gets its role, and a guess that could change the answer is a warning."""

import csv
import io

import pytest

from evrp.errors import InputError
from evrp.files.cells.delimited import grid_from_text
from evrp.files.cells.table import Report
from evrp.files.orders.loads import Wanted
from evrp.files.orders.reading import read_orders
from evrp.files.orders.roles import Answers
from evrp.files.orders.timing import choose_periods
from evrp.files.tables.settings import Settings

PLACES = {"lat": "45.1|45.2|45.3", "lon": "7.1|7.2|7.3"}
BASE = {"order": "a|b|c", **PLACES, "kg": "1|2|3"}
WRONG = {"lat": "44.1|44.2|44.3", "lon": "6.1|6.2|6.3"}
DEPOTS = {"North": "North", "South": "South"}
MAY = "2026-05-04|2026-05-04|2026-05-05"
DAYS = ["2026-05-04 00:00:00", "2026-05-04 00:00:00", "2026-05-05 00:00:00"]


class Read:
    """Three orders, with each column's cells between bars."""

    def __init__(self, cells, base=BASE, columns=None, values=None, van=None, skip=False):
        table, text, report = base | cells, io.StringIO(), Report()
        csv.writer(text).writerows([table, *zip(*(row.split("|") for row in table.values()), strict=True)])
        grid = grid_from_text("orders", "list.csv", "list", text.getvalue(), report)
        answers = Answers.checked(columns, values, None)
        self.orders = read_orders(grid, DEPOTS, answers, Settings(), Wanted(van, False), skip, report)
        self.periods, _, self.per_day = choose_periods(self.orders, 3, False, report)
        self.warnings = "\n".join(note for note in report.notes if "warning" in note)

    def __getitem__(self, name):
        return (self.periods if name in self.periods else self.orders.rows)[name].tolist()

    def warns(self, quote):
        """Of `quote` and with a flag, or of nothing if it is empty."""
        return (repr(quote) in self.warnings and " --" in self.warnings) if quote else not self.warnings


def place(pattern, cells=PLACES):
    return {pattern.format(axis): text for axis, text in cells.items()}


def test_a_clean_list_has_no_warning_and_every_column_is_shown():
    others = {
        "Customer name": "Ann|Bo|Cy",
        "Address": "1 High St|2 Low Rd|3 Mill Ln",
        "City": "Turin|Turin|Asti",
        "State": "GA|DE|OR",
        "Postcode": "10121|10122|14100",
        "Phone": "3331234567|3331234568|3331234569",
        "Delivery date": MAY,
        "Status": "confirmed|open|New",
        "Order value": "1250.5|2010.3|19.9",
        "Priority": "1|2|1",
        "Notes": "ring twice|return empties|",
        "Service level": "next day|economy|next day",
        "Package type": "box|pallet|box",
        "updated_at": "2026-05-01 09:00|2026-05-02 09:00|2026-05-03 09:00",
    }
    read = Read(others)
    roles = {column.header: column.role for column in read.orders.roles.columns()}
    used = {"order": "order", "lat": "lat", "lon": "lon", "kg": "load", "Delivery date": "time"}
    assert roles == dict.fromkeys(others, "") | used | {"Status": "status"}
    assert read.warns("")


@pytest.mark.parametrize(
    ("cells", "quote"),
    [
        (place("bill_{}", WRONG) | place("ship_{}"), "bill_lat"),
        (place("Invoice {}", WRONG) | place("{} (ship to)"), "Invoice lat"),
        (place("ship_from_{}", WRONG) | place("ship_to_{}"), "ship_from_lat"),
        (place("customer_{}", WRONG) | place("delivery{}"), "customer_lat"),
        (place("delivery_gps_{}", WRONG) | PLACES, "delivery_gps_lat"),
        (place("pod_{}", WRONG) | {"Coordinates": "45.1, 7.1|45.2, 7.2|45.3, 7.3"}, "pod_lat"),
        (place("qq_{}"), "qq_lat"),
        ({"where": "45.1, 7.1|45.2, 7.2|45.3, 7.3"}, "where"),
        ({"lon/lat": "7.1 45.1|7.2 45.2|7.3 45.3"}, ""),
        (place("dropoff_{}"), ""),
        (PLACES | {"geometry": "POINT (7.1 45.1)|POINT (7.2 45.2)|POINT (7.3 45.3)"}, ""),
    ],
)
def test_the_stop_among_several_places(cells, quote):
    read = Read(cells, base={"order": "a|b|c"})
    assert (read["lat"], read["lon"]) == ([45.1, 45.2, 45.3], [7.1, 7.2, 7.3]) and read.warns(quote)


@pytest.mark.parametrize(
    ("cells", "van", "loads", "unit", "quote"),
    [
        ({"weight_lb": "2|0|", "weight_oz": "8|12|6"}, None, [40, 12, 6], "oz", ""),
        ({"kg": "2|0|1", "grams": "500|250|0"}, None, [2500, 250, 1000], "g", ""),
        ({"kg": "1|2|3", "grams": "1000|2000|3000"}, None, [1, 2, 3], "kg", "grams"),
        ({"kg": "4|0|5", "parcels": "1|2|1"}, None, [4, 4, 5], "kg", "parcels"),
        ({"net kg": "1|1|1", "gross kg": "2|3|4"}, None, [2, 3, 4], "kg", "net kg"),
        ({"kg": "1|1|1", "Volumen (l)": "2|3|4"}, "m3", [2, 3, 4], "litres", "kg"),
        ({"parcels": "9|9|9", "pallets": "2|3|4"}, "pieces", [9, 9, 9], "pieces", "pallets"),
        ({"dropoff_totes": "120|80|150"}, None, [120, 80, 150], "pieces", ""),
        ({"chilled crates": "2|3|4"}, None, [2, 3, 4], "pieces", "chilled crates"),
        ({"Kartons": "2|3|4"}, None, [1, 1, 1], "pieces", "Kartons"),
        ({"parcel no": "71|72|73"}, None, [1, 1, 1], "pieces", ""),
        ({"quantity": "12.5|3.25|1"}, None, [12.5, 3.25, 1], "pieces", ""),
        ({"weight": "1|2|3"}, "kg", [1, 2, 3], "kg", "weight"),
        ({"kg each": "1|2|3", "qty": "2|2|2"}, None, [2, 4, 6], "kg", ""),
        ({"order_kg": "0.5|0.2|0.1"}, None, [0.5, 0.2, 0.1], "kg", ""),
        ({"earlier_deliveries": "0|2|1"}, None, [1, 1, 1], "pieces", "earlier_deliveries"),
        ({"qty": "4|2|1", "uom": "drum|roll|drum"}, None, [4, 2, 1], "pieces", "uom"),
        ({"kg": "1|0|3"}, None, [1, 3], "kg", "kg"),
        ({"delivery_kg": "1|0|3", "pickup_kg": "0|5|7"}, None, [1, 5, 3, 7], "kg", ""),
    ],
)
def test_loads(cells, van, loads, unit, quote):
    read = Read(cells, base=PLACES, van=van)
    assert (read["load"], read.orders.unit) == (pytest.approx(loads), unit) and read.warns(quote)


@pytest.mark.parametrize(
    ("coordinates", "weights", "loads"),
    [
        ("45,123456", "2,500|1,250|3,750", [2.5, 1.25, 3.75]),
        ("45.123456", "2,500|1,250|750", [2500, 1250, 750]),
    ],
)
def test_the_coordinates_show_the_decimal_mark(coordinates, weights, loads):
    points = {"coordinates": "|".join([f"{coordinates} {coordinates}"] * 3)}
    assert Read({"kg": weights}, base=points)["load"] == loads
    assert Read(dict.fromkeys(PLACES, "|".join([coordinates] * 3)) | {"kg": weights})["load"] == loads


@pytest.mark.parametrize(
    ("header", "cells", "kept", "quote"),
    [
        ("cancelled_at", "|2026-03-01 10:00|NULL", "ac", ""),
        ("Stornodatum", "|13.03.2026|0000-00-00", "ac", ""),
        ("canceled_on", "9999-12-31|2026-03-01|1900-01-01", "ac", ""),
        ("is_cancelled", "false|TRUE|0", "ac", ""),
        ("cancel_reason", "|moved house|", "ac", "moved house"),
        ("active", "1|0|1", "ac", ""),
        ("status", "nicht storniert|Annulée|non annulé", "ac", ""),
        ("status", "cancellation rejected|open|partially cancelled", "abc", "cancellation rejected"),
        ("status", "open|Cancelled by customer|open", "ac", "Cancelled by customer"),
        ("Order status", "open|on hold|open", "abc", "on hold"),
        ("status", "open|delivered|open", "abc", "delivered"),
        ("Bearbeitung", "offen|storniert|offen", "ac", "Bearbeitung"),
        ("cancellation_fee", "0|5|0", "abc", "cancellation_fee"),
    ],
)
def test_cancelled_orders(header, cells, kept, quote):
    read = Read({header: cells})
    assert "".join(read["order"]) == kept and read.warns(quote)


@pytest.mark.parametrize(
    ("header", "cells", "pickups", "quote"),
    [
        ("type", "delivery|Pick-up|return", [0, 1, 1], ""),
        ("Auftragsart", "Lieferung|Abholung|Retoure", [0, 1, 1], ""),
        ("job_type", "D|P|", [0, 1, 0], ""),
        ("is_return", "no|yes|no", [0, 1, 0], ""),
        ("task", "drop|swap|collection", [0, 0, 1], "swap"),
        ("what", "entrega|recogida|entrega", [0, 1, 0], "what"),
        ("kind", "K1|K2|K1", [0, 0, 0], "kind"),
    ],
)
def test_pickups(header, cells, pickups, quote):
    read = Read({header: cells})
    assert read["pickup"] == pickups and read.warns(quote)


@pytest.mark.parametrize(
    ("header", "cells", "depots", "quote"),
    [
        ("DEPOT_CODE", "SOUTH|north|", ["South", "North", ""], ""),
        ("served by", "South|North|South", ["South", "North", "South"], "served by"),
        ("warehouse_ref", "W7|W8|W7", ["", "", ""], "warehouse_ref"),
    ],
)
def test_depots(header, cells, depots, quote):
    read = Read({header: cells})
    assert read["depot"] == depots and read.warns(quote)


@pytest.mark.parametrize(
    ("cells", "periods", "per_day", "quote"),
    [
        ({}, [1, 1, 1], 1, ""),
        ({"year": "2026|2026|2026", "month": "5|5|5", "day": "4|4|5"}, DAYS, 1, ""),
        ({"Tag": "4|4|5", "Monat": "Mai|Mai|Mai", "Jahr": "26|26|26"}, DAYS, 1, ""),
        ({"year": "2026|2026|2026", "week": "19|19|19", "weekday": "Mon|Mon|Tue"}, DAYS, 1, ""),
        ({"week": "1|1|2", "day": "Mon|Tue|Mon"}, [1, 2, 8], 1, ""),
        ({"expiry_date": MAY}, [1, 1, 1], 1, "expiry_date"),
        ({"best before": "2027-01-01|2027-02-01|2027-03-01", "date": MAY}, DAYS, 1, ""),
        ({"promo": "2027-01-01|2027-04-01|2027-09-01"}, [1, 1, 1], 1, "promo"),
        ({"wanneer": MAY}, DAYS, 1, "wanneer"),
        ({"order date": "2026-05-01|2026-05-02|2026-05-02", "Lieferdatum": MAY}, DAYS, 1, "order date"),
        ({"weekday": "Monday|Tuesday|Wednesday"}, [1, 2, 3], 1, ""),
        ({"Liefertag": "Mo|Di|Fr"}, [1, 2, 5], 1, ""),
        ({"day": "1|2|3"}, [1, 2, 3], 1, ""),
        ({"period": "1|2|3"}, [1, 2, 3], 3, ""),
        ({"weekday": "Mon|Mon|Tue", "time": "09:00|17:00|09:30"}, [2, 3, 5], 3, ""),
        ({"day": "1|1|2", "shift": "1|3|2"}, [1, 3, 5], 3, ""),
        ({"Delivery time": "46146.1|46146.2|46147.3"}, DAYS, 3, ""),
        ({"date": "46146|46146|46147", "time": "0.1|0.2|0.3"}, DAYS, 3, ""),
        ({"date": MAY, "hour": "1|7|3"}, DAYS, 3, ""),
        ({"date": "4 May|4 May|5 May"}, [day.replace("2026", "2000") for day in DAYS], 1, ""),
        ({"date": "31.12.|31.12.|02.01."}, ["1999-12-31 00:00:00"] * 2 + ["2000-01-02 00:00:00"], 1, ""),
        ({"time": "2026-05-04 01:00:00-05:00|2026-05-04T02:00-05:00|2026-05-05T03:00:00-05:00"}, DAYS, 3, ""),
        ({"booking": "46146|46147|46148"}, [1, 1, 1], 1, ""),
        ({"ready_time": "912|825|65", "due": "967|870|146"}, [1, 1, 1], 1, "due"),
        ({"delivery_time": "35|20|75"}, [1, 1, 1], 1, "delivery_time"),
    ],
)
def test_periods(cells, periods, per_day, quote):
    read = Read(cells)
    assert (list(map(str, read["period"])), read.per_day) == (list(map(str, periods)), per_day)
    assert read.warns(quote)


def test_a_date_that_means_never_is_a_warning():
    assert "'9999-12-31', '1900-01-01'" in Read({"date": "2026-05-04|9999-12-31|1900-01-01"}).warnings


def test_an_order_with_no_deadline_goes_with_the_earliest():
    read = Read({"deadline": "2026-05-04 10:00|9999-12-31 23:59|"})
    assert list(map(str, read["period"])) == ["2026-05-04 08:00:00"] * 3


def test_an_ambiguous_date_is_settled_and_not_skipped():
    with pytest.raises(InputError, match="--date-order") as error:
        Read({"date": "02.03.2026|03.03.2026|03.03.2026"}, skip=True)
    assert "skip" not in str(error.value)


@pytest.mark.parametrize(
    "cells",
    [
        {"window_start": "09:00|09:30|17:00", "window_end": "12:00|11:00|20:00"},
        {"Zeitfenster von": "9:00|9:30|17:00", "Zeitfenster bis": "12:00|11:00|20:00"},
        {"tw_open_min": "540|570|1020", "tw_close_min": "720|660|1200"},
        {"ready_time": "9|9.5|17", "due_time": "12|11|20"},
        {"not before": "9am|9:30am|5pm", "not after": "12pm|11am|8pm"},
        {"Time window": "9-12|09:30 - 11:00|5-8pm"},
        {"créneau": "9h-12h|9h30-11h00|17h à 20h"},
        {"slot": "2026-05-04 09:00-12:00|2026-05-04 09:30-11:00|2026-05-04 17:00-20:00"},
        {"earliest": "2026-05-04T09:00|2026-05-04T09:30|2026-05-04T17:00", "latest": "12:00|11:00|20:00"},
    ],
)
def test_windows_count_from_their_periods_start(cells):
    read = Read(cells)
    assert (read["window_opens_hour"], read["window_closes_hour"]) == ([1, 1.5, 1], [4, 3, 4])
    assert "windows are not planned for" in read.warnings and repr(next(iter(cells))) in read.warnings


@pytest.mark.parametrize(
    "cells",
    [
        {"delivery_deadline": "2026-05-04 08:00|2026-05-04 16:00|2026-05-05 00:00"},
        {"date": "2026-05-04|2026-05-04|2026-05-04", "deliver by": "08:00|4 pm|24:00"},
    ],
)
def test_a_deadline_is_in_the_period_that_ends_then(cells):
    read = Read(cells)
    assert [f"{start:%d %H}" for start in read["period"]] == ["04 00", "04 08", "04 16"]
    assert read["window_closes_hour"] == [8, 8, 8]


@pytest.mark.parametrize(
    ("header", "cells", "quote"),
    [
        ("service_time_min", "30|45|90", ""),
        ("service_time", "00:30|00:45|01:30", ""),
        ("Standzeit (h)", "0.5|0.75|1.5", ""),
        ("dwell", "30 min|45 min|1h30", ""),
        ("service", "1800|2700|5400", "service"),
        ("duration", "30|45|90", "duration"),
    ],
)
def test_service_times(header, cells, quote):
    read = Read({header: cells})
    assert (read["service"], read["period"]) == ([30, 45, 90], [1, 1, 1]) and read.warns(quote)


def test_the_user_settles_anything():
    cells = {"N": PLACES["lat"], "E": PLACES["lon"], "f": "1|2|3", "c": "10|20|30", "t": "60|60|120"}
    cells |= {"date": MAY, "st": "go|halt|go", "k": "out|out|in", "w": "South|South|South"}
    columns = {"lat": "N", "lon": "e", "load": "f:lb+c:lb", "time": "", "service": "t:s", "status": "st"}
    values = {"go": "plan", "HALT": "skip", "in": "pickup", "out": "delivery"}
    read = Read(cells, base=WRONG, columns=columns | {"kind": "k", "depot": "w"}, values=values)
    found = [read[name] for name in ("lat", "load", "period", "service", "pickup", "depot")]
    assert found == [[45.1, 45.3], [11, 33], [1, 1], [1, 2], [False, True], ["South", "South"]]
    assert read.warns("") and read.orders.unit == "lb"


@pytest.mark.parametrize(
    ("answers", "message"),
    [
        ({"columns": {"lode": "kg"}}, "'lode' is not a role"),
        ({"columns": {"load": "mass"}}, "no column 'mass' for the role load, only 'order', 'lat'"),
        ({"columns": {"lat": "lat+lon"}}, "takes one column"),
        ({"columns": {"lat": ""}}, "no column lat"),
        ({"values": {"x": "drop"}}, "cannot mean 'drop'"),
    ],
)
def test_bad_answers(answers, message):
    with pytest.raises(InputError, match=message):
        Read({}, **answers)
