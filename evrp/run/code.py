"""Which code and libraries a process has loaded: what a kept result is filed under."""

import contextlib
import hashlib
import inspect
import platform
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]

# The import contracts in pyproject.toml keep these folders out of a solve. Any other folder counts.
NO_BEARING_ON_PLANS = ("cities", "cli", "release1", "show", "study")
LIBRARIES = ("gurobipy", "highspy", "llvmlite", "numba", "numpy", "pandas", "pyvrp", "scipy")


def package_files(without: Iterable[str] = NO_BEARING_ON_PLANS) -> list[Path]:
    """The package's modules and templates, but for those of some folders."""
    skipped = tuple(f"{folder}/" for folder in (*without, "bundle"))
    names = sorted(path.relative_to(PACKAGE).as_posix() for path in visible_files(PACKAGE))
    return [PACKAGE / name for name in names if not name.startswith(skipped)]


def in_the_key(function: object) -> bool:
    """Whether this is a function that a worker can import, and whose every edit changes `code_digest`."""
    if not inspect.isfunction(function) or "<" in function.__qualname__:
        return False
    package, _, module = function.__module__.partition(".")
    return package == PACKAGE.name and module.partition(".")[0] not in NO_BEARING_ON_PLANS


def visible_files(folder: Path, pattern: str = "**/*") -> list[Path]:
    """Without what Python, editors and file managers leave about."""
    return [
        path
        for path in sorted(folder.glob(pattern))
        if not any(part.startswith((".", "~$", "__pycache__")) for part in path.relative_to(folder).parts)
        and not path.name.endswith("~")
        and path.is_file()
    ]


def code_digest(without: Iterable[str] = NO_BEARING_ON_PLANS) -> str:
    """A SHA-256 of the package as it is on disk now."""
    return files_digest(package_files(without), PACKAGE)


def folder_digest(folder: Path) -> str:
    """A SHA-256 of all that a folder holds."""
    return files_digest(visible_files(folder), folder)


def files_digest(files: Iterable[Path], folder: Path) -> str:
    """A SHA-256 of files' names within a folder and their content, whatever line ends git has given it."""
    digest = hashlib.sha256()
    for path in files:
        with contextlib.suppress(FileNotFoundError):
            content = path.read_bytes().replace(b"\r\n", b"\n")
            digest.update(repr((path.relative_to(folder).as_posix(), len(content))).encode() + content)
    return digest.hexdigest()


def last_writes(files: Iterable[Path]) -> dict[Path, tuple[int, int]]:
    """When each file was last written. Unlike its content, this shows an edit that has been undone."""
    found = {}
    for path in files:
        with contextlib.suppress(FileNotFoundError):
            status = path.stat()
            found[path] = status.st_mtime_ns, status.st_ctime_ns
    return found


def versions(*packages: str) -> dict[str, str]:
    """The installed versions of those of these packages that are installed."""
    found = {}
    for package in packages:
        with contextlib.suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found


def software() -> str:
    """The code, libraries and platform that a process would solve with if it started here now."""
    python = platform.python_version(), platform.system(), platform.machine()
    return repr((code_digest(), versions(*LIBRARIES), python))


class Loaded:
    """Made as a process starts, before it imports the solver, to tell later what it has run."""

    def __init__(self) -> None:
        self._writes = last_writes(package_files())
        self._software = software()

    def software(self) -> str | None:
        """None if any of it has been written since, for then a late import may have read either version."""
        untouched = software() == self._software and last_writes(package_files()) == self._writes
        return self._software if untouched else None
