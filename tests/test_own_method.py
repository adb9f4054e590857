"""A function of the user's as a method: in `solve`, in a study, in the cache, and when it is at fault."""

import importlib
import sys
import threading
import time
from functools import partial

import pandas as pd
import pytest

import evrp
from evrp.run.foreign import Foreign
from evrp.study import Call, Scenario, Study

HUBS = pd.DataFrame(
    [("G", "gateway", 0, 0, 1), ("L", "local", 30, 0, 2), ("A", "access", 45, 0, None)],
    columns=["hub", "tier", "x_miles", "y_miles", "vehicles"],
)
DEMAND = pd.DataFrame({"period": [1], "origin": "G", "destination": "A", "containers": 9})


@pytest.fixture
def town():
    """A truck's round trip costs $80 and a van's $24. On demand, the two legs cost $50 and $25."""
    return evrp.from_frames(HUBS, DEMAND, ["G>L>G", "L>A>L"], parameters={"speed_mph": 30, "circuity": 1})


@pytest.fixture
def study(tmp_path, monkeypatch):
    (tmp_path / "data" / "published").mkdir(parents=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("EVRP_CACHE", raising=False)
    return Study({"method": "exact", "workers": 1})


def with_vans(city, vans=2, path="G>L>A"):
    services = pd.DataFrame({"period": 1, "stops": ["G>L>G", "L>A>L"], "vehicles": [1.0, vans]})
    return services, city.demand.assign(path=path)


def test_what_has_no_room_goes_on_demand(town, tmp_path):
    plan = evrp.solve(town, method=with_vans)
    assert plan.cost == pytest.approx(80 + 2 * 24 + 25)
    assert plan.on_demand.to_numpy().tolist() == [[1, "L", "A", 1]]
    assert (plan.summary["method"], plan.status, plan.lower_bound) == ("with_vans", "finished", None)
    evrp.write(plan, tmp_path / "plan")
    assert evrp.check(town, tmp_path / "plan") == []
    hired = evrp.solve(town, method=lambda city: (pd.DataFrame(), with_vans(city)[1]))
    assert hired.cost == pytest.approx(9 * 75)


def test_it_gets_the_options_that_it_names_and_a_copy_of_the_city(town):
    def exact(city, seed):
        city.demand.loc[0, "period"] = 2
        return with_vans(town, vans=seed)

    plan = evrp.solve(town, method=exact, seed=1)
    assert plan.cost == pytest.approx(80 + 24 + 5 * 25) and plan.summary["method"] == "your exact"
    assert town.demand["period"].tolist() == [1]


def test_above_two_stops_it_may_bring_its_own_tours(town):
    def straight(city):
        services = pd.DataFrame({"period": [1], "stops": "G>A>G", "vehicles": 1})
        return services, city.demand.assign(path="G>A")

    two_tier = evrp.from_frames(HUBS.drop(1), DEMAND, ["G>A>G"], parameters={"speed_mph": 30, "circuity": 1})
    assert evrp.solve(two_tier, method=straight, max_stops=5).cost == pytest.approx(72 + 5 * 75)
    with pytest.raises(evrp.SolveError, match="G>A>G is not a route"):
        evrp.solve(town, method=straight, max_stops=5)


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (partial(with_vans, vans=3), "(?s)your method with_vans gave a plan that breaks.*L"),
        (partial(with_vans, vans=1.5), "not a whole number"),
        (partial(with_vans, path="G>A"), "G>A is not a leg"),
        (partial(with_vans, path=None), "breaks the rules"),
        (lambda city: (with_vans(city)[0], with_vans(city)[1].assign(containers=8)), "breaks the rules"),
        (lambda city: with_vans(city)[::-1], "services of your method <lambda> have no column stops"),
        (lambda city: None, "must return two DataFrames"),
        (lambda city: sys.exit(3), "raised SystemExit"),
    ],
)
def test_a_fault_is_the_functions(town, method, message):
    with pytest.raises(evrp.SolveError, match=message) as caught:
        evrp.solve(town, method=method)
    assert "fault in evrp" not in str(caught.value)


def test_an_exception_comes_with_its_line_from_here_and_from_a_worker(town, study):
    def divide(city):
        return len(city.hubs) / 0

    for run in (
        lambda: evrp.solve(town, method=divide),
        lambda: study.solve({"mine": Scenario(town, method=divide)}),
    ):
        with pytest.raises(evrp.SolveError, match=r"(?s)divide raised ZeroDivision.*len\(city.hubs\) / 0"):
            run()


def test_what_it_cannot_do_is_refused(town):
    lock = threading.Lock()
    for call, message in [
        (lambda: evrp.solve(town, method=lambda: 1), "must take a city"),
        (lambda: evrp.solve(town, method=with_vans, start=evrp.solve(town, method=with_vans)), "start"),
        (lambda: evrp.timetable(town, method=with_vans), "cannot make a timetable"),
        (lambda: evrp.solve(town, method=lambda city: lock, time_limit=9), "cannot be sent to a worker"),
    ]:
        with pytest.raises(evrp.InputError, match=message):
            call()


def test_a_function_that_never_returns_is_ended_at_the_deadline(town):
    plan = evrp.solve(town, method=lambda city: time.sleep(1e6), time_limit=0.01)
    assert plan.status == "time limit" and "evrp's greedy plan" in plan.summary["warnings"][0]


def test_the_digest_follows_code_helpers_and_values_but_not_the_place():
    def digest(source, name="cell"):
        exec(compile(source, name, "exec"), names := {"__name__": "__main__"})
        return Foreign(names["f"]).digest

    source = "N = 1\ndef g(k=5): return [N + k for _ in 'ab']\ndef f(city): return min(g())"
    edits = [("N = 1", "N = 2"), ("N + k", "N - k"), ("k=5", "k=6"), ("min", "max"), ("'ab'", "'abc'")]
    assert len({digest(source), *(digest(source.replace(*edit)) for edit in edits)}) == 6
    assert digest("# a remark\nunused = 1\n" + source, "another cell") == digest(source)


def test_a_study_keeps_our_plans_and_never_gives_an_edited_function_its_old_one(
    town, study, tmp_path, monkeypatch, capfd
):
    (module := tmp_path / "lib" / "my_fleet.py").parent.mkdir()
    monkeypatch.syspath_prepend(module.parent)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    module.write_text("def vans(): return 2")
    my_fleet = importlib.import_module("my_fleet")

    def mine(city):
        return with_vans(city, my_fleet.vans())

    def reads(city):
        return with_vans(city, int((tmp_path / "vans.txt").read_text()))

    def run(vans):
        (tmp_path / "vans.txt").write_text(str(vans))
        work = {method.__name__: Scenario(town, method=method) for method in (mine, reads)}
        done = study.solve(work | {"ours": Scenario(town), "twice": Call(lambda p: 2 * p.cost, work["mine"])})
        study.table("t", study.columns({name: done[name] for name in work}), plans=done)
        solved = sorted(line.split()[-1] for line in capfd.readouterr().err.splitlines() if "solving" in line)
        return [round(x) for x in (done["mine"].cost, done["reads"].cost, done["twice"])], solved

    assert run(2) == ([153, 153, 306], ["mine", "ours", "reads", "twice"])
    assert run(0) == ([153, 305, 306], ["reads"])
    module.write_text("def vans(): return 1")
    importlib.reload(my_fleet)
    assert run(0) == ([229, 305, 458], ["mine", "reads", "twice"])
    del sys.modules["my_fleet"]
