"""Solved scenarios, kept as ordinary plan folders under a key of everything that shaped them."""

import hashlib
import json
import shutil
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from evrp.errors import InputError
from evrp.files.atomic import write_file
from evrp.files.store.plans import read_plan, write_plan
from evrp.methods.contract import Options
from evrp.network.instance import Instance
from evrp.results.build import start_cost
from evrp.results.plan import Plan
from evrp.run.code import code_digest, folder_digest
from evrp.run.solve import solve

_WRITER = code_digest()  # of this process, which writes the entries and may be older than its workers


def scenario_key(instance: Instance, options: Options, starts: Iterable[Plan]) -> str:
    """Equal for two solves only if data, parameters, options and the starts' decisions are all equal."""
    decisions = [[table.to_csv(index=False) for table in (plan.services, plan.shipments)] for plan in starts]
    return _key(instance.fingerprint(), asdict(options) | {"effort": float(options.effort)}, decisions)


def solve_scenario(instance: Instance, options: Options, starts: Sequence[Plan], cores: int) -> Plan:
    """The plan that `scenario_key` stands for: from the start that costs least at this instance's prices."""
    if len(starts) > 1:
        starts = [min(starts, key=lambda plan: start_cost(plan, instance, options.repositioning))]
    return solve(instance, **asdict(options), start=starts[0] if starts else None, workers=cores)


def _key(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()[:32]


def try_lock(path: Path) -> BaseFileLock | None:
    """The lock, or None while anyone else has it. A process that is killed loses its locks."""
    path.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(path, thread_local=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        return None
    return lock


class Cache:
    """An entry is named after a scenario's key and the software that solved it.

    NAME/ is a plan. NAME.sha256 is written after it, and an entry that does not match it does not count.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def claim(self, key: str) -> BaseFileLock | None:
        """The right to solve and store a scenario, or None while another run has it."""
        return try_lock(self.folder / f"{key}.lock")

    def load(self, key: str, software: str, instance: Instance) -> Plan | None:
        """The plan, or None if it is absent or damaged."""
        entry = self.folder / _key(key, software, _WRITER)
        try:
            if entry.with_suffix(".sha256").read_bytes() == folder_digest(entry).encode():
                return replace(read_plan(entry), instance=instance)
        except (OSError, InputError):
            pass
        return None

    def store(self, key: str, software: str, plan: Plan) -> Plan:
        """Keep the plan of a claimed scenario, and return it as later runs will read it."""
        entry = self.folder / _key(key, software, _WRITER)
        shutil.rmtree(entry, ignore_errors=True)
        write_plan(plan, entry)
        write_file(entry.with_suffix(".sha256"), folder_digest(entry))
        return self.load(key, software, plan.instance) or plan
