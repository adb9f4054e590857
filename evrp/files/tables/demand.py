"""The demand table."""

import numpy as np
import pandas as pd

from evrp.files.cells.numbers import amounts
from evrp.files.cells.table import Table
from evrp.files.tables.hubs import hub_column
from evrp.files.tables.periods import read_periods
from evrp.files.tables.settings import Settings
from evrp.network import limits
from evrp.network.instance import Period

KEY = ["period", "origin", "destination"]


def read_demand(
    table: Table, tiers: pd.Series | None, settings: Settings
) -> tuple[pd.DataFrame, tuple[Period, ...]]:
    """The user's rows, with an `amount` in containers that may still be fractional, and the horizon."""
    rows = pd.DataFrame(
        {
            "origin": hub_column(table, "origin", tiers, "gateway"),
            "destination": hub_column(table, "destination", tiers, "access"),
        }
    )
    if "containers" in table:
        rows["amount"] = amounts(table, "containers", whole=True)
        if "tons" in table:
            table.note(f"columns not used: {table.headers['tons']}")
    else:
        rows["amount"] = amounts(table, "tons") / settings.parameters.container_tons
    rows["period"], periods = read_periods(table, settings)
    if rows.empty and not periods:
        table.report.problems.append(f"{table.source}: there are no rows: add the demand to plan for")
    limits.refuse_above(int(rows["amount"].sum()), limits.MAX_CONTAINERS, f"containers in {table.source}")
    return rows, periods


def add_up(
    table: Table, rows: pd.DataFrame, periods: tuple[Period, ...], container_tons: float
) -> pd.DataFrame:
    """One row for each period, origin and destination with something to carry."""
    rows = rows.astype({"period": "str" if isinstance(periods[0], str) else "int64"})
    total = rows.groupby(KEY, sort=False)["amount"].sum()
    containers = np.ceil(total.round(9)).astype("int64")
    if repeats := len(rows) - len(total):
        table.note(f"{repeats:,} row(s) repeat a period, origin and destination, and were added up")
    if "containers" not in table:
        table.note(
            f"{total.sum() * container_tons:,.1f} tons became {containers.sum():,} containers of "
            f"{container_tons:g} tons, rounded up for each period, origin and destination"
        )
    return containers[containers > 0].rename("containers").reset_index()
