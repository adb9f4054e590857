"""Which file or sheet holds which table."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path

from evrp.errors import InputError
from evrp.files.cells import workbooks
from evrp.files.cells.table import Report, some
from evrp.files.cells.units import unit_named
from evrp.files.cells.vocabulary import FILLERS, TABLES
from evrp.files.cells.words import squeeze, words

TEXT = (".csv", ".tsv", ".txt", ".toml")
PARQUET = (".parquet", ".pq", ".geoparquet")
GEOJSON = (".geojson", ".json")
_SUFFIXES = (*TEXT, *workbooks.SUFFIXES, *PARQUET, *GEOJSON)
_ENDING = re.compile(f"(?i)({'|'.join(map(re.escape, _SUFFIXES))})+$")
_ASIDES = FILLERS | {"od", "table", "data", "sheet", "hubs", "between"}


def is_named(stem: str, kind: str) -> bool:
    """Whether a file or sheet has the table's own name, in any letter case."""
    return squeeze(stem).rstrip("s") == squeeze(kind).rstrip("s")


def _is_alike(stem: str, kind: str) -> bool:
    """Any name with the word will do for a table that must be there: `Demand 2026`, `my hubs`.

    An optional table may add only numbers and units, so that `routes_old` is left alone.
    """
    own = {kind, *TABLES.get(kind, "").split()}
    parts = [
        part for word in words(stem) for part in ([word] if unit_named(word) else re.findall(r"\D+", word))
    ]
    if kind not in ("arcs", "routes", "parameters"):
        return bool(own & set(parts))
    if kind == "arcs":
        own |= {word for word in parts if len(word) > 1 and unit_named(word, ("distance", "duration"))}
    rest = [word for word in parts if word not in own and word not in _ASIDES and not unit_named(word)]
    return bool(own & set(parts)) and not rest


def match_names(stems: Mapping[str, str], kinds: Collection[str], place: str) -> dict[str, list[str]]:
    """The names that hold each kind of table: one, except that several may hold arcs."""
    free = {name: stem for name, stem in stems.items() if not any(is_named(stem, kind) for kind in kinds)}
    found = {}
    for kind in sorted(kinds, key=lambda kind: list(TABLES).index(kind) if kind in TABLES else 0):
        names = [name for name, stem in stems.items() if is_named(stem, kind)]
        usual = f"{kind}.{'toml' if kind == 'parameters' else 'csv'}"
        names = (
            [usual] if usual in names else [name for name in names if name.lower().endswith(TEXT)] or names
        )
        alike = [name for name, stem in free.items() if _is_alike(stem, kind)]
        alike = [name for name in alike if kind == "parameters" or not name.lower().endswith(".toml")]
        names = names or ([] if kind == "arcs" else alike)
        if len(names) > 1:
            raise InputError(f"{place}: {some(names)} could each be the {kind} table: keep one")
        if names := names + (alike if kind == "arcs" else []):
            found[kind] = names
            free = {name: stem for name, stem in free.items() if name not in names}
    return found


def stem_of(path: Path) -> str:
    return _ENDING.sub("", path.name)


def files_in(
    folder: Path, kinds: Collection[str], report: Report, strict: bool = False, beside: Collection[str] = ()
) -> dict[str, list[Path]]:
    """The files of each kind that a folder has. With `strict`, only text files with a table's own name.

    The files `beside` them are read elsewhere, and so are not reported as unused.
    """
    try:
        paths = [path for path in sorted(folder.iterdir()) if not path.name.startswith((".", "~$"))]
    except OSError as error:
        raise InputError(f"cannot read the folder {folder}: {error.strerror}") from None
    paths = [path for path in paths if path.suffix.lower() in _SUFFIXES and path.name not in beside]
    stems = {
        path.name: stem_of(path)
        for path in paths
        if not strict
        or (path.suffix.lower() in TEXT and any(is_named(stem_of(path), kind) for kind in kinds))
    }
    found = match_names(stems, kinds, str(folder))
    used = {name for names in found.values() for name in names}
    if unused := [p.name for p in paths if p.name not in used and p.suffix.lower() not in (".txt", ".json")]:
        report.notes.append(f"files not used: {some(unused)}")
    return {kind: [folder / name for name in names] for kind, names in found.items()}
