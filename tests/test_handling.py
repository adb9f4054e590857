"""Handling costs and the ban on relays: by hand, against the printed model, and through every method."""

import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from cities import random_city
from oracle import hours_between, optimum
from plans import EXAMPLE, line_city, plan_from
from test_certified import HORIZONS, engine_alone
from test_tours import depot_city, street

import evrp
from evrp.cli import main
from evrp.methods.contract import Context, Options, Outcome
from evrp.methods.start import first_plan
from evrp.network.graph import build_network
from evrp.results.build import build_plan
from evrp.tours import add_tours
from evrp.tours.cargo import draft_of, plain_drafts
from evrp.tours.draft import Roads, spell
from evrp.tours.first import first_draft

VANS = [(0, "G>L>G", 1), (0, "L>A>B>L", 2)]
SHIPPED = [(0, "G>L>A", 5), (0, "G>L>A>B", 6)]


def priced_city(seed):
    """A random city and options, with handling, without relays, or both."""
    rng = np.random.default_rng(seed)
    handling, relays = [(0, False), (0.5, True), (0.5, False), (4, True), (40, False)][seed % 5]
    city = random_city(seed, local_hubs=rng.choice([0, 1, 3]), extra_routes=10)
    return city.with_parameters(handling_cost=handling), HORIZONS[seed % 3] | {"relays": relays}


def by_hand():
    """5 containers are handled at L, and 6 at L and A: 17 moves. All else costs 1,888."""
    return plan_from(
        line_city([(0, "A", 5), (0, "B", 6)], vans=2).with_parameters(handling_cost=2), VANS, SHIPPED
    )


def relayed(**options):
    """One container of four goes to A, back up to L, and on to B."""
    city = line_city([(0, "A", 3), (0, "B", 1)], vans=2)
    services = [(0, "G>L>G", 1), (0, "L>A>L", 1), (0, "L>B>L", 1)]
    plan = plan_from(city, services, [(0, "G>L>A", 3), (0, "G>L>B", 1)], **options)
    paths = plan.shipments.replace("G>L>B", "G>L>A>L>B")
    return replace(plan, shipments=paths, summary=plan.summary | {"metrics": {}})


def test_a_plan_reports_its_handling():
    plan = by_hand()
    assert plan.cost == pytest.approx(1888 + 34)
    assert [plan.metrics[name] for name in ("handling_moves", "handling_cost", "relay_pct")] == [17, 34, 0]
    assert "17 moves for $34.00; no container goes up a tier" in str(plan)
    assert "17 moves for EUR 34.00" in plan.with_units(currency="EUR")._repr_html_()


def test_trips_share_out_the_handling():
    """Nothing is handled as it leaves G, and everything as it leaves L or A."""
    trips = by_hand().trips.groupby("stops")[["vehicles", "handling_cost", "total_cost"]]
    handling = trips.apply(lambda rows: rows["vehicles"] @ rows["handling_cost"]).to_dict()
    assert handling == {"G>L>G": 0, "G>L": 0, "L>A>B>L": 2 * (8 + 6), "L>A": 2 * 3}
    assert trips.sum()["total_cost"].sum() == pytest.approx(1888 + 34)


def test_the_examples_optimum_holds_relays(example):
    plan = evrp.solve(example, workers=1)
    tier = example.hubs.set_index("hub")["tier"].map(["gateway", "local", "access"].index)
    up = [any(np.diff(tier[path.split(">")]) < 0) for path in plan.shipments["path"]]
    share = 100 * plan.shipments["containers"][up].sum() / example.demand["containers"].sum()
    assert plan.metrics["relay_pct"] == pytest.approx(share)
    assert share > 0 and f"{share:.2f}% of containers go up a tier" in str(plan)
    with pytest.raises(evrp.InputError, match="which is a relay, and relays are off"):
        evrp.solve(example, relays=False, start=plan, workers=1)


def test_the_checker_catches_a_relay():
    assert evrp.check(relayed().instance, relayed()) == []
    plan = relayed(relays=False)
    assert evrp.check(plan.instance, plan) == ["relays are off, but G>L>A>L>B in period 0 goes up a tier"]
    hired = pd.DataFrame({"period": [0], "origin": "A", "destination": "L", "containers": 1})
    broken = evrp.check(plan.instance, replace(plan, on_demand=hired))
    assert "relays are off, but A>L is hired in period 0" in broken


def test_the_checker_catches_a_wrong_handling_cost():
    plan = by_hand()
    broken = evrp.check(plan.instance.with_parameters(handling_cost=3), plan)
    assert "but the plan costs 1939.0000" in broken[0]
    for name, truth in {"handling_moves": 17, "handling_cost": 34, "relay_pct": 0}.items():
        wrong = replace(plan, summary=plan.summary | {"metrics": plan.metrics | {name: 5}})
        assert evrp.check(plan.instance, wrong) == [
            f"{name}: the metrics say 5, but the shipments give {truth}"
        ]


def test_a_hub_that_only_a_relay_reaches_is_named():
    city = line_city([(0, "B", 1)], routes=("G>A>L>G", "L>B>L"))
    assert evrp.solve(city, workers=1).metrics["relay_pct"] == 100
    with pytest.raises(evrp.InputError, match="reaches 'B' from 'G' without a relay"):
        evrp.solve(city, relays=False, workers=1)


@pytest.mark.parametrize("seed", range(20, 30))
def test_the_default_method_and_exact_reach_the_printed_models_optimum(seed):
    city, options = priced_city(seed)
    best = optimum(city, **options)
    for method in ("certified", "exact"):
        plan = evrp.solve(city, method=method, workers=1, **options)
        assert plan.cost == pytest.approx(best)
    assert plan.trips["total_cost"].sum() == pytest.approx(best)


def test_the_engine_alone_brackets_the_optimum_closely():
    gaps = []
    for seed in range(100, 110):
        city, options = priced_city(seed)
        plan, best = engine_alone(city, effort=0.2, workers=1, **options), optimum(city, **options)
        assert plan.lower_bound - 1e-6 <= best <= plan.cost + 1e-6, seed
        gaps.append(plan.gap)
    assert np.median(gaps) < 0.01


@pytest.mark.parametrize("method", ["decomp", "decomp-rh", "enhanced", "enhanced-direct"])
def test_the_papers_heuristics_honour_both(example, method):
    city = example.with_parameters(handling_cost=1.5)
    plan = evrp.solve(city, method=method, relays=False, workers=1)
    assert plan.metrics["relay_pct"] == 0
    assert plan.metrics["handling_cost"] >= 1.5 * city.demand["containers"].sum()


@pytest.mark.parametrize(("handling", "cost"), [(0.1, 76 + 25.2), (1, 142 + 112), (100, 612)])
def test_dear_handling_shortens_tours(handling, cost):
    """A tour of k shops makes 7 k (k - 1) / 2 moves, and drives twice the distance of its last shop.

    At $1, tours of the nearest four and the farthest five drive 66 + 76 miles, and make 42 + 70 moves.
    """
    plan = evrp.solve(street(max_stops=9, handling_cost=handling), workers=1)
    assert plan.cost == pytest.approx(cost)


def test_tours_are_advised_only_if_they_pay_for_their_handling():
    assert evrp.solve(street(handling_cost=0.1), workers=1).summary["warnings"]
    assert not evrp.solve(street(handling_cost=6), workers=1).summary["warnings"]


@pytest.mark.parametrize("seed", range(10))
def test_a_drafts_price_is_that_of_its_plan_and_it_holds_no_relay(seed):
    city, options = priced_city(seed)
    city, options = city.with_parameters(max_stops=5, van_capacity=12, truck_capacity=30), Options(**options)
    network = build_network(city, options.repositioning, options.relays)
    roads = Roads(city, network, options.repositioning)
    plain = dict(plain_drafts(roads, city.hubs)).values()
    for draft in [*plain, draft_of(roads, first_plan(network, options.cyclic), 5)]:
        price = first_draft(draft, 5, options.cyclic, lambda: 1).cost
        stops = sorted({*city.routes["stops"], *(spell(network, walk) for walk in draft.walks())})
        wider = build_network(
            replace(city, routes=pd.DataFrame({"stops": stops})), options.repositioning, options.relays
        )
        plan = draft.decisions(wider)
        assert plan.cost(wider) <= price + 1e-6  # what was hired may find a spare seat
        if not any(dispatch.hired for dispatch in draft.dispatches) and not plan.on_demand(wider).any():
            assert plan.cost(wider) == pytest.approx(price)
        assert not plan.flow[:, :, ~wider.permitted[0]].any()


@pytest.mark.parametrize("seed", [2, 4])
def test_tours_of_random_cities_pass_the_checker(seed):
    city, options = priced_city(seed)
    city = city.with_parameters(max_stops=5, van_capacity=12, truck_capacity=30)
    plan = evrp.solve(city, effort=0.1, workers=1, **options)
    assert evrp.check(city, plan) == []
    assert options["relays"] or plan.metrics["relay_pct"] == 0


def test_tours_for_a_timetable_fit_in_the_shift():
    rng = np.random.default_rng(0)
    city = depot_city(rng.uniform(-1, 1, (40, 2)), 1, van_capacity=40, max_stops=20, shift_hours=5)
    network, options = build_network(city), Options(effort=0.2)
    wider, network, plan, _ = add_tours(city, network, options, Context(), lambda: first_plan(network), True)
    plan = build_plan(city, network, Outcome(plan, None, "finished"), options, 0, routes=wider.routes)
    legs = [list(pairwise(stops.split(">"))) for stops in plan.services["stops"]]
    hours = [sum(hours_between(city, *leg) for leg in tour) + (len(tour) - 1) / 12 for tour in legs]
    assert plan.on_demand.empty and 4 < max(hours) <= 5


def test_the_command_line_bars_relays_and_the_check_holds_a_plan_to_it(tmp_path, capsys):
    instance, out = str(EXAMPLE / "instance"), tmp_path / "plan"
    assert main(["solve", instance, "--out", str(out), "--no-relays", "--workers", "1"]) == 0
    assert "without relays" in capsys.readouterr().out
    assert evrp.read_plan(out).metrics["relay_pct"] == 0
    assert main(["solve", instance, "--out", str(out), "--workers", "1"]) == 0
    summary = json.loads((out / "summary.json").read_text())
    summary["options"]["relays"] = False
    (out / "summary.json").write_text(json.dumps(summary))
    assert main(["check", instance, str(out)]) == 1


def test_the_new_parameters_are_stored_only_when_they_are_set(tmp_path, example):
    evrp.write(example, tmp_path / "plain")
    assert len((tmp_path / "plain" / "parameters.toml").read_text().splitlines()) == 11  # release 1's keys
    city = example.with_parameters(handling_cost=0.25, shift_hours=6, stop_minutes=0, van_cost_per_day=0)
    evrp.write(city, tmp_path / "set")
    assert evrp.read(tmp_path / "set").parameters == city.parameters
    assert city.fingerprint() != example.fingerprint()


def test_a_sheet_of_parameters_may_spell_them_as_people_do(tmp_path, example):
    rows = {"Handling cost": 0.25, "Shift hours": 7.5, "STOP MINUTES": "10", "truck cost per day": 150}
    with pd.ExcelWriter(tmp_path / "city.xlsx") as book:
        example.hubs.to_excel(book, sheet_name="hubs", index=False)
        example.demand.to_excel(book, sheet_name="demand", index=False)
        pd.DataFrame(rows.items(), columns=["parameter", "value"]).to_excel(
            book, sheet_name="parameters", index=False
        )
    expected = evrp.Parameters(handling_cost=0.25, shift_hours=7.5, stop_minutes=10, truck_cost_per_day=150)
    assert evrp.read(tmp_path / "city.xlsx").parameters == expected


def test_orders_scale_handling_with_the_container_and_leave_the_days_costs():
    orders = pd.DataFrame({"x_km": [1, 2, 3], "y_km": [0, 1, 2], "weight_kg": [10, 20, 30]})
    depots = pd.DataFrame({"depot": ["D"], "x_km": 0, "y_km": 0})
    rates = evrp.from_orders(orders, depots, parameters={"handling_cost": 3}).parameters
    assert rates.container_tons < 1.5
    assert rates.handling_cost / rates.container_tons == pytest.approx(3 / 1.5)
    assert (rates.van_cost_per_day, rates.shift_hours) == (60, 8)
    timed = orders.assign(time=["2026-01-05 08:00", "2026-01-05 13:00", "2026-01-05 17:00"])
    assert evrp.from_orders(timed, depots, parameters={"periods_per_day": 6}).parameters.shift_hours == 4
