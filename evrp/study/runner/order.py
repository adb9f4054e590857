"""Which notebooks follow which, and running them side by side in that order."""

import contextlib
import json
import subprocess
import time
from collections.abc import Callable, Iterable
from pathlib import Path

BUILDERS = ("01", "02")  # these rebuild data/atlanta, which the others read
_VERDICT = "09"  # from here on, a notebook may read the tables of those before it
_POLL_SECONDS = 0.05


def cells_of(notebook: Path) -> list[tuple[str, list[str], str]]:
    """Each cell's type, tags and text. A file that is no notebook is left for the run to refuse."""
    with contextlib.suppress(ValueError, LookupError, TypeError):
        cells = json.loads(notebook.read_bytes())["cells"]
        return [(c["cell_type"], c["metadata"].get("tags", []), "".join(c["source"])) for c in cells]
    return []


def stands_alone(notebook: Path) -> bool:
    """Whether its metadata says that it reads no other's tables. A copy under a new name does not say so."""
    with contextlib.suppress(ValueError, LookupError, TypeError):
        return bool(json.loads(notebook.read_bytes())["metadata"]["evrp"]["stands_alone"] == notebook.stem)
    return False


def reads_others(notebook: Path) -> bool:
    """Whether it may read the tables of the notebooks before it."""
    late = notebook.name[:2] >= _VERDICT or "study.output" in repr(cells_of(notebook))
    return late and not stands_alone(notebook)


def needs(notebooks: list[Path], stand_in: bool) -> dict[Path, list[Path]]:
    """For each notebook, those that run before it. `stand_in` says whether the study is on data/atlanta.

    Of two with one number, one that stands alone comes first. So each notebook is listed after all it needs.
    """
    ordered = sorted(notebooks, key=lambda path: (path.name[:2], not stands_alone(path), path.name))
    found = {}
    for place, notebook in enumerate(ordered):
        builders = [path for path in ordered[:place] if stand_in and path.name.startswith(BUILDERS)]
        found[notebook] = ordered[:place] if reads_others(notebook) else builders
    return found


def with_needs(wanted: Iterable[Path], before: dict[Path, list[Path]]) -> list[Path]:
    """These notebooks and all that they need, in order."""
    chosen = set(wanted)
    for notebook in reversed(before):
        chosen.update(before[notebook] if notebook in chosen else ())
    return [notebook for notebook in before if notebook in chosen]


def run_side_by_side(before: dict[Path, list[Path]], jobs: int, command: Callable[[Path], list[str]]) -> int:
    """Run each notebook's command once those that it needs have ended, and return the worst exit code.

    A failure stops the notebooks that need the failed one, unless that one stands alone.
    """
    waiting, running, codes = list(before), dict[Path, subprocess.Popen](), dict[Path, int]()
    try:
        while waiting or running:
            for notebook in list(waiting):
                if failed := [one for one in before[notebook] if codes.get(one) and not stands_alone(one)]:
                    print(f"{notebook.name}: not run, since it needs {failed[0].name}", flush=True)
                    codes[notebook] = codes[failed[0]]
                elif len(running) < jobs and all(one in codes for one in before[notebook]):
                    running[notebook] = subprocess.Popen(command(notebook))
                else:
                    continue
                waiting.remove(notebook)
            time.sleep(_POLL_SECONDS)
            codes |= {one: code for one, process in running.items() if (code := process.poll()) is not None}
            running = {one: process for one, process in running.items() if one not in codes}
    finally:
        for process in running.values():  # Ctrl-C reaches them too, and they end their own kernels
            try:
                process.wait(5)
            except subprocess.TimeoutExpired:
                process.terminate()
    return max((code if code >= 0 else 2 for code in codes.values()), default=0)
