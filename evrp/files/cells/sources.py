"""Grids out of files, whatever their format."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

from evrp.errors import InputError
from evrp.files.cells import workbooks
from evrp.files.cells.decoding import read_texts
from evrp.files.cells.delimited import grid_from_text
from evrp.files.cells.frames import grid_from_json, grid_from_parquet
from evrp.files.cells.grid import Grid, build_table, find_header, grid_from_rows
from evrp.files.cells.headers import header_score
from evrp.files.cells.names import GEOJSON, PARQUET, files_in, is_named, match_names, stem_of
from evrp.files.cells.table import Report, Table, quoted, some, tidy
from evrp.files.cells.words import squeeze

Grids = dict[str, list[Grid]]  # by kind of table; only arcs may have several


def find_files(folder: Path, kinds: Collection[str], report: Report) -> dict[str, Path]:
    """The text files that have the very names of `kinds`, as in a plan's folder."""
    return {kind: path for kind, (path,) in files_in(folder, kinds, report, strict=True).items()}


def tables_from_files(files: Mapping[str, Path], encoding: str | None, report: Report) -> dict[str, Table]:
    """The table in each file, where it has one row for each record."""
    tables = {}
    for kind, (grid,) in grids_from_files(
        {kind: [path] for kind, path in files.items()}, encoding, report
    ).items():
        with report.collecting():
            tables[kind] = build_table(kind, grid, report)
    return tables


def grids_from_files(
    files: Mapping[str, list[Path]],
    encoding: str | None,
    report: Report,
    sheets: Mapping[str, str | None] | None = None,
) -> Grids:
    """The grids in each kind's files. One that cannot be made out is left out, with its problems reported.

    `sheets` names the sheet to read, for the kinds that have one.
    """
    binary = (*workbooks.SUFFIXES, *PARQUET)
    every = [(kind, path) for kind, paths in files.items() for path in paths]
    texts = read_texts((path for _, path in every if path.suffix.lower() not in binary), encoding, report)
    grids: Grids = {}
    for kind, path in every:
        found, suffix = [], path.suffix.lower()
        sheet = (sheets or {}).get(kind)
        with report.collecting():
            if suffix in workbooks.SUFFIXES:
                found = _own_workbook(kind, path, sheet, report)
            elif sheet is not None:
                raise InputError(f"{path.name} is not a workbook, so it has no sheet {sheet!r}")
            elif suffix in PARQUET:
                found = [grid_from_parquet(kind, path)]
            elif path in texts and suffix in GEOJSON:
                found = [grid_from_json(kind, path, texts[path])]
            elif path in texts:
                found = [grid_from_text(kind, path.name, stem_of(path), texts[path], report)]
        if found:
            grids.setdefault(kind, []).extend(found)
    return grids


def _own_workbook(kind: str, path: Path, sheet: str | None, report: Report) -> list[Grid]:
    """A workbook for one table: `sheet`, the sheet that is named for it, or the one that has its columns."""
    every, named = [], []
    flag = f"--sheet {kind}=NAME" if kind in ("depots", "hubs") else "--sheet NAME"

    def choose(names: list[str]) -> list[str]:
        every.extend(names)
        if sheet is not None:
            named.extend(
                [sheet] if sheet in names else [name for name in names if squeeze(name) == squeeze(sheet)][:1]
            )
            if not named:
                raise InputError(f"{path.name} has no sheet {sheet!r}, only {quoted(names, 20)}")
            return named
        with suppress(InputError):  # several are named for it
            named.extend(match_names({name: name for name in names}, [kind], path.name).get(kind, ()))
        return names if kind == "orders" else named or names

    sheets = workbooks.read_sheets(path, choose, report, checked=named)
    headers = {name: rows[at] for name, rows in sheets.items() if (at := find_header(kind, rows)) is not None}
    scores = {name: header_score(kind, header)[0] for name, header in headers.items()}
    if kind in ("orders", "depots"):
        other = "depots" if kind == "orders" else "orders"
        scores = {name: score - is_named(name, other) for name, score in scores.items()}
    best = named or [
        name for name, score in scores.items() if kind == "arcs" or score == max(scores.values())
    ]
    if len(best) > 1 and kind != "arcs":
        raise InputError(
            f"{path.name}: sheets {some(best)} could each be the {kind}: name one of them {kind}, "
            f"or choose it with {flag} where the command has that"
        )
    used = best or every[:1]
    unused = [name for name in every if name not in used and (name in headers or name not in sheets)]
    if alike := [name for name in unused if name in headers and headers[name] == headers.get(used[0])]:
        report.warn(
            f"{path.name}: {used[0]!r} is read, and not {quoted(alike)} with the same columns: settle it "
            f"with {flag}"
        )
    elif unused:
        report.notes.append(f"{path.name}: sheets not used: {some(unused)}")
    return [_sheet_grid(kind, path, name, sheets[name], report, stem_of(path)) for name in used]


def _sheet_grid(kind: str, path: Path, name: str, rows: workbooks.Rows, report: Report, *titles: str) -> Grid:
    return grid_from_rows(kind, f"{path.name}, sheet {name}", rows, "sheet", (name, *titles), report)


def grids_from_workbook(path: Path, kinds: Collection[str], report: Report) -> Grids:
    """The sheets that are named after `kinds`."""
    kind_of: dict[str, str] = {}

    def choose(names: list[str]) -> Collection[str]:
        found = match_names({name: name for name in names}, kinds, path.name)
        kind_of.update({name: kind for kind, sheets in found.items() for name in sheets})
        if unused := [name for name in names if name not in kind_of]:
            report.notes.append(f"sheets not used: {some(unused)}")
        report.problems += [
            f"{path.name} has no sheet named {kind}, only {some(names)}: add it"
            for kind in ("hubs", "demand")
            if kind not in found
        ]
        return kind_of

    grids: Grids = {}
    for name, rows in workbooks.read_sheets(path, choose, report).items():
        kind = kind_of[name]
        if kind in ("hubs", "demand") or any(tidy(cell) != "" for row in rows for cell in row):
            with report.collecting():
                grid = _sheet_grid(kind, path, name, rows, report)
                grids.setdefault(kind, []).append(grid)
    return grids
