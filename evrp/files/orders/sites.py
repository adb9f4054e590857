"""The user's depots, and the local and access hubs that the user already has."""

import pandas as pd

from evrp.errors import InputError
from evrp.files.cells.grid import Grid
from evrp.files.cells.points import read_points
from evrp.files.cells.table import Report, Table, some
from evrp.files.tables.directory import Directory
from evrp.files.tables.hubs import read_ids, read_vehicles, tier_named
from evrp.files.tables.layouts import hubs_table


class Sites:
    """`hubs` has `hub, tier` and coordinates, and `area` and `cell`, which may be blank."""

    def __init__(self, depots: Grid, others: Grid | None, unit: str | None, report: Report) -> None:
        self._tables = [hubs_table("depots", grid, report) for grid in (depots, others) if grid]
        self._parts = [
            _read(table, tier, unit) for table, tier in zip(self._tables, ("gateway", "access"), strict=False)
        ]
        report.raise_problems()
        if len({"lat" in part for part in self._parts}) > 1:
            raise InputError("the depots and the hubs must both have lat and lon, or both have x and y")
        hubs = pd.concat(self._parts, ignore_index=True)
        self._kept = ~hubs.duplicated(
            ["hub", "tier", *hubs.columns[-2:]]
        )  # a list of all hubs has the depots too
        self.hubs = hubs = hubs[self._kept]
        if len(twice := hubs["hub"][hubs["hub"].duplicated()]):
            raise InputError(f"{some(twice)}: both a depot and another hub: give each its own id")
        if not (hubs["tier"] == "gateway").any():
            raise InputError(f"{depots.source}: there are no depots: add at least one")
        self.directory = Directory(hubs["hub"], hubs["tier"], hubs["name"])

    @property
    def has_vans_alone(self) -> bool:
        """Whether the depots list vans and no trucks, as in a network with two tiers."""
        return "vans" in self._tables[0] and "trucks" not in self._tables[0]

    def vehicles(self, two_tier: bool) -> pd.Series:
        """The fleet of each of `hubs`, or NaN."""
        fleets = [
            read_vehicles(table, part["tier"], two_tier)
            for table, part in zip(self._tables, self._parts, strict=True)
        ]
        return pd.concat(fleets, ignore_index=True)[self._kept]


def _read(table: Table, tier: str, unit: str | None) -> pd.DataFrame:
    """`tier` is for the rows that state none. A depot's `type` may be anything, such as "warehouse"."""
    if "hub" not in table and "name" not in table:
        letter = "D" if tier == "gateway" else "H"
        table.cells["hub"] = [f"{letter}{number + 1}" for number in range(len(table.cells))]
        table.note(f"there are no ids, so the rows are named {some(table.cells['hub'])}")

    def own_tier(cell: object) -> str:
        try:
            return tier_named(cell)
        except ValueError:
            if tier == "gateway" or cell == "":
                return tier
            raise

    columns = {"hub": read_ids(table), "tier": table.convert("tier", own_tier, "str")}
    columns |= {name: table.text(name) for name in ("name", "area", "cell")}
    return pd.DataFrame(columns | read_points(table, unit))
