"""`python -m evrp.study TARGET`: the recipes of the Makefile, and their stand-in where there is no make."""

import argparse
import hashlib
import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from evrp.errors import InputError, SolveError
from evrp.files.atomic import write_file
from evrp.run.code import folder_digest
from evrp.study.runner.results import Results, stamps_folder
from evrp.study.settings import Settings
from evrp.study.workspace import find_root

_BUILDERS = ("01", "02")  # these rebuild data/atlanta, which the others read
_TUTORIAL = "08"  # it has a city of its own


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m evrp.study", description="Run the study's notebooks.")
    add = parser.add_argument
    add("target", choices=["all", "quick", "audit", "verify", "notebooks"])
    add("--only", default="", help="notebook numbers, such as '04 05'")
    add("--scale", choices=["paper", "small"], default="paper", help="quick is always small")
    for name in ("data", "method", "solver", "seed", "workers", "scheduler", "output"):
        default = getattr(Settings, name)
        add(f"--{name}", type=type(default), default=default)
    add("--force", action="store_true", help="run notebooks whose results are up to date")
    add("--tolerance", type=float, help="for verify: the fraction by which a figure may differ")
    add("--for-make", choices=["marks", "recipe"], help=argparse.SUPPRESS)
    chosen = parser.parse_args(arguments)
    try:
        return _make(chosen)
    except (InputError, SolveError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except ModuleNotFoundError as error:
        print(f"error: {error}: running notebooks needs the extra evrp[notebooks]", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Stopped. Finished scenarios are kept, so the same command goes on from here.", file=sys.stderr)
        return 130


def _make(chosen: argparse.Namespace) -> int:
    root = find_root()
    notebooks = _notebooks(root, chosen.only.split())
    if chosen.target == "notebooks":
        for notebook in notebooks:
            _renew(notebook)
        return 0

    parameters = _parameters(chosen, root)
    numbers = {notebook.name[:2] for notebook in notebooks}
    if parameters["data"]:
        notebooks = [notebook for notebook in notebooks if not notebook.name.startswith(_TUTORIAL)]
    if chosen.for_make == "marks":
        stale = {one.name[:2] for one in notebooks if not Results(one, parameters).current()}
        print(_mark(stamps_folder(root, parameters["output"]), numbers, stale).relative_to(root).as_posix())
        return 0
    if chosen.target == "verify":
        from evrp.study.runner.verify import verify

        return verify(notebooks, parameters, root, chosen.tolerance)
    for notebook in notebooks:
        if chosen.target != "audit" or notebook.name.startswith(_BUILDERS):
            _update(notebook, parameters, chosen.force)
        elif Results(notebook, parameters).has_audit():
            _update(notebook, parameters | {"audit": True}, chosen.force)
    if not chosen.for_make:
        print(f"The results are in {parameters['output']}")
    return 0


def _notebooks(root: Path, only: list[str]) -> list[Path]:
    notebooks = sorted(root.glob("notebooks/[0-9][0-9]_*.ipynb"))
    if absent := [number for number in only if not any(n.name.startswith(number) for n in notebooks)]:
        raise InputError(f"no notebook's name starts with {absent[0]!r}")
    return [notebook for notebook in notebooks if notebook.name.startswith(tuple(only) or "")]


def _parameters(chosen: argparse.Namespace, root: Path) -> dict[str, Any]:
    """What every notebook is given."""
    given = {key: getattr(chosen, key) for key in ("method", "solver", "seed", "workers", "scheduler")}
    scale = "small" if chosen.target == "quick" else chosen.scale
    data, output = "", "build/quick" if scale == "small" else "outputs"
    if chosen.data:
        path = Path(chosen.data).expanduser().resolve()
        if not path.exists():
            raise InputError(f"DATA is {chosen.data!r}, and there is no such file or folder")
        data = os.path.relpath(path, root) if path.is_relative_to(root) else str(path)
        output += f"-{path.stem}-{hashlib.sha256(data.encode()).hexdigest()[:4]}"
    return {"data": data, **given, "output": chosen.output or output, "scale": scale}


def _mark(folder: Path, numbers: set[str], stale: set[str]) -> Path:
    """Leave make a new, empty file for each notebook whose results hold, and none for the others."""
    folder.mkdir(parents=True, exist_ok=True)
    for number in sorted(numbers):  # so that none is older than one which it follows
        (folder / number).unlink(missing_ok=True) if number in stale else (folder / number).touch()
    return folder


def _update(notebook: Path, parameters: dict[str, Any], force: bool) -> None:
    atlanta = notebook.parents[1] / "data" / "atlanta"
    before = folder_digest(atlanta)
    steady = Results(notebook, parameters).update(force)
    if notebook.name.startswith(_BUILDERS) and folder_digest(atlanta) != before:
        # It has rebuilt its own input. Only a run that finds the data as it leaves them counts.
        builders = [Results(path, parameters) for path in sorted(notebook.parent.glob("0[12]_*.ipynb"))]
        for one in builders:
            if one.notebook <= notebook and one.stamp.exists():
                steady = one.update()
    if not steady:
        print(f"{notebook.name}: its code or data were edited while it ran: run it again", file=sys.stderr)


def _renew(notebook: Path) -> None:
    from evrp.study.runner.kernel import execute

    print(f"{notebook.name}: running", flush=True)
    before = notebook.read_bytes()
    with TemporaryDirectory(prefix="evrp-") as scratch:
        executed = execute(notebook, {}, Path(scratch))
    if notebook.read_bytes() != before:
        raise InputError(f"{notebook.name} was edited while it ran, and is left as edited: run it again")
    write_file(notebook, executed)
