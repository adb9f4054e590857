"""The columns of each table, and the other names that people give them."""

import re
from collections.abc import Collection

MILES_IN = {"miles": 1.0, "km": 1 / 1.609344, "m": 1 / 1609.344, "ft": 1 / 5280}

_UNITS = {
    "miles": "mile mi",
    "km": "kms kilometre kilometres kilometer kilometers",
    "m": "metre metres meter meters",
    "ft": "foot feet",
}
_TIERS = {
    "gateway": "gateways gatewayhub gw gh",
    "local": "localhub lh",
    "access": "accesshub ah",
}
_PERIOD = {"period": "periodid timeperiod datetime timestamp"}
_ENDS = {
    "origin": "from source orig originid originhub fromid fromhub",
    "destination": "to dest target destinationid destinationhub toid tohub",
}
_HUB = {"hub": "id hubid code hubcode site siteid node nodeid"}
_VEHICLES = {"vehicles": "vehicle fleet fleetsize vehiclecount"}
_CONTAINERS = {"containers": "container quantity qty demand containercount"}
_STOPS = {"stops": "route path"}


def squeeze(text: str) -> str:
    """A name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", text.casefold())


def _lookup(synonyms: dict[str, str]) -> dict[str, str]:
    return {squeeze(word): name for name, words in synonyms.items() for word in (name, *words.split())}


def _with_units(*prefixes: str) -> dict[str, str]:
    return {
        f"{prefixes[0]}_{unit}": " ".join(
            prefix + word for prefix in prefixes for word in (unit, *words.split())
        )
        for unit, words in _UNITS.items()
    }


UNIT_NAMES = _lookup(_UNITS)
TIER_NAMES = _lookup(_TIERS)

_COLUMNS = {
    "hubs": _lookup(
        _HUB
        | _VEHICLES
        | {"name": "hubname", "tier": "type hubtype hubtier level kind"}
        | {"lat": "latitude latdeg latitudedeg", "lon": "lng long longitude londeg longitudedeg"}
        | {
            "x": "easting",
            "y": "northing",
            "unit": "units",
            "area": "urbanarea",
            "cell": "localcell localhub",
        }
        | _with_units("x", "easting")
        | _with_units("y", "northing")
    ),
    "demand": _lookup(
        _PERIOD
        | _CONTAINERS
        | {"date": "day", "time": "timeofday", "tons": "ton tonnes tonne weighttons weightt demandtons"}
        | {"origin": _ENDS["origin"] + " gateway", "destination": _ENDS["destination"] + " accesshub"}
    ),
    "routes": _lookup(_STOPS),
    "arcs": _lookup(
        _ENDS
        | {"miles": "mi mile distancemiles distancemi", "km": _UNITS["km"] + " distancekm"}
        | {"hours": "h hr hrs hour timehours timeh durationhours", "minutes": "min mins timemin durationmin"}
    ),
    "parameters": _lookup({"parameter": "name key setting", "value": ""}),
    "services": _lookup(_PERIOD | _STOPS | _VEHICLES),
    "shipments": _lookup(_PERIOD | _CONTAINERS | {"path": ""}),
    "on_demand": _lookup(_PERIOD | _ENDS | _CONTAINERS),
    "fleet": _lookup(_PERIOD | _HUB | _VEHICLES),
}

# Each table needs one column from each group.
REQUIRED = {
    kind: [group.split("|") for group in groups.split()]
    for kind, groups in {
        "hubs": "hub|name tier",
        "demand": "period|date|time origin destination containers|tons",
        "routes": "stops",
        "arcs": "origin destination miles|km|hours|minutes",
        "parameters": "parameter value",
        "services": "period stops vehicles",
        "shipments": "period path containers",
        "on_demand": "period origin destination containers",
        "fleet": "period hub vehicles",
    }.items()
}


def column_name(kind: str, header: str) -> str | None:
    """evrp's name for a header of this kind of table, if it has one."""
    return _COLUMNS[kind].get(squeeze(header))


def has_role(names: Collection[str | None], role: list[str]) -> bool:
    return any(name in names for name in role)


def header_score(kind: str, row: Collection[object]) -> int:
    """How many of the needed columns a row names."""
    names = {column_name(kind, cell) for cell in row if isinstance(cell, str)}
    return sum(has_role(names, role) for role in REQUIRED[kind])
