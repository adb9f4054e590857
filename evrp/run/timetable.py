"""From an instance to a checked timetable."""

from importlib import import_module
from typing import Any

from evrp.errors import InputError
from evrp.methods.contract import Options, Outcome
from evrp.methods.start import first_plan
from evrp.network.graph import Network
from evrp.network.instance import Instance
from evrp.network.parameters import PAPER_STOPS
from evrp.results.timetable import Timetable
from evrp.results.timetable_build import build_timetable
from evrp.run.goal import Goal, Run
from evrp.run.options import METHODS, Listing, options_among
from evrp.run.record import Clock
from evrp.run.solve import run, with_any_trips
from evrp.tours import advise

_CLOCK = "evrp.clock"  # imported late: only the process that runs the method should wait for its compiler
_VAST = (
    100_000  # trips, above which one step may take seconds, so the work goes to a process that can be ended
)
_SECONDS_A_TRIP = 5e-5  # to check and write a van's trip and its share of the trucks', on a slow machine
_WIDE_GAP = 0.25


def timetable(
    instance: Instance,
    *,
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
    start: None = None,
    workers: int | None = None,
    scheduler: Any = None,
) -> Timetable:
    """Choose a fleet, and time its trips so that every connection is met. The result has passed the checker.

    The options are those of `evrp.solve`, except that:
    method: "certified" or "exact". It solves the models without a clock that guide and bound the timetable.
    cyclic: each hub must end the horizon with as many vehicles as began there.
    start: is refused.
    """
    if start is not None:
        raise InputError("a timetable takes no start, since it is not bound to one plan: leave start out")
    if method not in (able := tuple(name for name, listing in METHODS.items() if not listing.spreads)):
        raise InputError(f"method {method!r} cannot make a timetable: use {' or '.join(able)}")
    return run(_OnAClock(instance), instance, options_among(locals()), max_stops, None, workers, scheduler)


class _OnAClock(Goal):
    keeps_start = False
    on_a_clock = True

    def __init__(self, instance: Instance) -> None:
        self.trips = 0.0  # about, of vans
        if isinstance(instance, Instance) and len(instance.demand):  # `run` refuses anything else
            rates = instance.parameters
            self.trips = instance.demand["containers"].sum() / rates.van_capacity
            self.check_seconds = max(
                2e-4, _SECONDS_A_TRIP * min(self.trips, _VAST * 100) / len(instance.demand)
            )

    def listing(self, options: Options) -> Listing:
        planner = METHODS[options.method]
        interruptible = planner.interruptible and self.trips <= _VAST
        return Listing(_CLOCK, interruptible=interruptible, extras={"planner": planner.solve})

    def floor(self, network: Network, options: Options) -> Any:
        return import_module(_CLOCK).on_demand(network)

    def finish(self, run: Run) -> Timetable:
        city, network, outcome, options = run.city, run.network, run.outcome, run.options
        warnings = import_module(_CLOCK).too_long(network)
        if city.parameters.max_stops <= PAPER_STOPS and _wants_tours(city, network, options, run.clock):
            warnings.append(
                "Loads are small for routes with so few stops: tours built for the demand may cost much "
                "less, which no gap or bound on these routes shows. Raise max_stops, or use --max-stops."
            )
        cost = outcome.decisions.cost(network)
        if (outcome.lower_bound or 0.0) < (1 - _WIDE_GAP) * cost:
            warnings.append(_advice(outcome, network, options))
        return run.result(build_timetable, warnings)


def _advice(outcome: Any, network: Network, options: Options) -> str:
    """What to try when the gap is wide."""
    if outcome.status == "time limit":
        remedy = "The time limit cut the work short: raise time_limit (--time-limit)"
    else:
        tries = [f"a higher effort (--effort {4 * options.effort:g})", "another seed (--seed)"]
        if (outcome.decisions.leg_trip < 0).any():
            scarce = len(outcome.decisions.home) == network.fleet.sum()
            tries.append("more vehicles" if scarce else "a longer shift_hours or more direct routes")
        remedy = f"Try {', '.join(tries[:-1])} or {tries[-1]}"
    return f"The gap is over {_WIDE_GAP:.0%}, so a much cheaper timetable may exist. {remedy}."


def _wants_tours(city: Instance, network: Network, options: Options, clock: Clock) -> bool:
    """Whether a plan would be advised to use tours. The saving that it would be promised has no clock."""
    city, network = with_any_trips(city, network)
    greedy = Outcome(first_plan(network, options.cyclic), None, "finished")
    return clock.seconds_left() > 0 and bool(advise(city, network, greedy, options, clock.seconds_left))
