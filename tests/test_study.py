"""Scenarios, their cache and their tables."""

import json
import re
import shutil
import socket
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evrp
from evrp.methods.contract import Options
from evrp.study import cache, tables
from evrp.study.session import Scenario, Study
from evrp.study.sources import read_sources
from evrp.study.verify import differences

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


@pytest.fixture(scope="module")
def city():
    return evrp.read(EXAMPLE)


@pytest.fixture(scope="module")
def plan(city):
    return evrp.solve(city, method="exact", workers=1)


def solved(log):
    return re.findall(r"solved (.*?):", log)


def sweep(output):
    return subprocess.Popen([sys.executable, "-c", SWEEP, output], stderr=subprocess.PIPE, text=True)


def test_a_scenario_is_solved_once_and_after_its_start(city, capfd):
    scenarios = {
        "free": Scenario(city, start=("home", Scenario(city, cyclic=True))),
        "home": Scenario(city, repositioning=False),
        "home again": Scenario(city, repositioning=False),
    }
    plans = Study(EXACT | {"workers": 2}).solve(scenarios)
    assert [plan.cost for plan in plans.values()] == pytest.approx([454.2345, 630.0506, 630.0506], abs=1e-4)
    order = solved(capfd.readouterr().err)
    assert len(order) == 3 and order[-1] == "free"
    again = Study(EXACT).solve(scenarios)
    assert solved(capfd.readouterr().err) == []
    assert again["free"].summary == plans["free"].summary and evrp.check(city, again["free"]) == []


def test_a_damaged_entry_is_solved_again_and_no_cache_means_none(city, capfd, tmp_path):
    scenarios = {"base": Scenario(city)}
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


def test_the_key_follows_data_options_start_and_solver_version(city, plan, monkeypatch):
    other_start = replace(plan, services=plan.services.iloc[1:])
    keys = [
        cache.scenario_key(city, Options(), []),
        cache.scenario_key(city.first_periods(2), Options(), []),
        cache.scenario_key(city.with_parameters(speed_mph=30), Options(), []),
        cache.scenario_key(city, Options(seed=1), []),
        cache.scenario_key(city, Options(), [plan]),
        cache.scenario_key(city, Options(), [other_start]),
    ]
    assert cache.scenario_key(evrp.read(EXAMPLE), Options(effort=1), []) == keys[0]
    monkeypatch.setattr("importlib.metadata.version", lambda package: "0")
    assert len({*keys, cache.scenario_key(city, Options(), [])}) == 7


@pytest.mark.parametrize(
    ("module", "stale"),
    [
        ("network.graph", {"certified", "enhanced", "exact"}),
        ("results.metrics", {"certified", "enhanced", "exact"}),
        ("model.program", {"certified", "enhanced", "exact"}),
        ("methods.certified", {"certified"}),
        ("results.plots", set()),
        ("study.tables", set()),
    ],
)
def test_editing_code_spoils_only_the_plans_that_it_shapes(module, stale):
    code, name = read_sources(), f"evrp.{module}"

    def spoilt(text):
        methods = ("certified", "enhanced", "exact")
        return {m for m in methods if cache.code_digest(code | {name: text}, m) != cache.code_digest(code, m)}

    assert spoilt(code[name] + "\nRATE = 2\n") == stale
    assert spoilt(code[name].replace('"""', '"""Reworded. ', 1) + "\n# a comment\n") == set()


def test_a_plan_is_not_kept_if_the_code_changed_under_the_kernel(plan, tmp_path, monkeypatch):
    edited = read_sources() | {"evrp.network.graph": "RATE = 2"}
    monkeypatch.setattr("evrp.study.sources.read_sources", lambda: edited)
    store = cache.Cache(tmp_path / "plans")
    assert store.store("key", plan) is plan and store.load("key", plan.instance) is None


def test_a_method_without_starts_drops_them_and_says_so(city, capsys):
    scenarios = {"a": Scenario(city, repositioning=False), "b": Scenario(city, start="a")}
    assert Study(EXACT | {"method": "enhanced"}).solve(scenarios)["b"].summary["method"] == "enhanced"
    assert "`enhanced` cannot start from another plan" in capsys.readouterr().out


def test_bad_scenarios_and_settings_are_named(city):
    for scenarios, message in [
        ({"a": Scenario(city, start="b")}, "no scenario has that name"),
        ({"a": Scenario(city, start="b"), "b": Scenario(city, start="a")}, "from itself"),
        ({"a": Scenario(city, method="best")}, "unknown method 'best'"),
        ({"odd one": Scenario(city, gap=-1)}, "odd one: .*gap"),
    ]:
        with pytest.raises(evrp.InputError, match=message):
            Study(EXACT).solve(scenarios)
    with pytest.raises(evrp.InputError, match="unknown option 'cylic'"):
        Scenario(city, cylic=True)
    with pytest.raises(evrp.InputError, match="3 problems"):
        Study({"scale": "huge", "workers": -1, "cache": "no"})


def test_the_papers_columns_stand_beside_ours_except_for_own_data(tmp_path):
    (tmp_path / "data/published/t.csv").write_text("metric,A,B\ncost,1,2\n")
    ours = pd.DataFrame({"B": [5, 6], "C": [7, 8]}, index=["cost", "gap"])
    both = Study({}).beside(ours, "t")
    assert both.loc["cost"].to_dict() == {"B": 5, "B (paper)": 2, "C": 7, "A (paper)": 1}
    own = Study({"data": str(EXAMPLE)})
    assert own.beside(ours, "t") is ours and len(own.city(periods=9).periods) == 3


def test_a_table_is_labelled_escaped_and_traceable(city, plan, tmp_path):
    frame = pd.DataFrame({"50%_A&B": [1234567.891, "$x$"], "=1+1": [0.0123456, None]}, index=["cost", "[b]"])
    Study(EXACT).table("t", frame, plans={"base": plan})
    assert (tmp_path / "out/tables/t.csv").read_text().splitlines()[:2] == [
        ",50%_A&B,'=1+1,data",
        "cost,1234567.891,0.0123456,small stand-in city",
    ]
    latex = (tmp_path / "out/tables/t.tex").read_text()
    for part in (r"50\%\_A\&B", r"cost & 1,234,568 & 0.0123 \\", r"{[}b{]} & \$x\$ &  \\", "stand-in"):
        assert part in latex
    text = (tmp_path / "out/provenance/t.json").read_text()
    record = json.loads(text)
    assert record["solves"]["base"]["input_hash"] == city.fingerprint()
    assert record["solves"]["base"]["seconds"] > 0 and record["hardware"]["cores"] >= 1
    assert str(tmp_path) not in text and f'"{socket.gethostname()}"' not in text


@settings(derandomize=True, deadline=None)
@given(st.floats(-1e12, 1e12))
def test_a_readable_number_is_close_to_the_number(number):
    assert float(tables.readable(number).replace(",", "")) == pytest.approx(number, rel=0.05, abs=1e-9)


def test_verify_reports_each_changed_figure_but_not_the_clock(plan, tmp_path):
    cut_short = {"exact": replace(plan, summary=plan.summary | {"status": "time limit"})}
    for output, shift in (("kept", 0), ("fresh", 1)):
        frame = pd.DataFrame({"ours": [10 + shift, 3, shift], "exact": shift}, ["cost", "vans", "seconds"])
        Study({"output": output}).table("t", frame, plans=cut_short, clock=["seconds"])
    kept, fresh = tmp_path / "kept", tmp_path / "fresh"
    assert differences("t", kept, fresh) == ["t, row 1 (cost), column 'ours': was 10, now 11"]
    assert differences("t", kept, kept) == []
    assert "no kept table" in differences("t", tmp_path, fresh)[0]
    with pytest.raises(evrp.InputError, match="no row or column 'secs'"):
        Study({}).table("t", frame, clock=["secs"])
