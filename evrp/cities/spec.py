"""What a generated city should look like."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from evrp.errors import InputError
from evrp.network import limits
from evrp.network.fleets import SLACK
from evrp.network.routes import DEFAULT_PRUNING, Pruning


@dataclass(frozen=True, kw_only=True)
class District:
    """Region 1 of a city: the areas of its first `gateways` gateways, with so many hubs and containers."""

    gateways: int
    local_hubs: int
    access_hubs: int
    daily_containers: float
    pruning: Pruning = DEFAULT_PRUNING


@dataclass(frozen=True, kw_only=True)
class CitySpec:
    """The recipe of a US city. `dataclasses.replace` varies one.

    centre: a ZIP code as text, or (lat, lon). The city covers the ZIP codes within `radius_km` of it.
    gateways: their ZIP codes, or how many to spread over the city.
    daily_containers: the mean of the first three days.
    crossing: the share of each access hub's demand that comes from other areas' gateways. With None,
        a gateway supplies the same share in every area, its own included.
    dominant: the gateways, counted from 1, that send `dominance` of the freight between them, in equal parts.
        Under a fixed `crossing`, that weighs only the freight which crosses.
    destination_spread: the log-normal sigma of an access hub's size. The higher, the fewer hubs take most.
    slack: the first fleet, as a multiple of the first three days' peak need.
    """

    centre: str | tuple[float, float]
    radius_km: float = 40.0
    gateways: int | tuple[str, ...]
    local_hubs: int
    access_hubs: int
    daily_containers: float
    crossing: float | None = 0.9
    dominant: tuple[int, ...] = ()
    dominance: float = 0.5
    destination_spread: float = 0.4
    periods: int = 9
    pruning: Pruning = DEFAULT_PRUNING
    slack: float = SLACK
    district: District | None = None

    @property
    def counts(self) -> tuple[int, int, int]:
        """The numbers of gateways, local hubs and access hubs."""
        gateways = len(self.gateways) if isinstance(self.gateways, tuple | list) else self.gateways
        return gateways, self.local_hubs, self.access_hubs

    def __post_init__(self) -> None:
        whole = zip(
            ("gateways", "local_hubs", "access_hubs", "periods"), (*self.counts, self.periods), strict=True
        )
        problems = [
            f"{name} is {value!r}: use a whole number of 1 or more"
            for name, value in whole
            if not isinstance(value, Integral) or value < 1
        ]
        if not problems and self.local_hubs > self.access_hubs:
            problems.append("there are more local_hubs than access_hubs: each needs at least one to serve")
        if not problems and (part := self.district):
            inside = (part.gateways, part.local_hubs, part.access_hubs)
            rest = [total - count for total, count in zip(self.counts, inside, strict=True)]
            if min(*inside, *rest) < 1 or inside[1] > inside[2] or rest[1] > rest[2]:
                problems.append(
                    f"a district of {inside} hubs does not fit in {self.counts}: set district=None"
                )
        if not isinstance(self.centre, str) and np.shape(self.centre) != (2,):
            problems.append(
                f"centre is {self.centre!r}: give a ZIP code as text, such as '30303', or (lat, lon)"
            )
        for name in ("radius_km", "daily_containers"):
            if not 0 < getattr(self, name) < math.inf:
                problems.append(f"{name} is {getattr(self, name)!r}: use a number above zero")
        if self.crossing is not None and not 0 <= self.crossing <= 1:
            problems.append(f"crossing is {self.crossing!r}: use a share from 0 to 1, or None")
        if problems := problems or self._concentration_problems():
            raise InputError(*problems)
        limits.refuse_above(sum(self.counts), limits.MAX_HUBS, "hubs")
        limits.refuse_above(self.periods, limits.MAX_PERIODS, "periods")
        limits.refuse_above(
            int(self.daily_containers * self.periods / 3), limits.MAX_CONTAINERS, "containers"
        )
        pairs = self.periods * self.counts[0] * self.access_hubs
        limits.refuse_above(pairs, limits.MAX_FLOWS // 2, "periods x gateways x access hubs")

    def _concentration_problems(self) -> list[str]:
        problems, count = [], self.counts[0]
        if not (
            isinstance(self.dominant, tuple | list)
            and all(isinstance(number, Integral) and 1 <= number <= count for number in self.dominant)
            and len(set(self.dominant)) == len(self.dominant) < count
        ):
            problems.append(
                f"dominant is {self.dominant!r}: list some, not all, of the gateways 1 to {count}, "
                "such as (1,), or () for none"
            )
        if not (isinstance(self.dominance, Real) and 0 < self.dominance < 1):
            problems.append(f"dominance is {self.dominance!r}: use a share above 0 and below 1")
        if not (isinstance(self.destination_spread, Real) and 0 <= self.destination_spread <= 3):
            problems.append(f"destination_spread is {self.destination_spread!r}: use a number from 0 to 3")
        return problems
