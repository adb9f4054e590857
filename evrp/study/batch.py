"""Solving a set of scenarios side by side, each as soon as its start is ready."""

import time
from collections.abc import Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from typing import Any

from filelock import BaseFileLock

from evrp.errors import InputError
from evrp.methods.contract import Options
from evrp.network.instance import Instance
from evrp.results.plan import Plan
from evrp.run.cache import Cache, scenario_key, solve_scenario
from evrp.run.code import software
from evrp.run.options import METHODS
from evrp.run.pool import Pool, open_pool
from evrp.run.worker import loaded_software
from evrp.study.cores import Cores, for_solves
from evrp.study.progress import Progress
from evrp.study.provenance import hardware
from evrp.study.scenario import Scenario, Start
from evrp.study.tables import title

_POLL_SECONDS = 0.05


@dataclass(eq=False)
class _Job:
    name: str
    instance: Instance
    options: Options
    starts: list["_Job"] = field(default_factory=list)
    work: float = 0.0  # a guess, with that of the longest chain which waits for this job
    key: str = ""
    plan: Plan | None = None
    locks: list[BaseFileLock] = field(default_factory=list)  # its claim and its cores, while it runs

    def unlock(self) -> None:
        while self.locks:
            self.locks.pop().release()


class Batch:
    """Scenarios with their starts resolved. `starts_dropped` names a method that could not take its start."""

    def __init__(self, scenarios: Mapping[Any, Scenario], defaults: Options, cache: Cache) -> None:
        self.starts_dropped = ""
        self._scenarios, self._defaults, self._cache = scenarios, defaults, cache
        self._names = {scenario: title(name) for name, scenario in scenarios.items()}
        self._jobs: dict[Scenario, _Job] = {}  # every job after its starts
        self._wanted = {name: self._job(scenario, title(name), ()) for name, scenario in scenarios.items()}
        for job in reversed(self._jobs.values()):
            job.work += len(job.instance.routes) * len(job.instance.periods) * job.options.effort
            for start in job.starts:
                start.work = max(start.work, job.work)
        self._software = {software()}  # whose plans will do: this computer's, and the cluster's
        self._running: dict[Future, _Job] = {}
        self._locks = ExitStack()
        self._progress = Progress(len(self._jobs))

    def _job(self, source: Start, name: str, path: tuple[Scenario, ...]) -> _Job:
        if isinstance(source, Plan):
            return _Job(name, source.instance, self._defaults, plan=source)
        if not isinstance(source, Scenario):
            if source not in self._scenarios:
                raise InputError(f"{name} is {source!r}, and no scenario has that name")
            source = self._scenarios[source]
        name = self._names.get(source, name)
        if source in path:
            raise InputError(f"scenario {name!r} starts, in the end, from itself")
        if source not in self._jobs:
            options = replace(self._defaults, **source.options)
            if options.method not in METHODS:
                raise InputError(f"unknown method {options.method!r}: use {', '.join(METHODS)}")
            given: Any = () if source.start is None else source.start
            starts = given if isinstance(given, tuple) and given not in self._scenarios else (given,)
            if starts and "start" in METHODS[options.method].refuses:
                self.starts_dropped, starts = options.method, ()
            jobs = [self._job(start, f"the start of {name}", (*path, source)) for start in starts]
            self._jobs[source] = _Job(name, source.instance, options, jobs)
        return self._jobs[source]

    def run(self, workers: int | None, scheduler: Any) -> dict[Any, Plan]:
        """Each plan goes to the cache as it arrives, so an interrupted batch loses only what was running."""
        self._look_up()
        if self._unsolved():
            with (
                for_solves(workers) as cores,
                self._locks,  # released after the pool has ended its workers
                open_pool(workers, scheduler) as pool,
                closing(self._progress),
            ):
                if scheduler and (theirs := pool.submit("the check of versions", loaded_software).result()):
                    self._software.add(theirs)
                while self._unsolved():
                    self._start_what_can_start(pool, None if scheduler else cores)
                    self._collect()
        return {name: job.plan for name, job in self._wanted.items() if job.plan}

    def _unsolved(self) -> list[_Job]:
        return [job for job in self._jobs.values() if job.plan is None]

    def _look_up(self) -> None:
        """Key each job whose starts are solved, and see whether the cache has its plan."""
        for job in self._unsolved():
            starts = [start.plan for start in job.starts if start.plan]
            if not job.key and len(starts) == len(job.starts):
                job.key = scenario_key(job.instance, job.options, starts)
                self._load(job)

    def _load(self, job: _Job) -> None:
        for one in sorted(self._software):
            job.plan = job.plan or self._cache.load(job.key, one, job.instance)

    def _start_what_can_start(self, pool: Pool, cores: Cores | None) -> None:
        """The longest first, on one core each. A job that all the others wait for takes every free core."""
        ready = sorted((job for job in self._unsolved() if job.key), key=lambda job: -job.work)
        for job in ready:
            if job in self._running.values():
                continue
            taken = cores.take(pool.workers if len(ready) == 1 else 1) if cores else []
            if cores and not taken:
                return
            claim = self._cache.claim(job.key)  # None while it is being solved, here or by another run
            job.locks = [*taken, claim] if claim else taken
            if claim:
                self._load(job)
            if claim and job.plan is None:
                self._locks.callback(job.unlock)
                starts = [start.plan for start in job.starts]
                task = job.name, job.instance, job.options, starts, len(taken) or 1
                self._running[pool.submit(job.name, _solve, *task)] = job
                self._show(f"solving {job.name}")
            else:
                job.unlock()

    def _collect(self) -> None:
        """Wait a moment for a solve to end, and keep its plan under the software that its worker ran."""
        if not self._running:
            time.sleep(_POLL_SECONDS)
        for future in wait(self._running, _POLL_SECONDS, FIRST_COMPLETED).done:
            job = self._running.pop(future)
            plan, ran = future.result()
            job.plan = self._cache.store(job.key, ran, plan) if ran else plan
            job.unlock()
            kept = "" if ran else ", and not kept: the code was edited meanwhile"
            self._show(f"solved {job.name}: {plan.status} after {plan.summary['seconds']:.0f} s{kept}")
        self._look_up()

    def _show(self, news: str) -> None:
        self._progress.show(len(self._jobs) - len(self._unsolved()), news)


def _solve(
    name: str, instance: Instance, options: Options, starts: list[Plan], cores: int
) -> tuple[Plan, str | None]:
    """In a worker: the plan, and the software that made it."""
    try:
        plan = solve_scenario(instance, options, starts, cores)
    except InputError as error:
        raise InputError(*(f"{name}: {problem}" for problem in error.problems)) from error
    summary = plan.summary | {"hardware": hardware() | {"cores_used": cores}}
    return replace(plan, summary=summary), loaded_software()
