"""What a run is for. Deadlines, tours, workers and the progress line are the same for every goal."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from evrp.methods.contract import Options, Outcome
from evrp.methods.start import first_plan
from evrp.network.graph import Network
from evrp.network.instance import Instance
from evrp.results.build import build_plan
from evrp.run.options import METHODS, Listing
from evrp.run.record import Clock
from evrp.tours import advise


@dataclass(frozen=True)
class Run:
    """What a method was given and what it found. `city` is the instance with the network's routes."""

    instance: Instance
    city: Instance
    network: Network
    outcome: Outcome
    options: Options
    clock: Clock
    history: list[Any]
    max_stops: int | None
    warnings: list[str]

    def result(self, build: Callable[..., Any], warnings: Iterable[str] = ()) -> Any:
        """`build` is `build_plan` or `build_timetable`."""
        return build(
            self.instance,
            self.network,
            self.outcome,
            self.options,
            self.clock.elapsed(),
            self.history,
            routes=self.city.routes,
            max_stops=self.max_stops,
            warnings=[*self.warnings, *warnings],
        )


class Goal:
    """A plan. A subclass may ask for any decisions that have a `cost(network)`. A goal must pickle."""

    keeps_start = True  # the context's start is an answer too, and not only a hint
    on_a_clock = False  # vehicles drive many trips, each within a shift
    check_seconds = 4e-5  # to trace, check and write one entry of demand, with room for a slow machine

    def listing(self, options: Options) -> Listing:
        """The method to run."""
        return METHODS[options.method]

    def floor(self, network: Network, options: Options) -> Any:
        """Quick decisions, in case the method has none by the deadline."""
        return first_plan(network, options.cyclic)

    def finish(self, run: Run) -> Any:
        """The checked answer."""
        advice = advise(run.city, run.network, run.outcome, run.options, run.clock.seconds_left)
        return run.result(build_plan, advice)
