"""Pickups, hubs' own figures, and what an instance remembers of how it was made."""

import io
from dataclasses import replace

import pandas as pd
import pytest

import evrp
from evrp.files.store.instances import write_instance
from evrp.network.completing import as_derived, unreached, without_hubs
from evrp.network.origins import Column, Reading

HUBS = "hub,tier,x_km,y_km,vehicles\nG,gateway,0,0,2\nH,gateway,9,0,2\nA,access,3,4,\nB,access,6,4,\n"
THREE = (
    "hub,tier,x_km,y_km,vehicles,cost_per_day,stop_minutes\nG,gateway,0,0,,,20\nK,local,3,2,,50,\n"
    "L,local,7,2,9,0,\nA,access,3,4,,,0\nB,access,7,4,,,\n"
)
DEMAND = "origin,destination,containers\nG,A,9\nG,B,5\n"


def city(hubs, demand, **others):
    return evrp.from_frames(*(pd.read_csv(io.StringIO(text)) for text in (hubs, demand)), **others)


def warnings_of(instance):
    return [note for note in instance.notes if "warning" in note]


@pytest.mark.parametrize(
    "demand",
    [
        "origin,destination,containers\nG,A,3\nA,G,1\nH,B,2\n",
        "from,to,1\nG,A,3\nA,G,1\nH,B,2\n",
        "origin,A,B,G\nG,3,,\nH,,2,\nA,,,1\n",
        "destination,G,H,A\nA,3,,\nB,,2,\nG,,,1\n",
        "from/to,G,H,A,B\nG,0,0,3,0\nH,0,0,0,2\nA,1,0,0,0\nB,0,0,0,0\n",
        "to/from,G,H,A,B\nG,-,0,1,0\nH,0,-,0,0\nA,3,0,-,0\nB,0,2,0,-\n",
    ],
)
def test_pickups_in_every_layout(demand):
    instance = city(HUBS, demand)
    assert instance.demand.to_numpy().tolist() == [[1, "A", "G", 1], [1, "G", "A", 3], [1, "H", "B", 2]]
    assert not warnings_of(instance)


def test_swapped_ends_warn_and_other_ends_are_refused():
    assert "'from' and 'to' are swapped" in warnings_of(city(HUBS, "from,to,containers\nA,G,1\nB,H,1\n"))[0]
    with pytest.raises(evrp.InputError, match="'A' has the tier access and 'B' the tier access"):
        city(HUBS, "origin,destination,containers\nA,B,1\n")


def test_a_pickup_must_be_reached_in_its_own_direction():
    assert len(city(HUBS, "origin,destination,containers\nG,A,1\nA,H,1\n", routes=["G>A>H"]).demand) == 2
    with pytest.raises(evrp.InputError, match="no route reaches 'G' from 'A'"):
        city(HUBS, "origin,destination,containers\nG,A,1\nA,G,1\n", routes=["G>A>H"])


def test_stop_minutes_and_rents(tmp_path):
    write_instance(instance := city(THREE, DEMAND), tmp_path)
    figures = instance.hubs[["stop_minutes", "cost_per_day"]].fillna(-1).to_numpy().tolist()
    assert figures == [[20, -1], [-1, 50], [-1, 0], [0, -1], [-1, -1]]
    assert evrp.read(tmp_path).fingerprint() == instance.fingerprint()
    assert "stop_minutes" not in city(HUBS, DEMAND).hubs
    for old, new, why in [
        (",50", ",-50", "negative"),
        (",20", ",-1", "negative"),
        (",,20", ",5,", "only a local"),
    ]:
        with pytest.raises(evrp.InputError, match=why):
            city(THREE.replace(old, new), DEMAND)


@pytest.mark.parametrize("closed", [[], ["K"], ["L"], ["K", "L"]])
def test_closing_hubs_is_as_if_they_were_never_listed(tmp_path, closed):
    write_instance(city(THREE, DEMAND), tmp_path)
    rest = "".join(line for line in THREE.splitlines(True) if line[0] not in closed)
    assert without_hubs(evrp.read(tmp_path), closed).fingerprint() == city(rest, DEMAND).fingerprint()


def test_what_was_given_or_edited_stays_when_hubs_close(tmp_path):
    listed = city(THREE, DEMAND, routes=["G>K>G", "G>L>G", "K>A>B>K", "L>B>L"])
    assert without_hubs(listed, ["L"]).routes["stops"].tolist() == ["G>K>G", "K>A>B>K"]
    cut_off = without_hubs(listed, ["K"])
    assert unreached(cut_off.demand, cut_off.hubs, cut_off.routes).to_numpy().tolist() == [["G", "A"]]
    assert "L>A>L" in without_hubs(as_derived(listed), ["K"]).routes["stops"].tolist()
    write_instance(replace(listed, hubs=listed.hubs.assign(vehicles=[77, 78, 9, 0, 0])), tmp_path)
    assert without_hubs(evrp.read(tmp_path), ["L"]).hubs["vehicles"].tolist() == [77, 78, 0, 0]


def test_orders_and_their_reading_are_kept(tmp_path):
    text = 'order,period,origin,destination,order_load,note\n007,1,G,A,0.1,NA\nx,2,G,B,3.0,"a, ""b"""\n'
    orders = pd.read_csv(io.StringIO(text), dtype={"order": "str"}, keep_default_na=False)
    reading = Reading(container_size=2.5, load_unit="kg", columns=(Column("orders", "note", "", "not used"),))
    plain = city(HUBS, "period,origin,destination,containers\n1,G,A,1\n2,G,B,2\n")
    plain = plain.with_parameters(stops_are_addresses=True)
    write_instance(replace(plain, orders=orders, reading=reading, road_source="a map"), tmp_path)
    back = evrp.read(tmp_path)
    assert back.parameters.stops_are_addresses is True
    assert back.orders.equals(orders)
    assert (back.reading, back.road_source, back.derived) == (reading, "a map", plain.derived)
    assert evrp.read(tmp_path, first_periods=1).orders["order"].tolist() == ["007"]
    assert back.first_periods(1).orders["order"].tolist() == ["007"]
    (tmp_path / "demand.csv").write_text("period,origin,destination,containers\n1,G,A,1\n2,H,B,2\n")
    assert evrp.read(tmp_path).orders is None


def test_a_users_own_orders_file_is_left_alone(tmp_path):
    write_instance(instance := city(HUBS, DEMAND), tmp_path)
    (tmp_path / "orders.csv").write_text("order,lat,lon\n")
    write_instance(instance, tmp_path)
    assert evrp.read(tmp_path).orders is None
    assert (tmp_path / "orders.csv").read_text() == "order,lat,lon\n"
