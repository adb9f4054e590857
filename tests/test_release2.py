"""What release 2 stored still opens, and what it imported is still there. `make release2` runs its code."""

import ast
import json
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

import evrp

RELEASE = Path(__file__).parent / "data" / "release2"
STORED = RELEASE / "stored"


def test_every_name_that_its_notebooks_and_docs_import_is_there():
    notebooks = [json.loads(path.read_bytes()) for path in RELEASE.glob("notebooks/*.ipynb")]
    sources = ["".join(cell["source"]) for one in notebooks for cell in one["cells"]]
    sources += [path.read_text() for path in RELEASE.glob("examples/*.py")]
    nodes = [node for node in ast.walk(ast.parse("\n".join(sources))) if isinstance(node, ast.ImportFrom)]
    wanted = {(node.module, one.name) for node in nodes for one in node.names if node.module[:4] == "evrp"}
    assert len(notebooks) == 11 and len(wanted) > 40
    assert [pair for pair in wanted if not hasattr(__import__(pair[0], fromlist=pair[1:]), pair[1])] == []
    assert import_module("evrp.run.options").METHODS["exact"].module == "evrp.methods.exact"


@pytest.mark.parametrize("name", ["plan", "tours", "hedge", "replay", "timetable"])
def test_a_stored_result_opens_whole_and_passes_the_checker_at_its_cost(name, tmp_path):
    read = evrp.read_timetable if name == "timetable" else evrp.read_plan
    result, summary = read(STORED / name), json.loads((STORED / name / "summary.json").read_text())
    assert result.summary == {key: x for key, x in summary.items() if not key.startswith("instance_")}
    assert result.instance.fingerprint() == summary["input_hash"]
    assert evrp.check(result.instance, result) == []
    evrp.write(result, tmp_path / name)
    for table in ("legs", "loads", "vehicles") if name == "timetable" else ("services", "shipments", "fleet"):
        saved, again = (pd.read_csv(folder / name / f"{table}.csv") for folder in (STORED, tmp_path))
        pd.testing.assert_frame_equal(saved, again)
    assert "Cost" in repr(result)
    evrp.export(result, tmp_path / "result.xlsx")


def test_a_stored_hedge_costs_what_it_says_on_its_stored_scenarios():
    hedged = evrp.read_plan(STORED / "hedge")
    scenarios = evrp.read_scenarios(STORED / "scenarios.csv", hedged.instance)
    assert scenarios.table["containers"].sum() == pd.read_csv(STORED / "scenarios.csv")["containers"].sum()
    judged = evrp.judge(hedged, scenarios, workers=1)
    assert judged.expected_cost == pytest.approx(hedged.outlook.expected_cost, rel=0.01)
