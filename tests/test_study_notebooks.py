"""What make does with a notebook: run it when needed, keep earlier results, and leave no path in it."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from evrp.study.__main__ import main
from evrp.study.runner.order import stands_alone

ROOT = Path(__file__).parents[1]
NAMES = ("scale", "data", "method", "solver", "seed", "workers", "scheduler", "output")
PARAMETERS = "".join(f"{name} = None\n" for name in NAMES)
STUDY = "import pandas as pd\nfrom evrp.study.session import Study\nstudy = Study(globals())"
# Most notebooks here write to their draft without a Study, whose imports take seconds.
PLAIN = """
import os, pathlib
draft, root = pathlib.Path(os.environ["EVRP_DRAFT"]), pathlib.Path.cwd().parent
def table(name, text):
    (draft / "tables").mkdir(exist_ok=True)
    (draft / "tables" / f"{name}.csv").write_text(f"cost\\n{text}\\n")
"""


@pytest.fixture
def root(tmp_path, monkeypatch):
    root = tmp_path / "my {own} study"
    (root / "data" / "published").mkdir(parents=True)
    (root / "notebooks").mkdir()
    monkeypatch.chdir(root)
    for name in ("EVRP_CACHE", "MAKEFLAGS", "MFLAGS", "MAKELEVEL", "CONDA_PREFIX"):
        monkeypatch.delenv(name, raising=False)
    return root


@pytest.fixture
def ran(capsys):
    """The numbers of the notebooks that a command ran."""

    def ran(*arguments):
        assert main(list(arguments) or ["all"]) == 0
        return re.findall(r"(\d\d)_test.ipynb: running", capsys.readouterr().out)

    return ran


def notebook(root, number, *cells):
    cells = [new_code_cell(PARAMETERS, metadata={"tags": ["parameters"]}), *map(new_code_cell, cells)]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    path = root / "notebooks" / f"{number}_test.ipynb"
    nbformat.write(new_notebook(cells=cells, metadata={"kernelspec": kernel}), path)
    return path


def test_a_notebook_runs_when_needed_and_leaves_no_path(root, ran):
    path = notebook(root, "03", PLAIN, "table(f't{seed}', seed); print(root / 'data', os.__file__)")
    path.write_text(
        path.read_text().replace('"metadata": {}', '"metadata": {"jupyter": {"source_hidden": true}}')
    )
    assert ran("all", "--scheduler", "tcp://127.0.0.1:1") == ["03"]
    executed = (root / "outputs/notebooks/03_test.ipynb").read_text()
    assert "./data" in executed and executed.count("source_hidden") == 2
    assert not any(trace in executed for trace in (str(root), sys.base_prefix + "/lib", "127.0.0.1"))
    assert ran("all", "--workers", "1") == []
    assert ran("all", "--seed", "7") == ["03"]
    assert [path.name for path in root.glob("outputs/tables/*")] == ["t7.csv"]


@pytest.mark.parametrize(
    ("cell", "message"), [("1 / 0", "division by zero"), ("os._exit(1)", "its kernel died")]
)
def test_a_failure_is_one_message_and_changes_nothing(root, capsys, cell, message):
    (root / "outputs/tables").mkdir(parents=True)
    (root / "outputs/tables/t.csv").write_text("earlier")
    path = notebook(root, "03", PLAIN, "table('t', 9)", cell)
    assert main(["all"]) == 2
    assert message in capsys.readouterr().err
    path.write_text("<<<<<<< HEAD")
    assert main(["all"]) == 2
    assert "not a whole notebook" in capsys.readouterr().err
    assert (root / "outputs/tables/t.csv").read_text() == "earlier"


@pytest.mark.parametrize(
    "edit", ["cost = f.read_text(); f.write_text('2')", "f.write_text('2'); cost = 2; f.write_text('1')"]
)
def test_data_edited_during_a_run_is_not_up_to_date(root, ran, edit):
    (root / "data/rate.txt").write_text("1")
    once = f"if not (root / 'edited').exists():\n    (root / 'edited').touch(); {edit}"
    notebook(root, "03", PLAIN, "f = root / 'data/rate.txt'; cost = f.read_text()", once, "table('t', cost)")
    assert [ran(), ran(), ran()] == [["03"], ["03"], []]
    assert (root / "outputs/tables/t.csv").read_text().split()[1] == (root / "data/rate.txt").read_text()


def test_a_notebook_that_rebuilds_the_stand_in_ends_up_to_date(root, ran):
    (root / "data/atlanta").mkdir()
    notebook(root, "01", PLAIN, "f = root / 'data/atlanta/hubs.csv'; f.exists() or f.write_text('hub')")
    assert [ran(), ran()] == [["01", "01"], []]


def test_a_notebook_edited_while_it_is_renewed_keeps_the_edit(root, capsys):
    path = notebook(root, "03", "open('03_test.ipynb', 'w').write('my edit')")
    assert main(["notebooks"]) == 2
    assert path.read_text() == "my edit" and "edited while it ran" in capsys.readouterr().err


def test_verify_recomputes_only_the_notebooks_named(root, capsys):
    (root / "outputs/tables").mkdir(parents=True)
    for name in "tu":
        (root / f"outputs/tables/{name}.csv").write_text("cost\n7\n")
    notebook(root, "03", PLAIN, "table('t', 8)")
    notebook(root, "04", "1 / 0")
    assert main(["verify", "--only", "03"]) == 1
    said = capsys.readouterr().out
    assert "column 'cost': was 7, now 8" in said and "Not recomputed by these notebooks: u" in said


@pytest.fixture
def make(root):
    """The real Makefile, with this interpreter for its .venv."""
    shutil.copy(ROOT / "Makefile", root)
    (root / "requirements.lock").touch()
    (root / ".venv/bin").mkdir(parents=True)
    (root / ".venv/bin/python").write_text(f'#!/bin/sh\nexec "{sys.executable}" "$@"\n')
    (root / ".venv/bin/python").chmod(0o755)
    (root / ".venv/.ready").touch()

    def make(*arguments, fails=False):
        done = subprocess.run(["make", *arguments], capture_output=True, text=True)
        assert bool(done.returncode) == fails, done.stdout + done.stderr
        return done.stdout + done.stderr

    return make


def test_make_knows_what_each_notebook_needs(root, make):
    def due(*arguments):
        return " ".join(re.findall(r"--only=(\d\d)", make("-n", *arguments)))

    for number in ("01", "04", "05"):
        notebook(root, number, PLAIN, f"table('t{number}', 1)")
    notebook(root, "09", PLAIN, "table('sum', len(list(draft.glob('tables/t*'))))")
    assert (due("05"), due("05", "SCALE=small"), due("all", "ONLY=04 09")) == ("01 05", "05", "04 09")
    assert "no notebook's name starts with '07'" in make("all", "ONLY=07", fails=True)
    assert not (root / "outputs").exists()

    make("-j", "all")
    assert (root / "outputs/tables/sum.csv").read_text() == "cost\n3\n"
    for path in root.glob("notebooks/*"):  # as a checkout does
        path.write_bytes(path.read_bytes())
    assert "up to date" in make("all") and due("all") == ""
    assert due("all", "SEED=1") == "01 04 05 09"
    notebook(root, "05", PLAIN, "table('t05', 2)")
    assert due("all") == "05 09"
    (root / "outputs/tables/t04.csv").unlink()
    assert due("all") == "04 05 09"


def stand_alone(path, name):
    cells = nbformat.read(path, 4)
    cells.metadata["evrp"] = {"stands_alone": name}
    path.unlink()
    nbformat.write(cells, path := path.with_stem(name))
    return path


def test_our_later_notebooks_need_only_the_stand_in_and_a_users_needs_all(root, make):
    for name in ("01_a", "05_a", "09_a", "12_my own"):
        (root / f"notebooks/{name}.ipynb").touch()
    for name in ("10_timetables", "12_your_model", "13_delays"):
        ours = stand_alone(notebook(root, name[:2]), name)
    shutil.copy(ours, ours.with_stem("20_my copy"))

    def due(*arguments):
        return " ".join(re.findall(r"--only=(\d\d_\w)", make("-n", *arguments)))

    assert [due("10"), due("13")] == ["01_a 10_t", "01_a 13_d"]
    assert due("12") == "01_a 05_a 09_a 10_t 12_y 12_m"
    assert due("20") == "01_a 05_a 09_a 10_t 12_y 12_m 13_d 20_m"


def test_a_users_notebook_runs_beside_ours_of_its_number_even_if_that_fails(root, make):
    stand_alone(notebook(root, "12", "1 / 0"), "12_your_model")
    mine = notebook(root, "12", PLAIN, "table('mine', 1)")
    mine.rename(mine.with_stem("12_my own"))
    assert "12_your_model.ipynb failed" in make("12", fails=True)
    assert (root / "outputs/tables/mine.csv").is_file()


def test_a_failure_stops_what_needs_that_notebook(root, make):
    notebook(root, "05", "1 / 0")
    notebook(root, "09", PLAIN, "table('sum', 1)")
    assert "09_test.ipynb: not run, since it needs 05_test.ipynb" in make("all", fails=True)


def test_every_later_notebook_of_ours_stands_alone():
    later = [path for path in ROOT.glob("notebooks/*.ipynb") if "10" <= path.name[:2] <= "16"]
    assert later and [path.name for path in later if not stands_alone(path)] == []


def test_an_active_conda_environment_is_used_if_it_has_evrp(root, make, monkeypatch):
    monkeypatch.setenv("CONDA_PREFIX", str(conda := root / "my conda"))
    assert ".venv/bin/pytest" in make("-n", "pytest")
    (conda / "bin").mkdir(parents=True)
    for program in ("evrp", "pip", "python", "pytest"):
        (conda / "bin" / program).write_text(f'#!/bin/sh\necho "ran {program} of conda"\n')
        (conda / "bin" / program).chmod(0o755)
    shutil.rmtree(root / ".venv")
    assert "ran pytest of conda" in make("pytest") and not (root / ".venv").exists()


def test_a_python_without_pins_is_refused_at_once(root, make):
    shutil.rmtree(root / ".venv")
    (root / "future").write_text(
        f"#!{sys.executable}\nimport sys\nsys.version_info = (3, 99, 0)\nexec(sys.argv[2])\n"
    )
    (root / "future").chmod(0o755)
    assert "this is 3.99. Name another" in make("all", "PYTHON=./future", fails=True)
    assert not (root / ".venv").exists()


def test_the_audit_runs_notebooks_with_long_sweeps_and_11_follows_only_its_own(root, capsys):
    def ran(target):
        assert main([target, "--only", "11"]) == 0
        return "running" in capsys.readouterr().out

    mark = """f = draft / 'provenance/long.json'; f.parent.mkdir(); f.write_text('{"notebook": "11"}')"""
    path = notebook(root, "11", PLAIN, f"if audit:\n    table('long', 1); {mark}")
    path = stand_alone(path, "11_uncertain_demand")
    cells = nbformat.read(path, 4)
    assert not ran("audit")
    cells.cells[0].source += "audit = False"
    nbformat.write(cells, path)
    assert ran("audit") and ran("all")
    (root / "outputs/tables/another.csv").write_text("cost")
    assert not ran("all")
    (root / "outputs/tables/long.csv").write_text("cost")
    assert ran("all")


TAKE_TURNS = """
import time
began = time.time(); time.sleep(1)
study.table(f"t{os.getpid()}", pd.DataFrame({"began": [began % 1e6], "ended": [time.time() % 1e6]}))
"""


def test_notebooks_take_turns_on_one_core_and_own_data_gets_its_own_folder(root, make):
    for number in ("03", "04"):
        notebook(root, number, PLAIN, STUDY, TAKE_TURNS)
    assert "no such file" in make("all", "DATA=it's mine", fails=True)
    (root / "it's mine").mkdir()
    make("-j", "all", "WORKERS=1", "DATA=it's mine")
    tables = root.glob("outputs-it's mine-*/tables/*.csv")
    first, second = sorted(pd.read_csv(path).iloc[0].tolist() for path in tables)
    assert first[1] <= second[0] and first[2] == "own data (it's mine)"


def test_an_intel_mac_gets_versions_that_have_wheels(root, make):
    (root / ".venv/.ready").unlink()
    assert "-r requirements.lock" in make("-n", "env", "PLATFORM=Darwin arm64")
    recipe = make("-n", "env", "PLATFORM=Darwin x86_64")
    assert "--prefer-binary" in recipe and "-r requirements.lock" not in recipe
