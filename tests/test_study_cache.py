"""The cache of plans: never stale, never half written, and shared between runs."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest

import evrp
from evrp.methods.contract import Options
from evrp.run import code
from evrp.run.cache import call_key, scenario_key
from evrp.study.session import Call, Scenario, Study

EXAMPLE = Path(__file__).parent / "data" / "example" / "instance"
EXACT = {"method": "exact", "workers": 1, "output": "out"}

SWEEP = f"""
import sys
from evrp.study.session import Scenario, Study

study = Study({{**{EXACT}, "data": {str(EXAMPLE)!r}, "output": sys.argv[1]}})
city = study.city(periods=2)
cities = {{f"at {{rate}}": city.with_parameters(van_cost_per_hour=rate) for rate in range(20, 25)}}
plans = study.solve({{name: Scenario(instance) for name, instance in cities.items()}})
study.table("sweep", study.columns(plans), plans=plans)
"""


@pytest.fixture(autouse=True)
def workspace(tmp_path, monkeypatch):
    (tmp_path / "data" / "published").mkdir(parents=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("EVRP_CACHE", raising=False)


def solved(log):
    return re.findall(r"solved (.*?):", log)


def sweep(output):
    return subprocess.Popen([sys.executable, "-c", SWEEP, output], stderr=subprocess.PIPE, text=True)


def test_a_damaged_entry_is_solved_again_and_no_cache_means_none(example, capfd, tmp_path):
    scenarios = {"base": Scenario(example)}
    Study(EXACT).solve(scenarios)
    (summary,) = tmp_path.glob(".cache/plans/*/summary.json")
    summary.write_text(summary.read_text().replace("454.", "354."))
    assert Study(EXACT).solve(scenarios)["base"].cost == pytest.approx(454.2345, abs=1e-4)
    Study(EXACT | {"cache": False}).solve(scenarios)
    assert solved(capfd.readouterr().err) == ["base"] * 3
    assert {path.suffix for path in summary.parent.rglob("*.*")} <= {".csv", ".json", ".toml"}


def test_a_killed_study_solves_only_the_rest_and_two_runs_share_the_work(tmp_path):
    with sweep("resumed") as killed:
        for line in killed.stderr:
            if line.lstrip().startswith("[2/5"):
                break
        family = [psutil.Process(killed.pid), *psutil.Process(killed.pid).children(recursive=True)]
        for process in family:
            process.kill()
    kept = len(list(tmp_path.glob(".cache/plans/*.sha256")))
    assert 2 <= kept < 5 and not (tmp_path / "resumed").exists()
    assert len(solved(sweep("resumed").communicate()[1])) == 5 - kept

    shutil.rmtree(tmp_path / ".cache")
    logs = [run.communicate()[1] for run in [sweep("one"), sweep("other")]]
    assert sorted(solved("".join(logs))) == [f"at {rate}" for rate in range(20, 25)]
    assert (
        len({(tmp_path / name / "tables/sweep.csv").read_text() for name in ("resumed", "one", "other")}) == 1
    )


def test_the_key_follows_data_options_and_start(example):
    plan = evrp.solve(example, method="exact", workers=1)
    keys = [
        scenario_key(example, Options()),
        scenario_key(example.first_periods(2), Options()),
        scenario_key(example.with_parameters(speed_mph=30), Options()),
        scenario_key(example, Options(seed=1)),
        scenario_key(example, Options(), plan),
        scenario_key(example, Options(), replace(plan, services=plan.services.iloc[1:])),
    ]
    assert len(set(keys)) == 6 and scenario_key(evrp.read(EXAMPLE), Options(effort=1)) == keys[0]


def test_calls_run_after_what_they_need_and_only_once(example, capfd, tmp_path):
    home = Scenario(example, repositioning=False)
    free = Call(evrp.solve, example, start=home)
    work = {"faults": Call(evrp.check, example, free), "free": free, "home": home}
    study = Study(EXACT | {"seed": 3})
    first, again = study.solve(work), study.solve(work)
    assert solved(capfd.readouterr().err) == ["home", "free", "faults"]
    assert first["faults"] == again["faults"] == []
    assert again["free"].cost == pytest.approx(454.2345, abs=1e-4)
    assert (again["free"].summary["method"], again["free"].summary["options"]["seed"]) == ("exact", 3)
    study.table("t", study.columns({"free": again["free"]}), plans=again)
    record = json.loads((tmp_path / "out/provenance/t.json").read_text())
    assert list(record["solves"]) == ["free", "home"]
    assert record["solves"]["free"]["hardware"]["cores_used"] == 1

    (kept,) = (path for path in tmp_path.glob(".cache/plans/*/*.pickle") if path.stat().st_size < 100)
    kept.write_bytes(b"cut short")
    assert study.solve(work)["faults"] == [] and solved(capfd.readouterr().err) == ["faults"]


def test_a_calls_key_follows_all_that_it_is_given(example):
    demand = example.demand
    given = [
        *(example, example.first_periods(2), example.with_parameters(van_cost_per_day=1)),
        *(demand, demand[::-1], demand.assign(containers=1), demand.rename(columns=str.upper)),
        *(np.zeros(2000), np.eye(1, 2000, 1000)[0], np.zeros((2, 1000)), {"a": 1}, {"a": "1"}, [1], 1, None),
    ]
    keys = [call_key(evrp.solve, [value], {}) for value in given]
    keys += [call_key(evrp.check, [example], {}), call_key(evrp.solve, [example], {"seed": 1})]
    assert len(set(keys)) == len(keys) and call_key(evrp.solve, [evrp.read(EXAMPLE)], {}) == keys[0]


def test_a_call_that_could_go_stale_is_refused(example):
    for arguments, options, message in [
        (("timetable", example), {}, "takes a function"),
        ((evrp.read, str(EXAMPLE)), {}, "is a file"),
        ((evrp.solve, example), {"cylic": True}, "solve: .*'cylic'"),
        ((evrp.solve, example), {"workers": 2}, "the study's to set"),
        ((evrp.solve, object()), {}, "cannot tell one object"),
    ]:
        with pytest.raises(evrp.InputError, match=message):
            Study(EXACT).solve({"a": Call(*arguments, **options)})


@pytest.fixture
def package(tmp_path):
    """A copy of the package to edit, which a script in `tmp_path` imports."""
    return shutil.copytree(code.PACKAGE, tmp_path / "evrp", ignore=shutil.ignore_patterns("*.nb[ic]"))


def test_every_file_counts_however_it_is_imported_but_for_the_folders_kept_apart(package, monkeypatch):
    monkeypatch.setattr(code, "PACKAGE", package)

    def counts(name):
        before = code.software()
        (package / name).parent.mkdir(exist_ok=True)
        with (package / name).open("a") as file:
            file.write("from . import rates\n")
        return code.software() != before

    assert all(map(counts, ["network/graph.py", "methods/rates.py", "results/metrics.py", "new/idea.py"]))
    assert not any(map(counts, ["show/new.py", "cli/solve.py", "study/tables.py", "run/.solve.py.swp"]))
    contracts = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["tool"][
        "importlinter"
    ]
    (proof,) = (one for one in contracts["contracts"] if "evrp.run" in one.get("source_modules", ()))
    assert proof["forbidden_modules"] == [f"evrp.{folder}" for folder in code.NO_BEARING_ON_PLANS]


# Once loaded, the edit undoes itself, as a person might while the solve runs.
EDIT = """
import pathlib
_file = pathlib.Path(__file__)
_file.write_text(_file.read_text().partition("# edit")[0])
_solve = solve
def solve(*arguments):
    import dataclasses
    return dataclasses.replace(_solve(*arguments), status="work limit")
"""
EDITED_RUN = f"""
import pathlib, evrp
from evrp.study.session import Scenario, Study

study, scenarios = Study({EXACT}), {{"base": Scenario(evrp.read({str(EXAMPLE)!r}))}}
method = pathlib.Path(evrp.__file__).parent / "methods" / "exact.py"
method.write_text(method.read_text() + "# edit" + {EDIT!r})
print([study.solve(scenarios)["base"].status for _ in range(3)])
"""


def test_code_that_is_edited_and_reverted_during_a_solve_leaves_no_plan(package):
    run = subprocess.run([sys.executable, "-c", EDITED_RUN], capture_output=True, text=True)
    assert run.stdout == "['work limit', 'optimal', 'optimal']\n", run.stderr
    assert solved(run.stderr) == ["base"] * 2 and run.stderr.count("not kept") == 1


def test_an_edit_behind_a_relative_import_is_solved_again(package):
    with (package / "methods" / "exact.py").open("a") as method:
        method.write(
            "from .rates import STATUS\n" + EDIT[EDIT.index("_solve") :].replace('"work limit"', "STATUS")
        )
    program = EDITED_RUN.partition("method =")[0] + 'print(study.solve(scenarios)["base"].status)'
    for status in ("work limit", "finished"):
        (package / "methods" / "rates.py").write_text(f"STATUS = {status!r}")
        run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
        assert run.stdout == f"{status}\n", run.stderr


def test_an_edit_that_is_undone_before_the_solve_ends_is_noticed(package, monkeypatch):
    monkeypatch.setattr(code, "PACKAGE", package)
    loaded, graph = code.Loaded(), package / "network" / "graph.py"
    assert loaded.software() == code.software()
    text, dates = graph.read_text(), graph.stat()
    graph.write_text("RATE = 2")
    graph.write_text(text)
    os.utime(graph, ns=(dates.st_atime_ns, dates.st_mtime_ns))
    assert loaded.software() is None
