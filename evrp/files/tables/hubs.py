"""The hubs table."""

import difflib
import unicodedata
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from evrp.files.cells.headers import MILES_IN, TIER_NAMES, UNIT_NAMES, squeeze
from evrp.files.cells.numbers import amounts, numbers
from evrp.files.cells.table import Table, as_text, is_missing, some
from evrp.network.distances import Distances
from evrp.network.instance import TIERS

_FAR_MILES = 25.0


def read_hubs(table: Table, unit: str | None) -> pd.DataFrame:
    """Hubs in the user's order. A blank area or cell is "", and blank vehicles are NaN."""
    column = "hub" if "hub" in table else "name"
    if column == "hub" and "name" in table:
        table.note(f"columns not used: {table.headers['name']}")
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

    tier = table.convert("tier", _tier).astype("str")
    for needed in ("gateway", "access"):
        if tier.notna().all() and not (tier == needed).any():
            table.report.problems.append(f"{table.source}: no hub has the tier {needed}: add at least one")
    hubs = pd.DataFrame({"hub": hub, "tier": tier, **_coordinates(table, unit)})
    hubs["area"], hubs["cell"] = table.text("area"), table.text("cell")
    hubs["vehicles"] = amounts(table, "vehicles", blank=True, whole=True)

    access = tier == "access"
    table.refuse(
        access & (hubs["vehicles"] > 0), "vehicles", "an access hub holds no vehicles: leave it blank"
    )
    cell = hubs["cell"].mask(~access & (hubs["cell"] == hub), "")
    cell = cell.mask(cell.map(is_missing).astype(bool) & ~cell.isin(hub), "")
    owner = "local" if (tier == "local").any() else "gateway"
    table.refuse(tier.isin(TIERS[:2]) & (cell != ""), "cell", "only an access hub has a cell: leave it blank")
    stray = access & (cell != "") & ~cell.isin(hub[(tier == owner) | tier.isna()])
    table.refuse(
        stray, "cell", lambda row: f"{cell[row]!r} is not a {owner} hub: name one, or leave it blank"
    )
    _warn_of_alike_areas(table, hubs["area"])
    return hubs.assign(cell=cell)[~repeated & (hub != "")]


def _warn_of_alike_areas(table: Table, area: pd.Series) -> None:
    names = area[area != ""].drop_duplicates()
    alike = names[names.map(lambda name: squeeze(unicodedata.normalize("NFKC", name))).duplicated(keep=False)]
    if len(alike):
        table.note(f"warning: these count as different areas, so check their spelling: {some(sorted(alike))}")


def _tier(cell: Any) -> str:
    if (tier := TIER_NAMES.get(squeeze(as_text(cell)))) is None:
        raise ValueError(f"{as_text(cell)!r} is not a tier: write gateway, local or access")
    return tier


def _coordinates(table: Table, unit: str | None) -> dict[str, pd.Series]:
    planar = [[name for name in table.headers if name.split("_")[0] == axis] for axis in "xy"]
    if "lat" in table and "lon" in table:
        if unused := [table.headers[name] for names in planar for name in names]:
            table.note(f"columns not used: {some(unused)}")
        lat, lon = _degrees(table, "lat", 90), _degrees(table, "lon", 180)
        return {"lat": lat, "lon": lon}
    if [len(names) for names in planar] != [1, 1]:
        table.report.problems.append(
            f"{table.source}: give coordinates in columns lat and lon, or in one x and one y"
        )
        return {}
    stated = table.convert("unit", _unit)
    if len(units := set(stated.dropna()) - {""}) == 1:
        stated[:] = units.pop()
    axes = {}
    for (column,) in planar:
        axis, _, headed = column.partition("_")
        scale = stated.replace("", headed or unit or "").map(MILES_IN).astype(float)
        if headed and ({*stated.dropna(), unit or ""} - {"", headed}):
            table.report.problems.append(
                f"{table.source}, column {table.headers[column]}: another unit is stated too: keep one"
            )
        if (scale.isna() & stated.notna()).any():
            table.report.problems.append(
                f"{table.source}: x and y have no unit: head them x_km and y_km (or _miles, _m, _ft), or set "
                'unit = "km". If they are degrees, head them lon and lat'
            )
        axes[axis] = numbers(table, column) * scale
        table.refuse(
            axes[axis].abs() > 1e5, column, "this is over 100,000 miles out: check the value and its unit"
        )
    return axes


def _degrees(table: Table, column: str, most: int) -> pd.Series:
    table.cells[column] = table.cells[column].map(
        lambda cell: cell.strip().rstrip("°") if isinstance(cell, str) else cell
    )
    values = numbers(table, column, grouped=False)
    remedy = "give decimal degrees, and check that lat and lon are not swapped"
    table.refuse(
        values.abs() > most, column, lambda row: f"{values[row]:g} is outside -{most} to {most}: {remedy}"
    )
    return values


def _unit(cell: Any) -> str:
    if cell != "" and squeeze(str(cell)) not in UNIT_NAMES:
        raise ValueError(f"{cell!r} is not a unit of length: write {', '.join(MILES_IN)}")
    return UNIT_NAMES.get(squeeze(str(cell)), "")


def unknown_hub(name: str, tiers: pd.Series) -> str:
    """What to say of an id that is not in `tiers`, which maps each hub to its tier."""
    if not name:
        return "a hub is missing here: fill it in"
    alike = [hub for hub in tiers.index.tolist() if hub.casefold().lstrip("0") == name.casefold().lstrip("0")]
    close = alike or difflib.get_close_matches(name, tiers.index[:5000], 1, 0.75)
    return f"unknown hub {name!r}: " + (
        f"did you mean {close[0]!r}?" if close else "correct it, or add it to the hubs"
    )


def hub_column(table: Table, column: str, tiers: pd.Series | None, tier: str | None = None) -> pd.Series:
    """A column of ids, each of which must be a hub, and of `tier` if that is given."""
    names = table.text(column)
    if tiers is not None:
        table.refuse(~names.isin(tiers.index), column, lambda row: unknown_hub(names[row], tiers))
        if tier:
            wrong = names.isin(tiers.index[tiers.notna() & (tiers != tier)])
            remedy = "demand goes from a gateway to an access hub"
            table.refuse(
                wrong, column, lambda row: f"{names[row]!r} has the tier {tiers[names[row]]}: {remedy}"
            )
    return names


def far_hubs(hubs: pd.DataFrame, distances: Distances) -> list[str]:
    """Warn of hubs that lie far outside the city, as a lost minus sign would put them."""
    points = distances.points
    if len(points) < 3:
        return []
    outward = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    radius = np.median(outward)
    far = np.flatnonzero(outward > max(_FAR_MILES, 10 * radius))
    if not len(far):
        return []
    rest = np.setdiff1d(np.arange(len(points)), far)
    miles = distances.crow_miles(far, rest[KDTree(points[rest]).query(points[far])[1]])
    listed = [
        f"{hub} ({gap:,.0f} miles)"
        for hub, gap in zip(hubs["hub"].iloc[far], miles, strict=True)
        if gap > _FAR_MILES
    ]
    return (
        [f"warning: far from all the other hubs, so check the coordinates: {some(listed)}"] if listed else []
    )
