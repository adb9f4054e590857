"""A plan as one file for other programs: a workbook, or GeoJSON."""

import io
import json
import math
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from evrp.errors import InputError
from evrp.files.atomic import PathLike, write_file
from evrp.results.metrics import LABELS
from evrp.results.plan import Plan
from evrp.results.usage import described_services, fleet_use

_SHEET_ROWS = 1_048_575  # Excel's limit, less the header


def export(plan: Plan, path: PathLike) -> None:
    """Write an `.xlsx` workbook or a `.geojson` file, by the suffix. Only `evrp.write` loads back."""
    if not isinstance(plan, Plan):
        raise InputError(f"export takes a Plan and then a file name, not {type(plan).__name__}")
    target = Path(path).expanduser()
    suffix = target.suffix.lower()
    if suffix not in (".xlsx", ".geojson") or target.is_dir():
        raise InputError(f"cannot export to {path}: name a file that ends in .xlsx or .geojson")
    if suffix == ".xlsx" and target.exists() and not _is_export(target):
        raise InputError(
            f"{path} exists and is not an exported plan, so it would be lost: choose another name"
        )
    write_file(target, _workbook(plan) if suffix == ".xlsx" else _geojson(plan))


def _is_export(path: Path) -> bool:
    """So that a slip of the hand does not replace the workbook that the city came from."""
    try:
        with pd.ExcelFile(path, engine="openpyxl") as book:
            return {"summary", "services", "shipments"} <= set(book.sheet_names)
    except Exception:  # a damaged workbook can raise nearly anything
        return path.stat().st_size == 0


def _workbook(plan: Plan) -> bytes:
    summary = plan.summary
    facts = {
        key: summary.get(key) for key in ("cost", "lower_bound", "gap", "status", "seconds", "input_hash")
    }
    facts |= summary["options"] | {LABELS.get(key, key): value for key, value in plan.metrics.items()}
    tables = {
        "summary": pd.DataFrame((facts | summary.get("parameters", {})).items(), columns=["name", "value"]),
        "services": described_services(plan),
        "shipments": plan.shipments,
        "on_demand": plan.on_demand_reasons,
        "fleet": fleet_use(plan).rename(columns={"on_hand": "vehicles"}),
        "hubs": plan.instance.hubs,
        "routes": plan.routes,
    }
    book = Workbook(write_only=True)
    for name, table in tables.items():
        for part, first in enumerate(range(0, max(len(table), 1), _SHEET_ROWS), 1):
            _fill(
                book.create_sheet(name if part == 1 else f"{name} {part}"), table[first : first + _SHEET_ROWS]
            )
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _fill(sheet: Any, table: pd.DataFrame) -> None:
    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return None if pd.isna(value) else value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(lambda found: ascii(found[0])[1:-1], value))
        text.data_type = "s"  # or =1+1 would be a formula, and #N/A an error
        text.quotePrefix = value.startswith(("=", "+", "-", "@"))  # and it stays text when edited
        return text if value else None

    header = [cell(name) for name in table.columns]
    for number, (title, name) in enumerate(zip(header, table.columns, strict=True), 1):
        title.font = Font(bold=True)
        longest = max(len(str(value)) for value in [name, *table[name][:1000]])
        sheet.column_dimensions[get_column_letter(number)].width = min(longest + 3, 60)
    sheet.freeze_panes = "A2"
    sheet.append(header)
    for row in table.itertuples(index=False):
        sheet.append([cell(value) for value in row])


def _geojson(plan: Plan) -> str:
    if "x" in plan.instance.hubs:
        raise InputError("GeoJSON needs latitude and longitude, and this city has x and y: export to .xlsx")
    collection = {"type": "FeatureCollection", "features": list(_features(plan))}
    return json.dumps(collection, ensure_ascii=False, allow_nan=False) + "\n"


def _features(plan: Plan) -> Iterator[dict[str, Any]]:
    def feature(kind: str, geometry: dict[str, Any], row: Any) -> dict[str, Any]:
        return {"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **row}}

    received = plan.instance.demand.groupby("destination")["containers"].sum().to_dict()
    places = {}
    for row in plan.instance.hubs.to_dict("records"):
        places[row["hub"]] = place = [row.pop("lon"), row.pop("lat")]
        row["containers"] = received.get(row["hub"], 0)
        yield feature("hub", {"type": "Point", "coordinates": place}, row)
    for row in described_services(plan).to_dict("records"):
        yield feature("service", _line([places[hub] for hub in row["stops"].split(">")]), row)
    for row in plan.on_demand_reasons.to_dict("records"):
        yield feature("on_demand", _line([places[row["origin"]], places[row["destination"]]]), row)


def _line(points: list[list[float]]) -> dict[str, Any]:
    """A line, cut where it crosses the antimeridian, as RFC 7946 asks."""
    parts = [[points[0]]]
    for (lon, lat), (next_lon, next_lat) in pairwise(points):
        if abs(next_lon - lon) > 180:
            edge, across = math.copysign(180, lon), 360 - abs(next_lon - lon)
            crossing = lat + (next_lat - lat) * (abs(edge - lon) / across if across else 0)
            parts[-1].append([edge, crossing])
            parts.append([[-edge, crossing]])
        parts[-1].append([next_lon, next_lat])
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": parts[0]}
    return {"type": "MultiLineString", "coordinates": parts}
