"""Which of a notebook's names a cell uses, sets and changes, told from its code."""

import ast
import dis
import re
from collections.abc import Iterator
from dataclasses import dataclass
from types import CodeType

# A statement that calls a method of such a name, as in `model.add(...)`, changes the object in place.
_CHANGING = ("add", "append", "clear", "extend", "insert", "pop", "remove", "set", "sort", "update")
_LOADS = ("LOAD_NAME", "LOAD_GLOBAL", "LOAD_FROM_DICT_OR_GLOBALS")
_STORES = ("STORE_NAME", "STORE_GLOBAL")


@dataclass(frozen=True)
class Cell:
    """`reads` are the names that it may use before it has set them. `changes` are among them."""

    source: str
    code: CodeType
    reads: frozenset[str]
    sets: frozenset[str]
    changes: frozenset[str]
    only_assigns: bool

    @classmethod
    def of(cls, source: str) -> "Cell | None":
        """From plain Python, or None if that does not compile."""
        try:
            tree = ast.parse(source)
            code = compile(tree, "<an earlier cell>", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT)
        except (SyntaxError, ValueError):
            return None
        reads, sets, later = set[str](), set[str](), set[str]()
        for step in dis.get_instructions(code):
            if step.opname in _STORES:
                sets.add(step.argval)
            elif step.opname in _LOADS:
                reads |= {step.argval} - sets
            elif isinstance(step.argval, CodeType):  # a function looks its names up when it is called
                at_once = step.argval.co_name.endswith(("comp>", "expr>"))
                (reads if at_once else later).update(set(names_in(step.argval)) - sets)
        if re.search(r"get_ipython\(\)\.run_\w+_magic", source):  # such as %time, whose code is a string
            reads |= set(re.findall(r"[^\W\d]\w*", source.replace("\\n", " ")))
        reads |= later - sets
        only_assigns = all(isinstance(node, ast.Assign) for node in tree.body)
        changes = reads & set(_changed(tree))
        return cls(source, code, frozenset(reads), frozenset(sets), frozenset(changes), only_assigns)


def names_in(code: CodeType) -> Iterator[str]:
    """The global names that a function uses, with those of the functions inside it."""
    for step in dis.get_instructions(code):
        if step.opname in _LOADS:
            yield step.argval
        elif isinstance(step.argval, CodeType):
            yield from names_in(step.argval)


def _changed(node: ast.AST) -> Iterator[str]:
    target: ast.AST | None = None
    if isinstance(node, ast.FunctionDef | ast.Lambda | ast.ClassDef):
        return
    if isinstance(node, ast.AugAssign):
        target = node.target
    elif isinstance(node, ast.Subscript | ast.Attribute) and not isinstance(node.ctx, ast.Load):
        target = node
    elif isinstance(node, ast.Expr) and isinstance(call := node.value, ast.Call):
        in_place = any(word.arg == "inplace" for word in call.keywords)
        if isinstance(call.func, ast.Attribute) and (in_place or call.func.attr.startswith(_CHANGING)):
            target = call.func
    while isinstance(target, ast.Subscript | ast.Attribute):
        target = target.value
    if isinstance(target, ast.Name):
        yield target.id
    for child in ast.iter_child_nodes(node):
        yield from _changed(child)
