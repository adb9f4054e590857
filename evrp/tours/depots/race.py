"""Which depots to open: many short searches with different sets, and longer ones from those that did best."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from evrp.engine.crew import Crew
from evrp.engine.pacing import paced
from evrp.engine.tuning import between
from evrp.network.distances import Ints
from evrp.network.graph import Bools
from evrp.tours.depots.anneal import Stage, anneal
from evrp.tours.depots.problem import Problem, Solution, all_hired
from evrp.tours.depots.trucks import new_split
from evrp.tours.depots.work import new_work
from evrp.tours.routing import log_uniform

# A leg is the mean cost of driving from a stop to one of its five nearest.
_TEMPERATURE = 0.4, 0.02  # the first and the last, in legs
_FIRST_PENALTY = 0.05, 1.0  # the range for a stop's load that the trucks have no seats for, in legs
_LAST_PENALTY = 30.0
_STAGES = 12  # of one search
_TRIAL_STEPS = 100_000  # for each stop, in a search that tries a set of depots
_TRIAL_STOPS = 200  # the most that such a search takes on, around the depots that change
_TRIAL_SHARE = 0.5  # of the work
_EVERY_SET = 0.7  # the most of the trials that may go to trying every set of depots
# Each final has an equal part of the rest of the work: how many of the best sets, and how many searches.
_FINALS = (4, 6), (2, 4)
_SIDE_BY_SIDE = 4  # trials that start from the same standings, so that threads change no result
_MEAN_RANK = 2.0  # in the standings, of the solution that a trial starts from
_OPENS = 0.6  # the chance that a trial opens a depot
_CLOSES = 0.25, 0.85  # the draws at which it closes one. So it may do both, or neither
_NEAR_DEPOTS = 8  # of an open one, among which a trial opens another


class Entrant(NamedTuple):
    cost: float
    plan: Solution


class Race:
    """`standings` has the cheapest solution for each set of depots that has been used."""

    def __init__(self, problem: Problem, crew: Crew, seconds_left: Callable[[], float]) -> None:
        self.problem, self.crew, self.seconds_left = problem, crew, seconds_left
        self.standings: dict[bytes, Entrant] = {}
        self.hurried = False
        self.everyone, self.usable = np.arange(problem.stops), problem.vans > 0
        self.trips = (problem.out + problem.back).reshape(problem.stops, -1).round(9)
        nearest = problem.nearest.reshape(problem.stops, -1)[:, 1:6]
        legs = np.take_along_axis(problem.between.reshape(problem.stops, -1), nearest, axis=1)
        self.leg = float(legs.mean() if legs.any() else self.trips.mean()) or 1.0

    def run(self, depot_of: Ints, steps: float, random: np.random.Generator) -> Solution:
        """The best solution that about `steps` of work find, from the given depot of each stop."""
        problem, everyone = self.problem, self.everyone
        self.usable[depot_of] = True
        hired, trials = all_hired(problem, depot_of), steps * _TRIAL_SHARE
        opening = min(_TRIAL_STEPS * problem.stops, trials / 4)

        def afresh(own: np.random.Generator, is_open: Bools) -> Entrant:
            return self._search(hired, is_open, everyone, everyone, opening, own)

        self._enter(afresh, 2, random, [self.usable] * 2)
        sets = self._every_set(_EVERY_SET * trials / opening - 2)
        for first in range(0, len(sets), _SIDE_BY_SIDE):
            some = sets[first : first + _SIDE_BY_SIDE]
            self._enter(afresh, len(some), random, some)
        batch = _SIDE_BY_SIDE * _TRIAL_STEPS * min(problem.stops, _TRIAL_STOPS)
        for _ in range(int((trials - (2 + len(sets)) * opening) / batch)):
            self._enter(self._trial, _SIDE_BY_SIDE, random)
        for finalists, searches in _FINALS:
            self._final(finalists, searches, (steps - trials) / len(_FINALS) / searches, random)
        return self._ranking()[0].plan

    def _enter(
        self, search: Callable[..., Entrant], count: int, random: np.random.Generator, *jobs: list
    ) -> None:
        """Run `count` searches, each with its own generator, unless there is a solution and no time."""
        if self.standings and self.seconds_left() <= 0:
            self.hurried = True
            return
        for entrant in self.crew.run(
            lambda job: search(*job), [*zip(random.spawn(count), *jobs, strict=True)]
        ):
            key = self._open(entrant.plan).tobytes()
            if key not in self.standings or entrant.cost < self.standings[key].cost:
                self.standings[key] = entrant

    def _every_set(self, most: float) -> list[Bools]:
        """Each set of some of the usable depots, or none if they are too many.

        A trial inherits its tours and its trucks' order, so it can miss what a search from nothing finds.
        """
        if 2 ** int(self.usable.sum()) - 2 > most:
            return []
        sets = product(*([False, True] if usable else [False] for usable in self.usable))
        return list(np.array(list(sets))[1:-1])

    def _ranking(self) -> list[Entrant]:
        return sorted(self.standings.values(), key=lambda entrant: entrant.cost)

    def _open(self, plan: Solution) -> Bools:
        return np.bincount(plan.depot_of, minlength=self.problem.depots) > 0

    def _final(self, sets: int, searches: int, steps: float, random: np.random.Generator) -> None:
        def search(own: np.random.Generator, plan: Solution) -> Entrant:
            return self._search(plan, self._open(plan), self.everyone[:0], self.everyone, steps, own)

        best = self._ranking()[:sets]
        self._enter(search, searches, random, [best[at % len(best)].plan for at in range(searches)])

    def _trial(self, random: np.random.Generator) -> Entrant:
        """Close a depot of one of the best solutions, or open one near it, and search around them."""
        ranking = self._ranking()
        plan = ranking[min(int(random.exponential(_MEAN_RANK)), len(ranking) - 1)].plan
        is_open, evicted, opened = self._open(plan), np.zeros(self.problem.stops, bool), list[int]()
        depot, draw = int(random.choice(np.flatnonzero(is_open))), random.random()
        if draw < _OPENS and len(shut := np.flatnonzero(self.usable & ~is_open)):
            apart = self.problem.across.reshape(self.problem.depots, -1)[depot, shut].round(9)
            new = int(random.choice(shut[np.argsort(apart, kind="stable")[:_NEAR_DEPOTS]]))
            is_open[new], opened = True, [new]
            evicted |= self.trips[:, new] < self.trips[self.everyone, plan.depot_of]
        if _CLOSES[0] < draw < _CLOSES[1] and is_open.sum() > 1:
            is_open[depot] = False
            evicted |= plan.depot_of == depot
        around = np.argsort(self.trips[:, [depot, *opened]].min(axis=1), kind="stable")[:_TRIAL_STOPS]
        steps = _TRIAL_STEPS * len(around)
        return self._search(plan, is_open, np.flatnonzero(evicted), around, steps, random, opened)

    def _search(
        self,
        start: Solution,
        is_open: Bools,
        evicted: Ints,
        centres: Ints,
        steps: float,
        random: np.random.Generator,
        opened: Sequence[int] = (),
    ) -> Entrant:
        """One cooling. For its first half, a truck calls at each newly `opened` depot, used or not."""
        problem, plan, kept = self.problem, start.copy(), start.copy()
        work, split = new_work(problem, plan, is_open), new_split(problem)
        for depot in opened:
            split.pinned[problem.truck_out[depot :: problem.depots].argmin() * problem.depots + depot] = 1
        container = self.leg / float(problem.rest.mean())
        penalties = container * log_uniform(random, *_FIRST_PENALTY), container * _LAST_PENALTY
        for done, ahead in paced(_STAGES, self.seconds_left):
            self.hurried |= ahead
            split.pinned[:] *= done < 0.5
            stage = Stage(
                int(steps / _STAGES), self.leg * between(_TEMPERATURE, done), between(penalties, done)
            )
            cost = anneal(problem, plan, kept, work, split, evicted, centres, stage, random)
            evicted = evicted[:0]
        return Entrant(cost, plan)
