"""The checker accepts valid plans and names each kind of broken one."""

import ast
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from plans import EXAMPLE, example_plan, line_city, plan_from

import evrp
from evrp.files.store.plans import PlanTables, read_plan_tables
from evrp.results import checker


@pytest.fixture(scope="module")
def plan():
    return example_plan()


def tables(services=(), shipments=(), on_demand=()):
    return PlanTables(
        services=pd.DataFrame(services, columns=["period", "stops", "vehicles"]),
        shipments=pd.DataFrame(shipments, columns=["period", "path", "containers"]),
        on_demand=pd.DataFrame(on_demand, columns=["period", "origin", "destination", "containers"]),
    )


def test_accepts_the_three_files_of_another_tool():
    broken, cost = checker.audit(evrp.read(EXAMPLE / "instance"), read_plan_tables(EXAMPLE / "plan"))
    assert broken == []
    assert cost == pytest.approx(454.2345, abs=5e-5)


def test_imports_nothing_of_the_formulation():
    tree = ast.parse(Path(checker.__file__).read_text())
    modules = {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    assert {name for name in modules if name.startswith("evrp")} == {"evrp.errors", "evrp.network.instance"}


@pytest.mark.parametrize(
    ("table", "row", "message"),
    [
        ("shipments", (0, "G1>L1>A2", 1), "G1 sends 5 containers to A2 in period 0, but the demand is 4"),
        ("shipments", (0, "G1>L1>A1", 1), "G1 sends 1 containers to A1 in period 0, but the demand is 0"),
        ("shipments", (0, "G1>A2", 1), "G1>A2 is not a leg"),
        ("shipments", (0, "G1>X>A2", 1), "G1>X is not a leg"),
        ("shipments", (0, "L1>A2", 1), "does not lead from a gateway to an access hub"),
        ("shipments", (0, "G1>L1", 1), "does not lead from a gateway to an access hub"),
        ("shipments", (0, "", 1), "does not lead from a gateway to an access hub"),
        ("shipments", (0, "G1>L1>A2", 0.5), "not a whole number"),
        ("shipments", (0, "G1>L1>A2", -1), "not a whole number"),
        ("shipments", (3, "G1>L1>A2", 1), "not in the instance's horizon"),
        ("services", (0, "G1>L3>G1", 1), "not a candidate route"),
        ("services", (0, "G1>L1>G1", 1), "G1 sends out 2 vehicles in period 0, but has 1"),
        ("services", (1, "L1>A1>L1", 1), "L1 sends out 3 vehicles in period 1, but has 2"),
        ("services", (0, "L1>A1>L1", 0.5), "not a whole number"),
        ("services", (0, "L1>A1>L1", -1), "not a whole number"),
        ("services", (0, "L1>A1>L1", float("nan")), "not a whole number"),
        ("services", (0, "L1>A1>L1", float("inf")), "not a whole number"),
        ("services", ("noon", "L1>A1>L1", 1), "not in the instance's horizon"),
        ("on_demand", (0, "G1", "A1", 1), "G1>A1 is not a leg"),
        ("on_demand", (0, "G1", "L1", -1), "not a whole number"),
        ("on_demand", (0, "G1", "L1", 1), "cost: the summary says"),
        ("fleet", (1, "L1", 1), "the table gives L1 3 vehicles in period 1, but the services leave it 2"),
        ("fleet", (1, "A1", 1), "the table gives A1 1 vehicles"),
        ("fleet", (1, "X", 1), "not a hub"),
        ("routes", ("G1>L3>G1",), "not a route of the instance"),
    ],
)
def test_catches_a_wrong_row(plan, table, row, message):
    frame = getattr(plan, table)
    wrong = pd.concat([frame, pd.DataFrame([row], columns=frame.columns)])
    assert message in "\n".join(evrp.check(plan.instance, replace(plan, **{table: wrong})))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("shipments", "demand:"),
        ("services", "capacity:"),
        ("on_demand", "capacity:"),
        ("fleet", "the table gives"),
        ("routes", "not a candidate route"),
    ],
)
def test_catches_missing_rows_and_columns(plan, table, message):
    frame = getattr(plan, table)
    assert message in "\n".join(evrp.check(plan.instance, replace(plan, **{table: frame[:0]})))
    assert "no column" in "\n".join(evrp.check(plan.instance, replace(plan, **{table: frame.iloc[:, :-1]})))


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ({"cost": 454.22}, "cost:"),
        ({"cost": "cheap"}, "cost:"),
        ({"cost": float("nan")}, "cost:"),
        ({"metrics": {"total_cost": 1}}, "cost: the metrics"),
        ({"lower_bound": 455}, "lower bound:"),
        ({"lower_bound": None}, "gap:"),
        ({"gap": 0.0}, "gap:"),
        ({"options": {"repositioning": False}}, "repositioning is off"),
        ({"options": {"cyclic": True}}, "cyclic: G1 begins with 1 vehicles and ends with 0"),
    ],
)
def test_catches_a_false_summary(plan, claim, message):
    assert evrp.check(plan.instance, plan) == []
    assert evrp.check(plan.instance, replace(plan, summary=plan.summary | claim))[0].startswith(message)


def test_a_route_pays_for_an_arc_twice_but_offers_room_once():
    city = line_city([(0, "A", 5)], routes=["G>L>G", "L>A>L>A>L"])
    broken, cost = checker.audit(city, tables([(0, "G>L>G", 1), (0, "L>A>L>A>L", 1)], [(0, "G>L>A", 5)]))
    assert cost == 40 * 20 + 24 * 8
    assert len(broken) == 1
    assert "L>A carries 5 containers" in broken[0]


def test_trucks_and_vans_pool_their_room():
    city = line_city([(0, "A", 14)], trucks=2, routes=["G>L>A>G", "G>L>G", "L>A>L"])
    services = [(0, "G>L>A>G", 1), (0, "G>L>G", 1), (0, "L>A>L", 1)]
    assert evrp.check(city, tables(services, [(0, "G>L>A", 14)])) == []


def test_listed_roads_replace_the_estimate_one_way():
    roads = pd.DataFrame(
        {"origin": ["G", "L"], "destination": ["L", "A"], "miles": [30, 9], "hours": [None, 0.5]}
    )
    city = line_city([(0, "A", 1)], arcs=roads.astype({"miles": float, "hours": float}))
    assert plan_from(city, [(0, "G>L>G", 1)], [(0, "G>L>A", 1)]).cost == 40 * (30 + 10) + 50 * 0.5


def test_a_long_list_is_cut_short_and_counted(plan):
    broken = evrp.check(plan.instance, tables())
    assert len(broken) == 10
    assert broken[-1].endswith("(and 3 more like it)")


def test_arguments_in_the_wrong_order(plan):
    with pytest.raises(evrp.InputError, match="an Instance and then a Plan"):
        evrp.check(plan, plan.instance)
