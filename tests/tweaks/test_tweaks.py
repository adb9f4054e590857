"""In every notebook, each "Try this" runs, and a changed parameter gives the answer for the new value.

`make nbval` runs these after nbval and on its cache, so that only what a tweak changes is solved.
"""

import ast
import re
import sys
from pathlib import Path

import nbformat
import pytest

from evrp.study.cells import Cell

sys.path.insert(0, str(Path(__file__).parents[1]))
from kernels import kernel  # noqa: E402

FOLDER = Path(__file__).parents[2] / "notebooks"
NOTEBOOKS = [  # the quick ones last, so that both cores finish together
    path
    for path in sorted(FOLDER.glob("[0-9][0-9]_*.ipynb"), reverse=True)
    if '"experiment"' in path.read_text(encoding="utf-8")
]
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)

# The seed and the number of periods of every plan and timetable that some names hold.
SOLVED = """
def _solved(value):
    if isinstance(getattr(value, "summary", None), dict) and hasattr(value, "instance"):
        return [(value.summary["options"]["seed"], len(value.instance.periods))]
    parts = value.values() if isinstance(value, dict) else value if isinstance(value, list | tuple) else ()
    return [found for part in parts for found in _solved(part)]
"""


class Notebook:
    def __init__(self, path):
        cells = nbformat.read(path, 4).cells
        code = [cell for cell in cells if cell.cell_type == "code"]
        (self.parameters,) = (cell.source for cell in code if "parameters" in cell.metadata.get("tags", ()))
        self.experiment = next(cell.source for cell in code if "experiment" in cell.metadata.get("tags", ()))
        self.cells = [Cell.of(cell.source) for cell in code if cell.source != self.parameters]
        self.declared = Cell.of(self.parameters).sets
        closing = "\n".join(cell.source for cell in cells).partition("## Try this\n\n")[2]
        self.tries = [re.findall(r"`([^`]+)`", one) for one in closing.split("\n\n")[0].split("\n- ")]

    def parameter_of(self, span):
        (statement, *more) = ast.parse(span).body
        target = statement.targets[0] if isinstance(statement, ast.Assign) and not more else None
        return target.id if isinstance(target, ast.Name) and target.id in self.declared else None

    def built_on(self):
        """The cells whose names another cell or a "Try this" uses. Only nbval need run the others."""
        tries = [Cell.of(span) for spans in self.tries for span in spans]
        used = {name for cell in self.cells + tries for name in cell.reads}
        return [cell for cell in self.cells if (cell.sets | cell.changes) & used]

    def first_to_use(self, name):
        """The first cell that reads a parameter, but none before the experiment."""
        later = self.cells[[cell.source for cell in self.cells].index(self.experiment) :]
        reads_early = any(name in cell.reads for cell in self.cells if cell not in later)
        return self.experiment if reads_early else next(cell.source for cell in later if name in cell.reads)


def test_every_notebook_of_ours_is_tweaked():
    assert {path.name[:2] for path in NOTEBOOKS} >= {f"{number:02}" for number in range(1, 17)}


@each_notebook
def test_a_notebook_can_be_tweaked(path):
    notebook = Notebook(path)
    assert sum(map(bool, notebook.tries)) >= 2
    with kernel(FOLDER) as reader:
        reader.run(notebook.parameters)
        for cell in notebook.built_on():
            reader.run(cell.source)
        statements = [span for spans in notebook.tries for span in spans if not notebook.parameter_of(span)]
        for span in statements:
            reader.run(span)
        for spans in notebook.tries:
            if changes := [span for span in spans if span not in statements]:
                reader.run("\n".join([notebook.parameters, *changes]))
                reader.run(notebook.first_to_use(notebook.parameter_of(changes[0])))

        periods = 1 + (reader.value("periods") == 1) if "periods" in notebook.declared else None
        reader.run(f"{notebook.parameters}\nseed = 3" + f"\nperiods = {periods}" * bool(periods))
        reader.run(notebook.experiment)
        reader.run(SOLVED)
        made = sorted(Cell.of(notebook.experiment).sets)
        solved = reader.value(f"_solved([globals().get(name) for name in {made}])")
        assert reader.value("study.settings.seed") == 3
        assert solved or path.name.startswith("01")  # at the small scale, that one solves nothing
        assert {seed for seed, _ in solved} <= {3}
        assert not periods or {count for _, count in solved} == {periods}


@each_notebook
def test_a_name_that_passes_between_cells_comes_from_one_of_them(path):
    """Otherwise a cell that is run again could hand a later one the wrong value."""
    cells = Notebook(path).cells
    passed = {name for cell in cells for name in cell.reads}
    assert [name for name in sorted(passed) if sum(name in cell.sets for cell in cells) > 1] == []
