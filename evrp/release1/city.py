"""`evrp.study.city`, which is now `evrp.cities`."""

from evrp.cities.generate import *  # noqa: F403
