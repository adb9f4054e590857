"""Named tasks, run side by side in local processes or on a Dask cluster."""

from numbers import Integral
from typing import Any

import loky

from evrp.errors import InputError, SolveError
from evrp.run.local import Pool

__all__ = ["Pool", "open_pool", "worker_count"]


def open_pool(workers: int | None = None, scheduler: Any = None) -> Pool:
    """Local workers (None or 0: one a core), or those of a Dask address or Client. Use it in a `with`."""
    if not scheduler:
        return Pool(worker_count(workers))
    try:
        from evrp.run.cluster import ClusterPool
    except ImportError as error:
        raise SolveError(f"a scheduler needs Dask: run `pip install 'dask[distributed]'` ({error})") from None
    return ClusterPool(scheduler)


def worker_count(workers: int | None) -> int:
    """The number asked for, or that of the cores which this process, or its container, may use."""
    if workers is not None and (
        isinstance(workers, bool) or not isinstance(workers, Integral) or workers < 0
    ):
        raise InputError(f"workers is {workers!r}: it must be a whole number, or 0 for one on each core")
    return int(workers or loky.cpu_count())
