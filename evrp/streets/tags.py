"""What OpenStreetMap's tags mean for a delivery vehicle: where it may drive, which way, and how fast."""

import re
from typing import Any, NamedTuple

# Kilometres an hour where no limit is mapped, and the share of a mapped limit that traffic averages.
# Both are modelled on OSRM's car profile.
SPEEDS = {
    "motorway": 90,
    "trunk": 85,
    "primary": 65,
    "secondary": 55,
    "tertiary": 40,
    "motorway_link": 45,
    "trunk_link": 40,
    "primary_link": 30,
    "secondary_link": 25,
    "tertiary_link": 20,
    "unclassified": 25,
    "residential": 25,
    "road": 25,
    "service": 15,
    "living_street": 10,
}
SHARE_OF_LIMIT = 0.8
UNPAVED_SPEED = 40  # km/h, at most

_RANKS = {"motorway": 5, "trunk": 5, "primary": 4, "secondary": 3, "tertiary": 2, "service": 0}  # else 1
_ACCESS_KEYS = "motorcar", "motor_vehicle", "vehicle", "access"  # the most specific comes first
_OPEN = {"yes", "permissive", "designated", "official", "unknown", "discouraged"}
_ENDS_ONLY = {"destination", "delivery", "customers", "private", "permit", "residents"}
_SHORT_CUTS = {"driveway", "parking_aisle", "drive-through"}  # service roads that are no way through
_UNPAVED = {"unpaved", "gravel", "fine_gravel", "pebblestone", "dirt", "earth", "ground", "grass", "sand"}
_BLOCKS = {"bollard", "block", "jersey_barrier", "cycle_barrier", "bus_trap", "stile", "debris", "chain"}
_LIMIT = re.compile(r"(\d+(?:\.\d+)?) ?(mph|km/h|kmh|kph)?")
_ZONES = {"urban": 50, "rural": 90, "trunk": 110, "motorway": 130, "none": 130, "zone30": 30, "walk": 7}
_KM_PER_MILE = 1.609344


class Road(NamedTuple):
    """forward, backward: km/h along and against the order of the way's nodes, or 0 if that is forbidden.

    rank: at a junction, a road gives way to one of a higher rank.
    ends_only: it may be driven to reach a hub, but is no way through.
    fenced: no hub has its entrance on it, since it is a motorway, a bridge or a tunnel.
    """

    forward: float
    backward: float
    rank: int
    ends_only: bool
    fenced: bool


def road_of(tags: Any) -> Road | None:
    """The road that a way's tags describe, or None if a van may not drive it."""
    kind, access, oneway = tags.get("highway"), _access(tags), _oneway(tags)
    if kind not in SPEEDS or not access & {"", *_OPEN, *_ENDS_ONLY}:
        return None
    if oneway == "reversible" or tags.get("area") == "yes" or tags.get("service") == "emergency_access":
        return None
    return Road(
        forward=0.0 if oneway in ("-1", "reverse") else _speed(tags, "forward"),
        backward=0.0 if oneway in ("yes", "true", "1") else _speed(tags, "backward"),
        rank=_RANKS.get(kind.removesuffix("_link"), 1),
        ends_only=bool(access & _ENDS_ONLY) or tags.get("service") in _SHORT_CUTS,
        fenced=kind.startswith("motorway")
        or any(tags.get(key, "no") != "no" for key in ("bridge", "tunnel")),
    )


def blocks(tags: Any) -> bool:
    """Whether a node is a barrier that a van cannot pass. A gate is open unless its tags say otherwise."""
    access = _access(tags)
    if "barrier" not in tags or access & (_OPEN | _ENDS_ONLY):
        return False
    return access != {""} or (tags["barrier"] in _BLOCKS and tags.get("bollard") != "rising")


def _access(tags: Any) -> set[str]:
    value = next((tags[key] for key in _ACCESS_KEYS if key in tags), "")
    return {word.strip() for word in value.split(";")}


def _oneway(tags: Any) -> str:
    implied = tags.get("junction") in ("roundabout", "circular") or tags.get("highway") == "motorway"
    keys = "oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway"
    return next((tags[key] for key in keys if key in tags), "yes" if implied else "no")


def _speed(tags: Any, direction: str) -> float:
    limit = _limit(tags.get(f"maxspeed:{direction}") or tags.get("maxspeed") or "")
    speed = SHARE_OF_LIMIT * limit if limit else SPEEDS[tags["highway"]]
    return min(speed, UNPAVED_SPEED) if tags.get("surface") in _UNPAVED else speed


def _limit(text: str) -> float | None:
    """In km/h, from such as "50", "30 mph" or "DE:urban". None for text that names no likely limit."""
    if found := _LIMIT.match(text):
        limit = float(found[1]) * (_KM_PER_MILE if found[2] == "mph" else 1)
        return limit if 3 <= limit <= 200 else None
    return _ZONES.get(text.rpartition(":")[2])
