"""Running one notebook from top to bottom in a fresh kernel."""

import json
import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat
import papermill
from traitlets.config import Config

from evrp.errors import InputError, SolveError


def execute(notebook: Path, parameters: Mapping[str, Any], draft: Path, **environment: str) -> str:
    """The executed notebook's text. Its tables and figures go to `draft`."""
    failed = f"{notebook.name} failed, and its earlier results are untouched"
    root = notebook.parents[1]
    try:
        cells = nbformat.read(notebook, as_version=4)
    except (ValueError, AttributeError, nbformat.ValidationError) as error:
        raise InputError(f"{failed}: the file is not a whole notebook ({error})") from None
    before = dict(os.environ)
    os.environ.update(
        environment,
        EVRP_DRAFT=str(draft),
        EVRP_NOTEBOOK=notebook.name[:2],
        EVRP_CORES=str(root / ".cache" / "cores"),
        JUPYTER_PATH=str(Path(sys.prefix, "share", "jupyter")),  # our kernel, before any of the user's
    )
    try:
        executed = papermill.execute_notebook(
            cells,  # papermill would take braces in a path for a template
            None,
            dict(parameters),
            kernel_name="python3",
            progress_bar=False,
            shutdown_kernel="immediate",
            cwd=notebook.parent,
            config=Config(KernelManager={"transport_encryption": "auto"}),
        )
    except papermill.PapermillExecutionError as error:
        trace = "" if error.ename in ("InputError", "SolveError") else "\n".join(["", *error.traceback])
        kind = InputError if error.ename == "InputError" else SolveError
        raise kind(f"{failed}: {error.evalue}{trace}") from error
    except RuntimeError as error:  # nbclient's DeadKernelError, or a kernel that never answered
        raise SolveError(
            f"{failed}: its kernel died, perhaps for lack of memory. Finished scenarios are kept: "
            f"try again with fewer workers ({error})"
        ) from error
    finally:
        os.environ.clear()
        os.environ.update(before)
    return _anonymous(executed, root, parameters)


def _anonymous(executed: Any, root: Path, parameters: Mapping[str, Any]) -> str:
    """Without papermill's time stamps, this computer's paths or the scheduler's address."""
    executed.metadata.pop("papermill", None)
    for cell in executed.cells:
        kept = {key: cell.metadata[key] for key in ("jupyter", "tags") if cell.metadata.get(key)}
        cell.metadata = nbformat.from_dict(kept)  # "jupyter" says that a cell is folded
        if "injected-parameters" in cell.metadata.get("tags", ()):
            cell.id = "injected-parameters"
            cell.source = re.sub(r"(?m)^scheduler = .*\n", "", cell.source)
    text: str = nbformat.writes(executed) + "\n"
    for folder, short in (
        (sys.prefix, ".venv"),
        (root, "."),
        (sys.base_prefix, "python"),
        (Path.home(), "~"),
    ):
        if len(Path(folder).parts) > 1:
            text = re.sub(
                r"(?<![\w/+])" + re.escape(json.dumps(f"{folder}/", ensure_ascii=False)[1:-1]),
                f"{short}/",
                text,
            )
    return re.sub(r"(/[\w.-]+)+/ipykernel_\d+/\d+\.py", "cell", text)
