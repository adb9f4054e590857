"""Which of evrp's columns a header names. One with a unit is named for it: `weight_kg`, `x_km`."""

import difflib
from collections.abc import Collection, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

from evrp.files.cells.units import DIMENSION, LOADS, split_unit, unit_named
from evrp.files.cells.vocabulary import COLUMNS, FILLERS
from evrp.files.cells.words import squeeze, words

LOOSE = 2  # the rank from which a header is only a likely match

# Each table needs one column from each group.
REQUIRED = {
    kind: [group.split("|") for group in groups.split()]
    for kind, groups in {
        "hubs": "hub|name tier",
        "depots": "lat|x|point",
        "orders": "lat|x|point",
        "demand": "destination count|weight|quantity|volume|unit",
        "scenarios": "scenario destination count|weight|quantity|volume|unit",
        "routes": "stops",
        "arcs": "origin destination distance|duration",
        "parameters": "parameter value",
        "services": "period stops vehicles",
        "shipments": "period path containers",
        "on_demand": "period origin destination containers",
        "fleet": "period hub vehicles",
        "vehicles": "vehicle kind hub",
        "legs": "leg period vehicle trip origin destination depart arrive",
        "loads": "period legs containers",
    }.items()
}
_EXAMPLES = {
    "count": "containers, kg or tons",
    "distance": "km, miles, minutes or hours",
    "lat": "lat and lon",
}

# The dimensions of the units that a column may have.
_MEASURED = {
    "x": ["distance"],
    "y": ["distance"],
    "distance": ["distance"],
    "duration": ["duration"],
    "weight": ["weight"],
    "volume": LOADS,
    "quantity": LOADS,
}
_FIGURES = ("vehicles", "trucks", "vans", "quantity", "weight", "volume", "distance", "duration")
_ALSO_FIGURES = {"capacity": "hubs depots", "speed": "arcs", "mph": "arcs", "kph": "arcs", "kmh": "arcs"}


class Match(NamedTuple):
    """Of two headers with one name, that of the lower rank is used."""

    name: str
    rank: int


@cache
def _known(kind: str) -> dict[str, Match]:
    known: dict[str, Match] = {}
    for name, synonyms in COLUMNS[kind].items():
        for rank, group in enumerate([name, *synonyms.split("|")]):
            known |= {word: Match(name, rank) for word in group.split()}
    return known


@lru_cache(4096)
def match_header(kind: str, header: str) -> Match | None:
    """What a header means in this kind of table, if anything."""
    known, parts = _known(kind), words(header)
    if found := known.get(squeeze(header)):
        return Match(found.name, found.rank or int(header.casefold() != found.name))
    if found := _with_unit(kind, parts):
        return found
    found = known.get(_core(parts))
    if "tier" in known and parts and parts[-1] in ("id", "code", "name"):
        if _core(parts) in ("", "location", "facility", "warehouse", "node"):
            return Match("name" if parts[-1] == "name" else "hub", LOOSE + 1)
        if found and found.name in _FIGURES:  # a van's id is no count of vans
            return None
    return found and Match(found.name, found.rank + LOOSE + 1)


def _core(parts: Sequence[str]) -> str:
    return "".join(word for word in parts if word not in FILLERS)


def _dimensions(kind: str) -> set[str]:
    return {dimension for name in COLUMNS[kind] for dimension in _MEASURED.get(name, ())}


def _with_unit(kind: str, parts: Sequence[str]) -> Match | None:
    dimensions, whole = _dimensions(kind), "".join(parts)
    is_net = not {"net", "netto"}.isdisjoint(parts)  # a vehicle carries the gross weight
    run_together = (
        ([whole[:at]], unit_named(whole[at:], dimensions)) for at in range(1, len(whole)) if whole[at:] != "s"
    )
    first = split_unit(parts, dimensions - {"count"}), split_unit(parts, dimensions)
    for rest, unit in (*first, *run_together):
        if unit is None:
            continue
        dimension, core = DIMENSION[unit], _core(rest)
        if not core and (dimension in COLUMNS[kind] or dimension == "count"):
            if dimension == "count" and {"id", "name", "code"} & set(rest):
                return None
            if len(whole) > 1 or dimension not in LOADS:
                return Match(f"{dimension}_{unit}", int(whole != unit) + bool(rest) + is_net)
        if (found := _known(kind).get(core)) and dimension in _MEASURED.get(found.name, ()):
            return Match(f"{found.name if found.name in ('x', 'y') else dimension}_{unit}", 1 + is_net)
    return None


def base(column: str) -> str:
    """A column's name without its unit."""
    return column.partition("_")[0]


def missing_roles(kind: str, names: Collection[str | None]) -> list[str]:
    """The columns that this kind of table needs and `names` lacks."""
    found = {base(name) for name in names if name}
    roles = [role for role in REQUIRED[kind] if not found & set(role)]
    return [_EXAMPLES.get(role[0], " or ".join(role)) for role in roles]


def header_score(kind: str, row: Collection[object]) -> tuple[int, int]:
    """How many of the needed columns a row names, and how many columns in all."""
    texts = [cell.strip() for cell in row if isinstance(cell, str) and any(map(str.isalpha, cell[:60]))]
    names = {match.name for text in texts[:200] if (match := match_header(kind, text[:60]))}
    return len(REQUIRED[kind]) - len(missing_roles(kind, names)), len(names)


def looks_like_figure(kind: str, header: str) -> bool:
    """Whether a header that names no column has, or nearly has, a word for a quantity that evrp uses."""
    parts = words(header)
    if {"id", "code", "type", "name", "status", "price", "cost", "value", "date"} & set(parts):
        return False
    figures = [word for word, match in _known(kind).items() if match.name in _FIGURES]
    figures += [word for word, kinds in _ALSO_FIGURES.items() if kind in kinds.split()]
    if "quantity" in COLUMNS[kind]:
        figures += ["containers", "pallets", "parcels", "packages", "tonnes", "kilograms"]
    dimensions = _dimensions(kind) & {*COLUMNS[kind]}
    return bool(split_unit(parts, dimensions)[1]) or any(
        word in figures
        or any(len(figure) > 4 and figure in word and figure != "count" for figure in figures)
        or (len(word) > 4 and difflib.get_close_matches(word, figures, 1, 0.84))
        for word in parts
    )
