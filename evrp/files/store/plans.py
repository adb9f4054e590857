"""Folders of plans and timetables. Each holds its instance too, so that it loads back whole anywhere."""

import hashlib
import json
import os
import re
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from evrp.errors import InputError
from evrp.files.atomic import PathLike, replace_folder
from evrp.files.cells.decoding import read_bytes, read_texts
from evrp.files.cells.headers import REQUIRED
from evrp.files.cells.numbers import numbers
from evrp.files.cells.sources import find_files, tables_from_files
from evrp.files.cells.table import Report, Table
from evrp.files.store.csv_text import csv_text
from evrp.files.store.instances import (
    INSTANCE_FILES,
    holds_something,
    instance_files,
    load_instance,
)
from evrp.files.store.stamps import outdated_exports
from evrp.files.tables.periods import label_periods, parse_moment, read_moments
from evrp.files.tables.roads import tidy_stops
from evrp.network.instance import Instance
from evrp.results.answer import Answer
from evrp.results.checker import check
from evrp.results.plan import FORMAT, Plan

_DECISIONS = {"plan": ("services", "shipments", "on_demand"), "timetable": ("legs", "loads", "vehicles")}
_TABLES = {
    "plan": (*_DECISIONS["plan"], "fleet", "routes"),
    "timetable": (*_DECISIONS["timetable"], "routes"),
}
_DERIVED = {  # with how each file begins
    "plan": {"trips": "trip,period,vehicle,stops,", "trip_legs": "trip,period,leg,origin,"},
    "timetable": {},
}
_ORDERS, _ORDERS_BEGIN = "orders.csv", b"order,period,origin,destination,kind,hub,vehicle,trip,"
_SUMMARY_KEYS = (
    "format",
    "cost",
    "lower_bound",
    "gap",
    "status",
    "method",
    "options",
    "input_hash",
    "metrics",
)
_LABEL = re.compile(r"\d{4}-\d\d-\d\d(T\d\d:\d\d(:\d\d)?)?")
_STORED = [f"instance/{name}" for name in INSTANCE_FILES]


@dataclass(frozen=True, kw_only=True)
class PlanTables:
    """A plan folder as it stands, from evrp or from any other tool. Nothing in it has been checked."""

    services: pd.DataFrame
    shipments: pd.DataFrame
    on_demand: pd.DataFrame
    fleet: pd.DataFrame | None = None
    routes: pd.DataFrame | None = None
    summary: dict[str, Any] | None = None


def write_plan(plan: Answer, path: PathLike, noun: str = "plan") -> None:
    """Save a plan or a timetable in a folder that is new, empty or holds an earlier one. Other files stay.

    Gives a warning for each export in the folder that shows another plan.
    """
    folder = Path(path).expanduser()
    refuse_unsafe_target(folder, noun)
    files = {f"{kind}.csv": csv_text(getattr(plan, kind)) for kind in (*_TABLES[noun], *_DERIVED[noun])}
    stored = instance_files(plan.instance)
    files |= {f"instance/{name}": text for name, text in stored.items()}
    summary = plan.summary | {
        "instance_notes": plan.instance.notes,
        "instance_files_hash": _digest(text.encode() for text in stored.values()),
    }
    files["summary.json"] = json.dumps(summary, indent=2, allow_nan=False) + "\n"
    ours, listed = _STORED, folder / _ORDERS
    if not listed.exists() or (listed.is_file() and read_bytes(listed).startswith(_ORDERS_BEGIN)):
        ours = [*ours, _ORDERS]
        files |= {} if plan.orders is None else {_ORDERS: csv_text(plan.orders)}
    elif plan.orders is not None:
        warnings.warn(f"{listed} is your own file, so the {noun}'s orders are not saved there", stacklevel=3)
    replace_folder(folder, files, remove=[name for name in ours if name not in files])
    for export in outdated_exports(folder, plan.summary):
        warnings.warn(f"{export} is out of date: it shows an earlier {noun}, so export again", stacklevel=3)


def refuse_unsafe_target(path: PathLike, noun: str = "plan") -> None:
    """Raise an InputError if a plan cannot be saved at `path` without harm. Call it before a long solve."""
    folder = Path(path).expanduser().resolve()
    remedy = "choose a new or empty folder"
    parent = next(parent for parent in (*folder.parents, folder) if os.path.exists(parent))  # noqa: PTH110
    if not parent.is_dir():
        raise InputError(f"cannot save a {noun} in {path}: {parent} is a file: {remedy}")
    for place in (parent, folder):
        if place.is_dir() and not os.access(place, os.R_OK | os.W_OK | os.X_OK):
            raise InputError(f"cannot save a {noun} in {path}: there is no permission to write in {place}")
    if os.path.ismount(folder):
        raise InputError(
            f"{path} is a mount point, which cannot be replaced in one step: name a folder inside it"
        )
    if not holds_something(folder):
        return
    if not folder.is_dir():
        raise InputError(f"{path} is a file, and a {noun} is a folder: {remedy}")
    if (folder / "hubs.csv").exists():
        raise InputError(f"{path} holds an instance, whose files a {noun} would overwrite: {remedy}")
    summary = _read_summary(folder) if (folder / f"{_DECISIONS[noun][0]}.csv").is_file() else None
    if summary is None or not {"format", "cost", "method"} <= summary.keys():
        raise InputError(f"{path} holds files that are not a saved {noun}: {remedy}")
    if (held := noun_of(folder)) != noun:
        raise InputError(f"{path} holds a {held}, which a {noun} would overwrite: {remedy}")
    for kind, header in _DERIVED[noun].items():
        table = folder / f"{kind}.csv"
        if table.is_file() and not read_bytes(table).startswith(header.encode()):
            raise InputError(f"{table} is not as evrp saves it, and would be lost: move it, or {remedy}")
    stored = folder / "instance"
    if stored.is_symlink() or (holds_something(stored) and not _is_own_copy(stored, summary)):
        raise InputError(
            f"{stored} is not the copy that was saved with this {noun}, and would be lost: "
            f"move it, or {remedy}"
        )


def _digest(texts: Iterable[bytes]) -> str:
    """Of the stored instance's files, whatever line ends a copy has given them."""
    return hashlib.sha256(b"".join(texts).replace(b"\r\n", b"\n")).hexdigest()


def _is_own_copy(stored: Path, summary: dict[str, Any]) -> bool:
    texts = (read_bytes(stored / name) for name in INSTANCE_FILES if (stored / name).is_file())
    return _digest(texts) == summary.get("instance_files_hash")


def noun_of(path: PathLike) -> str:
    """Whether a folder holds a "plan" or a "timetable", by which has more of its tables there."""
    folder, kinds = Path(path).expanduser(), [*_DECISIONS["plan"], *_DECISIONS["timetable"]]
    found = find_files(folder, kinds, Report()) if folder.is_dir() else {}
    return max(_DECISIONS, key=lambda noun: len(found.keys() & _DECISIONS[noun]))


def read_plan(path: PathLike) -> Plan:
    """Load a saved plan with its instance. Like every Plan, it has passed the checker."""
    return read_whole(path, "plan", Plan, read_plan_tables, check)


def read_whole(path: PathLike, noun: str, make: Callable, read: Callable, judge: Callable) -> Any:
    """Load the instance, `read` the tables, `make` the plan or timetable of them, and `judge` it."""
    folder = Path(path).expanduser()
    if (held := noun_of(folder)) != noun and (folder / "summary.json").exists():
        raise InputError(f"{folder} holds a {held}, not a {noun}: evrp.read_{held} opens it")
    needed = [*(f"{kind}.csv" for kind in _TABLES[noun]), "summary.json", "instance"]
    summary = _read_summary(folder) or {}
    if missing := [name for name in needed if not (folder / name).exists()]:
        raise InputError(f"{folder} is not a whole saved {noun}: it has no {', '.join(missing)}")
    if missing := [key for key in _SUMMARY_KEYS if key not in summary]:
        raise InputError(f"{folder / 'summary.json'} has no {', '.join(missing)}: solve again")
    if not _is_own_copy(folder / "instance", summary):
        raise InputError(f"{folder / 'instance'} has changed since the {noun} was saved: solve it again")
    del summary["instance_files_hash"]
    instance = load_instance(folder / "instance", {}, sort=False)
    instance = replace(instance, notes=tuple(summary.pop("instance_notes", ())))
    tables = read(folder, instance)
    plan = make(instance=instance, summary=summary, **{kind: getattr(tables, kind) for kind in _TABLES[noun]})
    if broken := judge(instance, plan):
        raise InputError(*(f"{folder} is damaged or was edited: {rule}" for rule in broken))
    return plan


def read_plan_tables(path: PathLike, instance: Instance | None = None) -> PlanTables:
    """Read a plan folder for the checker, which is left to judge negative and fractional amounts.

    With `instance`, dates take its labels however a spreadsheet has respelled them.
    """
    return PlanTables(**read_tables(path, "plan", instance))


def read_tables(path: PathLike, noun: str, instance: Instance | None) -> dict[str, Any]:
    """The tables that a folder has, by name, and its `summary` or None."""
    folder, report = Path(path).expanduser(), Report()
    files = find_files(folder, _TABLES[noun], report)
    summary = _read_summary(folder)
    if missing := [f"{kind}.csv" for kind in _DECISIONS[noun] if kind not in files]:
        raise InputError(f"{folder} is not a {noun}: it has no {', '.join(missing)}")
    tables = {
        kind: _plan_frame(kind, table, instance)
        for kind, table in tables_from_files(files, None, report).items()
    }
    report.raise_problems()
    return {"summary": summary, **tables}


def _plan_frame(kind: str, table: Table, instance: Instance | None) -> pd.DataFrame:
    columns = {}
    for (name,) in REQUIRED[kind]:
        if name == "period":
            columns[name] = _period_labels(table, instance)
        elif name in ("vehicles", "containers"):
            values = numbers(table, name, whole=True)
            whole = ((values % 1 == 0) & (values.abs() < 2**53)).all()
            columns[name] = values.astype("int64") if whole else values
        elif name in ("depart", "arrive"):
            columns[name] = numbers(table, name, grouped=False)
        else:
            columns[name] = table.convert(name, tidy_stops).astype("str")
    return pd.DataFrame(columns).reset_index(drop=True)


def _period_labels(table: Table, instance: Instance | None) -> pd.Series:
    moments, typed = read_moments(table, None), table.text("period")
    if instance is not None:
        known = {parse_moment(label, None): label for label in instance.periods}
    else:  # a table may hold only the midnights of a horizon that has other times too
        known = {
            parse_moment(text, None): text
            for text in typed[moments.notna()].unique()
            if _LABEL.fullmatch(text)
        }
    if moments.empty:
        return moments.astype(pd.Index(list(known.values()) or [0]).dtype)
    return moments.map(label_periods(set(moments.dropna())) | known)


def _read_summary(folder: Path) -> dict[str, Any] | None:
    path, report = next(folder.glob("summary.[jJ][sS][oO][nN]"), None), Report()
    if path is None:
        return None
    texts = read_texts([path], None, report)
    report.raise_problems()
    try:
        summary = json.loads(texts[path])
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path} is not a plan's summary ({error}): mend it, or use another folder"
        ) from None
    version = summary.get("format", FORMAT) if isinstance(summary, dict) else None
    if not isinstance(version, int | float) or version < 1:
        raise InputError(
            f"{path} is not a plan's summary, which has a format number: mend it, or use another folder"
        )
    if version > FORMAT:
        raise InputError(f"{path} has format {version}, and this evrp reads format {FORMAT}: upgrade evrp")
    return summary
