"""The order of the work, and when to stop."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, pairwise

import numpy as np

from evrp.engine import tuning
from evrp.engine.bound.relaxation import Relaxation
from evrp.engine.crew import Crew
from evrp.engine.kernel import announcing
from evrp.engine.layout import in_own_units, lay_out
from evrp.engine.search.rounding import rounded
from evrp.engine.search.schedule import Search
from evrp.methods.contract import Context, Options, Outcome
from evrp.methods.exact import solve_model
from evrp.methods.recombine import recombine
from evrp.methods.start import all_on_demand, first_plan
from evrp.model.decisions import Decisions
from evrp.model.formulation import column_count
from evrp.model.job import PROVEN
from evrp.network.graph import Network

_COMPILING = "compiling the default method, once: about half a minute"

# Work in short steps, each of which may give a plan or a bound. Only a near deadline changes them.
Steps = Iterator[Decisions | float | None]


class _Best:
    """The cheapest plan and the highest bound so far. `hurried` is whether the clock changed the work."""

    def __init__(self, network: Network, context: Context, first: Decisions) -> None:
        self.network, self.context, self.decisions = network, context, first
        self.cost, self.bound, self.hurried = first.cost(network), 0.0, False
        self._told: tuple[float, float] | None = None

    def offer(self, *news: Decisions | float | None) -> None:
        for item in news:
            if isinstance(item, Decisions):
                if (cost := item.cost(self.network)) < self.cost:
                    self.decisions, self.cost = item, cost
            elif item is not None:
                self.bound = max(self.bound, item)
        if self._told != (self.cost, self.bound):
            self._told = self.cost, self.bound
            self.context.report(self.outcome("time limit"))

    @property
    def gap(self) -> float:
        return 1 - self.bound / self.cost if self.cost else 0.0

    def outcome(self, status: str) -> Outcome:
        return Outcome(self.decisions, self.bound, status)


def solve(network: Network, options: Options, context: Context) -> Outcome:
    best = _Best(network, context, all_on_demand(network))
    best.offer(context.start)
    with Crew(context.threads) as crew, announcing(lambda: context.notice(_COMPILING)):
        for news in chain([[]], _stages(network, options, context, best, crew)):
            best.offer(*news)
            if best.gap <= max(options.gap or 0.0, PROVEN):
                return best.outcome("optimal" if best.gap <= PROVEN else "gap reached")
            if context.seconds_left() <= 0:
                if not best.decisions.vehicles.any():  # the search has not had its turn
                    best.offer(first_plan(network, options.cyclic))
                return best.outcome("time limit")
    return best.outcome("time limit" if best.hurried else "work limit")


def _stages(network: Network, options: Options, context: Context, best: _Best, crew: Crew) -> Iterator[list]:
    """A solver is quickest on a tiny model, and needs no compiling."""
    columns, effort = column_count(network), options.effort
    tiny = columns <= tuning.TINY_COLUMNS and columns * len(network.demand) <= tuning.TINY_SIZE * max(
        effort, 1
    )

    def hear(outcome: Outcome) -> None:
        best.offer(outcome.decisions, outcome.lower_bound)

    if tiny and not context.engine_alone:
        best.offer(first_plan(network, options.cyclic))
        nodes = max(round(tuning.NODES * effort), 1)
        outcome = solve_model(network, options, replace(context, start=best.decisions, report=hear), nodes)
        yield [outcome.decisions, outcome.lower_bound]
    # On few hubs, steps are so short that threads would only hold each other up.
    engine = _Engine(network, options, crew if len(network.hub) > tuning.FEW_HUBS else Crew(), best)
    yield from engine.run(context.start)
    if not context.engine_alone:
        yield from engine.restart(crew)
        if columns <= tuning.PROVING_COLUMNS * effort and not tiny:
            nodes = max(round(tuning.PROVING_NODES * effort**2), 1)
            proving = replace(context, start=best.decisions, report=hear)
            outcome = solve_model(network, options, proving, nodes, heuristics=effort > 1)
            yield [outcome.decisions, outcome.lower_bound]


class _Engine:
    """The relaxation and the search, side by side."""

    def __init__(self, network: Network, options: Options, crew: Crew, best: _Best) -> None:
        self.options, self.crew, self.best, self.seconds_left = options, crew, best, best.context.seconds_left
        self.network, self.unit = in_own_units(network)
        self.layout = lay_out(self.network)
        self.relaxation = Relaxation(self.network, self.layout, options.cyclic, crew)
        self.searches = 0
        self.move_share = 3 / max(network.legs.nnz / max(len(network.stops), 1), 3)  # long tours slow a move

    def run(self, start: Decisions | None) -> Iterator[list]:
        network, relaxation, best, effort = self.network, self.relaxation, self.best, self.options.effort
        hubs = len(network.hub)
        each = min(tuning.MOVES_PER_HUB * hubs, tuning.MOVES_PER_PERIOD + tuning.MOVES_PER_FURTHER_HUB * hubs)
        moves = effort * network.periods * each * self.move_share
        quick = moves * tuning.QUICK_SHARE

        # A quick plan is made while the prices settle: for a near deadline, and to see how much is at stake.
        first_cycles = relaxation.settings.first_cycles if effort >= tuning.LOW_EFFORT else 2
        left = [self.seconds_left()]
        for news in self._together(self._rounds(tuning.CYCLE * (first_cycles - 1))):
            yield news
            left.append(self.seconds_left())
            if len(left) > 2 and left[-1] < tuning.LAST_ROUNDS * min(a - b for a, b in pairwise(left[-3:])):
                best.hurried = True
                break
        yield from self._together(self._rounds(tuning.CYCLE), self._search(quick, 1))
        for _ in range(tuning.MOST_SCARCE_CYCLES):
            if relaxation.scarce and relaxation.bound < (1 - tuning.SETTLED) * relaxation.estimate:
                yield from self._together(self._rounds(tuning.CYCLE))
        if self.options.gap:
            yield from self._together(self._rounds(tuning.CYCLE // 2), self._search(quick, 1))

        at_stake = 1 - min(relaxation.estimate * self.unit / best.cost, 1)
        least = effort * (tuning.LEAST_SCARCE_MOVES if relaxation.scarce else tuning.LEAST_MOVES)
        share = min(max(at_stake / tuning.WIDE_GAP, tuning.LEAST_WORK, least / moves), 1)
        moves *= max(share, min(at_stake / tuning.MIDDLING_GAP, 1) ** 2 * tuning.MIDDLING_WORK)
        fewest, most = tuning.CYCLES
        cycles = round(max(most * share - first_cycles, fewest - first_cycles, 0) * math.sqrt(effort))
        rounds = cycles * tuning.CYCLE + -relaxation.rounds % tuning.CYCLE
        search = self._search(moves, max(rounds - 1, tuning.FEWEST_EPOCHS))
        yield from self._together(self._rounds(rounds, may_stop=True), search)
        for _ in range(round(tuning.MOST_LATE_CYCLES * math.sqrt(effort))):
            lag, gap = relaxation.estimate - relaxation.bound, best.cost / self.unit - relaxation.bound
            if lag > max(gap / 2, tuning.SETTLED * relaxation.estimate) and not self._too_dear():
                yield from self._together(self._rounds(tuning.CYCLE))
        if start is not None and best.decisions is start:
            yield from self._together(self._search(moves * tuning.START_SHARE, 1, start))

    def restart(self, crew: Crew) -> Iterator[list]:
        """Waves of short searches, each ending in a recombination. Later waves start from the best plan."""
        network, best, plans = self.network, self.best, list[Decisions]()
        count = int(
            self.options.effort * min(tuning.RESTART_WORK / len(network.hub) ** 2, tuning.MOST_RESTARTS)
        )
        for wave in range(tuning.MOST_WAVES if count > 1 else 0):
            start, before, first = best.decisions if wave else self._rounded(), best.cost, self.searches + 1
            self.searches += count
            for batch in np.array_split(first + np.arange(count), -(-count // tuning.RESTARTS_A_STEP)):
                plans += crew.run(partial(self._noisy_search, start), batch.tolist())
                yield []
            yield [recombine(network, best.decisions, plans, self.options, self.seconds_left())]
            if wave and best.cost == before:
                return

    def _noisy_search(self, start: Decisions, seed: int) -> Decisions:
        """While it is hot, each arc seems longer or shorter than it is, which leads to other layouts."""
        network, spread = self.network, tuning.NOISE[seed % len(tuning.NOISE)]
        error = np.random.default_rng([self.options.seed, seed]).uniform(-spread, spread, len(network.tail))
        noise = network.legs @ (network.arc_hours * error) / (network.legs @ network.arc_hours).clip(1e-9)
        moves = tuning.RESTART_MOVES * len(network.hub) * network.periods * self.move_share
        search = Search(self.relaxation, self.options, noise)
        return search.restart(start, moves, seed)

    def _together(self, *tasks: Steps) -> Iterator[list]:
        """Take one step of each at a time, until all have ended."""
        while tasks:
            news = self.crew.run(lambda task: next(task, self), tasks)
            tasks = tuple(task for task, item in zip(tasks, news, strict=True) if item is not self)
            yield [item for item in news if item is not self]

    def _rounds(self, count: int, may_stop: bool = False) -> Steps:
        """They may stop once the bound has little left to gain, or rounds have grown too dear."""
        relaxation, best, before = self.relaxation, self.best, self.relaxation.bound
        little = tuning.CONVERGED / self.options.effort
        for _ in range(count):
            relaxation.advance(prove=best.hurried)
            yield relaxation.bound * self.unit
            if may_stop and relaxation.settled:
                gap, left = best.cost / self.unit - relaxation.bound, relaxation.estimate - relaxation.bound
                if max(left, relaxation.bound - before) <= little * gap or self._too_dear():
                    return
                before = relaxation.bound

    def _too_dear(self) -> bool:
        periods, orders = self.network.periods, len(self.network.demand)
        most = tuning.MOST_NONZEROS * math.sqrt(periods) + tuning.NONZEROS_PER_ORDER * orders
        return self.relaxation.nonzeros > self.options.effort * most

    def _search(self, moves: float, epochs: int, start: Decisions | None = None) -> Steps:
        """From the relaxation as it stands now, whatever it goes on to do."""
        relaxation, self.searches = self.relaxation, self.searches + 1
        search = Search(relaxation, self.options)
        start = start or self._rounded()

        def steps(seed: int) -> Steps:
            yield from search.anneal(start, moves, epochs, seed, self.seconds_left)
            self.best.hurried |= search.hurried

        return steps(self.searches)

    def _rounded(self) -> Decisions:
        return rounded(self.network, self.layout, self.relaxation.paths, self.relaxation.master.vehicles)
