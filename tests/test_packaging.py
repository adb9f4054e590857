"""The built package works far from the checkout, with its core dependencies alone."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from evrp.errors import InputError
from evrp.run.code import visible_files
from evrp.study.workspace import copy_notebooks, find_root

ROOT = Path(__file__).parents[1]

CORE_ALONE = """
import importlib.util
import evrp, evrp.engine
from evrp.study.city import atlanta
from evrp.study.session import Study

assert "site-packages" in evrp.__file__
for extra in ("IPython", "jupyter_core", "gurobipy", "dask", "jinja2", "pyarrow", "geopandas"):
    assert importlib.util.find_spec(extra) is None, extra
assert (atlanta(region=1, periods=1).hubs["tier"] == "access").sum() == 301
plan = evrp.read_plan("plan")
assert plan.services["stops"].str.count(">").max() > 3  # a tour of more than two stops
study = Study({"output": "core"})
study.table("mine", study.columns({"tours": plan}))
"""
# In one process, and with a deadline that spares the timetable its compiling.
BEYOND_THE_PAPER = """
from evrp.cli import main

for command in (
    "timetable city --time-limit 0.01 --out timetable",
    "check city timetable",
    "export timetable duties.xlsx",
    "scenarios city --count 2 --out scenarios.csv",
    "hedge city scenarios.csv --method exact --workers 1 --out hedged",
    "replay hedged city/demand.csv --workers 1 --out replayed",
):
    assert main(command.split()) == 0, command
"""
DEPOTS = "depot,lat,lon\nNorth,45.80,4.85\n"
ORDERS = "order,date,lat,lon,weight_kg\n" + "".join(
    f"{n},2026-03-02,{45.70 + n % 3 / 100},{4.80 + n // 3 / 100},900\n" for n in range(6)
)


def run(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_wheel_runs_the_commands_and_a_copied_notebook(tmp_path):
    run(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT, cwd=tmp_path)  # the wheel from the sdist
    (wheel,) = tmp_path.glob("*.whl")
    wanted = {path.relative_to(ROOT).as_posix() for path in visible_files(ROOT / "evrp")}
    for folder in ("data", "notebooks"):
        wanted |= {
            f"evrp/bundle/{path.relative_to(ROOT).as_posix()}" for path in visible_files(ROOT / folder)
        }
    with zipfile.ZipFile(wheel) as archive:
        assert wanted - set(archive.namelist()) == set()

    scripts, folder = tmp_path / "venv" / "bin", tmp_path / "my study"
    install = (sys.executable, "-m", "pip", "--python", scripts / "python", "install", "--no-compile")
    install += ("--constraint", ROOT / "requirements.lock")
    run(sys.executable, "-m", "venv", "--without-pip", scripts.parent, cwd=tmp_path)
    run(*install, wheel, cwd=tmp_path)
    run(scripts / "evrp", "notebooks", folder, cwd=tmp_path)
    (folder / "orders.csv").write_text(ORDERS)
    (folder / "depots.csv").write_text(DEPOTS)
    for command in (
        "from-orders orders.csv depots.csv --out city --local-hubs 0 --access-hubs all",
        "solve city --max-stops 6 --effort 0.1 --out plan",
        "export plan plan.html",
        "export plan plan.xlsx",
    ):
        run(scripts / "evrp", *command.split(), cwd=folder)
    assert "North" in (folder / "plan.html").read_text(encoding="utf-8")
    run(scripts / "python", "-c", BEYOND_THE_PAPER, cwd=folder)
    assert (folder / "replayed/services.csv").read_text() == (folder / "hedged/services.csv").read_text()
    run(scripts / "python", "-c", CORE_ALONE, cwd=folder)
    assert (folder / "core" / "tables" / "mine.tex").is_file()

    run(*install, "ipykernel", "papermill", "networkx", cwd=tmp_path)
    run(scripts / "python", "-m", "evrp.study", "quick", "--only", "01", "--output", "results", cwd=folder)
    assert (folder / "results/tables/parameters.csv").is_file()
    shutil.rmtree(scripts.parent)


def test_the_lock_satisfies_every_requirement_and_known_faults_are_ruled_out():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [line for lines in project["optional-dependencies"].values() for line in lines]
    pins = re.findall(r"(?m)^([\w.-]+)==([\w.]+)", (ROOT / "requirements.lock").read_text())
    locked = {canonicalize_name(name): version for name, version in pins}
    needs = [Requirement(line) for line in (*project["dependencies"], *extras)]
    linux = {"sys_platform": "linux"}
    for need in (need for need in needs if not need.marker or need.marker.evaluate(linux)):
        assert locked[canonicalize_name(need.name)] in need.specifier, need
    for name, too_old in (("scipy", "1.14.1"), ("openpyxl", "3.1.4"), ("numpy", "2.0.2")):
        assert any(need.name == name and too_old not in need.specifier for need in needs)


def test_copying_again_keeps_edits_and_restores_what_is_missing(tmp_path, monkeypatch):
    copy_notebooks(tmp_path)
    edited, lost = tmp_path / "notebooks/08_your_city.ipynb", tmp_path / "data/sample/city.xlsx"
    edited.write_text("my edits")
    lost.unlink()
    assert copy_notebooks(tmp_path) == [lost]
    assert edited.read_text() == "my edits"
    monkeypatch.chdir(tmp_path / "notebooks")
    assert find_root() == tmp_path


def test_outside_a_workspace_the_message_says_how_to_make_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="evrp notebooks"):
        find_root()
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot copy"):
        copy_notebooks(tmp_path / "file")
