"""One way to save whatever evrp can read back."""

from evrp.errors import InputError
from evrp.files.atomic import PathLike
from evrp.files.store.instances import write_instance
from evrp.files.store.plans import write_plan
from evrp.files.store.scenarios import write_scenarios
from evrp.network.instance import Instance
from evrp.results.plan import Plan
from evrp.results.scenarios import Scenarios
from evrp.results.timetable import Timetable


def write(thing: Instance | Plan | Timetable | Scenarios, path: PathLike) -> None:
    """Save it as a folder, for `evrp.read`, `evrp.read_plan` or `evrp.read_timetable`.

    Scenarios are one CSV file, for `evrp.read_scenarios`.
    """
    if isinstance(thing, Plan):
        write_plan(thing, path)
    elif isinstance(thing, Timetable):
        write_plan(thing, path, "timetable")
    elif isinstance(thing, Scenarios):
        write_scenarios(thing, path)
    elif isinstance(thing, Instance):
        write_instance(thing, path)
    else:
        raise InputError(
            "write takes an Instance or a Plan (or a Timetable, or Scenarios) and then a folder, "
            f"not {type(thing).__name__}"
        )
