"""What a notebook calls: scenarios, settings and tables."""

import csv
import json
import re
import socket
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evrp
from evrp.study import tables
from evrp.study.runner.verify import differences
from evrp.study.session import Scenario, Study

EXAMPLE = Path(__file__).parent / "data" / "example" / "instance"
EXACT = {"method": "exact", "workers": 1, "output": "out"}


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
    assert [plan.summary["hardware"]["cores_used"] for plan in plans.values()] == [2, 1, 1]  # "free" is alone
    again = Study(EXACT).solve(scenarios)
    assert solved(capfd.readouterr().err) == []
    assert again["free"].summary == plans["free"].summary and evrp.check(city, again["free"]) == []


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
    with pytest.raises(evrp.InputError, match="unknown parameter 'sead'"):  # the cells as papermill runs them
        Study({"In": ["", "scale = 'small'\nseed = 0", "# Parameters\nsead = 1\n"]})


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
    Study(EXACT).table("toy", frame, data="a toy")
    assert not any("stand-in" in path.read_text() for path in tmp_path.glob("out/*/toy.*"))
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


def test_verify_allows_more_on_another_platform(plan, tmp_path):
    for output, cost, gap, vans in (("kept", 1000, 0.4, 50), ("fresh", 1003, 0.7, 60)):
        frame = pd.DataFrame({"ours": [cost, gap, vans]}, ["cost", "gap (%)", "vans"])
        Study({"output": output}).table("t", frame, plans={"ours": plan})
    kept, fresh = tmp_path / "kept", tmp_path / "fresh"
    assert len(differences("t", kept, fresh)) == 3
    record = json.loads((kept / "provenance/t.json").read_text())
    record["hardware"]["processor"] = "Another processor"
    (kept / "provenance/t.json").write_text(json.dumps(record))
    assert len(differences("t", kept, fresh)) == (3 if record["hardware"]["system"] == "Linux x86_64" else 1)
    record["hardware"]["system"] = "Another system"
    (kept / "provenance/t.json").write_text(json.dumps(record))
    assert differences("t", kept, fresh) == ["t, row 3 (vans), column 'ours': was 50, now 60"]
    assert len(differences("t", kept, fresh, tolerance=0)) == 3
    for output, amount in (("kept", 1000), ("fresh", 1100)):
        Study({"output": output}).table("u", pd.DataFrame({"ours": amount}, ["Total cost ($)", "miles"]))
    (kept / "provenance/u.json").write_text(json.dumps(record))
    assert differences("u", kept, fresh) == ["u, row 1 (Total cost ($)), column 'ours': was 1000, now 1100"]


@pytest.mark.parametrize("text", ["+1+1", "-A1", "=1+1", "@SUM(A1)", " =1", "\t=1", "-2+3", "+cmd|x", "-1e"])
def test_no_text_in_a_table_is_a_formula(text, tmp_path):
    frame = pd.DataFrame(
        {text: [text, Path(text), -1.5, "-3.2%"]}, pd.Index([text, "b", "c", "d"], name=text)
    )
    Study(EXACT).table("t", frame)
    with (tmp_path / "out/tables/t.csv").open(newline="") as file:
        rows = [row[:2] for row in csv.reader(file)]
    safe = f"'{text}"
    assert rows == [[safe, safe], [safe, safe], ["b", safe], ["c", "-1.5"], ["d", "-3.2%"]]
