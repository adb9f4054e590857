"""The demand table."""

import numpy as np
import pandas as pd

from evrp.errors import InputError
from evrp.files.cells.measures import in_base_unit
from evrp.files.cells.table import Table, each, some, where
from evrp.files.cells.units import DIMENSION
from evrp.files.tables.directory import Directory, hub_column
from evrp.files.tables.loads import load_column, read_loads
from evrp.files.tables.periods import read_periods
from evrp.files.tables.settings import Settings
from evrp.network import limits
from evrp.network.instance import Period

KEY = ["period", "origin", "destination"]

_PREFERRED = (
    "count_containers",
    "weight_",
    "weight",
    "quantity",
    "count_pallets",
    "count_totes",
    "volume",
    "count",
)
_SWAPPED = 2 / 3  # of the rows: more pickups than this suggest that the two ends changed places
_WASTEFUL = 2  # containers, once rounded up, for each one that the weight would fill


def read_demand(
    table: Table, hubs: Directory | None, settings: Settings
) -> tuple[pd.DataFrame, tuple[Period, ...]]:
    """The user's rows, and the horizon. `amount` is in containers, and is a fraction where `tons` gave it."""
    rows = read_ends(table, hubs)
    rows["period"], periods = read_periods(table, settings)
    rows["amount"], rows["tons"] = read_amounts(table, settings.parameters.container_tons)
    if rows.empty and not periods:
        table.report.problems.append(f"{table.source}: there are no rows: add the demand to plan for")
    limits.refuse_above(int(rows["amount"].sum()), limits.MAX_CONTAINERS, f"containers in {table.source}")
    return rows, periods


def read_ends(table: Table, hubs: Directory | None) -> pd.DataFrame:
    """Each row's `origin` and `destination`, and whether it is a `pickup`."""
    ends = pd.DataFrame(
        {"origin": _origins(table, hubs), "destination": hub_column(table, "destination", hubs)}
    )
    start, end = (each(ends[name], (hubs.tier if hubs else {}).get, "str") for name in ends)

    def why(row: int) -> str:
        origin, destination = ends.loc[row]
        return (
            f"{origin!r} has the tier {start[row]} and {destination!r} the tier {end[row]}: "
            "demand goes from a gateway to an access hub, or for a pickup from an access hub to a gateway"
        )

    known = start.notna() & end.notna()
    table.refuse(known & (start == "local"), "origin", why)
    table.refuse(known & (start != "local") & ((end == "local") | (end == start)), "destination", why)
    return ends.assign(pickup=(start == "access") & (end == "gateway"))


def _origins(table: Table, hubs: Directory | None) -> pd.Series:
    gateways = [hub for hub, tier in hubs.tier.items() if tier == "gateway"] if hubs else []
    if "origin" in table:
        return hub_column(table, "origin", hubs)
    if len(gateways) > 1:
        table.report.problems.append(
            f"{table.source}: there is no column origin, and there are several gateways ({some(gateways)}): "
            "add it, or rename the column that holds it"
        )
    elif gateways:
        table.note(f"there is no column origin, so all demand leaves from the one gateway, {gateways[0]}")
    return pd.Series(gateways[0] if gateways else "", table.cells.index, dtype="str")


def read_amounts(table: Table, container_tons: float) -> tuple[pd.Series, pd.Series]:
    """Each row's containers, which may be a fraction, and its tons if it was weighed."""
    if (column := load_column(table, _PREFERRED)) is None:
        raise InputError(f"{table.source}: there is no column containers, kg or tons: add one")
    figures, units = read_loads(table, column)
    stated = set(units.dropna().unique())
    if unfit := sorted(unit for unit in stated if unit == "pieces" or DIMENSION.get(unit) == "volume"):
        raise InputError(
            f"{table.source}, column {table.headers.get(column, column)}: evrp cannot tell how many "
            f"{unfit[0]} "
            "fill a container: give a weight in kg, lb or tons, give whole containers, or use evrp "
            "from-orders"
        )
    if stated & {"pallets", "totes"}:
        table.note("a pallet, cage or tote counts as one container")
    weighed = where(units, lambda unit: DIMENSION.get(unit) == "weight")
    tons = in_base_unit(figures, units).where(weighed, 0)
    return figures.mask(weighed, tons / container_tons), tons


def add_up(
    table: Table, rows: pd.DataFrame, periods: tuple[Period, ...], container_tons: float
) -> pd.DataFrame:
    """One row for each period, origin and destination with something to carry, in the order of `rows`.

    Each `scenario`, if the rows have one, is added up on its own.
    """
    rows = rows.astype({"period": "str" if isinstance(periods[0], str) else "int64"})
    total = rows.groupby(["scenario"] * ("scenario" in rows) + KEY, sort=False)["amount"].sum()
    containers = np.maximum(np.ceil(total.round(9)), total > 0).astype("int64")
    pickups = rows["pickup"][rows["amount"] > 0] if "pickup" in rows else pd.Series()
    if len(pickups) and pickups.mean() > _SWAPPED:
        origin, destination = (table.headers.get(end, end) for end in KEY[1:])
        table.warn(
            f"{pickups.sum():,} of {len(pickups):,} row(s) run from an access hub to a gateway, and are "
            f"planned as pickups. If they are deliveries, {origin!r} and {destination!r} are swapped"
        )
    if repeats := len(rows) - len(total):
        table.note(f"{repeats:,} row(s) repeat a period, origin and destination, and were added up")
    if (tons := rows["tons"].sum()) > 0:
        counted = rows["amount"][rows["tons"] == 0].sum()
        table.note(
            f"{tons:,.{1 if tons >= 1 else 3}f} tons became {containers.sum() - counted:,.0f} containers of "
            f"{container_tons:g} tons, rounded up for each period, origin and destination"
        )
        if containers.sum() > _WASTEFUL * total.sum():
            table.warn(
                f"the containers are only {total.sum() / containers.sum():.0%} full: lower "
                "container_tons and "
                "raise the capacities to match, as evrp from-orders does"
            )
    return containers[containers > 0].rename("containers").reset_index()
