"""Judging sets of open hubs by quick plans, side by side and up to a deadline."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from evrp.errors import InputError
from evrp.methods.contract import Options
from evrp.methods.start import all_on_demand
from evrp.network.completing import unreached, without_hubs
from evrp.network.graph import build_network
from evrp.network.instance import Instance
from evrp.network.parameters import PAPER_STOPS
from evrp.results.build import candidates
from evrp.run.goal import Goal, Run
from evrp.run.options import Listing
from evrp.run.pool import Pool
from evrp.run.progress import StatusLine
from evrp.run.record import Clock
from evrp.run.solve import run
from evrp.siting.location import Mask
from evrp.siting.models import hub_cost, rents

_TRIAL_EFFORT = 0.01  # times the user's effort, if that is above 1. Less saves no time, and misjudges sets
_SEARCH_SHARE = 0.6  # of a time limit, after which no more sets are tried


class OutOfTime(Exception):
    """The search has had its share of the time limit."""


class Verdict(NamedTuple):
    """Rent plus a plan's cost, and rent plus a bound on every plan. Both are infinite with a `refusal`."""

    total: float
    bound: float
    refusal: str = ""


class Trials:
    """`asked` holds every set in order, and `done` those that were judged, with their verdicts."""

    def __init__(self, city: Instance, options: Options, clock: Clock, status: StatusLine) -> None:
        self.clock, self.hurried = Clock(_SEARCH_SHARE * clock.limit, clock.elapsed()), False
        self.done: list[tuple[Mask, Verdict]] = []
        self.asked: list[Mask] = []
        self.city, self._names, self._status = city, rents(city).index, status
        self._options = Options(
            repositioning=options.repositioning,
            relays=options.relays,
            cyclic=options.cyclic,
            seed=options.seed,
            effort=_TRIAL_EFFORT * max(options.effort, 1),
        )

    def closed(self, is_open: Mask) -> list[str]:
        return self._names[~is_open[:-1]].tolist()

    def judge(self, pool: Pool | None, sets: Sequence[Mask]) -> list[float]:
        """Each set's total, from the pool's workers or, with no pool, from this process."""
        self.asked += sets
        jobs = [partial(_verdict, self.city, self.closed(is_open), self._options) for is_open in sets]
        tasks, totals = list[Any](), []
        for at, is_open in enumerate(sets):
            if pool:  # a queued task holds a copy of the city, so few are queued
                ahead = jobs[len(tasks) : at + 2 * pool.workers]
                tasks += [pool.submit("a trial of a set of hubs", job) for job in ahead]
                if self.clock.seconds_left() <= 0 or not self.clock.in_time(tasks[at], grace=0):
                    self.hurried = True
                    raise OutOfTime
            self.done.append((is_open, tasks[at].result() if pool else jobs[at]()))
            totals.append(self.done[-1][1].total)
            best, verdict = min(self.done, key=lambda pair: pair[1].total)
            self._status.notice(
                f"{len(self.done):,} sets tried; the best has {best.sum() - 1:,} local hubs "
                f"and costs {verdict.total:,.0f} with their rent"
            )
        return totals

    def finalists(self, count: int, given: Mask | None, any_number: bool) -> Iterator[tuple[Mask, float]]:
        """The sets to plan in full, each with its bound: the user's, and the `count` best.

        Two more follow, which a rough plan may have wronged: two tiers, and the location model's own choice.
        """
        served = [(is_open, verdict) for is_open, verdict in self.done if not verdict.refusal]
        chosen = sorted(range(len(served)), key=lambda at: served[at][1].total)[:count]
        chosen += [at for at, (is_open, _) in enumerate(served) if not is_open[:-1].any()]
        chosen += [0] * (count > 1 and bool(served))
        if given is not None:
            yield given, 0.0
        for is_open, verdict in (served[at] for at in dict.fromkeys(chosen)):
            if given is None or (is_open != given).any():
                yield is_open, verdict.bound
        if not served and given is None:
            yield self._any_that_serves(any_number), 0.0

    def _any_that_serves(self, any_number: bool) -> Mask:
        """One of the sets for which there was no time, or else all the hubs, if their number is free."""
        refusals = [verdict.refusal for _, verdict in self.done]
        all_open = [np.ones_like(self.asked[0])] * any_number
        for is_open in self.asked[len(self.done) :] + all_open:
            if not (refusal := _refusal(without_hubs(self.city, self.closed(is_open)), self._options)):
                return is_open
            refusals.append(refusal)
        raise InputError(
            f"none of the {len(refusals):,} set(s) of hubs that were tried can serve the demand. "
            f"With {self.asked[0].sum() - 1:,} local hub(s) open, {refusals[0]}. "
            "Open more hubs, or leave the routes out to have them generated"
        )


def _refusal(city: Instance, options: Options) -> str:
    """Why no plan can serve this city, or ""."""
    city = candidates(city)
    if city.routes.empty:
        return "no listed route is left"
    try:
        for pair in unreached(city.demand, city.hubs, city.routes, len(city.periods)).itertuples():
            return f"no route reaches {pair.destination!r} from {pair.origin!r}"
        if not options.relays:
            all_on_demand(build_network(city, relays=False))
    except InputError as error:
        return str(error)
    return ""


def _verdict(city: Instance, closed: list[str], options: Options) -> Verdict:
    smaller = without_hubs(city, closed)
    if refusal := _refusal(smaller, options):
        return Verdict(math.inf, math.inf, refusal)
    cost, bound = run(_Trial(), smaller, options, None, None, 1, None)
    if city.parameters.max_stops > PAPER_STOPS:  # a full solve builds other tours, which the bound ignores
        bound = 0.0
    return Verdict(cost + hub_cost(smaller), bound + hub_cost(smaller))


class _Trial(Goal):
    """A cost and a bound, with no plan's tables to build."""

    def listing(self, options: Options) -> Listing:
        return Listing("evrp.siting.trial", interruptible=True)

    def finish(self, run: Run) -> tuple[float, float]:
        return float(run.outcome.decisions.cost(run.network)), run.outcome.lower_bound or 0.0
