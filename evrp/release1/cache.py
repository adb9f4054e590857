"""`evrp.study.cache`, which is now `evrp.run.cache`."""

from evrp.release1.sources import Sources, digest
from evrp.run.code import NO_BEARING_ON_PLANS


def code_digest(code: Sources, method: str) -> str:
    """Of the modules that can shape a plan. They are now the same for every method."""
    apart = tuple(f"evrp.{folder}" for folder in NO_BEARING_ON_PLANS)
    return digest(code, [name for name in code if not name.startswith(apart)])
