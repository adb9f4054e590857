"""The order of the work, and when to stop."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from evrp.engine.bound.relaxation import Relaxation
from evrp.engine.layout import lay_out
from evrp.engine.search.rounding import rounded
from evrp.engine.search.schedule import Search
from evrp.methods.contract import Context, Options, Outcome
from evrp.methods.exact import solve_model
from evrp.methods.start import first_plan
from evrp.model.decisions import Decisions
from evrp.model.formulation import column_count
from evrp.network.graph import Network

_ROUNDS, _FEWEST_ROUNDS, _EARLY_ROUNDS = 24, 18, 8
_CONVERGED = 0.003  # of the relaxation's objective, between it and the bound
_WIDE_GAP = 0.04  # a narrower one leaves less to gain, and gets fewer moves
_SMALL = 1500  # columns up to which a solver finishes the job
_PROVEN = 1e-7  # a gap this small is rounding


class _Best:
    """The cheapest plan and the highest bound so far."""

    def __init__(self, network: Network, decisions: Decisions) -> None:
        self.network, self.decisions = network, decisions
        self.cost, self.bound = decisions.cost(network), 0.0

    def offer(self, decisions: Decisions | None = None, bound: float | None = None) -> None:
        if decisions and (cost := decisions.cost(self.network)) < self.cost:
            self.decisions, self.cost = decisions, cost
        self.bound = max(self.bound, bound or 0.0)

    def within(self, gap: float) -> bool:
        return self.cost - self.bound <= gap * self.cost

    def outcome(self, status: str) -> Outcome:
        return Outcome(self.decisions, self.bound, status)


def solve(network: Network, options: Options, context: Context) -> Outcome:
    best = _Best(network, first_plan(network, options.cyclic))
    best.offer(context.start)
    steps, told = _steps(network, options, context, best), None
    while not best.within(max(options.gap or 0.0, _PROVEN)):
        if told != (best.cost, best.bound):
            told = best.cost, best.bound
            context.report(best.outcome("time limit"))
        if context.seconds_left() <= 0:
            return best.outcome("time limit")
        if not next(steps, False):
            return best.outcome("work limit")
    return best.outcome("optimal" if best.within(_PROVEN) else "gap reached")


def _steps(network: Network, options: Options, context: Context, best: _Best) -> Iterator[bool]:
    """The work in short steps, each of which may improve `best`. None of them depends on the clock."""
    net = lay_out(network)
    relaxation = Relaxation(network, net, options.cyclic)
    rounds = max(round(_ROUNDS * options.effort**0.5), _FEWEST_ROUNDS)
    hubs = len(network.hub)
    moves = options.effort * network.periods * min(600 * hubs, 40_000 + 15 * hubs)
    random = np.random.default_rng(options.seed)

    def search(start: Decisions | None, moves: float, hot: bool) -> Iterator[bool]:
        start = start or rounded(network, net, relaxation.paths, relaxation.vehicles)
        run = Search(network, net, options, relaxation.vehicles, relaxation.prices.vehicle, start, random)
        for found in run.anneal(moves, hot):
            best.offer(found)
            yield True

    for number in range(rounds + round(_ROUNDS / 2 * options.effort**0.5)):
        if number >= rounds and relaxation.bound >= (1 - _CONVERGED) * relaxation.estimate:
            break
        late = number >= rounds - 1
        cutting = 3 <= number < rounds - 2 or (late and (number - rounds) % 4 == 0)
        relaxation.advance(min(number / (rounds - 1), 1), cutting, careful=late or number % 4 == 0)
        best.offer(bound=relaxation.bound)
        yield True
        if number == _EARLY_ROUNDS:  # an early plan, for a loose gap or a near deadline
            yield from search(None, moves / 30, hot=False)
    yield from search(None, moves / 30, hot=False)
    at_stake = (best.cost - best.bound) / best.cost
    yield from search(None, moves * min(max(at_stake / _WIDE_GAP, 0.2), 1), hot=True)
    if best.decisions is context.start:
        yield from search(context.start, moves / 3, hot=False)

    if (columns := column_count(network)) <= _SMALL * min(options.effort, 1):

        def hear(outcome: Outcome) -> None:
            best.offer(outcome.decisions, outcome.lower_bound)
            context.report(best.outcome("time limit"))

        nodes = max(round(options.effort * 800 * (_SMALL / columns) ** 2), 1)
        hear(solve_model(network, options, replace(context, start=best.decisions, report=hear), nodes))
        yield True
