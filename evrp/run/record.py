"""The clock of one solve, and the best plan and bound that it has heard of."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from copy import deepcopy
from threading import Lock

from evrp.methods.contract import Outcome
from evrp.model.decisions import Decisions
from evrp.network.graph import Network


class Clock:
    """A method is asked to stop at the limit, and is ended a little later. Local workers share the clock."""

    def __init__(self, limit: float | None, spent: float = 0.0) -> None:
        self.began = time.monotonic() - spent
        self.limit = math.inf if limit is None else limit

    def leave_time_to_check(self, seconds: float) -> None:
        """Stop earlier when the plan is so large that checking it takes more than the time allowed over."""
        self.limit -= min(max(seconds - 2, 0), self.limit / 2)

    def elapsed(self) -> float:
        return time.monotonic() - self.began

    def seconds_left(self) -> float:
        return self.limit - self.elapsed()

    def in_time(self, future: Future, grace: float = 1.0) -> bool:
        """Wait for a task until it must be given up. The rest of 1.1 S + 5 s is for checking the plan."""
        while not future.done() and (left := 1.05 * self.limit + grace - self.elapsed()) > 0:
            wait([future], min(left, 0.5))
        return future.done()


class Record:
    """`history` gains a row of (seconds, cost, bound) whenever either improves, and `watch` hears it."""

    def __init__(self, network: Network, clock: Clock, watch: Callable[[float, float | None], None]) -> None:
        self._watch = watch
        self._network, self._clock, self._lock = network, clock, Lock()
        self._best: Decisions | None = None
        self._cost = math.inf
        self._details: dict[str, float] = {}
        self._bound: float | None = None
        self.history: list[tuple[float, float, float | None]] = []

    def add(self, outcome: Outcome) -> None:
        """Keep what is better. A later plan wins a tie, so the method's last word does not hang on timing."""
        cost, bound = outcome.decisions.cost(self._network), outcome.lower_bound
        with self._lock:
            self._details |= outcome.details
            before = self._cost, self._bound
            if cost <= self._cost:  # copied, since a method may go on working in its arrays
                self._best, self._cost = deepcopy(outcome.decisions), cost
            if bound is not None and math.isfinite(bound) and (self._bound is None or bound > self._bound):
                self._bound = bound
            if (self._cost, self._bound) != before:
                self.history.append((self._clock.elapsed(), self._cost, self._bound))
                self._watch(self._cost, self._bound)

    def outcome(self, status: str) -> Outcome:
        with self._lock:
            assert self._best is not None
            return Outcome(self._best, self._bound, status, self._details)
