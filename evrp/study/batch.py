"""Solving a set of scenarios side by side, each as soon as its start is ready."""

import time
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from evrp.errors import InputError
from evrp.methods.contract import Options
from evrp.network.graph import build_network
from evrp.network.instance import Instance
from evrp.results.build import decisions_of
from evrp.results.plan import Plan
from evrp.run.options import METHODS
from evrp.run.pool import open_pool, worker_count
from evrp.run.solve import solve
from evrp.study.cache import Cache, scenario_key
from evrp.study.progress import Progress
from evrp.study.provenance import hardware
from evrp.study.scenario import Scenario, Start
from evrp.study.tables import title


@dataclass(eq=False)
class _Job:
    name: str
    instance: Instance
    options: Options
    starts: list["_Job"] = field(default_factory=list)
    work: float = 0.0  # a guess, with that of the longest chain which waits for this job
    key: str = ""
    plan: Plan | None = None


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
        jobs = sorted(self._jobs.values(), key=lambda job: -job.work)
        room = len(jobs) if scheduler else worker_count(workers)
        progress = Progress(len(jobs))
        running: dict[Any, tuple[_Job, Any]] = {}
        pool = None

        def show(news: str) -> None:
            progress.show(sum(job.plan is not None for job in jobs), news)

        with ExitStack() as claims, ExitStack() as stack:
            stack.callback(progress.close)
            while True:
                for job in self._jobs.values():
                    if not job.key:
                        self._look_up(job)
                for job in jobs:
                    if job.key and job.plan is None and len(running) < room:
                        if (claim := self._cache.claim(job.key)) is None:
                            continue  # it is being solved, here or by another run
                        claims.callback(claim.release)
                        job.plan = self._cache.load(job.key, job.instance)
                        if job.plan is not None:
                            claim.release()
                            continue
                        pool = pool or stack.enter_context(open_pool(min(room, len(jobs)), scheduler))
                        starts = [start.plan for start in job.starts]
                        future = pool.submit(job.name, _solve, job.name, job.instance, job.options, starts)
                        running[future] = job, claim
                        show(f"solving {job.name}")
                if pool and running:
                    future = next(iter(pool.as_done(list(running))))
                    job, claim = running.pop(future)
                    job.plan = plan = self._cache.store(job.key, future.result())
                    claim.release()
                    show(f"solved {job.name}: {plan.status} after {plan.summary['seconds']:.0f} s")
                elif any(job.plan is None for job in jobs):
                    time.sleep(0.2)
                else:
                    return {name: job.plan for name, job in self._wanted.items() if job.plan}

    def _look_up(self, job: _Job) -> None:
        starts = [start.plan for start in job.starts if start.plan]
        if len(starts) == len(job.starts):
            job.key = scenario_key(job.instance, job.options, starts)
            job.plan = self._cache.load(job.key, job.instance)


def _solve(name: str, instance: Instance, options: Options, starts: list[Plan]) -> Plan:
    try:
        if len(starts) > 1:
            network = build_network(instance, options.repositioning)
            starts = [min(starts, key=lambda plan: decisions_of(plan, network).cost(network))]
        plan = solve(instance, **asdict(options), start=starts[0] if starts else None, workers=1)
    except InputError as error:
        raise InputError(*(f"{name}: {problem}" for problem in error.problems)) from error
    return replace(plan, summary=plan.summary | {"hardware": hardware()})
