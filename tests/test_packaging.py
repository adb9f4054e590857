"""The built package works far from the checkout, with its core dependencies alone."""

import os
import shutil
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from evrp.errors import InputError
from evrp.study.workspace import copy_notebooks, find_root

ROOT = Path(__file__).parents[1]

BUILD_ATLANTA = """
import importlib.util
import evrp
from evrp.cities.generate import atlanta
from evrp.study.session import Study

assert "site-packages" in evrp.__file__
for extra in ("IPython", "jupyter_core", "gurobipy", "dask", "jinja2"):
    assert importlib.util.find_spec(extra) is None, extra
city = atlanta(region=1, periods=3)
assert (city.hubs["tier"] == "access").sum() == 301
plan = evrp.solve(city, effort=0.02, workers=1)
assert evrp.check(city, plan) == [] and 0 < plan.lower_bound <= plan.cost
study = Study({"output": "core"})
study.table("atlanta", study.columns({"Region 1": plan}))
"""


def run(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_wheel_builds_atlanta_and_runs_a_copied_notebook(tmp_path):
    run(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT, cwd=tmp_path)  # the wheel from the sdist
    (wheel,), (sdist,) = tmp_path.glob("*.whl"), tmp_path.glob("*.tar.gz")
    with zipfile.ZipFile(wheel) as archive, tarfile.open(sdist) as source:
        for names in (archive.namelist(), source.getnames()):
            for wanted in ("notebooks/08_your_city.ipynb", "data/sample/city.xlsx", "region2/hubs.csv"):
                assert any(name.endswith(wanted) for name in names), wanted

    scripts, folder = tmp_path / "venv" / "bin", tmp_path / "my study"
    install = (sys.executable, "-m", "pip", "--python", scripts / "python", "install", "--no-compile")
    install += ("--constraint", ROOT / "requirements.lock")
    run(sys.executable, "-m", "venv", "--without-pip", scripts.parent, cwd=tmp_path)
    run(*install, wheel, cwd=tmp_path)
    run(scripts / "evrp", "notebooks", folder, cwd=tmp_path)
    run(scripts / "python", "-c", BUILD_ATLANTA, cwd=folder)
    assert (folder / "core" / "tables" / "atlanta.tex").is_file()

    run(*install, "ipykernel", "papermill", "networkx", cwd=tmp_path)
    run(scripts / "python", "-m", "evrp.study", "quick", "--only", "02", "--output", "results", cwd=folder)
    assert (pd.read_csv(folder / "results/tables/instances.csv")["gateways"] > 0).all()
    shutil.rmtree(scripts.parent)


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
