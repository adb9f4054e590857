"""`python -m evrp.study TARGET`: the recipes of the Makefile, and their stand-in where there is no make."""

import argparse
import hashlib
import os
import shlex
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from evrp.errors import InputError, SolveError
from evrp.files.atomic import write_file
from evrp.run.code import folder_digest
from evrp.study.runner.order import BUILDERS, needs, run_side_by_side, with_needs
from evrp.study.runner.results import Results
from evrp.study.settings import Settings
from evrp.study.workspace import find_root

_TUTORIAL = "08_your_city.ipynb"  # it has a city of its own
_PASSED_ON = ("data", "method", "solver", "seed", "workers", "scheduler", "output")


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m evrp.study", description="Run the study's notebooks.")
    add = parser.add_argument
    add("target", choices=["all", "quick", "audit", "verify", "notebooks"])
    add("--only", default="", help="notebook numbers, such as '04 05'")
    add("--scale", choices=["paper", "small"], default="paper", help="quick is always small")
    for name in _PASSED_ON:
        default = getattr(Settings, name)
        add(f"--{name}", type=type(default), default=default)
    add("--force", action="store_true", help="run notebooks whose results are up to date")
    add("--tolerance", type=float, help="for verify: the fraction by which a figure may differ")
    add("--through", default="", help="run these notebooks, after those that they need")
    add("--jobs", type=int, default=1, help="notebooks at a time")
    add("--dry-run", action="store_true", help="for all and quick: list what is due, and run nothing")
    add("--one-of-many", action="store_true", help=argparse.SUPPRESS)
    chosen = parser.parse_args(arguments)
    if chosen.jobs < 1:
        parser.error("--jobs must be 1 or more")
    try:
        return _make(chosen)
    except (InputError, SolveError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except ModuleNotFoundError as error:
        print(f"error: {error}: running notebooks needs the extra evrp[notebooks]", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        if not chosen.one_of_many:
            print(
                "Stopped. Finished scenarios are kept, so the same command goes on from here.",
                file=sys.stderr,
            )
        return 130


def _make(chosen: argparse.Namespace) -> int:
    root = find_root()
    every = sorted(root.glob("notebooks/[0-9][0-9]_*.ipynb"))
    notebooks = _named(every, chosen.only.split())
    if chosen.target == "notebooks":
        for notebook in notebooks:
            _renew(notebook)
        return 0

    parameters = _parameters(chosen, root)
    if parameters["data"]:
        notebooks = [notebook for notebook in notebooks if notebook.name != _TUTORIAL]
    before = needs(notebooks, stand_in=parameters["scale"] == "paper" and not parameters["data"])
    notebooks = with_needs(_named(every, chosen.through.split()), before)
    if chosen.target == "verify":
        from evrp.study.runner.verify import verify

        return verify(notebooks, parameters, root, chosen.tolerance)
    if chosen.target == "audit":
        for notebook in notebooks:
            if notebook.name.startswith(BUILDERS):
                _update(notebook, parameters, chosen.force)
            elif Results(notebook, parameters).has_audit():
                _update(notebook, parameters | {"audit": True}, chosen.force)
    elif code := _run_what_is_due({notebook: before[notebook] for notebook in notebooks}, parameters, chosen):
        return code
    if not (chosen.one_of_many or chosen.dry_run):
        print(f"The results are in {parameters['output']}")
    return 0


def _run_what_is_due(
    before: dict[Path, list[Path]], parameters: dict[str, Any], chosen: argparse.Namespace
) -> int:
    if not chosen.dry_run and (chosen.jobs == 1 or len(before) == 1):
        for notebook in before:
            _update(notebook, parameters, chosen.force)
        return 0
    due: dict[Path, list[Path]] = {}
    for notebook, needed in before.items():
        needed = [one for one in needed if one in due]
        if chosen.force or needed or not Results(notebook, parameters).current():
            due[notebook] = needed
        else:
            print(f"{notebook.name}: up to date", flush=True)
    settings = [f"--{name}={value}" for name in ("scale", *_PASSED_ON) if (value := getattr(chosen, name))]

    def command(notebook: Path) -> list[str]:
        return ["-m", "evrp.study", chosen.target, f"--only={notebook.name}", *settings]

    if chosen.dry_run:
        print(*(shlex.join(["python", *command(notebook)]) for notebook in due), sep="\n")
        return 0
    flags = ["--one-of-many", *["--force"] * chosen.force]
    return run_side_by_side(due, chosen.jobs, lambda notebook: [sys.executable, *command(notebook), *flags])


def _named(notebooks: list[Path], starts: list[str]) -> list[Path]:
    """Those whose names start so, or all. A whole name may have spaces in it."""
    if whole := [notebook for notebook in notebooks if notebook.name.split() == starts]:
        return whole
    if absent := [start for start in starts if not any(n.name.startswith(start) for n in notebooks)]:
        raise InputError(f"no notebook's name starts with {absent[0]!r}")
    return [notebook for notebook in notebooks if notebook.name.startswith(tuple(starts) or "")]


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


def _update(notebook: Path, parameters: dict[str, Any], force: bool) -> None:
    atlanta = notebook.parents[1] / "data" / "atlanta"
    before = folder_digest(atlanta)
    steady = Results(notebook, parameters).update(force)
    if notebook.name.startswith(BUILDERS) and folder_digest(atlanta) != before:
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
