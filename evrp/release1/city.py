"""`evrp.study.city`, which is now `evrp.cities`."""

from evrp.cities.generate import (
    ATLANTA,
    SMALL,
    TEN_TIMES,
    atlanta,
    generate_city,
    rebuild_atlanta,
    small_city,
)
from evrp.cities.spec import CitySpec, District

__all__ = [
    "ATLANTA",
    "SMALL",
    "TEN_TIMES",
    "CitySpec",
    "District",
    "atlanta",
    "generate_city",
    "rebuild_atlanta",
    "small_city",
]
