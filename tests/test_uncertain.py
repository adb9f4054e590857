"""Replaying, judging and hedging, from Python and from the command line."""

import json
import math
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from cities import random_city
from lockers import demand, lockers

import evrp
from evrp.cities.generate import small_city
from evrp.cli import main

DATA = Path(__file__).parent / "data"
QUICK = {"effort": 0.05, "workers": 1}

# A always needs one van. 007 needs none, one or two.
DAYS = demand(
    *(
        (name, 1, hub, 4 if hub == "A" else count)
        for name, count in (("a", 0), ("b", 4), ("c", 8))
        for hub in ("A", "007")
    ),
    columns="scenario period destination containers",
)


@pytest.fixture(scope="module")
def forecast():
    return evrp.solve(lockers(), method="exact")


@pytest.fixture(scope="module")
def hedged():
    return evrp.hedge(lockers(), DAYS, **QUICK)


def test_a_replay_keeps_the_services_and_hires_the_rest(forecast):
    replayed = evrp.replay(forecast, demand((1, "007", 7)))
    assert replayed.cost == pytest.approx(96 + 3 * 100)
    assert replayed.services.equals(forecast.services)
    assert replayed.on_demand.to_numpy().tolist() == [[1, "G", "007", 3]]
    assert replayed.summary["routing_lower_bound"] == pytest.approx(396, rel=0.005)
    # Two vans to 007 would cost 96, so neither the routing's bound nor its status is the model's.
    assert (replayed.lower_bound, replayed.gap, replayed.status) == (None, None, "finished")
    assert "with these services" in repr(replayed)


def test_a_day_with_no_demand_costs_the_services(forecast, tmp_path):
    evrp.write(evrp.replay(forecast, demand()), tmp_path / "idle")
    idle = evrp.read_plan(tmp_path / "idle")
    assert idle.cost == pytest.approx(96) and idle.shipments.empty


@pytest.mark.parametrize(
    "seed, options", [(1, {"repositioning": False, "max_stops": 4}), (7, {"relays": False, "cyclic": True})]
)
def test_replays_are_valid_under_the_plans_own_rules(seed, options):
    city = random_city(seed).with_parameters(handling_cost=seed - 1)
    plan = evrp.solve(city, **options, **QUICK)
    same = evrp.replay(plan, city.demand, **QUICK)
    assert same.cost <= plan.cost + 1e-9 and same.lower_bound == pytest.approx(plan.lower_bound)
    scenarios = evrp.sample_scenarios(city, 2, seed=seed)
    replays = [evrp.replay(plan, one, **QUICK) for one in scenarios]
    for one, replayed in zip(scenarios, replays, strict=True):
        assert evrp.check(replace(city, demand=one), replayed) == []
        assert replayed.services.equals(plan.services) and replayed.routes.equals(plan.routes)
        assert options.items() <= replayed.summary["options"].items()
    outlook = evrp.judge(plan, scenarios, **QUICK)
    assert outlook.costs.tolist() == pytest.approx([replayed.cost for replayed in replays])


def test_a_plan_of_release_1_replays_with_new_pairs(tmp_path, capsys):
    old = DATA / "format1" / "plan"
    city = evrp.read_plan(old).instance
    tier = city.hubs.groupby("tier")["hub"]
    every = [city.periods, tier.get_group("gateway"), tier.get_group("access")]
    table = pd.MultiIndex.from_product(every, names=city.demand.columns[:3]).to_frame(index=False)
    assert len(table) > len(city.demand)
    evrp.write(replace(city, demand=table.assign(containers=2)), tmp_path / "city")
    assert main(["replay", str(old), str(tmp_path / "city/demand.csv"), "--out", str(tmp_path / "new")]) == 0
    assert main(["check", str(tmp_path / "city"), str(tmp_path / "new")]) == 0
    assert (tmp_path / "new/services.csv").read_text() == (old / "services.csv").read_text()


def test_an_outlook_by_hand(forecast, hedged):
    outlook = evrp.judge(forecast, DAYS)
    assert outlook.costs.to_dict() == pytest.approx({"a": 96, "b": 96, "c": 496})
    assert outlook.tail_cost() == pytest.approx(496)
    assert outlook.tail_cost(0.5) == pytest.approx((496 + 96 / 2) / 1.5)
    assert outlook.tail_cost(1) == pytest.approx(outlook.expected_cost)
    margin = 4.302653 * 400 / 3  # Student's t with 2 degrees of freedom, times the standard error
    assert outlook.margin() == pytest.approx(margin) == outlook.margin(hedged.outlook)
    assert outlook.margin(outlook) == 0
    short = {
        "share": pytest.approx(1 / 3),
        "containers": pytest.approx(4 / 3),
        "cost": pytest.approx(400 / 3),
    }
    assert outlook.short_hubs.to_dict("records") == [{"hub": "G", **short}]
    assert outlook.short_arcs.to_dict("records") == [{"origin": "G", "destination": "007", **short}]
    alone = evrp.judge(forecast, DAYS[:2])
    assert alone.margin() == math.inf
    with pytest.raises(evrp.InputError, match="same scenarios"):
        outlook.margin(alone)


def test_hedging_books_the_spare_van_where_demand_swings(hedged):
    assert dict(hedged.services[["stops", "vehicles"]].to_numpy()) == {"G>A>G": 1, "G>007>G": 2}
    assert hedged.summary["expected_cost"] == pytest.approx(144)
    assert 140 <= hedged.summary["expected_lower_bound"] <= 144 + 1e-9
    assert hedged.shipments["containers"].tolist() == [4, 4]
    assert hedged.lower_bound is None  # the forecast alone can be met for 96


def test_a_scenario_with_no_demand_counts():
    """One container in one of three scenarios costs 100 / 3 on demand, and a van costs 48."""
    table = demand(("a", "A", 1), ("b", "A", 0), ("c", "A", 0), columns="scenario destination containers")
    plan = evrp.hedge(lockers(), table, **QUICK)
    assert plan.services.empty and plan.summary["expected_cost"] == pytest.approx(100 / 3)


def test_a_hedged_plan_opens_again_whole_and_shows_itself_in_the_users_units(hedged, forecast, tmp_path):
    plan = hedged.with_units(currency="<€>")
    evrp.write(plan, tmp_path / "plan")
    again = evrp.read_plan(tmp_path / "plan")
    assert again.summary == plan.summary and repr(again) == repr(plan)
    assert "<€>144.00 expected" in repr(again) and "Bad tail" in again._repr_html_()
    assert forecast.outlook is None
    outlook = evrp.judge(forecast.with_units(currency="<€>"), DAYS)
    assert (
        "G&gt;007" in outlook._repr_html_()
        and "<€>" not in outlook._repr_html_()
        and "$" not in repr(outlook)
    )
    histogram, hubs, arcs = outlook.plot().axes
    assert histogram.get_xlabel() == "Cost (<€>)" and sum(bar.get_height() for bar in histogram.patches) == 3
    assert [ax.texts[0].get_text() for ax in (hubs, arcs)] == [
        f"{name}, for <€>133.33 (33%)" for name in ("G", "G>007")
    ]
    assert again.outlook.plot().axes[1].get_title() == "No hub runs short"


@pytest.mark.parametrize("options", [{"repositioning": False}, {"cyclic": True, "max_stops": 3}])
def test_hedging_takes_the_options_of_solve_and_beats_its_start(options):
    city = random_city(4, access_hubs=3)
    scenarios, start = evrp.sample_scenarios(city, 3), evrp.solve(city, **options, **QUICK)
    plan = evrp.hedge(city, scenarios, start=start, **options, **QUICK)
    assert evrp.check(city, plan) == [] and options.items() <= plan.summary["options"].items()
    assert plan.summary["expected_cost"] <= evrp.judge(start, scenarios, **QUICK).expected_cost + 1e-6


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda plan: evrp.hedge(lockers(), DAYS, method="enhanced"), "cannot hedge"),
        (lambda plan: evrp.hedge(lockers(), DAYS, efort=2), "unknown option 'efort'"),
        (lambda plan: evrp.hedge(plan, DAYS), "not a Plan"),
        (lambda plan: evrp.hedge(lockers(), evrp.sample_scenarios(random_city(0), 2)), "unknown hub"),
        (lambda plan: evrp.judge(plan, evrp.sample_scenarios(lockers(), 2)[2:]), "no scenarios"),
        (lambda plan: evrp.replay(lockers(), DAYS), "a Plan is needed"),
        (lambda plan: evrp.replay(plan, [1]), "a file or a DataFrame"),
        (lambda plan: evrp.replay(plan, "nowhere.csv"), "does not exist"),
        (lambda plan: evrp.replay(plan, DAYS[:2], effort=0), "effort is 0"),
    ],
)
def test_bad_calls_are_refused(forecast, call, message):
    with pytest.raises(evrp.InputError, match=message):
        call(forecast)


def test_the_commands_from_a_history_to_last_tuesday(tmp_path, monkeypatch, capsys):
    def run(line, code=0):
        assert main(line.split()) == code
        return "".join(capsys.readouterr())

    def summary(folder):
        return json.loads(Path(folder, "summary.json").read_text())

    monkeypatch.chdir(tmp_path)
    evrp.write(lockers(["2026-03-03", "2026-03-04"]), "city")
    dates = DAYS["scenario"].map({"a": "10/02/2026", "b": "17/02/2026", "c": "24/02/2026"})
    DAYS.drop(columns="scenario").assign(period=dates).to_csv("past.csv", index=False)
    assert "3 scenarios of 4 to 12" in run("scenarios city --periods 1 --history past.csv --out days.csv")
    assert "takes no option" in run("scenarios city --history past.csv --count 3 --out days.csv", 2)
    run("hedge city days.csv --periods 1 --out hedged --workers 1")
    assert summary("hedged")["expected_cost"] == pytest.approx(144)
    run("solve city --periods 1 --out plan --workers 1")
    assert "€229.33" in run("judge plan past.csv --history --out costs.csv --currency €")
    assert pd.read_csv("costs.csv")["cost"].tolist() == pytest.approx([96, 96, 496])
    assert "would be lost" in run("judge plan days.csv --out days.csv", 2)
    assert "--starting" in run("replay plan past.csv --out tuesday", 2) and not Path("tuesday").exists()
    assert "would be lost" in run("replay plan past.csv --starting 2026-02-24 --out plan/", 2)
    run("replay plan past.csv --starting 2026-02-24 --out tuesday --time-limit 60")
    assert (summary("tuesday")["cost"], summary("plan")["cost"]) == pytest.approx((496, 96))
    Path("plan/services.csv").write_text(Path("plan/services.csv").read_text().replace(",1\n", ",2\n"))
    assert "damaged or was edited" in run("replay plan past.csv --starting 2026-02-24 --out tuesday", 2)
    run("scenarios city --count 2 --gateway 0 --cell 0 --no-poisson --out same.csv")
    assert "2 scenarios of 8 to 8" in run("hedge city same.csv --periods 1 --out hedged --workers 1")


def test_a_cluster_gives_the_local_plan_and_outlook():
    distributed = pytest.importorskip("distributed")
    city = small_city(periods=2)  # a smaller one would go to HiGHS whole, and send no task
    scenarios = evrp.sample_scenarios(city, 2)
    here = evrp.hedge(city, scenarios, gap=0.5, **QUICK)
    quiet = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with (
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=1, processes=False, protocol="tcp", **quiet
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        there = evrp.hedge(city, scenarios, gap=0.5, effort=QUICK["effort"], scheduler=client)
        hedging_tasks = cluster.scheduler.n_tasks
        outlook = evrp.judge(here, scenarios[:1], scheduler=client)
        assert cluster.scheduler.n_tasks > hedging_tasks > 0
    assert there.services.equals(here.services) and there.shipments.equals(here.shipments)
    assert there.outlook.record == here.outlook.record
    assert outlook.record == evrp.judge(here, scenarios[:1], workers=1).record
