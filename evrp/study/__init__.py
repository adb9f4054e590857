"""All that a notebook needs beside `evrp` itself. docs/studies.md describes each name."""

from importlib import import_module
from pathlib import Path
from typing import Any

__path__.append(str(Path(__file__).parents[1] / "release1"))  # the names that release 1 had here

# Loaded on first use, so that make's calls of the runner start quickly.
_NAMES = {
    "study.session": ("Call", "Scenario", "Study"),
    "study.compare": ("Estimate", "percent_below", "plot_savings", "saving", "savings", "savings_table"),
    "cities.generate": ("generate_city", "small_city"),
    "cities.spec": ("CitySpec",),
    "network.completing": ("as_derived", "without_hubs"),
    "network.distances": ("Distances",),
    "network.fleets": ("peak_need", "size_fleet", "spread_evenly"),
    "network.variants": ("market_share", "scale_costs", "two_tier"),
    "results.fuels": ("FACTORS", "fuel_table"),
    "results.metrics": ("LABELS",),
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'evrp.study' has no attribute {name!r}")
    return getattr(import_module(f"evrp.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
