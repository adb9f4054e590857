"""The commands, their messages and their exit codes."""

import json
import shutil

import pytest
from plans import EXAMPLE, example_plan

import evrp
from evrp.cli import main

CITY = EXAMPLE / "instance"


@pytest.fixture
def run(capsys):
    def command(*arguments):
        code = main([str(argument) for argument in arguments])
        return code, "".join(capsys.readouterr())

    return command


@pytest.mark.parametrize(
    ("flags", "optimum"), [([], 454.2345), (["--no-repositioning"], 630.0506), (["--cyclic"], 464.8479)]
)
def test_solve_then_check(run, tmp_path, flags, optimum):
    code, said = run("solve", CITY, "--out", tmp_path, "--method", "exact", "--gap", 0, *flags)
    assert code == 0
    assert f"${optimum:.2f}" in said
    assert json.loads((tmp_path / "summary.json").read_text())["cost"] == pytest.approx(optimum, abs=1e-4)
    assert run("check", CITY, tmp_path) == (0, f"The plan is valid. Its recomputed cost is {optimum}.\n")


def test_a_shorter_horizon_is_checked_as_such(run, tmp_path):
    assert run("solve", CITY, "--out", tmp_path, "--method", "exact", "--periods", 1)[0] == 0
    assert run("check", CITY, tmp_path, "--periods", 1)[0] == 0
    code, said = run("check", CITY, tmp_path)
    assert code == 1
    assert "--periods" in said


def test_check_judges_another_tools_plan(run, tmp_path):
    assert run("check", CITY, EXAMPLE / "plan")[0] == 0
    shutil.copytree(EXAMPLE / "plan", tmp_path, dirs_exist_ok=True)
    (tmp_path / "on_demand.csv").write_text("period,origin,destination,containers\n")
    code, said = run("check", CITY, tmp_path)
    assert code == 1
    assert "capacity: G2>L3 carries 13 containers in period 1" in said


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--method", "magic"], "magic"),
        (["--gap", "-1"], "gap"),
        (["--time-limit", "0"], "above zero"),
        (["--time-limit", "nan"], "above zero"),
        (["--periods", "4"], "the instance has 3"),
        (["--start", "nowhere"], "nowhere"),
        (["--colour"], "unrecognized"),
    ],
)
def test_bad_options_give_a_message_and_no_plan(run, tmp_path, flags, message):
    code, said = run("solve", CITY, "--out", tmp_path / "plan", *flags)
    assert code == 2
    assert message in said
    assert not (tmp_path / "plan").exists()


@pytest.mark.parametrize(
    ("error", "code"),
    [(evrp.SolveError("no licence"), 2), (OSError("disk full"), 2), (KeyboardInterrupt(), 130)],
)
def test_a_failed_solve_is_told_and_the_options_are_passed_on(run, tmp_path, monkeypatch, error, code):
    asked = {}

    def fail(instance, **options):
        asked.update(options)
        raise error

    monkeypatch.setattr("evrp.run.solve.solve", fail)
    evrp.write(example_plan(), tmp_path)
    result, said = run(
        "solve", CITY, "--out", tmp_path, "--start", tmp_path, "--time-limit", 500, "--seed", 0
    )
    assert result == code
    assert str(error) in said
    assert 0 < asked["time_limit"] < 500
    assert asked["seed"] == 0
    assert asked["start"].cost == evrp.read_plan(tmp_path).cost


def test_a_bad_target_is_refused_before_anything_is_read(run, tmp_path):
    (tmp_path / "thesis.txt").write_text("mine")
    code, said = run("solve", "nowhere", "--out", tmp_path)
    assert code == 2
    assert "not a saved plan" in said


def test_export(run, tmp_path):
    evrp.write(example_plan(), tmp_path / "plan")
    assert run("export", tmp_path / "plan", tmp_path / "plan.geojson")[0] == 0
    assert len(json.loads((tmp_path / "plan.geojson").read_bytes())["features"]) == 10 + 24 + 4


def test_atlanta(run, tmp_path):
    code, said = run("atlanta", tmp_path, "--region", 1, "--periods", 2)
    city = evrp.read(tmp_path)
    assert (code, len(city.hubs), len(city.periods)) == (0, 3 + 32 + 301, 2)
    assert "stand-in" in said


def test_notebooks(run, tmp_path):
    assert run("notebooks", tmp_path)[0] == 0
    assert (tmp_path / "data" / "sample" / "city.xlsx").is_file()
    assert "Copied 0 files" in run("notebooks", tmp_path)[1]


def test_version_and_no_command(run):
    assert run("--version") == (0, f"evrp {evrp.__version__}\n")
    assert run()[0] == 2


def test_write_takes_only_instances_and_plans(tmp_path):
    with pytest.raises(evrp.InputError, match="an Instance or a Plan"):
        evrp.write(tmp_path, tmp_path)
