"""Digests of the package's own code, blind to comments, docstrings and layout."""

import ast
import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path

Sources = Mapping[str, str]  # module name -> its text

_PACKAGE = Path(__file__).resolve().parents[1]


def read_sources() -> Sources:
    """Every module of the package, as it is on disk now."""
    sources = {}
    for path in sorted(_PACKAGE.rglob("[!.]*.py")):
        parts = path.relative_to(_PACKAGE.parent).with_suffix("").parts
        sources[".".join(parts).removesuffix(".__init__")] = path.read_text(encoding="utf-8")
    return sources


def imported_by(sources: Sources, module: str) -> set[str]:
    """The modules of the package that `module` imports, at any depth of its code."""
    found = set()
    for name in _parse(sources[module])[1]:
        while name and name not in sources:
            name = name.rpartition(".")[0]
        found.add(name)
    return found - {""}


def reach(sources: Sources, roots: Iterable[str], skip: Callable[[str], bool]) -> set[str]:
    """`roots` and all that they import, directly or not, without going through a skipped module."""
    found: set[str] = set()
    waiting = list(roots)
    while waiting:
        if (module := waiting.pop()) not in found:
            found.add(module)
            waiting += [name for name in imported_by(sources, module) if not skip(name)]
    return found


def digest(sources: Sources, modules: Iterable[str]) -> str:
    """A SHA-256 of what these modules do."""
    return hashlib.sha256(repr([(m, _parse(sources[m])[0]) for m in sorted(modules)]).encode()).hexdigest()


@cache
def _parse(text: str) -> tuple[str, tuple[str, ...]]:
    """A digest of the syntax tree without its docstrings, and the dotted names that it imports."""
    tree = ast.parse(text)
    for node in ast.walk(tree):
        scope = isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef)
        if scope and ast.get_docstring(node) is not None:  # type: ignore[arg-type]
            del node.body[0]  # type: ignore[attr-defined]
    return hashlib.sha256(ast.dump(tree).encode()).hexdigest(), tuple(_imports(tree))


def _imports(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
