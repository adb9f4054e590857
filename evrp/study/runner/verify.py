"""Recomputing the tables without the cache, and comparing them with the kept ones cell by cell."""

import csv
import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from typing import Any

from evrp.errors import InputError
from evrp.study.runner.kernel import execute
from evrp.study.runner.results import lend_tables, newly_written

SAME_PLATFORM = 1e-8  # tables hold ten digits
_PORTABLE = "Linux x86_64"  # on this system, every processor gives the same figures

# Elsewhere a last bit can send a search to another plan. docs/studies.md says how these were measured.
_COSTS = 0.04  # the share by which a total cost or a bound may then differ
_OTHERS = 0.15  # and any other figure
_POINTS = 4.0  # or, for a percentage, this many points
_IS_COST = re.compile(r"total cost(?! *\))|bound|objective|optimum", re.IGNORECASE)


def verify(notebooks: list[Path], parameters: Mapping[str, Any], root: Path, tolerance: float | None) -> int:
    """Print each difference, and return 1 if there is one or if nothing was compared."""
    if tolerance is not None and not 0 <= tolerance < 1:
        raise InputError(f"the tolerance is {tolerance}: use a fraction from 0 to below 1 (0.01 is 1%)")
    kept = root / parameters["output"]
    if not any(kept.glob("tables/*.csv")):
        raise InputError(f"{parameters['output']} has no tables to verify: make them first")
    (root / "build").mkdir(exist_ok=True)
    fresh = Path(mkdtemp(prefix="verify-", dir=root / "build"))
    lend_tables(kept, fresh)
    with TemporaryDirectory(prefix="evrp-") as empty_cache:
        for notebook in notebooks:
            print(f"{notebook.name}: running", flush=True)
            execute(notebook, parameters, fresh, EVRP_CACHE=empty_cache)
    names = [path.stem for path in newly_written(fresh / "tables") if path.suffix == ".csv"]
    found = [line for name in names for line in differences(name, kept, fresh, tolerance)]
    if others := sorted({path.stem for path in kept.glob("tables/*.csv")} - set(names)):
        print(f"Not recomputed by these notebooks: {', '.join(others)}")
    if tolerance is None and (moved := [name for name in names if _made_elsewhere(name, kept, fresh)]):
        allowed = f"costs may differ by {_COSTS:.0%} and other figures by {_OTHERS:.0%}"
        print(f"Made on another platform, so {allowed}: {', '.join(moved)}")
    total = f"{len(found)} differences in {len(names)} tables, recomputed in build/{fresh.name}"
    print(*found, total, sep="\n")
    return 1 if found or not names else 0


def differences(name: str, kept: Path, fresh: Path, tolerance: float | None = None) -> list[str]:
    """Where table `name` differs between two output folders, apart from cells that hang on the clock."""
    if not (kept / "tables" / f"{name}.csv").is_file():
        return [f"{name}: there is no kept table to compare with"]
    (old_head, *old_rows), (head, *rows) = (_rows(folder, name) for folder in (kept, fresh))
    if old_head != head:
        return [f"{name}: the columns were {old_head}, and are now {head}"]
    if [len(row) for row in old_rows] != [len(row) for row in rows]:
        return [f"{name}: the rows differ in number or length ({len(old_rows)} before, {len(rows)} now)"]
    if tolerance is None and not _made_elsewhere(name, kept, fresh):
        tolerance = SAME_PLATFORM
    records = [_record(folder, name) for folder in (kept, fresh)]
    clock_rows = [at for record in records for at in record.get("clock_rows", ())]
    clock_columns = [label for record in records for label in record.get("clock_columns", ())]
    return [
        f"{name}, row {at + 1} ({row[0]}), column {column!r}: was {was or 'empty'}, now {now or 'empty'}"
        for at, (old_row, row) in enumerate(zip(old_rows, rows, strict=True))
        for column, was, now in zip(head, old_row, row, strict=True)
        if at not in clock_rows and column not in clock_columns
        if not _same(was, now, tolerance, f"{row[0]}, {column}")
    ]


def _rows(folder: Path, name: str) -> list[list[str]]:
    with (folder / "tables" / f"{name}.csv").open(encoding="utf-8", newline="") as stream:
        return list(csv.reader(stream)) or [[]]


def _record(folder: Path, name: str) -> dict[str, Any]:
    path = folder / "provenance" / f"{name}.json"
    return json.loads(path.read_bytes()) if path.is_file() else {}


def _made_elsewhere(name: str, kept: Path, fresh: Path) -> bool:
    """Whether the system or a library differs, for the table or for a solve behind it."""

    def platforms(folder: Path) -> dict[tuple[str, str], str]:
        record = _record(folder, name)
        return {
            (maker, fact): value
            for maker, made in {"": record, **record.get("solves", {})}.items()
            for fact, value in (made.get("versions", {}) | made.get("hardware", {})).items()
            if fact not in ("evrp", "cores", "cores_used", "memory_gb")
            if fact != "processor" or made["hardware"].get("system") != _PORTABLE
        }

    old, new = platforms(kept), platforms(fresh)
    return any(old[fact] != new[fact] for fact in old.keys() & new.keys())


def _same(was: str, now: str, tolerance: float | None, label: str) -> bool:
    """With no `tolerance`, by those for another platform. A percentage near zero has few true digits."""
    points = _POINTS if tolerance is None else 50 * tolerance
    if tolerance is None:
        tolerance = _COSTS if _IS_COST.search(label) else _OTHERS
    near = points * ("(%" in label) + 1e-9
    try:
        return was == now or math.isclose(float(was), float(now), rel_tol=tolerance, abs_tol=near)
    except ValueError:
        return False
