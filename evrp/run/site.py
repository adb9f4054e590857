"""From a city with candidate hubs to a checked plan on those that are worth their rent."""

import math
from collections.abc import Callable, Iterable
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from itertools import chain
from numbers import Integral
from typing import Any

import numpy as np

from evrp.errors import InputError
from evrp.methods.contract import Options
from evrp.network.completing import without_hubs
from evrp.network.instance import Instance
from evrp.results.plan import Plan
from evrp.run import worker
from evrp.run.goal import Goal
from evrp.run.options import checked, options_among
from evrp.run.pool import Pool, open_pool, worker_count
from evrp.run.progress import StatusLine
from evrp.run.record import Clock
from evrp.run.site_trials import OutOfTime, Trials
from evrp.run.solve import run
from evrp.siting.location import Location, Mask
from evrp.siting.models import hub_cost, location_models, rents
from evrp.siting.search import EVERY_SET, every_set, search, set_count, starts

_TRIALS_TIMES_HUBS = 35_000  # so that a larger city gets fewer trials,
_FEWEST_TRIALS = 28  # but at least this many
_MOST_TRIALS = 200  # and at most this many, each times the effort
_TRIALS_PER_FINALIST = 10  # a finalist is a set that is planned in full
_MOST_FINALISTS = 8
_LEAST_SECONDS = 0.001  # a solve with no time left still returns its first plan


def site(
    instance: Instance,
    *,
    local_hubs: int | None = None,
    method: str = "certified",
    solver: str = "highs",
    repositioning: bool = True,
    relays: bool = True,
    cyclic: bool = False,
    gap: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    effort: float = 1.0,
    subproblems: str | None = None,
    max_stops: int | None = None,
    start: Plan | None = None,
    workers: int | None = None,
    scheduler: Any = None,
) -> Plan:
    """Choose which local hubs with a `cost_per_day` to open, for the least rent plus operating cost.

    The result is the plan that `evrp.solve` makes of the city without its closed hubs. Its summary adds
    `open_hubs`, `hub_cost` and `cost_with_hubs`. Its bound is for those hubs, and not for the choice of them.

    local_hubs: how many must be open, counting those that have no `cost_per_day`. By default, any number.
    effort: also scales how many sets of hubs are tried.
    start: a plan on some of these hubs. The result costs no more, with its rent, than that plan does here.
    The other options are those of `evrp.solve`.
    """
    options = checked(options_among(locals()), start is not None)
    clock, workers = Clock(options.time_limit), worker_count(workers)
    count = _checked_count(instance, local_hubs)
    if max_stops is not None:
        max_stops = instance.with_parameters(max_stops=max_stops).parameters.max_stops
    with StatusLine("site", quiet=worker.in_worker()) as status:
        status.notice("solving facility location models")
        city = instance if max_stops is None else instance.with_parameters(max_stops=max_stops)
        models, trials = location_models(city, count), Trials(city, options, clock, status)
        given = None if start is None else _hubs_of(start, city, models[0])
        here = options.time_limit is None and not scheduler and workers == 1
        with nullcontext() if here else open_pool(workers, scheduler) as pool:
            finalists = _try_sets(models, given, options, trials, pool)

        def plan_in_full(is_open: Mask) -> Plan:
            status.notice(f"planning in full with {is_open.sum() - 1:,} local hubs open")
            smaller = without_hubs(instance, trials.closed(is_open))
            left = replace(options, time_limit=max(clock.seconds_left(), _LEAST_SECONDS))  # infinity is none
            own_start = start if is_open is given else None
            return run(Goal(), smaller, left, max_stops, own_start, workers, scheduler)

        best, hurried = _best_plan(trials.finalists(finalists, given, count is None), plan_in_full, clock)
    open_hubs = rents(best.instance).index.tolist()
    closed = instance.hubs[(instance.hubs["tier"] == "local") & ~instance.hubs["hub"].isin(open_hubs)]
    best.summary["options"].update(time_limit=options.time_limit, local_hubs=count)
    best.summary["warnings"] += _held_open(city, models[0])
    best.summary.update(
        seconds=clock.elapsed(),
        status="time limit" if hurried or trials.hurried else best.status,
        open_hubs=open_hubs,
        hub_cost=hub_cost(best.instance),
        cost_with_hubs=best.cost + hub_cost(best.instance),
        closed_hubs=closed.filter(["hub", "lat", "lon", "x", "y", "cost_per_day"]).to_dict("records"),
        location_model_hubs=rents(city).index[trials.asked[0][:-1]].tolist(),
        sets_tried=len(trials.done),
    )
    return best


def _try_sets(
    models: list[Location], given: Mask | None, options: Options, trials: Trials, pool: Pool | None
) -> int:
    """Have sets judged until the work or the time is spent, and say how many deserve a full plan."""
    usual = min(max(_TRIALS_TIMES_HUBS // len(trials.city.hubs), _FEWEST_TRIALS), _MOST_TRIALS)
    budget = math.ceil(usual * options.effort)
    with suppress(OutOfTime):
        if set_count(models[0]) <= max(budget, EVERY_SET * min(options.effort, 1)):
            trials.judge(pool, every_set(models[0]))
        else:
            proposed = starts(models, options.seed, options.effort, trials.clock.seconds_left)
            own = [] if given is None else [(given, models[0])]
            search(chain([next(proposed)], own, proposed), partial(trials.judge, pool), budget)
    return min(max(max(budget, len(trials.done)) // _TRIALS_PER_FINALIST, 1), _MOST_FINALISTS)


def _best_plan(
    finalists: Iterable[tuple[Mask, float]], plan_in_full: Callable[[Mask], Plan], clock: Clock
) -> tuple[Plan, bool]:
    """The cheapest with its rent, and whether time ran short. A set whose bound cannot win is skipped."""
    best, least, took, hurried = None, math.inf, 0.0, False
    for is_open, bound in finalists:
        if best and bound >= least:
            continue
        if best and clock.seconds_left() < took:
            return best, True
        began, plan = clock.elapsed(), plan_in_full(is_open)
        took, hurried = clock.elapsed() - began, hurried or plan.status == "time limit"
        if (total := plan.cost + hub_cost(plan.instance)) < least:
            best, least = plan, total
    assert best is not None
    return best, hurried


def _checked_count(instance: Instance, count: int | None) -> int | None:
    """Refuse a city with nothing to choose, and a number of local hubs that it cannot have."""
    if not isinstance(instance, Instance):
        raise InputError(f"site takes an Instance, not a {type(instance).__name__}: get one from evrp.read")
    rent = rents(instance)
    if rent.isna().all():
        raise InputError("no local hub is a candidate: give some of them a cost_per_day in hubs.csv")
    if len(bad := rent.index[(rent < 0) | (rent == math.inf)]):
        raise InputError(f"the cost_per_day of {bad[0]} is negative or infinite: it must be zero or more")
    if count is None:
        return None
    fewest, most = int(rent.isna().sum()), len(rent)
    if isinstance(count, bool) or not isinstance(count, Integral) or not fewest <= int(count) <= most:
        raise InputError(
            f"cannot open {count!r} local hubs: choose a whole number from {fewest} to {most}, since the "
            f"city has {most - fewest} candidate(s) and {fewest} with no cost_per_day, which stay open"
        )
    return int(count)


def _hubs_of(start: Plan, city: Instance, model: Location) -> Mask:
    if not isinstance(start, Plan):
        raise InputError(f"start takes a Plan, not a {type(start).__name__}: get one from evrp.read_plan")
    is_open = np.append(rents(city).index.isin(rents(start.instance).index), True)
    if (~is_open & ~model.free).any():
        raise InputError("the start plan lacks a local hub that has no cost_per_day, and so must stay open")
    if model.count not in (None, is_open.sum() - 1):
        raise InputError(f"the start plan has {is_open.sum() - 1} of the local hubs, not {model.count}")
    return is_open


def _held_open(city: Instance, model: Location) -> list[str]:
    """A warning if listed routes, and not costs, keep candidates open."""
    serves = model.cost[:, :-1] < model.cost[:, -1:]
    held = (serves[serves.sum(axis=1) == 1].any(axis=0) & model.free[:-1]).sum()
    if not held or city.derived.has_routes(city.routes):
        return []
    return [
        f"{held:,} of the {model.free.sum():,} candidates can hardly close, whatever their rent: each has "
        "the only listed round trips to some access hub. Leave routes.csv out to have routes generated."
    ]
