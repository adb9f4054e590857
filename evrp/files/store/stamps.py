"""Knowing an export when we see one, and which plan it shows."""

import hashlib
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from zipfile import ZipFile

_HEAD = 1000  # bytes, in which a text export says what it is
_SHEETS = {b"summary", b"services", b"shipments"}, {b"summary", b"duties", b"docks"}
_FIRST_FEATURE = b'"properties": {"kind": "hub", "hub": '  # how GeoJSON that has no stamp begins


def stamp(summary: Mapping[str, Any]) -> str:
    """What each export of a plan carries. It is the same once the plan is saved and read back."""
    return f"evrp-plan-{hashlib.sha256(json.dumps(summary, sort_keys=True).encode()).hexdigest()[:16]}"


def stamp_in(path: Path) -> str | None:
    """None if the file is not an export, and "" for one with no stamp, as release 1 wrote them."""
    try:
        if path.suffix.lower() == ".xlsx":
            with ZipFile(path) as book:
                sheets = set(re.findall(rb'name="(\w+)"', book.read("xl/workbook.xml")))
                if not any(map(sheets.issuperset, _SHEETS)):
                    return None
                head = book.read("docProps/core.xml") if "docProps/core.xml" in book.namelist() else b""
            unstamped = True
        else:
            with path.open("rb") as stream:
                head = stream.read(_HEAD)
            unstamped = _FIRST_FEATURE in head
    except Exception:  # a damaged workbook can raise nearly anything
        return None
    found = re.search(rb"evrp-plan-[0-9a-f]{16}", head)
    return found[0].decode() if found else "" if unstamped else None


def outdated_exports(folder: Path, summary: Mapping[str, Any]) -> list[Path]:
    """The exports under a plan's folder that show another plan, but for those beside a plan of their own."""
    return [
        path
        for path in sorted(folder.rglob("*"))
        if path.suffix.lower() in (".xlsx", ".geojson", ".html", ".png")
        and path.is_file()
        and (path.parent == folder or not path.with_name("summary.json").exists())
        and stamp_in(path) not in (None, stamp(summary))
    ]
