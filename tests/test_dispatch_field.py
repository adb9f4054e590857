"""From a planner's list to an answer that they can use, by the commands and with few flags."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from test_addresses import assert_stays_aboard

import evrp
from evrp.cli import main

SAMPLE = Path(__file__).parents[1] / "data" / "sample"
PLACES = [(45.7569, 4.8772), (45.7664, 4.8634), (45.7566, 4.8339), (45.7239, 4.8674)]


def listed(places, **columns):
    orders = pd.DataFrame(places, columns=["lat", "lon"]).assign(**columns)
    return orders.assign(order=[f"O{number:03}" for number in range(1, len(orders) + 1)])


def parcels(count, seed=0):
    random = np.random.default_rng(seed)
    places = (random.normal([45.76, 4.85], [0.02, 0.03], (count, 2))).round(5)
    return listed(places, weight_kg=random.integers(1, 13, count))


@pytest.fixture
def answer(tmp_path):
    """Build a city from these orders and one depot, and then `solve` it or give it a `timetable`."""

    def run(verb, orders, *flags):
        orders.to_csv(tmp_path / "orders.csv", index=False)
        (tmp_path / "depots.csv").write_text("id,lat,lon\nD,45.80,4.85\n")
        city, out = str(tmp_path / "city"), str(tmp_path / verb)
        assert (
            main(
                [
                    "from-orders",
                    str(tmp_path / "orders.csv"),
                    str(tmp_path / "depots.csv"),
                    "--out",
                    city,
                    *flags,
                ]
            )
            == 0
        )
        assert main([verb, city, "--out", out, "--effort", "0.05", "--workers", "1"]) == 0
        return (evrp.read_plan if verb == "solve" else evrp.read_timetable)(out)

    return run


def workbook_of(timetable, folder):
    evrp.export(timetable, folder / "duties.xlsx")
    return pd.read_excel(folder / "duties.xlsx", None, engine="calamine")


@pytest.mark.parametrize("flags", [[], ["--van-load", "800 kg"]])
def test_the_users_vans_drive_sixty_parcels(answer, flags):
    plan = answer("solve", parcels(60), *flags)
    assert plan.on_demand.empty and plan.orders["vehicle"].str.startswith("D van").all()


def test_a_carriers_low_rate_hires_them_out_with_a_warning(answer):
    plan = answer("solve", parcels(6), "--hire-rate", "0.01")
    assert set(plan.orders["vehicle"]) == {"on demand"}
    assert "Most of the load is hired out" in repr(plan)


def test_three_orders_four_miles_out_make_about_twelve_miles(answer):
    orders = listed([(45.7569, 4.8109), (45.7664, 4.8772), (45.7566, 4.8634)], weight_kg=[33, 21, 47])
    for flags in ([], ["--hire-rate", "0.01"]):
        assert answer("solve", orders, *flags).metrics["travel_miles"] == pytest.approx(12, rel=0.1)


def test_orders_that_share_hubs_are_followed_with_the_users_columns(answer, tmp_path):
    orders = parcels(6).assign(weight_kg=150, customer=[f"Shop {letter}" for letter in "ABCDEF"])
    flags = "--van-load", "800 kg", "--access-hubs", "3"
    answer("solve", orders, *flags)
    saved = pd.read_csv(tmp_path / "solve" / "orders.csv")
    stops = workbook_of(answer("timetable", orders, *flags), tmp_path)["stops"].query("action == 'deliver'")
    for table in (saved, stops):
        assert dict(table[["order", "customer"]].to_numpy()) == dict(orders[["order", "customer"]].to_numpy())
        assert table["hub"].nunique() == 3 and table["vehicle"].str.startswith("D van").all()
        assert (table["share"] * table["order_load"]).groupby(
            [table["vehicle"], table["trip"]]
        ).sum().max() <= 800


def test_the_sample_has_no_stop_named_after_an_order_and_no_handover_at_a_door():
    city = evrp.from_orders(SAMPLE / "orders.csv", SAMPLE / "depots.csv", van_load="800 kg")
    assert not set(city.hubs["hub"]) & set(city.orders["order"])
    plan = evrp.solve(city, effort=0.05, workers=1)
    assert_stays_aboard(plan)
    assert plan.on_demand.empty and (plan.orders["share"] == 1).all()


def test_an_undated_list_pays_for_one_day_of_a_van(answer):
    """Four round trips of 26.63 in all, and 60 for the van."""
    timetable = answer("timetable", listed(PLACES, weight_kg=700), "--van-load", "800 kg")
    assert timetable.cost == pytest.approx(86.63, abs=0.005)


def test_windows_are_not_planned_for_and_those_missed_are_counted(answer, tmp_path, capsys):
    windows = {
        "window_start": ["07:30", "13:00", "14:30", "15:00"],
        "window_end": ["11:00", "14:00", "15:00", "18:00"],
    }
    orders = listed(PLACES, weight_kg=200, delivery_date="2026-03-02", **windows)
    assert answer("timetable", orders, "--van-load", "800 kg").metrics["windows_missed"] == 4
    assert main(["export", str(tmp_path / "timetable"), str(tmp_path / "map.html")]) == 0
    assert capsys.readouterr().out.count("not planned for: 4 of 4 are missed") == 2


def test_230_parcels_with_no_flags_are_driven_and_on_a_duty_sheet(answer, tmp_path):
    orders = parcels(230)
    timetable = answer("timetable", orders)
    # Beardwood, Halton and Hammersley: one tour of so many stops in this cloud is about 100 miles by road.
    assert 80 < timetable.metrics["travel_miles"] < 200 and timetable.metrics["on_demand_cost"] == 0
    book = workbook_of(timetable, tmp_path)
    assert sorted(book["stops"].query("action == 'deliver'")["order"]) == orders["order"].tolist()
    assert sorted(book["duties"]["unload"].dropna().str.split(" for ").str[0]) == orders["order"].tolist()
