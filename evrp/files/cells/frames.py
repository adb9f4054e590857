"""Grids out of DataFrames, GeoDataFrames, Parquet and JSON. A geometry becomes text: `POINT (lon lat)`."""

import io
import json
import struct
from collections.abc import Hashable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from evrp.errors import InputError
from evrp.files.cells.decoding import read_bytes
from evrp.files.cells.grid import Grid
from evrp.files.cells.headers import match_header
from evrp.files.cells.table import quoted

_DEGREES = ("CRS84", "4326", "4258", "4269")  # WGS 84, and the datums that lie within two metres of it


def grid_from_frame(kind: str, frame: Any, source: str | None = None) -> Grid:
    """Rows are named by their position, from 0. An index with a column's name, or with text, is a column."""
    if isinstance(frame, pd.Series):
        frame = frame.to_frame()
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"{kind} must be a pandas DataFrame, not {type(frame).__name__}: evrp.read opens files"
        )
    if hasattr(type(frame), "to_crs") and hasattr(frame, "geometry"):
        shapes = frame.geometry if frame.geometry.crs is None else frame.geometry.to_crs(4326)
        points = [_point_text(getattr(shape, "__geo_interface__", None)) for shape in shapes]
        frame = pd.DataFrame(frame.drop(columns=shapes.name)).assign(geometry=points)
    levels = [name for name in frame.index.names if name not in frame and match_header(kind, str(name))]
    is_matrix = kind in ("arcs", "demand") and not any(match_header(kind, str(name)) for name in frame)
    if is_matrix and not levels and frame.index.nlevels == 1 and not isinstance(frame.index, pd.RangeIndex):
        frame = frame.rename_axis(frame.index.name or "hub").reset_index(allow_duplicates=True)
    frame = (frame.reset_index(levels) if levels else frame).reset_index(drop=True)
    header = [name if str(name).strip() else "unnamed" for name in frame.columns]
    body = frame.set_axis(range(len(header)), axis=1)
    for position in body.columns[body.dtypes == "object"]:  # a GIS table may hold lists
        cells = [cell if isinstance(cell, Hashable) else str(cell) for cell in body[position]]
        body[position] = pd.Series(cells, body.index, object)
    return Grid(source or kind, header, body, ",")


def _from_file(kind: str, frame: pd.DataFrame, path: Path) -> Grid:
    grid = grid_from_frame(kind, frame, path.name)
    return replace(grid, body=grid.body.set_axis(grid.body.index + 1), titles=(path.stem,))


def grid_from_parquet(kind: str, path: Path) -> Grid:
    """Rows are counted from 1. GeoParquet's points are read too."""
    try:
        from pyarrow import ArrowException, parquet
    except ImportError:
        raise InputError(f"{path.name} needs a library: run pip install pyarrow, or save it as CSV") from None
    try:
        table = parquet.ParquetFile(io.BytesIO(read_bytes(path))).read()
        frame = table.to_pandas(integer_object_nulls=True)  # a float would round a long id
    except (ArrowException, OSError) as error:
        raise InputError(f"{path} cannot be opened as Parquet ({error}): save it again") from None
    if geo := json.loads((table.schema.metadata or {}).get(b"geo", "{}")):
        crs = geo["columns"][geo["primary_column"]].get("crs")
        if isinstance(crs, dict) and "id" in crs:
            crs = f"{crs['id']['authority']}:{crs['id']['code']}"
        frame["geometry"] = _in_degrees(
            [_from_wkb(cell) for cell in frame.pop(geo["primary_column"])], crs, path
        )
    return _from_file(kind, frame, path)


def _from_wkb(cell: Any) -> dict[str, Any] | None:
    if isinstance(cell, dict):
        return {"type": "Point", "coordinates": [cell.get("x"), cell.get("y")]}
    if not isinstance(cell, bytes) or len(cell) < 21:
        return None
    shape, x, y = struct.unpack_from("<Idd" if cell[0] else ">Idd", cell, 1)
    return {"type": "Point" if (shape & 0xFFFF) % 1000 == 1 else "a line or an area", "coordinates": [x, y]}


def grid_from_json(kind: str, path: Path, text: str) -> Grid:
    """A list of flat records, or GeoJSON. Rows are counted from 1."""
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        place = f"line {error.lineno}" if isinstance(error, json.JSONDecodeError) else "its depth"
        raise InputError(
            f"{path.name} is not valid JSON, at {place}: export it again as GeoJSON or CSV"
        ) from None
    if isinstance(content, dict) and content.get("type") in ("Feature", "FeatureCollection"):
        return _grid_from_features(kind, path, content)
    records = next(iter(content.values())) if isinstance(content, dict) and len(content) == 1 else content
    if isinstance(records, list) and all(isinstance(record, dict) for record in records):
        nested = {
            key: 0 for record in records for key, cell in record.items() if isinstance(cell, dict | list)
        }
        if not nested:
            return _from_file(kind, pd.DataFrame(records, dtype=object), path)
    else:
        nested = content if isinstance(content, dict) else {}
    raise InputError(
        f"{path.name} seems to be nested JSON{f', under {quoted(nested)}' if nested else ''}, and a table is "
        'needed: give CSV, GeoJSON or a list of flat records, as in [{"id": "A", "lat": 45.8, "lon": 4.85}]'
    )


def _grid_from_features(kind: str, path: Path, content: dict[str, Any]) -> Grid:
    """Each feature is a row, and its properties are the columns."""
    try:
        features = [content] if content["type"] == "Feature" else content["features"]
        rows = [
            ({"id": feature["id"]} if "id" in feature else {}) | (feature.get("properties") or {})
            for feature in features
        ]
        crs = ((content.get("crs") or {}).get("properties") or {}).get("name")
        points = _in_degrees([feature.get("geometry") for feature in features], crs, path)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError(
            f"{path.name} is not a GeoJSON collection of features: export it again as GeoJSON or CSV"
        ) from None
    return _from_file(kind, pd.DataFrame(rows, dtype=object).assign(geometry=points), path)


def _in_degrees(shapes: list[Any], crs: Any, path: Path) -> list[str]:
    if crs is None or str(crs).rpartition(":")[2] in _DEGREES:
        return [_point_text(shape) for shape in shapes]
    remedy = "export it in WGS 84 (EPSG:4326)"
    try:
        import pyproj
    except ImportError:
        raise InputError(f"{path.name} is in the system {crs}: {remedy}, or run pip install pyproj") from None
    try:
        transform = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform
    except pyproj.exceptions.ProjError:
        raise InputError(f"{path.name} is in the unknown system {crs}: {remedy}") from None
    return [_point_text(shape, transform) for shape in shapes]


def _point_text(shape: Mapping[str, Any] | None, transform: Any = None) -> str:
    if not shape or not shape.get("coordinates"):
        return ""
    kind, place = shape["type"], shape["coordinates"]
    if kind == "MultiPoint" and len(place) == 1:
        kind, place = "Point", place[0]
    if kind != "Point":
        return kind
    x, y = transform(*place[:2]) if transform else place[:2]
    return f"POINT ({x} {y})"
