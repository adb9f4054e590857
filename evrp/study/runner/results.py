"""A notebook's results in an output folder: they appear together or not at all, and a stamp says from what.

Stamps are JSON files under .cache/stamps/. They hold digests, so dates decide nothing.
"""

import contextlib
import hashlib
import json
import os
import re
import shutil
import sys
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from filelock import FileLock

from evrp.files.atomic import replace_folder, write_file
from evrp.run.code import PACKAGE, files_digest, last_writes, package_files, visible_files
from evrp.study.runner.order import cells_of, reads_others, stands_alone

_WHERE_NOT_WHAT = ("workers", "scheduler")


class Results:
    """Those of one notebook under one set of parameters."""

    def __init__(self, notebook: Path, parameters: Mapping[str, Any]) -> None:
        self.notebook, self._parameters = notebook, parameters
        self._root = notebook.parents[1]
        self._output = self._root / parameters["output"]
        stamps = self._root / ".cache" / "stamps" / _digest(os.fsencode(self._output.resolve()))[:8]
        stamps.mkdir(parents=True, exist_ok=True)
        self.stamp = stamps / f"{notebook.stem}{'.audit' if parameters.get('audit') else ''}.json"
        self._folder_lock = FileLock(stamps / "folder.lock")

    def current(self) -> bool:
        """Whether they are as they were written, and follow from the inputs as they are now."""
        stamp = _read(self.stamp)
        with self._folder_lock:
            written = self._intact(self.stamp)
            inputs = self._inputs() | {"tables": self._tables(but=written)}
        return inputs == stamp["inputs"] and written == stamp["written"]

    def update(self, force: bool = False) -> bool:
        """Run the notebook unless they are current. False if an input was written while it ran."""
        with FileLock(self.stamp.with_suffix(".lock")):
            if self.current() and not force:
                print(f"{self.notebook.name}: up to date", flush=True)
                return True
            print(f"{self.notebook.name}: running", flush=True)
            began, writes, inputs = time.monotonic(), self._last_writes(), self._inputs()
            files, tables = self._produce()
            steady = writes == self._last_writes()
            self._publish(files, inputs | {"tables": tables} if steady else None)
            took = time.monotonic() - began
            print(f"{self.notebook.name}: {took:.0f} s, results in {self._parameters['output']}", flush=True)
            return steady

    def has_audit(self) -> bool:
        """Whether the notebook has long sweeps, which it says with a parameter `audit`."""
        cells = cells_of(self.notebook)
        return any("parameters" in tags and re.search(r"(?m)^audit *=", text) for _, tags, text in cells)

    def _produce(self) -> tuple[dict[str, bytes], dict[str, str]]:
        """The files that a run writes, and the digests of the tables that it may have read."""
        from evrp.study.runner.kernel import execute  # slow to import, and `make -n` has no use for it

        with TemporaryDirectory(prefix="evrp-") as scratch:
            draft = Path(scratch)
            with self._folder_lock:
                own = self._intact(self.stamp)
                lend_tables(self._output, draft, but=own)
                tables = self._tables(but=own)
            text = execute(self.notebook, self._parameters, draft)
            files = {path.relative_to(draft).as_posix(): path.read_bytes() for path in newly_written(draft)}
        files[f"notebooks/{self.notebook.name}"] = text.encode()
        return files, {name: digest for name, digest in tables.items() if name not in files}

    def _publish(self, files: Mapping[str, bytes], inputs: Mapping[str, Any] | None) -> None:
        """Put the files in place, and take away those that only an earlier run of this notebook wrote."""
        with self._folder_lock:
            others = self._written_by(path for path in self._stamps() if path != self.stamp)
            obsolete = self._intact(self.stamp).keys() - files.keys() - others
            replace_folder(self._output, files, remove=obsolete)
            written = {name: _digest(content) for name, content in files.items()}
            write_file(self.stamp, json.dumps({"inputs": inputs, "written": written}, indent=1))

    def _data(self) -> dict[Path, list[Path]]:
        """The files of data that the notebook may read, and any modules beside it, by folder."""
        folders = {self._root / "data": "**/*", self.notebook.parent: "*.py"}
        found = {folder: visible_files(folder, pattern) for folder, pattern in folders.items()}
        if self._parameters.get("data"):
            own = self._root / self._parameters["data"]
            found.setdefault(own.parent, []).extend(visible_files(own, "*") if own.is_dir() else [own])
        return found

    def _last_writes(self) -> object:
        data = [path for files in self._data().values() for path in files]
        return last_writes([self.notebook, *package_files(without=()), *data]), _installed()

    def _inputs(self) -> dict[str, Any]:
        return {
            "notebook": _digest(repr(cells_of(self.notebook)).encode()),
            "parameters": {key: x for key, x in self._parameters.items() if key not in _WHERE_NOT_WHAT},
            "code": files_digest(package_files(without=()), PACKAGE),
            "packages": _installed(),
            "data": [files_digest(files, folder) for folder, files in self._data().items()],
        }

    def _tables(self, but: Iterable[str]) -> dict[str, str]:
        """The digests of the tables that the notebook may read: the audit's and earlier notebooks'."""
        number, apart = self.notebook.name[:2], stands_alone(self.notebook)
        if not (self.has_audit() if apart else reads_others(self.notebook)):
            return {}
        left_out = {*but, *self._written_by(path for path in self._stamps() if path.name[:2] > number)}
        tables = {
            f"tables/{path.name}": path
            for path in self._output.glob("tables/*.csv")
            if (_maker(path) == number if apart else _maker(path) <= number)
        }
        return {name: _digest(path.read_bytes()) for name, path in tables.items() if name not in left_out}

    def _stamps(self) -> Iterable[Path]:
        return self.stamp.parent.glob("*.json")

    def _written_by(self, stamps: Iterable[Path]) -> set[str]:
        return {name for stamp in stamps for name in _read(stamp)["written"]}

    def _intact(self, stamp: Path) -> dict[str, str]:
        """The files of a stamp that are still as they were written."""
        return {
            name: digest
            for name, digest in _read(stamp)["written"].items()
            if (self._output / name).is_file() and _digest((self._output / name).read_bytes()) == digest
        }


def lend_tables(output: Path, draft: Path, but: Iterable[str] = ()) -> None:
    """Copy the tables there are, for a notebook to read, dated so that `newly_written` leaves them out."""
    there = {*output.glob("tables/*.csv"), *output.glob("provenance/*.json")}
    for path in there - {output / name for name in but}:
        copy = draft / path.relative_to(output)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, copy)
        os.utime(copy, (0, 0))


def newly_written(draft: Path) -> list[Path]:
    return [path for path in sorted(draft.rglob("*")) if path.is_file() and path.stat().st_mtime > 0]


def _maker(table: Path) -> str:
    """The number of the notebook that wrote a table, or "". Unlike a stamp, a fresh clone has this."""
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        return str(
            json.loads((table.parents[1] / "provenance" / f"{table.stem}.json").read_bytes())["notebook"]
        )
    return ""


def _read(stamp: Path) -> dict[str, Any]:
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        found = json.loads(stamp.read_bytes())
        return {"inputs": found["inputs"], "written": dict(found["written"])}
    return {"inputs": None, "written": {}}


def _installed() -> str:
    names = {path.name for folder in sys.path for path in Path(folder).glob("*.dist-info")}
    return _digest(repr((sys.version, sorted(names))).encode())


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
