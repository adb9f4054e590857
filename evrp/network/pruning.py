"""Appendix B's thresholds: which arcs of each type are short enough for a route to use."""

from dataclasses import asdict, dataclass, replace
from numbers import Integral, Real

import numpy as np
import pandas as pd

from evrp.errors import InputError
from evrp.network.areas import length, neighbours
from evrp.network.distances import Distances, Ints


@dataclass(frozen=True, kw_only=True)
class Pruning:
    """A percentile, from 0 to 100, for each arc type. A route with an arc beyond its threshold is dropped.

    The population of a type is the arcs, both ways, between each hub of the lower tier and its `neighbours`
    nearest hubs of the other. Where there are fewer, the missing ones count as infinitely far. So with 20
    neighbours the 10th percentile keeps two links a hub on average, in a city of any size.
    Length is driving time. `gateway_access` is for the two-tier network.
    """

    gateway_gateway: float = 25.0
    gateway_local: float = 4.5
    local_local: float = 6.0
    local_access: float = 5.25
    access_access: float = 10.0
    gateway_access: float = 7.5
    neighbours: int = 20

    def __post_init__(self) -> None:
        problems = [
            f"pruning {name} is {value!r}: it must be a percentile from 0 to 100"
            for name, value in self.percentiles().items()
            if not (isinstance(value, Real) and 0 <= value <= 100)
        ]
        if not isinstance(self.neighbours, Integral) or self.neighbours < 1:
            problems.append(f"pruning neighbours is {self.neighbours!r}: use a whole number of 1 or more")
        if problems:
            raise InputError(*problems)

    def percentiles(self) -> dict[str, float]:
        """The percentile of each arc type."""
        return {name: value for name, value in asdict(self).items() if name != "neighbours"}

    def scaled(self, factor: float) -> "Pruning":
        """Every percentile times `factor`, up to 100: above 1 keeps more routes."""
        changes: dict = {name: min(100.0, value * factor) for name, value in self.percentiles().items()}
        return replace(self, **changes)


def judge_arcs(hubs: pd.DataFrame, distances: Distances, pruning: Pruning, arc_type: str) -> pd.DataFrame:
    """The population of an arc type such as "local_access", as `tail, head, hours, kept`."""
    upper, lower = (np.flatnonzero(hubs["tier"] == tier) for tier in arc_type.split("_"))
    hub, other = neighbours(distances, lower, upper, pruning.neighbours)
    tail: Ints = np.concatenate([hub, other])
    head: Ints = np.concatenate([other, hub])
    hours = length(distances, tail, head)
    places = round(pruning.percentiles()[arc_type] / 100 * 2 * len(lower) * pruning.neighbours)
    threshold = np.sort(hours)[:places].max(initial=-1.0)
    arcs = pd.DataFrame({"tail": tail, "head": head, "hours": hours, "kept": hours <= threshold})
    return arcs.drop_duplicates(["tail", "head"], ignore_index=True)
