"""Saved plans load back whole, and saving one harms nothing else."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evrp.errors import InputError
from evrp.files.store.csv_text import csv_text
from evrp.files.store.instances import from_frames, read
from evrp.files.store.plans import read_plan, read_plan_tables, refuse_unsafe_target, write_plan
from evrp.results.checker import check
from evrp.run.solve import solve

DATA = Path(__file__).parent / "data"
TABLES = ("services", "shipments", "on_demand", "fleet", "routes")


@pytest.fixture(scope="module", params=[(1, 3), ("2026-01-05T00:00", "2026-01-05T16:00")], ids=str)
def plan(request):
    ids = ["007", "NA", "=1+1", 'é, "7"']
    hubs = {"hub": ids, "tier": ["gateway", "local", "access", "access"], "vehicles": [9, 9, 0, 0]}
    demand = {"period": request.param, "origin": "007", "destination": ids[2:], "containers": 8}
    frames = pd.DataFrame(hubs).assign(x_km=[0, 1 / 3, 2, 3], y_km=0.1), pd.DataFrame(demand)
    return solve(from_frames(*frames), method="exact", workers=1)


@pytest.fixture
def saved(plan, tmp_path):
    write_plan(plan, tmp_path / "plan")
    return tmp_path / "plan"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def edit(path, old, new):
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


def test_a_plan_loads_back_whole_after_a_move(plan, saved):
    again = read_plan(saved.rename(saved.with_name("moved")))
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(again, name), getattr(plan, name))
    assert again.summary == plan.summary
    assert (again.instance.fingerprint(), again.instance.notes) == (
        plan.instance.fingerprint(),
        plan.instance.notes,
    )


def test_saving_again_keeps_the_users_files(plan, saved):
    for name in ("notes.txt", "instance/notes.txt", "maps/mine.csv"):
        (saved / name).parent.mkdir(exist_ok=True)
        (saved / name).write_text("mine")
    before = contents(saved.parent)
    edit(saved / "services.csv", ">", "?")
    write_plan(plan, saved)
    assert contents(saved.parent) == before


def test_what_is_not_a_plan_is_never_overwritten(plan, saved, tmp_path):
    instance = shutil.copytree(DATA / "example/instance", tmp_path / "city")
    (tmp_path / "work").mkdir()
    (tmp_path / "work/services.csv").write_text("mine")
    (tmp_path / "work/summary.json").write_text('{"format": 1}')
    edit(saved / "instance/demand.csv", ",8", ",9")
    before = contents(tmp_path)
    cases = {
        instance: "holds an instance",
        instance / "hubs.csv": "is a file",
        instance / "hubs.csv/plan": "is a file",
        tmp_path / "work": "not a saved plan",
        saved: "would be lost",
    }
    for target, message in cases.items():
        with pytest.raises(InputError, match=message):
            write_plan(plan, target)
    refuse_unsafe_target(tmp_path / "new/deep")
    assert contents(tmp_path) == before and not (tmp_path / "new").exists()


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("summary.json", '"format": 1', '"format": 2', "format 2.*upgrade"),
        ("summary.json", "}", "", "not a plan's summary"),
        ("summary.json", '"cost"', '"price"', "has no cost"),
        ("shipments.csv", ",8", ",7", "damaged"),
        ("instance/parameters.toml", "33.0", "34.0", "has changed"),
    ],
)
def test_a_damaged_or_newer_plan_is_refused(saved, name, old, new, message):
    edit(saved / name, old, new)
    with pytest.raises(InputError, match=message):
        read_plan(saved)


def test_three_files_are_enough_to_check_and_odd_amounts_reach_the_checker(tmp_path):
    instance, folder = (
        read(DATA / "example/instance"),
        shutil.copytree(DATA / "example/plan", tmp_path / "plan"),
    )
    assert check(instance, read_plan_tables(folder)) == []
    with pytest.raises(InputError, match="no fleet.csv"):
        read_plan(folder)
    edit(folder / "on_demand.csv", "A4,2", "A4,-1.5")
    tables = read_plan_tables(folder)
    assert tables.on_demand["containers"][0] == -1.5 and check(instance, tables)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(
    st.lists(
        st.tuples(st.text('a ,"\né>'), st.none() | st.integers(0, 10**12), st.none() | st.floats(1e-9, 1e20))
    )
)
def test_csv_is_as_pandas_writes_it(rows):
    frame = pd.DataFrame(rows, columns=["id", "a,b", "c"]).astype({"id": "str", "a,b": "Int64", "c": float})
    assert csv_text(frame) == frame.to_csv(index=False, lineterminator="\n")


def test_format_1_files_open_whole():
    """These files were saved by the first release. Never regenerate them."""
    folder = DATA / "format1"
    plan, summary = read_plan(folder / "plan"), json.loads((folder / "plan/summary.json").read_text("utf-8"))
    assert plan.cost == summary["cost"] and plan.metrics == summary["metrics"]
    assert read(folder / "instance").fingerprint() == plan.instance.fingerprint()
    assert plan.instance.periods == ("2026-01-05T06:00", "2026-01-05T14:00", "2026-01-05T22:00")
    for name in TABLES:
        assert getattr(plan, name).to_csv(index=False) == (folder / f"plan/{name}.csv").read_text("utf-8")
