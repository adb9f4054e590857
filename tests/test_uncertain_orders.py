"""Replays, outlooks and hedges for orders as they came, and for the demand of a second instance."""

from dataclasses import replace

import pandas as pd
import pytest
from cities import random_city
from lockers import lockers

import evrp
from evrp.cli import main
from evrp.files.store.scenarios import with_demand

DEPOTS = pd.DataFrame({"id": ["D"], "x_miles": 0, "y_miles": 0})
HUBS = pd.DataFrame({"id": ["East", "West"], "x_miles": [30, -30], "y_miles": 0})
RATES = {"circuity": 1, "speed_mph": 30, "max_stops": 1}


def orders(day, east, west, **more):
    """Two orders near each hub."""
    table = {"order": [f"{day[-2:]}-{n}" for n in "abcd"], "x_miles": [30.2, 29.9, -30, -30.1], "y_miles": 0}
    return pd.DataFrame(table | {"weight_kg": [east / 2, east / 2, west / 2, west / 2], "date": day} | more)


def built(listed, van="800 kg", hubs=HUBS):
    return evrp.from_orders(listed, DEPOTS, hubs=hubs, van_load=van, local_hubs=0, parameters=RATES)


def kilograms(city, demand):
    return (demand.groupby("destination")["containers"].sum() * city.reading.container_size).to_dict()


@pytest.fixture(scope="module")
def plan():
    return evrp.solve(built(orders("2026-03-02", 800, 400)), method="exact")


HISTORY = pd.concat(
    [orders("2026-02-23", 400, 200), orders("2026-02-24", 1600, 400), orders("2026-02-26", 800, 800)]
)


def test_tomorrows_orders_go_to_their_nearest_hubs_and_stay_traceable(plan, tmp_path):
    listed = orders("2026-03-03", 400, 600, customer=["Ada", "007", "Cy", "Di"])
    evrp.write(evrp.replay(plan, listed), tmp_path / "new")
    replayed = evrp.read_plan(tmp_path / "new")
    assert kilograms(plan.instance, replayed.instance.demand) == {"East": 400, "West": 600}
    assert replayed.cost == pytest.approx(96) and not replayed.summary["warnings"]
    traced = replayed.orders.sort_values("order")
    assert traced[["order", "period", "destination", "customer"]].to_numpy().tolist() == [
        ["03-a", "2026-03-02", "East", "Ada"],
        ["03-b", "2026-03-02", "East", "007"],
        ["03-c", "2026-03-02", "West", "Cy"],
        ["03-d", "2026-03-02", "West", "Di"],
    ]
    assert traced["vehicle"].nunique() == 2
    assert evrp.replay(plan, plan.instance.demand[:1]).instance.orders is None


def test_past_orders_are_scenarios_and_one_day_of_them_can_be_replayed(plan):
    scenarios = evrp.read_scenarios(HISTORY, plan.instance, history=True)
    assert scenarios.names == ("2026-02-23", "2026-02-24", "2026-02-26") and "warning" not in repr(scenarios)
    assert [kilograms(plan.instance, day)["East"] for day in scenarios] == [400, 1600, 800]
    with pytest.raises(evrp.InputError, match="--starting"):
        evrp.replay(plan, HISTORY)
    busy = evrp.replay(plan, HISTORY, starting="2026-02-24")
    assert sorted(busy.instance.orders["order"]) == ["24-a", "24-b", "24-c", "24-d"]
    assert evrp.judge(plan, HISTORY, history=True).costs.tolist() == pytest.approx([96, busy.cost, 96])
    assert evrp.hedge(plan.instance, HISTORY, history=True).summary["expected_cost"] == pytest.approx(144)


def test_orders_may_have_scenarios_with_probabilities_and_ambiguous_dates(plan):
    usual, peak = (
        orders("02.03.2026", east, 400, case=name, probability=p)
        for name, east, p in (("usual", 800, 0.75), ("peak", 1600, 0.25))
    )
    scenarios = evrp.read_scenarios(pd.concat([usual, peak]), plan.instance, columns={"scenario": "case"})
    assert scenarios.probabilities.to_dict() == {"peak": 0.25, "usual": 0.75}
    assert kilograms(plan.instance, scenarios["peak"]) == {"East": 1600, "West": 400}


def test_the_commands_take_a_sheet_and_columns(plan, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    evrp.write(plan, "plan")
    with pd.ExcelWriter("book.xlsx") as book:
        orders("2026-01-05", 800, 800).to_excel(book, sheet_name="January", index=False)
        HISTORY.assign(billed_kg=2 * HISTORY["weight_kg"]).to_excel(book, sheet_name="February", index=False)
    how = "book.xlsx --sheet February --column load=billed_kg"
    assert main(["judge", "plan", "book.xlsx", "--history"]) == 2 and "--sheet" in capsys.readouterr().err
    assert main(f"judge plan {how} --history --out costs.csv --time-limit 60".split()) == 0
    size = plan.instance.reading.container_size
    assert (pd.read_csv("costs.csv")["containers"] * size).tolist() == [1200, 4000, 3200]
    assert main(f"hedge plan/instance {how} --history --out hedged".split()) == 0
    assert evrp.read_plan("hedged").outlook.table["containers"].tolist() == [
        1200 / size,
        4000 / size,
        3200 / size,
    ]
    assert main(f"replay plan {how} --starting 2026-02-23 --out day".split()) == 0
    assert evrp.read_plan("day").instance.orders["order_load"].tolist() == [400, 400, 200, 200]


def test_a_second_instance_counts_by_its_weight_and_its_places(plan, tmp_path):
    heavy = orders("2026-03-02", 2000, 1000)
    swapped = built(heavy, "2000 kg", HUBS.assign(id=["West", "East"]))
    assert swapped.reading.container_size != plan.instance.reading.container_size
    evrp.write(swapped, tmp_path / "orders")
    evrp.write(replace(swapped, orders=None), tmp_path / "table")
    wanted = evrp.replay(plan, heavy)
    assert kilograms(plan.instance, wanted.instance.demand) == {"East": 2000, "West": 1000}
    tables = tmp_path / "orders/demand.csv", tmp_path / "table"
    for source in (swapped, tmp_path / "orders", tmp_path / "orders/orders.csv", *tables):
        found = with_demand(plan.instance, source)
        assert found.demand.equals(wanted.instance.demand)
        assert (
            (found.orders is None) == any(source is table for table in tables) == ("warning" in repr(found))
        )
    doubled = replace(swapped, demand=swapped.demand.assign(containers=2 * swapped.demand["containers"]))
    assert kilograms(plan.instance, with_demand(plan.instance, doubled).demand) == {
        "East": 4000,
        "West": 2000,
    }


def test_containers_of_another_size_are_converted_only_if_that_size_is_stated(tmp_path):
    small = lockers(container_tons=0.5)
    evrp.write(lockers(container_tons=1.25), tmp_path)
    assert with_demand(small, tmp_path).demand["containers"].tolist() == [10, 10]
    (tmp_path / "parameters.toml").unlink()
    unstated = with_demand(small, tmp_path)
    assert unstated.demand["containers"].tolist() == [4, 4] and "warning" in repr(unstated)
    with pytest.raises(evrp.InputError, match="unknown hub.*'G1'"):
        with_demand(lockers((0, 1)), random_city(0))


def test_a_replay_keeps_loads_aboard_at_addresses():
    """Two vans pass door A, and only the second goes on to B."""
    hubs = pd.DataFrame({"hub": ["G", "A", "B"], "tier": ["gateway", "access", "access"], "x": [0, 30, 60]})
    rates = {"circuity": 1, "speed_mph": 30, "on_demand_cost_per_hour": 100, "stops_are_addresses": True}
    rows = pd.DataFrame({"destination": ["A", "B"], "containers": 4})
    city = evrp.from_frames(
        hubs.assign(y=0, vehicles=[2, None, None]), rows, ["G>A>G", "G>A>B>G"], parameters=rates, unit="miles"
    )
    plan = evrp.solve(city, method="exact")
    assert evrp.replay(plan, rows).cost == pytest.approx(plan.cost) == 48 + 96
    replayed = evrp.replay(plan, rows.assign(containers=[3, 4]))
    assert replayed.cost == pytest.approx(144) and not len(replayed.tracking.handovers)
    assert "at addresses" in repr(evrp.judge(plan, rows.assign(scenario="a")))


@pytest.mark.parametrize("relays", [True, False])
def test_pickups_are_sampled_replayed_judged_and_hedged(relays):
    city, quick = random_city(3, access_hubs=3, periods=1, pickups=0.5), {"effort": 0.1, "workers": 1}
    scenarios = evrp.sample_scenarios(city, 3)
    assert scenarios.table["origin"].str.startswith("A").any()
    hedged = evrp.hedge(city, scenarios, relays=relays, **quick)
    replays = [evrp.replay(hedged, day) for day in scenarios]
    assert [
        evrp.check(replace(city, demand=day), plan) for day, plan in zip(scenarios, replays, strict=True)
    ] == [[]] * 3
    costs = [plan.cost for plan in replays]
    assert evrp.judge(hedged, scenarios).costs.tolist() == pytest.approx(costs)
    assert hedged.summary["expected_lower_bound"] <= sum(costs) / 3 + 1e-6


def test_a_pickup_swings_with_its_gateway_and_its_cell():
    city = lockers()
    returns = city.demand.rename(columns={"origin": "destination", "destination": "origin"})
    city = replace(city, demand=pd.concat([city.demand, returns], ignore_index=True).assign(containers=10**5))
    for day in evrp.sample_scenarios(city, 3, poisson=False):
        assert day["containers"].max() - day["containers"].min() <= 1 < abs(day["containers"][0] - 10**5)
