"""Time limits and Ctrl-C, on clocks that count the work done and not the seconds."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from lockers import lockers

import evrp
from evrp.methods.contract import Context, Options
from evrp.network.graph import build_network
from evrp.results.build import build_plan
from evrp.run import hedge as hedge_run
from evrp.run import replay as replay_run
from evrp.run.record import Clock
from evrp.uncertain import hedge, pdhg, reroute, route_scenarios, routing, tuning
from evrp.uncertain.relaxation import TwoStageRelaxation

MANY = 10_000
FORECAST = np.array([[1, 1]])  # vans to each locker


@cache
def many():
    """Poisson counts with a mean of 4. A third van is needed once in 47 days, and saves less than its 48."""
    city = lockers()
    counts = np.random.default_rng(0).poisson(4, (MANY, 2))
    rows = city.demand.loc[[0, 1] * MANY].assign(containers=counts.ravel())
    rows.insert(0, "scenario", np.arange(MANY).repeat(2).astype(str))
    scenarios, network = evrp.read_scenarios(rows, city), build_network(city)
    return city, scenarios, network, replay_run.Numbered.of(scenarios, city).on(network), counts


def by_hand(counts, vans):
    return (48 * vans + 100 * np.maximum(counts - 4 * vans, 0)).sum(axis=1)


@pytest.fixture
def rounds(monkeypatch):
    """The number of scenarios in each round of a relaxation."""
    done, advance = [], TwoStageRelaxation.advance

    def counted(self, *arguments):
        done.append(len(self.weights))
        return advance(self, *arguments)

    monkeypatch.setattr(TwoStageRelaxation, "advance", counted)
    return done


def test_ten_thousand_scenarios_are_hedged_on_a_sample_and_all_are_costed(rounds):
    city, _, network, demands, counts = many()
    context = Context(seconds_left=lambda: 0.15 - 0.001 * len(rounds))  # a round takes a millisecond
    hedged = hedge(network, demands, Options(), context)
    assert len(rounds) <= 150 and 1 < max(rounds) < MANY / 5
    assert hedged.outcome.decisions.vehicles.tolist() == [[2, 2]]
    assert hedged.recourse.costs == pytest.approx(by_hand(counts, 2))
    best = min(by_hand(counts, vans).mean() for vans in range(5))
    assert 0.4 * best < hedged.lower_bound <= best == pytest.approx(hedged.expected_cost)
    assert build_plan(city, network, hedged.outcome, Options(), 0.0).status == "time limit"


def test_judging_stops_on_time_and_says_which_scenarios_it_hurried(rounds):
    _, _, network, demands, counts = many()
    found = route_scenarios(demands, FORECAST, Options(), Context(seconds_left=lambda: 100 - len(rounds)))
    assert len(rounds) == 100 and found.costs == pytest.approx(by_hand(counts, 1))
    assert found.hired @ network.on_demand_cost == pytest.approx(found.costs - 96)
    assert (found.bounds <= found.costs + 1e-6).all()
    hurried = (~found.finished).sum()  # a day with nothing on demand needs no search
    assert (found.costs > 96).sum() - 100 <= hurried < (found.costs > 96).sum()
    assert f"routing of {hurried:,} of 10,000 scenarios" in replay_run.hurry_warnings(found)[0]


def test_a_routing_stops_between_rounds(rounds):
    day = build_network(replace(lockers(), demand=lockers().demand.assign(containers=9)))
    found = reroute(day, FORECAST, Options(), Context(seconds_left=lambda: 3 - len(rounds)))
    assert len(rounds) == 3 and found.lower_bound <= found.decisions.cost(day) == pytest.approx(1096)


def test_an_exact_hedge_does_not_build_its_model_past_the_limit():
    _, _, network, demands, counts = many()
    looks = []
    context = Context(seconds_left=lambda: looks.append(1) or 10 - len(looks))
    hedged = hedge(network, demands.take(np.arange(500)), Options(method="exact"), context)
    assert hedged.outcome.status == "time limit" and len(looks) < 30
    assert hedged.recourse.costs == pytest.approx(by_hand(counts[:500], 1))


def test_workers_that_miss_the_deadline_leave_checked_answers(monkeypatch):
    """As when they are still compiling. The limit leaves no time, and no worker is waited for."""
    city, scenarios, _, _, counts = many()
    monkeypatch.setattr(Clock, "in_time", lambda *_: False)
    monkeypatch.setattr(replay_run, "_SMALL", 0)
    plan = evrp.hedge(city, scenarios[:50], time_limit=1e-3)
    outlook = evrp.judge(plan, scenarios[:50], time_limit=1e-3)
    vans = plan.services.set_index("stops")["vehicles"]["G>" + city.demand["destination"] + ">G"].to_numpy()
    for found in (plan.outlook, outlook):
        assert found.costs.tolist() == pytest.approx(by_hand(counts[:50], vans))
    assert plan.status == "time limit" and plan.summary["options"]["time_limit"] == 1e-3
    assert "cut short" in plan.summary["warnings"][0] and "cut short" in repr(outlook)
    replayed = evrp.replay(plan, city.demand.assign(containers=9), time_limit=1e-3)
    assert (replayed.cost, replayed.status) == (
        pytest.approx(by_hand(np.array([[9, 9]]), vans)[0]),
        "time limit",
    )


def test_a_limit_that_is_not_hit_changes_nothing_and_each_candidate_is_reported(monkeypatch):
    city, scenarios, network, demands, _ = many()
    monkeypatch.setattr(tuning, "TINY_COLUMNS", 0)
    few, heard, options = demands.take(np.arange(12)), [], Options(effort=0.3, gap=0)
    free = hedge(network, few, options, Context())
    timed = hedge(network, few, options, Context(seconds_left=lambda: 1e6, report=heard.append))
    assert np.array_equal(free.recourse.costs, timed.recourse.costs) and timed.outcome.status != "time limit"
    assert heard and min(each.decisions.cost(network) for each in heard) >= timed.expected_cost
    goal = hedge_run._Hedging(scenarios, "", replay_run.Numbered.of(scenarios, city), on_a_cluster=False)
    assert goal.listing(Options()).spreads and not goal.listing(Options(time_limit=5)).spreads


def test_after_ctrl_c_the_other_threads_find_that_their_time_is_up():
    with pytest.raises(KeyboardInterrupt), routing.working(Context(threads=2)) as (context, _):
        assert context.seconds_left() == math.inf
        raise KeyboardInterrupt
    assert context.seconds_left() < 0


def test_compiled_code_is_recognised_on_disk_and_missed_elsewhere(monkeypatch, tmp_path):
    class Unloaded:
        signatures, stats = (), pdhg.iterate.stats

    day = build_network(replace(lockers(), demand=lockers().demand.assign(containers=9)))
    reroute(day, FORECAST, Options(), Context())
    kernel = Unloaded()
    kernel.__qualname__ = pdhg.iterate.__qualname__
    monkeypatch.setattr(routing, "iterate", kernel)
    assert routing.is_compiled()
    kernel.stats = kernel.stats._replace(cache_path=str(tmp_path))
    assert not routing.is_compiled()
