"""`evrp.study.sources`, with which release 1's notebook 09 names its code. Now see `Study.code_digest`."""

import hashlib
import re
from collections.abc import Callable, Iterable, Mapping

from evrp.run.code import PACKAGE, package_files

Sources = Mapping[str, str]  # module name -> its text


def read_sources() -> Sources:
    """Every module of the package as it is on disk now, with this folder's under their old names too."""
    sources = {}
    for path in package_files(without=()):
        if path.suffix == ".py":
            name = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
            text = path.read_text(encoding="utf-8")
            for alias in (name.replace(".release1.", ".study."), name):
                sources[alias.removesuffix(".__init__")] = text
    return sources


def reach(sources: Sources, roots: Iterable[str], skip: Callable[[str], bool]) -> set[str]:
    """`roots` and all that they import, directly or not, without going through a skipped module."""
    found: set[str] = set()
    waiting = list(roots)
    while waiting:
        if (module := waiting.pop()) not in found:
            found.add(module)
            for origin, names in re.findall(r"from (evrp[\w.]*) import (\([^)]*|.*)", sources[module]):
                imported = [origin, *(f"{origin}.{name}" for name in re.findall(r"\w+", names))]
                waiting += [name for name in imported if name in sources and not skip(name)]
    return found


def digest(sources: Sources, modules: Iterable[str]) -> str:
    """A SHA-256 of these modules."""
    return hashlib.sha256(repr([(name, sources[name]) for name in sorted(modules)]).encode()).hexdigest()
