"""Whom a map or an export must credit."""

from evrp.network.instance import Instance

_TERMS = {"OpenStreetMap": "© OpenStreetMap contributors (ODbL), https://www.openstreetmap.org/copyright"}


def road_credit(instance: Instance) -> str:
    """A sentence, or "" if the roads are our estimate or the user's own."""
    source = instance.road_source
    return source and f"Road distances and times: {_TERMS.get(source, source)}"
