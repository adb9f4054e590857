"""The default method on several threads, and under a time limit. The clocks here count steps, not seconds."""

import math
from itertools import count

import numpy as np
import pytest

from evrp import engine
from evrp.cities.generate import small_city
from evrp.engine import tuning
from evrp.engine.bound.relaxation import Relaxation
from evrp.engine.crew import Crew
from evrp.engine.layout import lay_out
from evrp.engine.pacing import paced
from evrp.methods.contract import Context, Options, share_of
from evrp.methods.start import first_plan
from evrp.network.graph import build_network


@pytest.fixture(scope="module")
def network():
    return build_network(small_city(periods=2))


def prices_after_four_rounds(network, threads):
    with Crew(threads) as crew:
        relaxation = Relaxation(network, lay_out(network), False, crew)
        for _ in range(4):
            relaxation.advance()
    return relaxation.master.row_price


@pytest.mark.parametrize("waits", [0, 2], ids=["threads leave at once", "threads wait"])
@pytest.mark.parametrize("threads", [2, 7])
def test_first_order_steps_give_the_same_bits_on_any_threads(network, monkeypatch, threads, waits):
    alone = prices_after_four_rounds(network, 1)
    monkeypatch.setattr(tuning, "LEAST_PIECE", 20)
    monkeypatch.setattr(tuning, "WAITS_PER_COLUMN", waits)
    assert np.array_equal(prices_after_four_rounds(network, threads), alone)


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_tasks_that_take_turns_each_keep_their_order(threads):
    logs = [[], [], []]
    with Crew(threads) as crew:
        crew.take_turns([map(log.append, range(size)) for log, size in zip(logs, (50, 0, 7), strict=True)])
    assert logs == [list(range(50)), [], list(range(7))]


def test_a_schedule_with_time_to_spare_takes_every_step():
    assert list(paced(3, lambda: math.inf)) == [(0, False), (0.5, False), (1, False)]
    assert list(paced(3, count(100, -1).__next__)) == [(0, False), (0.5, False), (1, False)]
    assert list(paced(1, lambda: 5)) == [(1, False)]


def test_a_schedule_short_of_time_still_reaches_its_end():
    """Four seconds are left after the first step, and each step takes one."""
    steps = list(paced(101, count(5, -1).__next__))
    assert steps == [(0, False), (0.01, False), (0.25, True), (0.5, True), (0.75, True), (1, True)]
    assert list(paced(9, lambda: 0)) == [(1, True)]


def test_a_share_of_the_time_runs_out_first():
    assert share_of(iter([10, 8]).__next__, 0.3)() == pytest.approx(1)
    assert share_of(lambda: math.inf, 0.3)() == math.inf


def test_time_for_a_few_rounds_gives_a_searched_plan_and_a_bound(network, monkeypatch):
    rounds, advance = [], Relaxation.advance
    monkeypatch.setattr(Relaxation, "advance", lambda *args, **more: rounds.append(advance(*args, **more)))
    outcome = engine.solve(network, Options(), Context(seconds_left=lambda: 5 - len(rounds)))
    assert (outcome.status, len(rounds)) == ("time limit", 5)
    assert 0 < outcome.lower_bound < outcome.decisions.cost(network) < first_plan(network).cost(network)
