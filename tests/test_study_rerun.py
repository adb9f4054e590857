"""After a parameter changes, a cell builds on new values or does not run at all."""

import pytest
from kernels import CellError, kernel

from evrp.study import Study
from evrp.study.cells import Cell

PARAMETERS = "scale = 'small'\nseed = {seed}\neffort = None\nsizes = {sizes}\nother = {other}"
SET_UP = """
from evrp.study import Study
study = Study(globals())
effort = effort or 10 + study.settings.seed
"""


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    (folder := tmp_path_factory.mktemp("study")).joinpath("data/published").mkdir(parents=True)
    with kernel(folder) as one:
        yield one


@pytest.fixture
def cells(running):
    """`cells.set(seed=1)` runs the parameters cell with that value."""
    running.set = lambda **new: running.run(
        PARAMETERS.format(**{"seed": 0, "sizes": [1, 2], "other": 0} | new)
    )
    running.set()
    running.run(SET_UP)
    return running


def test_the_cells_between_are_rerun_once_and_no_others(cells):
    cells.run("total = sum(sizes) * effort; print('not shown again')")
    cells.run("import itertools; calls = itertools.count()")
    cells.run("unrelated = next(calls) + other")
    cells.run("def answer(): return total + 1")
    assert cells.run("answer()") == "31"
    cells.set(seed=5, sizes=[4])
    notice, answer = cells.run("answer()").splitlines()
    assert "`seed`" in notice and "`sizes`" in notice and answer == "61"
    assert cells.run("answer(), unrelated") == "(61, 0)"
    cells.set(seed=5, sizes=[4])  # nothing new, though effort is None again
    assert cells.run("effort, total") == "(15, 60)"
    cells.run("seed = 7")
    assert cells.value("total") == 68


def test_a_change_in_place_is_made_again_on_a_new_object(cells):
    cells.run("rows = ['first']")
    cells.run("rows.append(other)")
    cells.set(other=1)
    assert cells.value("rows") == ["first", 1]
    cells.set(other=2)
    cells.run("rows.append(other)")
    assert cells.value("rows") == ["first", 2]


def test_a_name_that_a_later_cell_took_over_keeps_that_cells_value(cells):
    cells.run("part = 3; label = 'early'")
    cells.run("result = part * len(sizes); label = 'middle'")
    cells.run("part = label = 'late'")
    cells.set(sizes=[1, 1, 1])
    assert cells.value("result, part, label") == (9, "late", "late")


def test_no_old_answer_after_a_failure(cells):
    cells.run("ratio = 6 // len(sizes)")
    cells.set(sizes=[])
    for source in ("shown = ratio", "ratio = 6 // len(sizes)", "shown = ratio"):
        with pytest.raises(CellError, match="by zero"):
            cells.run(source)
    assert not cells.value("'shown' in dir()")
    cells.set(sizes=[1])
    assert cells.value("ratio") == 6


def test_a_loop_over_a_parameters_name_reruns_nothing(cells):
    cells.run("for seed in range(3): pass")
    assert cells.run("study.settings.seed, seed") == "(0, 2)"


def test_a_timed_cell_is_followed_too(cells):
    cells.run("%%time\ndouble = 2 * effort")
    cells.set(seed=1)
    assert cells.value("double") == 22


def test_outside_a_notebook_a_study_says_that_it_is_out_of_date(tmp_path, monkeypatch, capsys):
    (tmp_path / "data/published").mkdir(parents=True)
    monkeypatch.chdir(tmp_path)
    study = Study(names := {"seed": 0})
    study.solve({})
    names["seed"] = 1
    study.solve({})
    assert capsys.readouterr().out.count("still has the old seed") == 1


@pytest.mark.parametrize(
    ("source", "reads", "changes"),
    [
        ("a = 1; b = a + c", "c", ""),
        ("a = [a[i] for i in b]", "a b", ""),
        ("def f(x): return x + a + b\nb = 1", "a", ""),
        ("a |= b; c[0].d = 1; e.add(1); f.plot()", "a b c e f", "a c e"),
    ],
)
def test_what_a_cell_reads_and_changes(source, reads, changes):
    cell = Cell.of(source)
    assert (cell.reads, cell.changes) == (set(reads.split()), set(changes.split()))
