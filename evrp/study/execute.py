"""Running a notebook so that its results appear together or not at all, and only when something changed."""

import contextlib
import hashlib
import json
import os
import re
import shutil
import sys
import sysconfig
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import nbformat
import papermill
from filelock import FileLock
from traitlets.config import Config

from evrp.errors import InputError, SolveError
from evrp.files.atomic import replace_folder, write_file
from evrp.study import sources
from evrp.study.cache import folder_digest

_WHERE_NOT_WHAT = ("workers", "scheduler")


def execute(notebook: Path, parameters: Mapping[str, Any], draft: Path) -> str:
    """The executed notebook's text. Its tables and figures go to `draft`."""
    kernels = str(Path(sys.prefix, "share", "jupyter"))  # this environment's kernel, before any of the user's
    before = dict(os.environ)
    os.environ.update(EVRP_DRAFT=str(draft), JUPYTER_PATH=kernels)
    try:
        executed = papermill.execute_notebook(
            notebook,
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
        message = f"{notebook.name} failed, and its earlier results are untouched: {error.evalue}{trace}"
        raise (InputError if error.ename == "InputError" else SolveError)(message) from error
    finally:
        os.environ.clear()
        os.environ.update(before)
    return _anonymous(executed, notebook.parents[1], parameters)


def _anonymous(executed: Any, root: Path, parameters: Mapping[str, Any]) -> str:
    """Without papermill's time stamps, this computer's paths or the scheduler's address."""
    executed.metadata.pop("papermill", None)
    for cell in executed.cells:
        cell.metadata = nbformat.from_dict({"tags": cell.metadata.tags} if cell.metadata.get("tags") else {})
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


class Run:
    """A notebook, its parameters and its output folder. A git-ignored stamp says what it made there."""

    def __init__(self, notebook: Path, parameters: Mapping[str, Any]) -> None:
        self.notebook, self.parameters = notebook, parameters
        self.root = notebook.parents[1]
        self.output = self.root / parameters["output"]
        self._stamps = self.root / ".cache" / "stamps" / _digest(str(self.output).encode())[:16]
        self._stamps.mkdir(parents=True, exist_ok=True)
        self._stamp = self._stamps / f"{notebook.stem}.json"
        self._written: dict[str, str] = {}

    def update(self) -> bool:
        """Run the notebook unless its results are up to date, and say whether it ran."""
        with FileLock(self._stamp.with_suffix(".lock")):
            with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
                stamp = json.loads(self._stamp.read_bytes())
                self._written = stamp["written"]
                same = all(_digest((self.output / n).read_bytes()) == d for n, d in self._written.items())
                if same and stamp["inputs"] == self._inputs():
                    return False
            print(f"{self.notebook.name}: running", flush=True)
            code = self._code()
            files = self._produce()
            with FileLock(self._stamps / "folder.lock"):
                replace_folder(self.output, files)
            self._written = {name: _digest(content) for name, content in files.items()}
            if code == self._code():  # else it was edited while it ran
                self.stamp()
            return True

    def stamp(self) -> None:
        """Record that the results follow from the inputs as they are now."""
        write_file(self._stamp, json.dumps({"inputs": self._inputs(), "written": self._written}))

    def _produce(self) -> dict[str, bytes]:
        with TemporaryDirectory(prefix="evrp-") as scratch:
            draft = Path(scratch)
            with FileLock(self._stamps / "folder.lock"):
                lend_tables(self.output, draft)
            text = execute(self.notebook, self.parameters, draft)
            files = {path.relative_to(draft).as_posix(): path.read_bytes() for path in newly_written(draft)}
        return files | {f"notebooks/{self.notebook.name}": text.encode()}

    def _code(self) -> list[Any]:
        code = sources.read_sources()
        cells = json.loads(self.notebook.read_bytes())["cells"]
        return [sources.digest(code, code), ["".join(cell["source"]) for cell in cells]]

    def _inputs(self) -> str:
        parts = [
            *self._code(),
            {name: value for name, value in self.parameters.items() if name not in _WHERE_NOT_WHAT},
            sorted(path.name for path in Path(sysconfig.get_path("purelib")).glob("*.dist-info")),
            folder_digest(self.root / "data"),
        ]
        if self.parameters.get("data"):
            data = self.root / self.parameters["data"]
            parts.append(folder_digest(data, "*") if data.is_dir() else _digest(data.read_bytes()))
        if self.notebook.name.startswith("09"):  # the verdict reads the tables of the others, and the audit's
            parts.append(folder_digest(self.output, "tables/*.csv"))
        return _digest(json.dumps(parts, sort_keys=True).encode())


def lend_tables(output: Path, draft: Path) -> None:
    """Copy the tables there are, for a notebook to read, dated so that `newly_written` leaves them out."""
    for path in [*output.glob("tables/*.csv"), *output.glob("provenance/*.json")]:
        copy = draft / path.relative_to(output)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, copy)
        os.utime(copy, (0, 0))


def newly_written(draft: Path) -> list[Path]:
    return [path for path in sorted(draft.rglob("*")) if path.is_file() and path.stat().st_mtime > 0]


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
