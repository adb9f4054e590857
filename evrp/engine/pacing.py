"""Fitting a schedule, such as a cooling, into a time limit: its end matters more than its every step."""

import math
from collections.abc import Callable, Iterator


def paced(count: int, seconds_left: Callable[[], float]) -> Iterator[tuple[float, bool]]:
    """The share done at each of `count` steps, from 0 to 1, and whether the clock has pushed it ahead.

    Steps are left out if need be, so that the last begins when the time is up. A lone step is the last.
    """
    allowed = math.inf
    for number in range(count):
        done, left = number / (count - 1) if count > 1 else 1.0, seconds_left()
        if number == 1:  # the first step may have had to compile
            allowed = left
        used = 1.0 if left <= 0 else 1 - left / allowed if allowed < math.inf else 0.0
        yield max(done, used), used > done
        if used == 1:
            return
