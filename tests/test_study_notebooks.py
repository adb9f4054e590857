"""What make does with a notebook: run it when needed, keep earlier results, and leave no path in it."""

import sys

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from evrp.errors import InputError
from evrp.study.__main__ import main
from evrp.study.execute import execute

PARAMETERS = 'scale = "small"\ndata = method = solver = scheduler = output = ""\nseed = workers = 0'
TABLE = "study.table('t', pd.DataFrame({{'cost': [{}]}}))"


@pytest.fixture
def root(tmp_path, monkeypatch):
    root = tmp_path / "my study"
    (root / "data" / "published").mkdir(parents=True)
    (root / "notebooks").mkdir()
    monkeypatch.chdir(root)
    monkeypatch.setenv("EVRP_CACHE", "")
    return root


def notebook(root, *cells):
    opening = "import pandas as pd\nfrom evrp.study.session import Study\nstudy = Study(globals())"
    cells = [
        new_code_cell(PARAMETERS, metadata={"tags": ["parameters"]}),
        *map(new_code_cell, [opening, *cells]),
    ]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    path = root / "notebooks" / "03_test.ipynb"
    nbformat.write(new_notebook(cells=cells, metadata={"kernelspec": kernel}), path)
    return path


def test_a_notebook_runs_when_needed_and_a_failure_changes_nothing(root, capsys):
    def ran(*arguments):
        assert main(["all", *arguments]) == 0
        return "running" in capsys.readouterr().out

    table = root / "outputs/tables/t.csv"
    notebook(root, TABLE.format("seed"), "print(study.root / 'data', pd.__file__)")
    assert ran("--scheduler", "tcp://127.0.0.1:1")
    executed = (root / "outputs/notebooks/03_test.ipynb").read_text()
    assert "./data" in executed
    assert not any(trace in executed for trace in (str(root), sys.prefix, "127.0.0.1"))
    assert not ran("--workers", "1")
    assert ran("--seed", "7")
    assert table.read_text() == "cost,data\n7,Atlanta stand-in\n"

    notebook(root, TABLE.format(8))
    assert main(["verify"]) == 1
    assert "column 'cost': was 7, now 8" in capsys.readouterr().out
    notebook(root, TABLE.format(9), "1 / 0")
    assert main(["all"]) == 2
    assert "division by zero" in capsys.readouterr().err
    assert table.read_text() == "cost,data\n7,Atlanta stand-in\n"


def test_own_data_gets_its_own_folder(root, capsys):
    notebook(root, TABLE.format(1))
    assert main(["all", "--data", "my city"]) == 2
    assert "no such file" in capsys.readouterr().err
    (root / "my city").mkdir()
    assert main(["all", "--data", "my city"]) == 0
    (table,) = root.glob("outputs*/tables/t.csv")
    assert table.parents[1].name.startswith("outputs-my city-") and "own data (my city)" in table.read_text()


def test_a_misspelt_parameter_is_refused(root):
    with pytest.raises(InputError, match="unknown parameter 'sead'"):
        execute(notebook(root), {"sead": 1}, root / "draft")
