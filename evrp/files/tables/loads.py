"""How much each row carries: a count, a weight or a volume."""

from collections.abc import Sequence

import pandas as pd

from evrp.errors import InputError
from evrp.files.cells.headers import base
from evrp.files.cells.measures import read_measure
from evrp.files.cells.table import Table, as_text, some, where
from evrp.files.cells.units import LOADS, unit_among


def load_column(table: Table, preferred: Sequence[str]) -> str | None:
    """The first of `preferred` that the table has, by name or without its unit. The rest get a warning."""
    if "unit" in table and where(table.cells["unit"], lambda cell: as_text(cell)[:1].isdigit()).any():
        counts = table.cells.pop("unit")  # a column `units` may count things
        if "quantity" not in table:
            table.cells["quantity"], table.headers["quantity"] = counts, table.headers["unit"]
        else:
            table.warn(f"the column {table.headers['unit']} is not used, though it holds figures")
    columns = [column for column in table.cells if base(column) in (*LOADS, "quantity")]
    filled = [column for column in columns if where(table.cells[column], lambda cell: cell != "").any()]
    ranked = [column for name in preferred for column in filled or columns if _fits(table, column, name)]
    if others := [table.headers[column] for column in filled if column != ranked[0]]:
        table.warn(
            f"the load is taken from {table.headers[ranked[0]]}, and not from {some(others)}: "
            "remove the columns that should not count"
        )
    return ranked[0] if ranked else None


def _fits(table: Table, column: str, name: str) -> bool:
    """`weight_` asks for a weight whose unit is stated somewhere."""
    if name.endswith("_") and column == name[:-1]:
        return "unit" in table or where(table.cells[column], lambda cell: as_text(cell)[-1:].isalpha()).any()
    return column.startswith(name)


def read_loads(table: Table, column: str, unit: str | None = None) -> tuple[pd.Series, pd.Series]:
    """The figures in a column, and the unit of each. Only a `quantity` may have none, which is ""."""
    dimensions = ["weight"] if base(column) == "weight" else LOADS
    titled = unit_among(
        table.titles, [name for name in dimensions if name != "count" or table.places is not None]
    )
    figures, units = read_measure(table, column, dimensions, unit or titled)
    if column in ("weight", "volume") and ((units == "") & (figures > 0)).any():
        examples = "kg, lb or tons" if column == "weight" else "m3, litres, kg or containers"
        raise InputError(
            f"{table.source}, column {table.headers[column]}: there is no unit: add {examples} to the header"
        )
    return figures, units
