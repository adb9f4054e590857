"""The columns that make scenarios of a table of demand or orders, and the roles that a user may name."""

import re
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from evrp.errors import InputError
from evrp.files.cells.grid import Grid
from evrp.files.cells.headers import base
from evrp.files.cells.table import Report, Table, as_text, some, tidy
from evrp.files.cells.units import LOADS
from evrp.files.cells.words import squeeze
from evrp.files.tables.layouts import find
from evrp.files.tables.periods import WHEN
from evrp.files.tables.probabilities import looks_like_probabilities, names_probability, read_probabilities
from evrp.files.tables.totals import says_total, without_totals

_OWN = ("scenario", "probability")
_FIGURES = (*LOADS, "quantity")
# For each role in a demand table: the header that has it, and the columns that would otherwise compete.
_ROLES = {
    "origin": ("origin", ("origin",)),
    "depot": ("origin", ("origin",)),
    "destination": ("destination", ("destination",)),
    "load": ("quantity", _FIGURES),
    "containers": ("containers", _FIGURES),
    "time": ("period", WHEN),
    "period": ("period", WHEN),
}


class ScenarioColumns:
    """Splits a grid's `scenario` and `probability` columns from the `rest`, which may be in any layout.

    `kind` is "scenarios", or else "history" or "demand", which may not hold several.
    """

    def __init__(self, grid: Grid, kind: str, columns: Mapping[str, str] | None, report: Report) -> None:
        named = {squeeze(str(role)): header for role, header in (columns or {}).items()}
        self.other_roles = {
            role: each for role, each in (columns or {}).items() if squeeze(str(role)) not in _OWN
        }
        self.report, self.guessing = report, "probability" not in named
        matches = grid.matches("scenarios")
        best = find(matches, "scenario")
        likely = {
            "scenario": [
                at for at, match in enumerate(matches) if best is not None and match == matches[best]
            ],
            "probability": [at for at, header in enumerate(grid.typed) if names_probability(header)],
        }
        self.names_at, self.chances_at = (_choose(grid, role, named.get(role), likely[role]) for role in _OWN)
        if (at := self.names_at) is not None:
            typed = {as_text(tidy(cell)) for cell in grid.body[at].unique()} - {"", grid.typed[at]}
            if kind != "scenarios" and len(typed) > 1:
                raise InputError(
                    f"{grid.source} holds {len(typed):,} scenarios in the column {grid.typed[at]}, which "
                    "must not be added up: keep one, or read them all as scenarios, as `evrp judge` does"
                )
            grid = without_totals(
                grid, [at], None, lambda cell: cell in typed and not says_total(cell), report
            )
        elif kind == "scenarios":
            raise InputError(
                f"{grid.source}: there is no column scenario among {some(filter(None, grid.typed), 12)}: add "
                "it, or name it with --column scenario=HEADER. If these are past days, say --history "
                "(history=True in Python)"
            )
        if kind == "history" and self.chances_at is not None:
            header = grid.typed[self.chances_at]
            report.warn(
                f"{grid.source}: the column {header!r} is not used: a history's days are equally likely"
            )
        self.grid, self.rest = grid, _without(grid, [self.names_at, self.chances_at])

    def read(self, table: Table) -> tuple[pd.Series, list[str], pd.Series | None]:
        """The scenario of each row of `table`, which was read from `rest`. All the names. Their chances."""
        grid, report, at = self.grid, self.report, self.names_at
        assert at is not None
        lines = table.cells.index if table.places is None else pd.Index(table.places["row"])
        listed = Table(grid.source, grid.body[at].to_frame("scenario"), {}, grid.dialect, report)
        texts, filled = listed.text("scenario"), self.rest.filled.any(axis=1)
        blank = (texts == "") & texts.index.isin(lines)
        listed.refuse(blank, "scenario", "the cell is blank: give every row its scenario")
        # A name alone on its row may be a mere footnote. With a probability, it is a scenario.
        stated = texts != "" if self.chances_at is None else (texts != "") & ~grid.filled[self.chances_at]
        why = "it stands alone: give a scenario with no demand a whole row with 0 containers, or delete it"
        listed.refuse(stated & ~filled, "scenario", why)
        # A scenario counts even if all its orders were cancelled.
        owners = texts[(texts != "") & ((texts != grid.typed[at]) | texts.index.isin(lines))]
        if owners.empty:
            report.problems.append(f"{grid.source}: there are no scenarios: add their rows")
        probabilities = None
        if self.chances_at is not None and not report.problems:
            probabilities = read_probabilities(grid, self.chances_at, owners, report)
        elif self.guessing and not report.problems:
            self._doubt(owners)
        names = sorted(
            owners.unique(), key=lambda name: (re.sub(r"\d+", lambda n: n[0].zfill(20), name), name)
        )
        return texts.loc[lines].set_axis(table.cells.index), names, probabilities

    def _doubt(self, owners: pd.Series) -> None:
        grid = self.grid
        for at, (header, match) in enumerate(zip(grid.typed, grid.matches("scenarios"), strict=True)):
            is_clear = match is not None and match.name not in ("weight", "quantity")
            if at != self.names_at and not is_clear and looks_like_probabilities(grid.body[at], owners):
                self.report.warn(
                    f"{grid.source}: the scenarios are taken as equally likely, but the column {header!r} "
                    f"looks like their probabilities: say --column 'probability={header}', or else "
                    "--column probability="
                )


def _position(grid: Grid, role: str, header: str) -> int:
    for same in (str.strip, str.casefold, squeeze):
        found = [
            at for at, typed in enumerate(grid.typed) if typed and same(typed) == same(as_text(tidy(header)))
        ]
        if len(found) == 1:
            return found[0]
    raise InputError(
        f"{grid.source}: the column for {role} is {header!r}, but there is not just one such among "
        f"{some(filter(None, grid.typed), 12)}"
    )


def _choose(grid: Grid, role: str, header: str | None, likely: list[int]) -> int | None:
    if header is not None:
        return _position(grid, role, header) if header != "" else None
    if len(likely) > 1:
        raise InputError(
            f"{grid.source}: several columns mean {role} ({some(grid.typed[at] for at in likely)}): "
            f"keep one, or name it with --column {role}=HEADER"
        )
    return likely[0] if likely else None


def _without(grid: Grid, positions: list[int | None]) -> Grid:
    if not (dropped := [at for at in positions if at is not None]):
        return grid
    rest = grid.body.drop(columns=dropped)
    header = [cell for at, cell in enumerate(grid.header) if at not in dropped]
    return replace(grid, header=header, body=rest.set_axis(range(rest.shape[1]), axis=1))


def with_roles(grid: Grid, columns: Mapping[str, str], load_unit: str | None) -> Grid:
    """A demand table in which each named column has a header that says its role, and has no rival."""
    if unknown := [role for role in columns if squeeze(str(role)) not in _ROLES]:
        raise InputError(
            f"{grid.source} is read as a demand table, which has no role {unknown[0]!r}: use "
            f"{', '.join([*_OWN, *_ROLES])}. For a list of orders, name both lat and lon"
        )
    chosen = {_position(grid, role, each): _ROLES[squeeze(role)] for role, each in columns.items() if each}
    taken = {name for role in columns for name in _ROLES[squeeze(role)][1]}
    header: list = [*grid.header, *grid.typed[len(grid.header) :]]
    rivals: list[int | None] = []
    for at, match in enumerate(grid.matches("demand")):
        name = match and base(match.name)
        if at in chosen and (name not in chosen[at][1] or chosen[at][0] == "containers"):
            header[at] = name = chosen[at][0]
        elif at not in chosen and name in taken:
            rivals.append(at)
        if load_unit and name in _FIGURES and (match is None or "_" not in match.name):
            header[at] = f"{header[at]} ({load_unit})"
    return _without(replace(grid, header=header), rivals) if columns or load_unit else grid
