"""Two-echelon vehicle sharing and repositioning: `read` a city, `solve` it, and look at the Plan."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from evrp.errors import InputError, SolveError

if TYPE_CHECKING:
    from evrp.files.orders.build import from_orders
    from evrp.files.store.checking import check
    from evrp.files.store.export import export
    from evrp.files.store.instances import from_frames, read
    from evrp.files.store.plans import read_plan
    from evrp.files.store.saving import write
    from evrp.files.store.scenarios import read_scenarios
    from evrp.files.store.timetables import read_timetable
    from evrp.network.instance import Instance
    from evrp.network.parameters import Parameters
    from evrp.results.outlook import Outlook
    from evrp.results.plan import Plan
    from evrp.results.scenarios import Scenarios
    from evrp.results.timetable import Timetable
    from evrp.run.hedge import hedge
    from evrp.run.model import Model
    from evrp.run.replay import judge, replay
    from evrp.run.roads import roads
    from evrp.run.sampling import sample_scenarios
    from evrp.run.site import site
    from evrp.run.solve import solve
    from evrp.run.timetable import timetable
    from evrp.show.plots import plot_network

__all__ = [
    "InputError",
    "Instance",
    "Model",
    "Outlook",
    "Parameters",
    "Plan",
    "Scenarios",
    "SolveError",
    "Timetable",
    "__version__",
    "check",
    "export",
    "from_frames",
    "from_orders",
    "hedge",
    "judge",
    "plot_network",
    "read",
    "read_plan",
    "read_scenarios",
    "read_timetable",
    "replay",
    "roads",
    "sample_scenarios",
    "site",
    "solve",
    "timetable",
    "write",
]

# Loaded on first use, so that the command line and each worker process start quickly.
_HOMES = {
    "Instance": "network.instance",
    "Model": "run.model",
    "Outlook": "results.outlook",
    "Parameters": "network.parameters",
    "Plan": "results.plan",
    "Scenarios": "results.scenarios",
    "Timetable": "results.timetable",
    "check": "files.store.checking",
    "export": "files.store.export",
    "from_frames": "files.store.instances",
    "from_orders": "files.orders.build",
    "hedge": "run.hedge",
    "judge": "run.replay",
    "plot_network": "show.plots",
    "read": "files.store.instances",
    "read_plan": "files.store.plans",
    "read_scenarios": "files.store.scenarios",
    "read_timetable": "files.store.timetables",
    "replay": "run.replay",
    "roads": "run.roads",
    "sample_scenarios": "run.sampling",
    "site": "run.site",
    "solve": "run.solve",
    "timetable": "run.timetable",
    "write": "files.store.saving",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("evrp")
    if name not in _HOMES:
        raise AttributeError(f"module 'evrp' has no attribute {name!r}")
    return getattr(import_module(f"evrp.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
