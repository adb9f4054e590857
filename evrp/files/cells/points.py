"""Coordinates: degrees in two columns or in one, or planar `x` and `y` with a unit."""

import re
from typing import Any

import pandas as pd

from evrp.files.cells.numbers import numbers
from evrp.files.cells.table import Table, as_text, some, tidy
from evrp.files.cells.units import SIZE, unit_named

_FIGURE = r"[-+−]?\d*\.?\d+(?:[eE][-+]?\d+)?"
_WKT = re.compile(rf"(?i)(?:SRID=4326;)?POINT ?Z? ?\(\s*({_FIGURE})\s+({_FIGURE})[^)]*\)")
_PAIR = re.compile(r"[(\[]?\s*([^,;]+?)\s*[,;]\s*([^,;]+?)\s*[)\]]?|(\S+)\s+(\S+)")
_PART = r"(\d+(?:[.,]\d+)?)\s*"
_COMPASS = re.compile(
    rf"""([NSEW-]?)\s*{_PART}[°º]?\s*(?:(?<=[°º\s]){_PART}['′’]?\s*(?:(?<=['′’\s]){_PART}(?:["″”]|'')?)?)?\s*([NSEW]?)"""
)


def read_points(table: Table, unit: str | None) -> dict[str, pd.Series]:
    """`lat` and `lon`, or `x` and `y` in miles. Empty if the table has neither."""
    planar = [table.measured(axis) for axis in "xy"]
    has_plane = [len(names) for names in planar] == [1, 1]
    stated = unit or "unit" in table or any("_" in name for names in planar for name in names)
    if "point" in table and not ("lat" in table and "lon" in table) and not (has_plane and stated):
        _split_points(table)
    if "lat" in table and "lon" in table:
        if unused := [table.headers[name] for names in planar for name in names]:
            table.note(f"columns not used: {some(unused)}")
        return {"lat": _degrees(table, "lat", 90), "lon": _degrees(table, "lon", 180)}
    if not has_plane:
        table.report.problems.append(
            f"{table.source}: give coordinates in columns lat and lon, or in one x and one y"
        )
        return {}
    return _plane(table, [names[0] for names in planar], unit)


def _split_points(table: Table) -> None:
    """Well-known text has the longitude first. A plain pair has it last, unless its header says otherwise."""

    step = -1 if re.search("(?i)(lon|lng).*lat", table.headers["point"]) else 1

    def split(cell: Any) -> tuple[str, ...]:
        text = as_text(cell)
        if point := _WKT.fullmatch(text):
            return point[2], point[1]
        if pair := _PAIR.fullmatch(text):
            return (pair[1] or pair[3], pair[2] or pair[4])[::step]
        raise ValueError(f"{text[:40]!r} is not a point: give one, as in POINT (13.4 52.5) or 52.5, 13.4")

    pairs = table.convert("point", split)
    for at, column in enumerate(("lat", "lon")):
        table.cells[column] = pairs.map(lambda pair, at=at: pair[at] if pair else "0")
        table.headers[column] = table.headers["point"]


def _degrees(table: Table, column: str, most: int) -> pd.Series:
    table.cells[column] = table.cells[column].astype(object).map(_decimal_degrees)
    values = numbers(table, column, grouped=False)
    remedy = "give decimal degrees, and check that lat and lon are not swapped"
    if "point" in table:
        remedy += ", or state the geometry's coordinate system"
    table.refuse(
        values.abs() > most, column, lambda row: f"{values[row]:g} is outside -{most} to {most}: {remedy}"
    )
    return values


def _decimal_degrees(cell: Any) -> Any:
    """`52°27'N` as 52.45. Anything else stays as it is."""
    if not isinstance(cell, str) or not re.search("[°ºNSEW]", cell):
        return cell
    if not (parts := _COMPASS.fullmatch(tidy(cell))):
        return cell.strip().rstrip("°")
    figures = (float(part.replace(",", ".")) for part in parts.groups("0")[1:4])
    degrees = sum(figure / 60**power for power, figure in enumerate(figures))
    return -degrees if {parts[1], parts[5]} & set("SW-") else degrees


def _plane(table: Table, columns: list[str], unit: str | None) -> dict[str, pd.Series]:
    stated = table.convert("unit", _length_unit)
    if len(units := set(stated.dropna()) - {""}) == 1:
        stated[:] = units.pop()
    axes, typed = {}, {}
    for column in columns:
        axis, _, headed = column.partition("_")
        scale = stated.replace("", headed or unit or "").map(SIZE).astype(float)
        if headed and ({*stated.dropna(), unit or ""} - {"", headed}):
            table.report.problems.append(
                f"{table.source}, column {table.headers[column]}: another unit is stated too: keep one"
            )
        if (scale.isna() & stated.notna()).any():
            table.report.problems.append(
                f"{table.source}: x and y have no unit: head them x_km and y_km (or _miles, _m, _ft), or set "
                'unit = "km". If they are degrees, head them lon and lat'
            )
        typed[axis] = numbers(table, column)
        axes[axis] = typed[axis] * scale
        table.refuse(
            axes[axis].abs() > 1e5, column, "this is over 100,000 miles out: check the value and its unit"
        )
    if _look_like_degrees(pd.DataFrame(typed).dropna()):
        table.warn(
            "x and y look like degrees, but are read as lengths: if they are degrees, head them lon and lat"
        )
    return axes


def _look_like_degrees(points: pd.DataFrame) -> bool:
    """Within the globe's range, and huddled together far from the origin."""
    reach, span = points.abs().max(), (points.max() - points.min()).max()
    return bool(reach.max() <= 180 and reach.min() <= 90 and 0 < span < min(3, reach.max() / 4))


def _length_unit(cell: Any) -> str:
    if cell != "" and not unit_named(str(cell), ["distance"]):
        raise ValueError(f"{cell!r} is not a unit of length: write miles, km, m or ft")
    return unit_named(str(cell)) or ""
