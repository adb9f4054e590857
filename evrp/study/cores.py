"""Notebooks that make runs side by side take turns on the cores, so that none is idle and none is shared.

A core is a lock file. A kernel holds one for its own work, and gives it up while it waits for solves.
"""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from filelock import BaseFileLock

from evrp.run.cache import try_lock
from evrp.run.pool import worker_count

_SHARED = os.environ.pop("EVRP_CORES", "")  # not inherited: a child would wait for its own parent's core
_held: list[BaseFileLock] = []


class Cores:
    """The first `count` cores of those that a folder stands for."""

    def __init__(self, folder: str, count: int) -> None:
        self._locks = [Path(folder, f"{number}.lock") for number in range(count)]

    def take(self, most: int = 1) -> list[BaseFileLock]:
        """Up to `most` free cores. Release each when its work is done."""
        taken: list[BaseFileLock] = []
        for path in self._locks:
            if len(taken) < most and (lock := try_lock(path)):
                taken.append(lock)
        return taken


def wait_for_turn(workers: int | None) -> None:
    """Under make, hold a core for this kernel. Anywhere else, do nothing."""
    while _SHARED and not _held:
        _held.extend(Cores(_SHARED, worker_count(workers)).take())
        time.sleep(0 if _held else 0.05)


@contextmanager
def for_solves(workers: int | None) -> Iterator[Cores]:
    """The cores that a batch may ask for, this kernel's own among them."""
    while _held:
        _held.pop().release()
    try:
        with TemporaryDirectory(prefix="evrp-") as private:
            yield Cores(_SHARED or private, worker_count(workers))
    finally:
        wait_for_turn(workers)
