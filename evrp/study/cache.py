"""Solved scenarios, kept as ordinary plan folders under a key of everything that shaped them."""

import hashlib
import json
import shutil
from collections.abc import Iterable
from dataclasses import asdict, replace
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from evrp.files.atomic import write_file
from evrp.files.store.plans import read_plan, write_plan
from evrp.methods.contract import Options
from evrp.network.instance import Instance
from evrp.results.plan import Plan
from evrp.run.options import METHODS
from evrp.study import sources
from evrp.study.provenance import versions

_LOADED = sources.read_sources()
_SOLVER_PACKAGES = {"highs": ["highspy"], "gurobi": ["highspy", "gurobipy"]}
_NO_BEARING = (
    "evrp.show.plots",
    "evrp.show.display",
    "evrp.results.reasons",
    "evrp.run.pool",
    "evrp.run.worker",
)


def shaping_modules(code: sources.Sources, method: str) -> set[str]:
    """What shapes a plan of this method: its own modules, their imports, and the path of every solve."""
    common = sources.reach(
        code, ["evrp.run.solve"], lambda m: m.startswith((*_NO_BEARING, "evrp.methods.", "evrp.engine"))
    )
    own = sources.reach(code, [METHODS[method].module, "evrp.methods.start"], lambda module: False)
    return common | own | {"evrp.files.store.plans", "evrp.study.batch"}


def code_digest(code: sources.Sources, method: str) -> str:
    return sources.digest(code, shaping_modules(code, method))


def scenario_key(instance: Instance, options: Options, starts: Iterable[Plan]) -> str:
    """Equal for two solves only if data, parameters, options, starts, libraries and code are all equal."""
    parts = [
        instance.fingerprint(),
        asdict(options) | {"effort": float(options.effort)},
        [[table.to_csv(index=False) for table in (plan.services, plan.shipments)] for plan in starts],
        versions("numba", "numpy", "scipy", *_SOLVER_PACKAGES.get(options.solver, [])),
        code_digest(_LOADED, options.method),
    ]
    return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()[:32]


def folder_digest(folder: Path, pattern: str = "**/*") -> str:
    """A SHA-256 of the names and contents of a folder's files."""
    files = sorted(path for path in folder.glob(pattern) if path.is_file())
    parts = [(str(path.relative_to(folder)), hashlib.sha256(path.read_bytes()).hexdigest()) for path in files]
    return hashlib.sha256(repr(parts).encode()).hexdigest()


class Cache:
    """KEY/ is a plan. KEY.sha256 is written after it, and an entry that does not match it does not count."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def load(self, key: str, instance: Instance) -> Plan | None:
        """The plan, or None if it is absent or damaged."""
        try:
            if (self.folder / f"{key}.sha256").read_bytes() != folder_digest(self.folder / key).encode():
                return None
        except OSError:
            return None
        return replace(read_plan(self.folder / key), instance=instance)

    def claim(self, key: str) -> BaseFileLock | None:
        """The right to solve this entry, or None while another run has it. A killed run loses its claims."""
        self.folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.folder / f"{key}.lock")
        try:
            lock.acquire(blocking=False)
        except Timeout:
            return None
        return lock

    def store(self, key: str, plan: Plan) -> Plan:
        """Keep a plan under a claimed key, and return it as later runs will read it."""
        method = plan.summary["method"]
        if code_digest(sources.read_sources(), method) != code_digest(_LOADED, method):
            return plan  # the code was edited under a running kernel, so nobody knows which version ran
        shutil.rmtree(self.folder / key, ignore_errors=True)
        write_plan(plan, self.folder / key)
        write_file(self.folder / f"{key}.sha256", folder_digest(self.folder / key))
        return self.load(key, plan.instance) or plan
