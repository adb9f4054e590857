"""A study's results, each kept under a key of everything that shaped it."""

import hashlib
import json
import pickle
import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, fields, is_dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from filelock import BaseFileLock, FileLock, Timeout

from evrp.errors import InputError
from evrp.files.atomic import write_file
from evrp.files.store.plans import read_plan, write_plan
from evrp.methods.contract import Options
from evrp.network.instance import Instance
from evrp.results.build import start_cost
from evrp.results.plan import Plan
from evrp.run.code import code_digest, folder_digest
from evrp.run.foreign import Foreign
from evrp.run.own import OwnMethod
from evrp.run.solve import solve

_WRITER = code_digest()  # of this process, which writes the entries and may be older than its workers


def scenario_key(instance: Instance, options: Options, *starts: Plan) -> str:
    """Equal for two solves only if data, parameters, options and the starts' decisions are all equal."""
    decisions = [[table.to_csv(index=False) for table in (plan.services, plan.shipments)] for plan in starts]
    own = options.method.function.digest if isinstance(options.method, OwnMethod) else ""
    return _key(instance.fingerprint(), asdict(options) | {"effort": float(options.effort)}, decisions, own)


def solve_scenario(instance: Instance, options: Options, *starts: Plan, workers: int) -> Plan:
    """The plan that `scenario_key` stands for: from the start that costs least at this instance's prices."""
    if len(starts) > 1:
        starts = (min(starts, key=lambda plan: start_cost(plan, instance, options.repositioning)),)
    return solve(instance, **asdict(options), start=starts[0] if starts else None, workers=workers)


def call_key(function: Callable[..., Any], arguments: Sequence[Any], options: Mapping[str, Any]) -> str:
    """Equal for two calls only if the function and all that its arguments hold are equal."""
    home = function.digest if isinstance(function, Foreign) else function.__module__
    return _key(home, function.__name__, _content([arguments, sorted(options.items())]))


def _content(value: Any) -> Any:
    """All that a value holds, in a form that is the same in every process."""
    if isinstance(value, OwnMethod):
        return value.function.digest
    if isinstance(value, np.ndarray):
        return value.shape, _content(pd.Series(value.ravel()))
    if isinstance(value, pd.Series):
        return "Series", _content(value.to_frame())
    if isinstance(value, pd.DataFrame):
        rows = pd.util.hash_pandas_object(value).to_numpy().tobytes()
        return repr([list(value.dtypes.items()), list(value.index.names)]), hashlib.sha256(rows).hexdigest()
    if is_dataclass(value):
        return type(value).__name__, _content({f.name: getattr(value, f.name) for f in fields(value)})
    if isinstance(value, Mapping):
        return "Mapping", _content(list(value.items()))
    if isinstance(value, list | tuple | range):
        return [_content(item) for item in value]
    if value is None or isinstance(value, str | int | float | date | np.generic):
        return repr(value)
    raise InputError(f"the cache cannot tell one {type(value).__name__} from another: give tables or numbers")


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

    NAME/ is an ordinary plan folder for a scenario, which has an `instance`, and holds a pickle for a call.
    NAME.sha256 is written after it, and an entry that does not match it does not count.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def claim(self, key: str) -> BaseFileLock | None:
        """The right to solve and store a scenario, or None while another run has it."""
        return try_lock(self.folder / f"{key}.lock")

    def load(self, key: str, software: str, instance: Instance | None) -> Any:
        """The result, or None if it is absent or damaged."""
        entry = self.folder / _key(key, software, _WRITER)
        try:
            if entry.with_suffix(".sha256").read_bytes() == folder_digest(entry).encode():
                if instance is None:
                    return pickle.loads((entry / "result.pickle").read_bytes())
                return replace(read_plan(entry), instance=instance)
        except (OSError, InputError):
            pass
        return None

    def store(self, key: str, software: str, instance: Instance | None, result: Any) -> Any:
        """Keep the result under a claimed key, and return it as later runs will read it."""
        entry = self.folder / _key(key, software, _WRITER)
        shutil.rmtree(entry, ignore_errors=True)
        if instance is None:
            write_file(entry / "result.pickle", pickle.dumps(result))
        else:
            write_plan(result, entry)
        write_file(entry.with_suffix(".sha256"), folder_digest(entry))
        kept = self.load(key, software, instance)
        return result if kept is None else kept
