"""Running scenarios and calls side by side, each as soon as what it needs is ready."""

import time
from collections.abc import Callable, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from typing import Any

from filelock import BaseFileLock

from evrp.errors import InputError
from evrp.methods.contract import Options
from evrp.network.instance import Instance
from evrp.results.plan import Plan
from evrp.run.cache import Cache, call_key, scenario_key, solve_scenario
from evrp.run.code import in_the_key, software
from evrp.run.foreign import Foreign
from evrp.run.options import listing_of, unknown_method, with_own_method
from evrp.run.pool import Pool, open_pool
from evrp.run.worker import loaded_software
from evrp.study.cores import Cores, for_solves
from evrp.study.progress import Progress
from evrp.study.provenance import hardware, summary_of
from evrp.study.scenario import Call, Scenario, Start
from evrp.study.tables import title

_POLL_SECONDS = 0.05


@dataclass(eq=False)
class _Job:
    name: str
    function: Callable[..., Any]
    arguments: list[Any] = field(
        default_factory=list
    )  # a job among these or the options stands for its result
    options: dict[str, Any] = field(default_factory=dict)
    instance: Instance | None = None  # only a scenario has one
    takes_workers: bool = True
    work: float = 0.0  # a guess, with that of the longest chain which waits for this job
    key: str = ""
    result: Any = None
    locks: list[BaseFileLock] = field(default_factory=list)  # its claim and its cores, while it runs

    @property
    def needs(self) -> list["_Job"]:
        return [value for value in (*self.arguments, *self.options.values()) if isinstance(value, _Job)]

    def filled(self) -> tuple[list[Any], dict[str, Any]]:
        """The function's arguments and options, once what they need has been run."""

        def fill(value: Any) -> Any:
            return value.result if isinstance(value, _Job) else value

        return [fill(x) for x in self.arguments], {name: fill(x) for name, x in self.options.items()}

    def unlock(self) -> None:
        while self.locks:
            self.locks.pop().release()


class Batch:
    """Work, and all that it needs. `starts_dropped` names a method that could not take its start."""

    def __init__(self, scenarios: Mapping[Any, Scenario | Call], defaults: Options, cache: Cache) -> None:
        self.starts_dropped = ""
        self._scenarios, self._defaults, self._cache = scenarios, defaults, cache
        self._names = {scenario: title(name) for name, scenario in scenarios.items()}
        self._jobs: dict[Scenario | Call, _Job] = {}  # every job after those that it needs
        self._wanted = {name: self._job(scenario, title(name), ()) for name, scenario in scenarios.items()}
        for job in reversed(self._jobs.values()):
            job.work += _work(job)
            for needed in job.needs:
                needed.work = max(needed.work, job.work)
        self._software = {software()}  # whose plans will do: this computer's, and the cluster's
        self._running: dict[Future, _Job] = {}
        self._locks = ExitStack()
        self._progress = Progress(len(self._jobs))

    def _job(self, source: Start | Call, name: str, path: tuple[Any, ...]) -> _Job:
        if isinstance(source, Plan):
            return _Job(name, solve_scenario, result=source)
        if not isinstance(source, Scenario | Call):
            if source not in self._scenarios:
                raise InputError(f"{name} is {source!r}, and no scenario has that name")
            source = self._scenarios[source]
        name = self._names.get(source, name)
        if source in path:
            raise InputError(f"scenario {name!r} starts, in the end, from itself")
        if source not in self._jobs:
            describe: Any = self._call if isinstance(source, Call) else self._scenario
            self._jobs[source] = describe(source, name, (*path, source))
        return self._jobs[source]

    def _scenario(self, scenario: Scenario, name: str, path: tuple[Any, ...]) -> _Job:
        options = with_own_method(replace(self._defaults, **scenario.options))
        if (listing := listing_of(options.method)) is None:
            raise InputError(unknown_method(options.method))
        given: Any = () if scenario.start is None else scenario.start
        starts = given if isinstance(given, tuple) and given not in self._scenarios else (given,)
        if starts and "start" in listing.refuses:
            self.starts_dropped, starts = options.method, ()
        jobs = [self._job(start, f"the start of {name}", path) for start in starts]
        return _Job(name, solve_scenario, [scenario.instance, options, *jobs], instance=scenario.instance)

    def _call(self, call: Call, name: str, path: tuple[Any, ...]) -> _Job:
        def needed(value: Any) -> Any:
            later = isinstance(value, Scenario | Call)
            return self._job(value, f"what {name} needs", path) if later else value

        study = self._defaults
        options = call.options | call.left_out(method=study.method, solver=study.solver, seed=study.seed)
        if callable(options.get("method")):
            options["method"] = with_own_method(Options(method=options["method"])).method
        function = call.function if in_the_key(call.function) else Foreign(call.function)
        job = _Job(name, function, [*map(needed, call.arguments)], {k: needed(x) for k, x in options.items()})
        job.takes_workers = bool(call.left_out(workers=1))
        return job

    def run(self, workers: int | None, scheduler: Any) -> dict[Any, Any]:
        """Each result is cached as it arrives, so an interrupted batch loses only what was running."""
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
        return {name: job.result for name, job in self._wanted.items()}

    def _unsolved(self) -> list[_Job]:
        return [job for job in self._jobs.values() if job.result is None]

    def _look_up(self) -> None:
        """Key each job that has what it needs, and see whether the cache has its result."""
        for job in self._unsolved():
            if not job.key and all(needed.result is not None for needed in job.needs):
                arguments, options = job.filled()
                job.key = (
                    scenario_key(*arguments) if job.instance else call_key(job.function, arguments, options)
                )
                self._load(job)

    def _load(self, job: _Job) -> None:
        for one in sorted(self._software):
            if job.result is None:
                job.result = self._cache.load(job.key, one, job.instance)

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
            if claim and job.result is None:
                self._locks.callback(job.unlock)
                arguments, options = job.filled()
                options |= {"workers": len(taken) or 1} if job.takes_workers else {}
                self._running[pool.submit(job.name, _run, job.name, job.function, arguments, options)] = job
                self._show(f"solving {job.name}")
            else:
                job.unlock()

    def _collect(self) -> None:
        """Wait a moment for a job to end, and keep its result under the software that its worker ran."""
        if not self._running:
            time.sleep(_POLL_SECONDS)
        for future in wait(self._running, _POLL_SECONDS, FIRST_COMPLETED).done:
            job = self._running.pop(future)
            result, seconds, ran = future.result()
            job.result = self._cache.store(job.key, ran, job.instance, result) if ran else result
            job.unlock()
            kept = "" if ran else ", and not kept: it read your files, or the code was edited meanwhile"
            self._show(
                f"solved {job.name}: {summary_of(result).get('status', 'done')} after {seconds:.0f} s{kept}"
            )
        self._look_up()

    def _show(self, news: str) -> None:
        self._progress.show(len(self._jobs) - len(self._unsolved()), news)


def _work(job: _Job) -> float:
    """A guess at a job's length, good enough to put the longest first."""
    cities = [getattr(value, "instance", value) for value in job.arguments]
    size = max((len(x.routes) * len(x.periods) for x in cities if isinstance(x, Instance)), default=1)
    return size * (job.arguments[1].effort if job.instance else 1)


def _run(
    name: str, function: Callable[..., Any], arguments: list[Any], options: dict[str, Any]
) -> tuple[Any, float, str | None]:
    """In a worker: the result, its seconds, and the software that made it, or None if that cannot be told."""
    began, Foreign.read_files = time.monotonic(), False
    try:
        result = function(*arguments, **options)
    except InputError as error:
        raise InputError(*(f"{name}: {problem}" for problem in error.problems)) from error
    if result is None:
        raise InputError(f"{name}: {function.__name__} returns nothing that a study could keep")
    if summary := summary_of(result):
        summary["hardware"] = hardware() | {"cores_used": options.get("workers", 1)}
    return result, time.monotonic() - began, None if Foreign.read_files else loaded_software()
