"""From decisions to a plan and back, and the figures that the plan reports."""

import json
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plans import decisions_from, example_plan, line_city, plan_from

import evrp
from evrp.network.graph import build_network
from evrp.results.build import decisions_of
from evrp.results.fuels import fuel_table
from evrp.results.metrics import LABELS

PUBLISHED = Path(__file__).parents[1] / "data" / "published"
ONE = line_city([(0, "A", 4)])
DRIVEN, SHIPPED = [(0, "G>L>G", 1), (0, "L>A>L", 1)], [(0, "G>L>A", 4)]
COST = 40 * 20 + 24 * 4


def test_the_example_keeps_its_cost_and_on_demand_legs():
    plan = example_plan()
    assert plan.cost == pytest.approx(454.2345, abs=5e-5)
    assert plan.gap == pytest.approx(54.2345 / 454.2345)
    assert plan.on_demand["containers"].tolist() == [2, 3, 1, 1]
    assert plan.fleet.query("hub == 'L1'")["vehicles"].tolist() == [4, 2, 2]
    assert json.loads(json.dumps(plan.summary, allow_nan=False)) == plan.summary


def test_flow_in_circles_is_not_shipped_or_paid_for():
    plan = plan_from(ONE, DRIVEN, [(0, "G>L>G>L>A>B>L>B>L>A", 4)])
    assert plan.shipments.to_numpy().tolist() == [[0, "G>L>A", 4]]
    assert plan.on_demand.empty
    assert plan.cost == COST


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.lists(st.tuples(st.text("GLAB", max_size=7), st.sampled_from("AB"), st.integers(1, 9)), max_size=6))
def test_any_walks_become_simple_paths_within_their_flow(walks):
    due = {hub: sum(count for _, end, count in walks if end == hub) for hub in "AB"}
    routes = [f"L>{one}>{other}>L" for one, other in permutations("GAB", 2)]
    city = line_city([(0, hub, count) for hub, count in due.items() if count], routes=routes)
    shipments = []
    for middle, end, count in walks:
        hubs = f"G{middle}{end}"
        shipments.append(
            (0, ">".join(hub for hub, last in zip(hubs, " " + hubs, strict=False) if hub != last), count)
        )
    plan, network = plan_from(city, [], shipments), build_network(city)
    assert all(len(set(hubs)) == len(hubs) for hubs in plan.shipments["path"].str.split(">"))
    assert (decisions_of(plan, network).flow <= decisions_from(city, network, [], shipments).flow).all()
    assert plan.shipments["containers"].sum() == sum(due.values())


@pytest.mark.parametrize(
    ("services", "shipments", "bound", "message"),
    [
        (DRIVEN, [(0, "G>L>A", 3)], None, "breaks off at A"),
        ([(0, "G>L>G", 2)], SHIPPED, None, "G sends out 2 vehicles"),
        (DRIVEN, SHIPPED, COST + 0.01, "lower bound"),
        (DRIVEN, SHIPPED, float("inf"), "lower bound"),
    ],
)
def test_a_faulty_outcome_never_becomes_a_plan(services, shipments, bound, message):
    with pytest.raises(evrp.SolveError, match=message):
        plan_from(ONE, services, shipments, bound)


@pytest.mark.parametrize(
    ("bound", "kept", "gap"), [(COST + 1e-7, COST, 0), (-np.inf, None, None), (-3, 0, 1)]
)
def test_bounds_at_the_edges(bound, kept, gap):
    plan = plan_from(ONE, DRIVEN, SHIPPED, bound)
    assert (plan.lower_bound, plan.gap) == (kept, gap)


def test_nothing_to_ship_has_no_gap():
    plan = plan_from(line_city([]), [], [], bound=0)
    assert (plan.cost, plan.gap, plan.metrics["fill_rate_pct"]) == (0, 0, 0)


def test_a_plan_starts_a_solve_at_other_prices():
    plan = plan_from(ONE, DRIVEN, SHIPPED)
    network = build_network(ONE.with_parameters(truck_cost_per_hour=1, van_capacity=3))
    assert decisions_of(plan, network).cost(network) == 20 + 24 * 4 + 50 * 2


@pytest.mark.parametrize(
    ("city", "message"),
    [
        (line_city([(0, "A", 5)]), "other demand"),
        (line_city([(0, "B", 4)]), "other demand"),
        (line_city([(0, "A", 4)], trucks=0), "G has too few vehicles in period 0"),
        (line_city([(0, "A", 4)], periods=(0, 1)), "1 periods"),
        (line_city([(0, "A", 4)], routes=["L>G>L", "L>A>L"]), "drives G>L>G"),
        (line_city([(0, "A", 4)], routes=["G>L>G", "L>B>A>L"]), "ships through L>A"),
    ],
)
def test_a_start_that_does_not_fit_is_refused(city, message):
    with pytest.raises(evrp.InputError, match=message):
        decisions_of(plan_from(ONE, DRIVEN[:1], SHIPPED), build_network(city))


def test_metrics_by_hand():
    city = line_city([(0, "A", 5), (0, "B", 6)], vans=2)
    plan = plan_from(city, [(0, "G>L>G", 1), (0, "L>A>B>L", 2)], [(0, "G>L>A", 5), (0, "G>L>A>B", 6)])
    # On demand: one container over G>L (10 miles) and three over L>A (2 miles).
    assert plan.metrics == pytest.approx(
        {
            "services": 3,
            "services_per_gateway": 1,
            "services_per_local_hub": 2,
            "travel_hours": 48,
            "travel_miles": 48,
            "truck_miles": 20 + 10,
            "van_miles": 12 + 6,
            "fill_rate_pct": 100 * (10 * 10 + 8 * 2 + 6 * 1) / (10 * 20 + 4 * 12),
            "outsourcing_pct": 100 * 4 / (11 + 11 + 6),
            "energy_1000_mj": 48 * 5.93 / 1000,
            "emissions_tons": 48 * 0.46 / 1000,
            "scheduled_cost": 800 + 288,
            "scheduled_cost_pct": 100 * 1088 / 1888,
            "on_demand_cost": 50 * 16,
            "on_demand_cost_pct": 100 * 800 / 1888,
            "total_cost": 1888,
            "handling_moves": 5 + 2 * 6,
            "handling_cost": 0,
            "relay_pct": 0,
            "empty_miles": 10 + 2 * 3,
            "empty_miles_pct": 100 * 16 / (20 + 12),
        }
    )


def test_two_tier_gateways_drive_vans():
    city = replace(ONE, hubs=ONE.hubs.query("hub != 'L'"), routes=pd.DataFrame({"stops": ["G>A>G"]}))
    metrics = plan_from(city, [(0, "G>A>G", 1)], [(0, "G>A", 4)]).metrics
    assert (metrics["truck_miles"], metrics["van_miles"], metrics["total_cost"]) == (0, 24, 24 * 24)
    assert (metrics["services_per_local_hub"], metrics["fill_rate_pct"]) == (None, 50)


def test_the_papers_averages_are_dispatches_over_hubs_of_the_tier():
    paper = pd.read_csv(PUBLISHED / "repositioning.csv", index_col=0)
    rows = ["services", "services_per_gateway", "services_per_local_hub"]
    total, per_gateway, per_local_hub = paper.loc[rows].to_numpy(float)
    assert 10 * per_gateway + 109 * per_local_hub == pytest.approx(total, abs=(10 + 109) / 2)
    assert list(LABELS) == list(paper.index)


def test_the_papers_miles_give_back_its_fuel_table():
    ours = fuel_table(541_284, 208_605)
    paper = pd.read_csv(PUBLISHED / "fuels.csv", index_col=[0, 1])
    for (section, metric), row in ours.iterrows():
        tolerance = 0.02 if "CO2" in metric else 0.002
        expected = paper.loc[(section, metric), ours.columns].to_numpy(float)
        if metric.endswith("(%)"):  # in percent of diesel's figure already
            assert row.to_numpy() == pytest.approx(expected, abs=100 * tolerance)
        else:
            assert row.to_numpy() == pytest.approx(expected, rel=tolerance)
