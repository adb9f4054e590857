"""The parameters that every notebook has."""

import ast
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from evrp.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Settings:
    """See docs/studies.md."""

    scale: str = "small"
    data: str = ""
    method: Any = "certified"  # a name, or a function of the user's
    solver: str = "highs"
    seed: int = 0
    workers: int = 0
    scheduler: Any = ""  # an address or a Dask client
    output: str = ""
    cache: bool = True


def read_settings(namespace: Mapping[str, Any]) -> Settings:
    """Take the common parameters from a notebook's variables, and refuse any that it does not declare."""
    settings = Settings(**{f.name: namespace[f.name] for f in fields(Settings) if f.name in namespace})
    problems = _undeclared(namespace.get("In", ()))
    if settings.scale not in ("small", "paper"):
        problems.append(f"scale is {settings.scale!r}: use 'small' or 'paper'")
    for name in ("seed", "workers"):
        value = getattr(settings, name)
        if type(value) is not int or value < 0:
            problems.append(f"{name} is {value!r}: use a whole number of 0 or more")
    if not isinstance(settings.cache, bool):
        problems.append(f"cache is {settings.cache!r}: use True or False")
    if problems:
        raise InputError(*problems)
    return settings


def _undeclared(cells: Sequence[str]) -> list[str]:
    """Papermill only warns of a misspelt name. It runs its values in a cell just after the declared ones."""
    for at in range(len(cells) - 1, 0, -1):
        if cells[at].startswith("# Parameters\n") and "scale" in (declared := _assigned(cells[at - 1])):
            unknown = [name for name in _assigned(cells[at]) if name not in declared]
            return [
                f"unknown parameter {name!r}: this notebook has {', '.join(declared)}" for name in unknown
            ]
    return []


def _assigned(cell: str) -> list[str]:
    try:
        nodes = ast.walk(ast.parse(cell))
    except SyntaxError:
        return []
    return [node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)]
