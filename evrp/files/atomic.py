"""Files and folders that appear whole or not at all, whatever stops the process."""

import ctypes
import os
import shutil
import sys
import uuid
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from evrp.errors import InputError

PathLike = str | os.PathLike[str]

_AT_FDCWD = -100
_RENAME_EXCHANGE = 2  # RENAME_SWAP on macOS has the same value
_IN_USE = 5, 32  # Windows' errors for a folder that holds an open file, and for an open file


def write_file(path: PathLike, content: bytes | str) -> None:
    """Write a file, text as UTF-8. If this fails, an earlier file of that name is untouched."""
    target = Path(path).resolve()
    draft = _hidden_beside(target)
    with explained(path):
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            _write_to_disk(draft, content)
            if target.is_file():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def replace_folder(path: PathLike, files: Mapping[str, bytes | str], remove: Collection[str] = ()) -> None:
    """Write `files` (relative name -> content) and delete those named in `remove`, as one step.

    Everything else in the folder stays. A complete draft takes the folder's place while the folder
    itself is updated out of sight, and then they change back, so a shell that stands in it is not lost.
    """
    target = Path(path).resolve()
    draft = _hidden_beside(target)
    try:
        with explained(path):
            draft.mkdir(parents=True)
            for name, content in files.items():
                (draft / name).parent.mkdir(parents=True, exist_ok=True)
                _write_to_disk(draft / name, content)
            with _turn_in(target.parent):
                if target.is_dir():
                    _swap_in(draft, target, files, remove)
                else:
                    draft.rename(target)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


@contextmanager
def explained(path: PathLike) -> Iterator[None]:
    """Make an OSError name the user's `path` and not our draft, and say which file to close, if any."""
    try:
        yield
    except OSError as error:
        cause = error.strerror or str(error)
        if getattr(error, "winerror", None) in _IN_USE:
            held = ", ".join(map(str, _held_open(Path(path)))) or f"whatever uses {path}"
            cause += f": close {held} and try again"
        message = f"cannot write {path}: {cause}. Whatever was there is unchanged"
        raise (OSError(error.errno, message) if error.errno else OSError(message)) from error


def _held_open(path: Path) -> Iterator[Path]:
    """Windows refuses to rename a file that a program such as Excel has open, even to its own name."""
    for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
        try:
            if file.is_file() and not file.name.startswith("~$"):  # Office's mark beside an open file
                file.rename(file)
        except PermissionError:
            yield file


def _swap_in(draft: Path, target: Path, written: Collection[str], removed: Collection[str]) -> None:
    ours = {target / name for name in (*written, *removed)}
    for path in ours:
        if path.is_dir() or any(folder.is_symlink() for folder in path.parents):
            raise InputError(f"cannot replace {path}, which is a folder or lies behind a link: move it away")
    shutil.copytree(
        target,
        draft,
        symlinks=True,
        ignore=lambda folder, names: [name for name in names if Path(folder, name) in ours],
        copy_function=_link,
        dirs_exist_ok=True,
    )
    _exchange(draft, target)
    with suppress(OSError):  # the draft is complete, and then keeps the folder's place
        for name in (*written, *removed):
            (draft / name).unlink(missing_ok=True)
        for name in written:
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            _link(target / name, draft / name)
        _exchange(draft, target)


@contextmanager
def _turn_in(folder: Path) -> Iterator[None]:
    """Let one process at a time swap folders inside `folder`, where the system can lock a folder."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                handle = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, handle)
                fcntl.flock(handle, fcntl.LOCK_EX)
        yield


def _hidden_beside(target: Path) -> Path:
    return target.with_name(f".{target.name[:40]}.{uuid.uuid4().hex[:12]}.tmp")


def _write_to_disk(path: Path, content: bytes | str) -> None:
    with path.open("xb") as stream:
        stream.write(content.encode() if isinstance(content, str) else content)
        stream.flush()
        os.fsync(stream.fileno())


def _link(source: PathLike, target: PathLike) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)


def _exchange(draft: Path, target: Path) -> None:
    """Swap two folders: in one system call if there is one, and else by renames that delete nothing."""
    if sys.platform != "win32":
        libc, one, other = ctypes.CDLL(None), bytes(draft), bytes(target)
        if hasattr(libc, "renameat2") and not libc.renameat2(
            _AT_FDCWD, one, _AT_FDCWD, other, _RENAME_EXCHANGE
        ):
            return
        if hasattr(libc, "renamex_np") and not libc.renamex_np(one, other, _RENAME_EXCHANGE):
            return
    aside = draft.with_suffix(".old")
    try:
        target.rename(aside)
        draft.rename(target)
    finally:
        if aside.exists():
            aside.rename(draft if target.exists() else target)
