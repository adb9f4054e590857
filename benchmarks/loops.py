"""Where the default method's time goes, and its hottest loop against what the machine's memory can do."""

import cProfile
import pstats
import time
from collections.abc import Callable
from unittest.mock import patch

import numpy as np
import towns
from measure import Rows

from evrp import engine
from evrp.engine.bound import master, pdhg
from evrp.methods.contract import Context, Options
from evrp.network.graph import build_network

PARTS = {
    "iterating on the relaxation": "pdhg.py:iterate",
    "pricing paths": "pricing.py:cheapest_paths",
    "finding cuts": "relaxation.py:_broken_cuts",
    "the search's moves": "schedule.py:_sweep",
    "making the fleet exact": "repair.py:within_fleet",
}


def _quickest(work: Callable[[], object]) -> float:
    def once() -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return min(once() for _ in range(20))


def loops() -> Rows:
    """Region 2, on one thread."""
    network, profile = build_network(towns.region(2)), cProfile.Profile()
    engine.solve(build_network(towns.town((3, 9, 60), 2500)), Options(), Context())  # loads the kernels
    with patch.object(master, "iterate", wraps=pdhg.iterate) as iterate:
        profile.runcall(engine.solve, network, Options(), Context())
    stats = pstats.Stats(profile).strip_dirs().stats  # type: ignore[attr-defined]
    took = {f"{file}:{name}": figures[3] for (file, _, name), figures in stats.items()}
    total = took["stages.py:solve"]
    seconds = {part: took.get(function, 0) for part, function in PARTS.items()}
    for part, spent in (seconds | {"building matrices, and the rest": total - sum(seconds.values())}).items():
        yield {"what": part, "figure": round(100 * spent / total), "unit": f"% of {total:.1f} s"}

    subtotals, rows, _, x, y, _ = iterate.call_args.args
    matrices, vector, sums = (*subtotals, *rows), np.ones(len(x) + len(y)), np.zeros(len(x) + len(y))
    spent = _quickest(lambda: [pdhg.add_product(matrix, vector, sums) for matrix in matrices])
    nonzeros = sum(np.count_nonzero(matrix.value) for matrix in matrices)
    stored = sum(array.nbytes for matrix in matrices for array in matrix[1:])
    yield {
        "what": "an iteration's matrix products",
        "figure": round(nonzeros / spent / 1e6),
        "unit": "million nonzeros/s",
    }
    yield {"what": "the matrices that they read", "figure": round(stored / spent / 1e9, 1), "unit": "GB/s"}
    for name, size in (("as much", stored), ("400 MB", 400_000_000)):
        block = np.ones(size // 8)
        speed = block.nbytes / _quickest(block.max)
        yield {"what": f"NumPy reading {name}", "figure": round(speed / 1e9, 1), "unit": "GB/s"}
