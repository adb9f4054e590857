"""The arcs tables: road distances and driving times."""

from collections.abc import Sequence

import pandas as pd

from evrp.errors import InputError
from evrp.files.cells.measures import in_base_unit, read_measure
from evrp.files.cells.table import Table
from evrp.files.cells.units import unit_among
from evrp.files.tables.directory import Directory, hub_column

_ENDS = ["origin", "destination"]
_FIGURES = {"miles": "distance", "hours": "duration"}
_UNITS = {"distance": "km, miles or m", "duration": "minutes, hours or seconds"}


def read_arcs(tables: Sequence[Table], hubs: Directory | None, unit: str | None) -> pd.DataFrame | None:
    """Road miles and hours for distinct pairs of hubs, or None if there are none."""
    arcs = None
    for table in tables:
        with table.report.collecting():
            own = _read_one(table, hubs, unit)
            if arcs is None:
                arcs = own
                continue
            earlier = own[_ENDS].join(arcs.drop_duplicates(_ENDS).set_index(_ENDS), on=_ENDS)
            clash = _disagree(earlier["miles"], own["miles"]) | _disagree(earlier["hours"], own["hours"])
            table.refuse(
                clash, "destination", "another table gives this pair other figures: keep one of them"
            )
            arcs = pd.concat([arcs, own]).groupby(_ENDS, sort=False, as_index=False).first()
    return None if arcs is None or arcs.empty else arcs


def _disagree(given: pd.Series, other: pd.Series) -> pd.Series:
    return (given - other).abs() > 0.05 * given + 0.1


def _read_one(table: Table, hubs: Directory | None, unit: str | None) -> pd.DataFrame:
    arcs = pd.DataFrame({end: hub_column(table, end, hubs) for end in _ENDS})
    unitless = []
    for name, dimension in _FIGURES.items():
        arcs[name] = float("nan")
        default = unit_among(table.titles, [dimension]) or (unit if dimension == "distance" else None)
        for column in sorted(table.measured(dimension), key=lambda column: not column.endswith(name)):
            figures, units = read_measure(table, column, [dimension], default, blank=True)
            if ((units == "") & (figures > 0)).any():
                unitless.append(
                    f"column {table.headers.get(column, column)} has no unit: add {_UNITS[dimension]} "
                    "to its header"
                )
                continue
            values = in_base_unit(figures, units).mask(figures == 0, 0)
            table.refuse(
                _disagree(arcs[name], values),
                column,
                f"this disagrees with the row's {name}: keep one of them",
            )
            arcs[name] = arcs[name].fillna(values)
    blank = arcs[list(_FIGURES)].isna().all(axis=1)
    if unitless and blank.all():
        raise InputError(*(f"{table.source}: {problem}" for problem in unitless))
    for problem in unitless:
        table.warn(f"{problem}. Until then it is not used")
    if (idle := blank | (arcs["origin"] == arcs["destination"])).any():
        table.note(f"{idle.sum():,} row(s) not used, which have no figure or lead from a hub to itself")
    arcs = arcs[~idle].drop_duplicates()
    table.refuse(
        arcs.duplicated(_ENDS), "destination", "an earlier row gives this pair other figures: keep one row"
    )
    return arcs
