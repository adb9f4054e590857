"""The hubs table."""

from typing import Any

import pandas as pd

from evrp.files.cells.numbers import amounts
from evrp.files.cells.points import read_points
from evrp.files.cells.table import Table, as_text, is_missing, some
from evrp.files.cells.vocabulary import TIER_NAMES
from evrp.files.cells.words import squeeze, words
from evrp.files.tables.directory import Directory
from evrp.network.instance import TIERS


def read_ids(table: Table) -> pd.Series:
    """Each row's id, from `hub` or else from `name`."""
    column = "hub" if "hub" in table else "name"
    hub = table.text(column)
    table.refuse(hub == "", column, "the id is blank: name the hub, or delete the row")
    table.refuse(hub.str.contains(">"), column, "'>' separates the stops of a route: take it out of the id")
    table.refuse(
        hub.str.contains(r"[\x00-\x1f]"),
        column,
        "the id holds a line break or another control character: take it out",
    )
    first = hub.index.to_series().groupby(hub).transform("first")
    repeated = hub.duplicated() & (hub != "")
    table.refuse(
        repeated, column, lambda row: f"{hub[row]!r} is already in row {first[row]}: give each hub one row"
    )
    return hub


def read_hubs(table: Table, unit: str | None) -> tuple[pd.DataFrame, Directory]:
    """Hubs in the user's order. A blank area or cell is "", and blank vehicles are NaN."""
    hub, tier = read_ids(table), table.convert("tier", tier_named, "str")
    for needed in ("gateway", "access"):
        if tier.notna().all() and not (tier == needed).any():
            table.report.problems.append(f"{table.source}: no hub has the tier {needed}: add at least one")
    hubs = pd.DataFrame({"hub": hub, "tier": tier, **read_points(table, unit)})
    hubs["area"], hubs["cell"] = table.text("area"), table.text("cell")
    hubs["vehicles"] = read_vehicles(table, tier, two_tier=not (tier == "local").any())
    hubs = hubs.assign(**read_extras(table, tier))
    kept = ~hub.duplicated() & (hub != "")
    directory = Directory(hub[kept], tier[kept], table.text("name")[kept])

    access = tier == "access"
    cell = directory.ids_for(hubs["cell"])
    cell = cell.mask(~access & (cell == hub), "")
    cell = cell.mask(cell.map(is_missing).astype(bool) & ~cell.isin(hub), "")
    owner = "local" if (tier == "local").any() else "gateway"
    table.refuse(tier.isin(TIERS[:2]) & (cell != ""), "cell", "only an access hub has a cell: leave it blank")
    stray = access & (cell != "") & ~cell.isin(hub[(tier == owner) | tier.isna()])
    table.refuse(
        stray, "cell", lambda row: f"{cell[row]!r} is not a {owner} hub: name one, or leave it blank"
    )
    _warn_of_alike_areas(table, hubs["area"])
    return hubs.assign(cell=cell)[kept], directory


def read_extras(table: Table, tier: pd.Series) -> dict[str, pd.Series]:
    """`stop_minutes` and `cost_per_day`, each if some hub has one."""
    if "cost_per_day" in table:  # with its currency sign
        table.cells["cost_per_day"] = table.convert(
            "cost_per_day", lambda cell: cell.strip("$€£¥ ") if isinstance(cell, str) else cell
        )
    extras = {name: amounts(table, name, blank=True) for name in ("stop_minutes", "cost_per_day")}
    rent, others = extras["cost_per_day"], tier.isin(["gateway", "access"])
    table.refuse(others & (rent > 0), "cost_per_day", "only a local hub has a rent: leave it blank")
    extras["cost_per_day"] = rent.mask(others)
    return {name: values for name, values in extras.items() if values.notna().any()}


def read_vehicles(table: Table, tier: pd.Series, two_tier: bool) -> pd.Series:
    """Each hub's first fleet: its `vehicles`, or its `trucks` or `vans`, whichever its tier holds."""
    holders = {"vehicles": TIERS[:2], "trucks": () if two_tier else TIERS[:1], "vans": [TIERS[not two_tier]]}
    fleet = pd.Series(float("nan"), tier.index)
    for column in (name for name in holders if name in table):
        count, held = amounts(table, column, blank=True, whole=True), tier.isin(holders[column])
        table.refuse(
            (tier == "access") & (count > 0), column, "an access hub holds no vehicles: leave it blank"
        )
        if (stray := ~held & tier.isin(TIERS[:2]) & (count > 0)).any():
            rule = "vans leave from the gateways" if two_tier else "gateways hold trucks, and local hubs vans"
            table.warn(
                f"{count[stray].sum():,.0f} {column} are not used, in row(s) {some(tier.index[stray])}: "
                f"in this network {rule}"
            )
        if (other := held & ((count - fleet).abs() > 0)).any():
            table.warn(f"{column} differ from vehicles, which are used, in row(s) {some(tier.index[other])}")
        fleet = fleet.fillna(count.where(held))
    return fleet


def _warn_of_alike_areas(table: Table, area: pd.Series) -> None:
    names = area[area != ""].drop_duplicates()
    alike = names[names.map(squeeze).duplicated(keep=False)]
    if len(alike):
        table.note(f"warning: these count as different areas, so check their spelling: {some(sorted(alike))}")


def tier_named(cell: Any) -> str:
    name = "".join(word for word in words(as_text(cell)) if word not in ("hub", "de", "d"))
    if (tier := TIER_NAMES.get(name)) is None:
        raise ValueError(f"{as_text(cell)!r} is not a tier: write gateway, local or access")
    return tier
