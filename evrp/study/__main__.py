"""`python -m evrp.study TARGET`: the part of the Makefile that runs notebooks."""

import argparse
import hashlib
import os
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from typing import Any

from evrp.errors import InputError, SolveError
from evrp.files.atomic import write_file
from evrp.study.execute import Run, execute, lend_tables, newly_written
from evrp.study.settings import Settings
from evrp.study.verify import differences
from evrp.study.workspace import find_root

_BUILDERS = ("01", "02")  # these rebuild data/atlanta, which the others read
_TUTORIAL, _VERDICT = "08", "09"


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m evrp.study", description="Run the study's notebooks.")
    parser.add_argument("target", choices=["all", "quick", "audit", "verify", "notebooks"])
    parser.add_argument("--only", default="", help="notebook numbers, such as '04 05'")
    for name in ("data", "method", "solver", "seed", "workers", "scheduler", "output"):
        default = getattr(Settings, name)
        parser.add_argument(f"--{name}", type=type(default), default=default)
    parameters = vars(parser.parse_args(arguments))
    try:
        return _make(parameters.pop("target"), parameters.pop("only").split(), parameters)
    except (InputError, SolveError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Stopped. Finished scenarios are kept, so the same command goes on from here.", file=sys.stderr)
        return 130


def _make(target: str, only: list[str], parameters: dict[str, Any]) -> int:
    root = find_root()
    notebooks = sorted(root.glob("notebooks/[0-9][0-9]_*.ipynb"))
    if absent := [number for number in only if not any(n.name.startswith(number) for n in notebooks)]:
        raise InputError(f"no notebook's name starts with {absent[0]!r}")
    notebooks = [notebook for notebook in notebooks if notebook.name.startswith(tuple(only) or "")]
    if target == "notebooks":
        for notebook in notebooks:
            print(f"{notebook.name}: running", flush=True)
            with TemporaryDirectory(prefix="evrp-") as scratch:
                write_file(notebook, execute(notebook, {}, Path(scratch)))
        return 0

    output = "build/quick" if target == "quick" else "outputs"
    if parameters["data"]:
        data = Path(parameters["data"]).expanduser().resolve()
        if not data.exists():
            raise InputError(f"DATA is {parameters['data']!r}, and there is no such file or folder")
        parameters["data"] = os.path.relpath(data, root) if data.is_relative_to(root) else str(data)
        output += f"-{data.stem}-{hashlib.sha256(parameters['data'].encode()).hexdigest()[:4]}"
        notebooks = [notebook for notebook in notebooks if not notebook.name.startswith(_TUTORIAL)]
    parameters |= {
        "scale": "small" if target == "quick" else "paper",
        "output": parameters["output"] or output,
    }
    if target == "verify":
        return _verify(notebooks, parameters, root)
    if target == "audit":
        notebooks = [notebook for notebook in notebooks if notebook.name.startswith((*_BUILDERS, _VERDICT))]
    _update(notebooks, parameters, audit=target == "audit")
    print(f"The results are in {parameters['output']}")
    return 0


def _update(notebooks: list[Path], parameters: dict[str, Any], audit: bool = False) -> None:
    done: list[Run] = []
    for notebook in notebooks:
        run = Run(notebook, parameters | ({"audit": True} if audit and notebook.name[:2] == _VERDICT else {}))
        began = time.monotonic()
        ran = run.update()
        print(
            f"{notebook.name}: " + (f"{time.monotonic() - began:.0f} s" if ran else "up to date"), flush=True
        )
        if ran and notebook.name.startswith(_BUILDERS):
            for earlier in done:
                earlier.stamp()
        done.append(run)


def _verify(notebooks: list[Path], parameters: dict[str, Any], root: Path) -> int:
    kept = root / parameters["output"]
    (root / "build").mkdir(exist_ok=True)
    fresh = Path(mkdtemp(prefix="verify-", dir=root / "build"))
    lend_tables(kept, fresh)
    with TemporaryDirectory(prefix="evrp-") as empty_cache:
        os.environ["EVRP_CACHE"] = empty_cache
        for notebook in notebooks:
            print(f"{notebook.name}: running", flush=True)
            execute(notebook, parameters, fresh)
    names = [path.stem for path in newly_written(fresh / "tables") if path.suffix == ".csv"]
    found = [line for name in names for line in differences(name, kept, fresh)]
    if others := sorted({path.stem for path in kept.glob("tables/*.csv")} - set(names)):
        print(f"Not recomputed by these notebooks: {', '.join(others)}")
    print(
        *found, f"{len(found)} differences in {len(names)} tables, recomputed in build/{fresh.name}", sep="\n"
    )
    return 1 if found or not names else 0


if __name__ == "__main__":
    sys.exit(main())
