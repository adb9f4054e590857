"""A write that stops at any step leaves the old files or the new ones, and the user's own."""

import errno
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import pytest

from evrp.files import atomic

OLD = {"a": "old", "sub/b": "old", "stale": "old", "sub/notes": "mine"}
NEW = {"a": "new", "sub/b": "new", "sub/notes": "mine"}

# Dies without cleaning up at the nth file operation.
DYING = """
import itertools, os, runpy, sys
replace_folder, steps = runpy.run_path(sys.argv[1])["replace_folder"], itertools.count()
def die(event, _):
    if event.startswith(("os.", "open")) and next(steps) == int(sys.argv[3]):
        os._exit(9)
sys.addaudithook(die)
replace_folder(sys.argv[2], {"a": "new", "sub/b": "new"}, ["stale"])
"""


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_text() for path in folder.rglob("*") if path.is_file()
    }


@pytest.mark.skipif(sys.platform != "linux", reason="needs an atomic exchange of folders")
def test_a_kill_at_every_step(tmp_path):
    (tmp_path / "evrp").mkdir()  # only the errors module, so that each process starts quickly
    (tmp_path / "evrp/__init__.py").touch()
    (tmp_path / "evrp/errors.py").symlink_to(Path(atomic.__file__).parents[1] / "errors.py")
    seen = []
    for step in count():
        atomic.replace_folder(folder := tmp_path / str(step), OLD)
        command = [sys.executable, "-S", "-c", DYING, atomic.__file__, folder, str(step)]
        code = subprocess.run(command, cwd=tmp_path).returncode
        seen.append(contents(folder))
        assert code in (0, 9) and seen[-1] in (OLD, NEW)
        if code == 0:
            break
    assert seen[0] == OLD and seen[-2] == seen[-1] == NEW


def test_a_full_disk_leaves_everything_as_it_was(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    atomic.replace_folder(tmp_path / "plan", OLD)
    before = contents(tmp_path)
    monkeypatch.setattr(os, "fsync", full)
    for folder in ("plan", "new"):
        with pytest.raises(OSError, match="No space"):
            atomic.replace_folder(tmp_path / folder, {"a": "new"})
    with pytest.raises(OSError, match="No space"):
        atomic.write_file(tmp_path / "plan/a", "new")
    assert contents(tmp_path) == before and os.listdir(tmp_path) == ["plan"]  # noqa: PTH208


@pytest.mark.parametrize("exchange", [True, False], ids=["one system call", "plain renames"])
def test_the_working_directory_can_be_replaced(tmp_path, monkeypatch, exchange):
    if not exchange:
        monkeypatch.setattr(atomic.ctypes, "CDLL", lambda _: None)
    atomic.replace_folder(tmp_path / "plan", OLD)
    monkeypatch.chdir(tmp_path / "plan")
    atomic.replace_folder(".", {"a": "new", "sub/b": "new"}, ["stale"])
    assert contents(Path()) == contents(tmp_path / "plan") == NEW
    assert len(list(tmp_path.iterdir())) == 1


def test_writers_at_once_lose_nothing(tmp_path):
    def write(number):
        atomic.replace_folder(tmp_path / "out", dict.fromkeys(["a", "b", f"own{number}"], str(number)))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, range(20)))
    found = contents(tmp_path / "out")
    assert len(found) == 22 and found["a"] == found["b"]


def test_on_windows_the_file_to_close_is_named_and_nothing_is_lost(tmp_path, monkeypatch):
    """As Windows does, refuse to move an open file or a folder that holds one."""
    atomic.replace_folder(tmp_path / "plan", OLD)
    held, rename = tmp_path / "plan/sub/notes", Path.rename

    def move(source, target):
        if held.is_relative_to(source) or held == target:
            error = PermissionError(errno.EACCES, "Access is denied")
            error.winerror = 5
            raise error
        return rename(source, target)

    monkeypatch.setattr(atomic.ctypes, "CDLL", lambda _: None)
    monkeypatch.setattr(Path, "rename", move)
    monkeypatch.setattr(Path, "replace", move)
    with pytest.raises(PermissionError, match="close .*notes and try again"):
        atomic.replace_folder(tmp_path / "plan", {"a": "new"})
    with pytest.raises(PermissionError, match="close .*notes and try again"):
        atomic.write_file(held, "new")
    assert contents(tmp_path) == {f"plan/{name}": text for name, text in OLD.items()}
