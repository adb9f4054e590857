"""Comparing recomputed tables with kept ones, cell by cell."""

import csv
import json
import math
from pathlib import Path


def differences(name: str, kept: Path, fresh: Path) -> list[str]:
    """Where table `name` differs between two output folders, apart from cells that hang on the clock."""
    if not (kept / "tables" / f"{name}.csv").is_file():
        return [f"{name}: there is no kept table to compare with"]
    (old_head, *old_rows), (head, *rows) = (_rows(folder, name) for folder in (kept, fresh))
    if old_head != head:
        return [f"{name}: the columns were {old_head}, and are now {head}"]
    if [len(row) for row in old_rows] != [len(row) for row in rows]:
        return [f"{name}: the rows differ in number or length ({len(old_rows)} before, {len(rows)} now)"]
    clock_rows, clock_columns = [], []
    for folder in (kept, fresh):
        if (path := folder / "provenance" / f"{name}.json").is_file():
            record = json.loads(path.read_bytes())
            clock_rows += record["clock_rows"]
            clock_columns += record["clock_columns"]
    return [
        f"{name}, row {at + 1} ({row[0]}), column {column!r}: was {was or 'empty'}, now {now or 'empty'}"
        for at, (old_row, row) in enumerate(zip(old_rows, rows, strict=True))
        for column, was, now in zip(head, old_row, row, strict=True)
        if at not in clock_rows and column not in clock_columns and not _same(was, now)
    ]


def _rows(folder: Path, name: str) -> list[list[str]]:
    with (folder / "tables" / f"{name}.csv").open(encoding="utf-8", newline="") as stream:
        return list(csv.reader(stream)) or [[]]


def _same(was: str, now: str) -> bool:
    try:
        return was == now or math.isclose(float(was), float(now), rel_tol=1e-8, abs_tol=1e-9)
    except ValueError:
        return False
