"""One way to save whatever evrp can read back."""

from evrp.errors import InputError
from evrp.files.atomic import PathLike
from evrp.files.store.instances import write_instance
from evrp.files.store.plans import write_plan
from evrp.network.instance import Instance
from evrp.results.plan import Plan


def write(thing: Instance | Plan, path: PathLike) -> None:
    """Save an Instance or a Plan as a folder, for `evrp.read` or `evrp.read_plan`."""
    if isinstance(thing, Plan):
        write_plan(thing, path)
    elif isinstance(thing, Instance):
        write_instance(thing, path)
    else:
        raise InputError(f"write takes an Instance or a Plan and then a folder, not {type(thing).__name__}")
