"""After a parameter has changed, rerun the earlier cells that a cell builds on, before it runs itself.

Jupyter keeps whatever earlier cells have made, so a cell would otherwise show an old answer as a new one.
Each run of a cell is remembered with the runs whose names it used. A parameter counts as a run of its own.
"""

import ast
import sys
from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass, field, fields
from itertools import count
from types import FunctionType, ModuleType
from typing import Any

import matplotlib.pyplot as plt

from evrp.study.cells import Cell, names_in
from evrp.study.progress import say
from evrp.study.settings import Settings

_COMMON = frozenset(item.name for item in fields(Settings))  # what `Study(globals())` reads
_ABSENT = object()
_ticks = count()


@dataclass(eq=False)
class _Run:
    cell: Cell | None  # None for a parameter
    outputs: dict[str, Any]
    inputs: dict[str, "_Run"] = field(default_factory=dict)
    first: int = field(default_factory=_ticks.__next__)  # its place in the order of runs
    last: int = field(default_factory=_ticks.__next__)  # when its outputs were last made

    def changed_in_place(self) -> list["_Run"]:
        """The runs of cells whose objects this one changed."""
        names = self.cell.changes & self.outputs.keys() if self.cell else ()
        return [run for name, run in self.inputs.items() if name in names and run.cell]


def follow(namespace: Any) -> bool:
    """Keep a notebook's cells in step with its parameters. False unless these are a notebook's globals."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if shell is None or namespace is not shell.user_ns:
        return False
    if not (found := [one for one in shell.ast_transformers if isinstance(one, _Follower)]):
        found.append(_Follower(shell))
    return bool(found[0].parameters)


class _Follower(ast.NodeTransformer):
    """It is a transformer only because nothing else in IPython can stop a cell from running."""

    def __init__(self, shell: Any) -> None:
        self._shell, self._names = shell, shell.user_ns
        self.parameters: dict[str, _Run] = {}
        self._makers: dict[str, _Run] = {}  # the run that gave each name its present value
        self._refusal: Exception | None = None
        self._running: tuple[Cell, dict[str, _Run], dict[str, Any]] | None = None
        for source in shell.history_manager.input_hist_parsed:  # the last is the one that runs now
            self._end()
            if cell := Cell.of(source):
                self._running = cell, self._inputs(cell), dict(self._names)
        shell.events.register("pre_run_cell", self._begin)
        shell.events.register("post_run_cell", self._end)
        shell.ast_transformers.append(self)

    def visit(self, node: ast.AST) -> ast.AST:
        refusal, self._refusal = self._refusal, None
        if refusal:
            raise refusal
        return node

    def _begin(self, info: Any) -> None:
        from IPython.core.error import InputRejected

        self._running = self._refusal = None
        if (cell := Cell.of(self._shell.transform_cell(info.raw_cell))) is None:
            return
        inputs = {} if self._sets_parameters(cell) else self._inputs(cell)
        try:
            self._catch_up(cell, inputs)
        except BaseException as error:  # IPython would print it, and run the cell all the same
            self._refusal = InputRejected(
                "a parameter has changed, and an earlier cell that this one builds on did not run with the "
                f"new value ({type(error).__name__}: {error}). Mend that, or run the cells above in order."
            )
            self._refusal.__cause__ = error
        else:
            self._running = cell, inputs, dict(self._names)

    def _end(self, result: Any = None) -> None:
        if self._running is None:
            return
        (cell, inputs, before), self._running = self._running, None
        made = {name for name, value in self._names.items() if before.get(name, _ABSENT) is not value}
        if (
            result is None or result.success
        ):  # after an error, a name that was not reached is as old as it was
            made |= cell.sets
        made |= {name for name in cell.changes if not isinstance(self._names.get(name), ModuleType)}
        outputs = {name: self._names[name] for name in made if name in self._names and name[0] != "_"}
        if self._sets_parameters(cell):
            self._note_parameters(outputs)
        else:
            self._makers |= dict.fromkeys(outputs, _Run(cell, outputs, inputs))

    def _sets_parameters(self, cell: Cell) -> bool:
        """The parameters cell, or one that only gives some of them new values."""
        whole = {"scale", "seed"} <= cell.sets and "globals" not in cell.reads
        return whole or (cell.only_assigns and bool(cell.sets) and cell.sets <= self.parameters.keys())

    def _note_parameters(self, values: dict[str, Any]) -> None:
        for name, value in values.items():
            run = self.parameters.setdefault(name, _Run(None, {name: _ABSENT}))
            if not _same(run.outputs[name], value):
                run.outputs[name], run.last = _copied(value), next(_ticks)
            # The set-up cell may derive a parameter from itself, as in `effort = effort or 1`.
            maker = self._makers.get(name, run)
            if not (maker.cell and "globals" in maker.cell.reads and maker.inputs.get(name) is run):
                self._makers[name] = run

    def _inputs(self, cell: Cell) -> dict[str, _Run]:
        names, waiting = set[str](), [*cell.reads, *(_COMMON if "globals" in cell.reads else ())]
        while waiting:
            if (name := waiting.pop()) not in names:
                names.add(name)
                if (
                    isinstance(value := self._names.get(name), FunctionType)
                    and value.__globals__ is self._names
                ):
                    waiting += set(names_in(value.__code__)) - cell.sets
        inputs = {name: self._makers[name] for name in sorted(names) if name in self._makers}
        for name, run in inputs.items():  # a cell that is run again does not build on its outdated self
            if run.cell and run.cell.source == cell.source and (name in self.parameters or _outdated([run])):
                inputs[name] = run.inputs.get(name, run)
        return inputs

    def _catch_up(self, cell: Cell, inputs: dict[str, _Run]) -> None:
        """Rerun what is outdated, and give each name that the cell reads the value that it should have."""
        reused = [
            run for name, run in inputs.items() if name in cell.changes and run is not self._makers[name]
        ]
        due = _outdated(inputs.values(), spoilt=reused)
        if due:
            from IPython.utils.capture import capture_output

            inputs_of_due = [(name, one, run) for run in due for name, one in run.inputs.items()]
            newer = {f"`{name}`" for name, one, run in inputs_of_due if not one.cell and one.last > run.last}
            say(
                f"*Rerunning {len(due)} earlier cell{'s' * (len(due) > 1)} first, for the new "
                f"{', '.join(sorted(newer)) or 'parameters'}. The outputs above stay as they were.*"
            )
            kept = dict(self._names)
            try:
                for run in due:
                    with capture_output(stderr=False):
                        self._redo(run)
                    kept |= {name: x for name, x in run.outputs.items() if self._makers.get(name) is run}
            finally:
                self._names.update({name: x for name, x in kept.items() if name in self._makers})
        for name, run in inputs.items():
            if run is not self._makers[name] or (run.cell and name in self.parameters):
                self._names[name], self._makers[name] = _output(run, name), run

    def _redo(self, run: _Run) -> None:
        assert run.cell
        self._names.update(
            {name: _output(one, name) for name, one in run.inputs.items() if name in one.outputs}
        )
        open_before = set(plt.get_fignums())
        try:
            exec(run.cell.code, self._names)
        finally:
            for number in set(plt.get_fignums()) - open_before:
                plt.close(number)
        run.outputs = {
            name: self._names[name] for name in {*run.outputs, *run.cell.sets} if name in self._names
        }
        run.last = next(_ticks)
        self._makers = dict.fromkeys(run.outputs, run) | self._makers


def _outdated(wanted: Iterable[_Run], spoilt: Iterable[_Run] = ()) -> list[_Run]:
    """The runs to make again, in order. One that changes an object in place needs that object made anew."""
    runs, waiting = set[_Run](), list(wanted)
    while waiting:
        if (run := waiting.pop()).cell and run not in runs:
            runs.add(run)
            waiting += run.inputs.values()
    due, size = {run for run in spoilt if run.cell}, -1
    while len(due) > size:
        size = len(due)
        due |= {run for run in runs if any(one in due or one.last > run.last for one in run.inputs.values())}
        due |= {one for run in due for one in run.changed_in_place()}
    return sorted(due, key=lambda run: run.first)


def _output(run: _Run, name: str) -> Any:
    return run.outputs[name] if run.cell else _copied(run.outputs[name])


def _copied(value: Any) -> Any:
    """So that a list which a cell has added to is not mistaken for the one in the parameters cell."""
    return deepcopy(value) if isinstance(value, list | dict | set) else value


def _same(old: Any, new: Any) -> bool:
    try:
        return old is new or (type(old) is type(new) and bool(old == new))
    except ValueError:  # a table or an array
        return False
