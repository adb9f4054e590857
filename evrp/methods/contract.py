"""What every method is given and what it gives back."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from evrp.model.decisions import Decisions
from evrp.network.graph import Network


@dataclass(frozen=True, kw_only=True)
class Options:
    """The choices that shape a plan. Where it is computed (workers, scheduler) is not among them."""

    method: str = "certified"
    solver: str = "highs"
    repositioning: bool = True
    cyclic: bool = False
    relays: bool = True
    gap: float | None = None  # None is the method's own default
    time_limit: float | None = None
    seed: int = 0
    effort: float = 1.0  # scales the method's work limits
    subproblems: str | None = None  # who solves those of the paper's heuristics: "engine" or "solver"


@dataclass(frozen=True)
class Outcome:
    """Feasible decisions for the whole horizon.

    `lower_bound` holds for the whole model (1)-(11), or is None. `status` says why the method stopped:
    "optimal", "gap reached", "work limit", "time limit" or, for a heuristic that ran to its end, "finished".
    `details` are figures about the method's own work, for the plan's summary.
    """

    decisions: Decisions
    lower_bound: float | None
    status: str
    details: dict[str, float] = field(default_factory=dict)


def share_of(seconds_left: Callable[[], float], share: float) -> Callable[[], float]:
    """A clock that runs out once this share of the time that is now left has gone."""
    kept = (1 - share) * left if (left := seconds_left()) < math.inf else 0.0
    return lambda: seconds_left() - kept


def _in_turn(function: Callable[[Any], Any], items: Sequence[Any]) -> Iterable[Any]:
    return map(function, items)


@dataclass(frozen=True, kw_only=True)
class Context:
    """What the caller lends to a method.

    start: feasible decisions to improve on.
    report: takes each better plan or bound as it is found, so that a deadline loses nothing.
    notice: takes a sentence about a long wait, for whoever watches.
    threads: how many cores the method may use. Its plan must not depend on that.
    seconds_left: until the time limit; infinite without one.
    map: applies a function to independent items, in order, perhaps in other processes.
    engine_alone: the default method asks no solver, which is slow to start on the many parts of a larger job.
    """

    start: Decisions | None = None
    report: Callable[[Outcome], None] = lambda outcome: None
    notice: Callable[[str], None] = lambda sentence: None
    threads: int = 1
    seconds_left: Callable[[], float] = lambda: float("inf")
    map: Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]] = _in_turn
    engine_alone: bool = False


Method = Callable[[Network, Options, Context], Outcome]
