"""Options, deadlines, interruption, lost workers and the cluster."""

import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
import rogues
from cities import random_city

import evrp
from evrp.methods.start import first_plan
from evrp.network.graph import build_network
from evrp.run.options import METHODS, Listing
from evrp.run.pool import open_pool
from evrp.study.session import Scenario, Study

WITH_TESTS = os.environ | {"PYTHONPATH": str(Path(__file__).parent)}


def eventually(condition):
    for _ in range(1200):
        if found := condition():
            return found
        time.sleep(0.05)
    raise AssertionError("it never happened")


def gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def started(path):
    eventually(path.exists)
    return psutil.Process(int(path.read_text()))


def workers():
    """Without the two small processes that loky keeps to tidy up after them."""
    return {child for child in psutil.Process().children() if "popen_loky" in " ".join(child.cmdline())}


def same(plan, other):
    return plan.services.equals(other.services) and plan.shipments.equals(other.shipments)


def test_every_bad_option_is_listed_at_once(example):
    with pytest.raises(evrp.InputError) as caught:
        evrp.solve(
            example, method="x", solver="y", gap=5, time_limit=float("nan"), seed=-1, effort=0, cyclic="no"
        )
    assert len(caught.value.problems) == 7
    with pytest.raises(evrp.InputError, match="workers is -1"):
        evrp.solve(example, workers=-1)
    with pytest.raises(evrp.InputError, match="evrp.read"):
        evrp.solve("data/atlanta/region1")


def test_a_start_is_honoured_or_refused(example):
    best = evrp.solve(example, method="exact")
    assert evrp.solve(example, method="exact", start=best, gap=0.9).cost == pytest.approx(best.cost)
    with pytest.raises(evrp.InputError, match="not cyclic"):
        evrp.solve(example, method="exact", start=best, cyclic=True)
    with pytest.raises(evrp.InputError, match="(?s)cannot honour cyclic.*cannot honour start"):
        evrp.solve(example, method="enhanced", start=best, cyclic=True)


def test_history_improves_towards_the_result(example):
    plan = evrp.solve(example, method="exact")
    _, costs, bounds = zip(*plan.summary["history"], strict=True)
    assert list(costs) == sorted(costs, reverse=True) and costs[0] > costs[-1]
    assert (costs[-1], bounds[-1]) == pytest.approx((plan.cost, plan.lower_bound))


def test_a_method_that_overruns_is_ended_and_its_best_plan_kept(example, monkeypatch):
    monkeypatch.setitem(METHODS, "rogue", Listing("rogues"))
    monkeypatch.setattr("evrp.run.record.Clock.in_time", lambda *_: not eventually(lambda: heard))
    heard, add = [], evrp.run.record.Record.add

    def listen(record, outcome):
        add(record, outcome)
        heard.extend([outcome] if outcome.lower_bound else [])

    monkeypatch.setattr("evrp.run.record.Record.add", listen)
    before = workers()
    plan = evrp.solve(example, method="rogue", time_limit=600)
    assert (plan.cost, plan.lower_bound) == pytest.approx((454.2345, 454.2345), abs=1e-4)
    assert plan.status == "time limit" and workers() <= before


def test_a_method_that_says_nothing_in_time_leaves_the_first_plan(example, monkeypatch):
    monkeypatch.setitem(METHODS, "rogue", Listing("rogues"))
    plan, network = evrp.solve(example, method="rogue", time_limit=0.1, seed=1), build_network(example)
    assert (plan.status, plan.lower_bound) == ("time limit", None)
    assert plan.cost == pytest.approx(first_plan(network).cost(network))


@pytest.mark.parametrize("method", ["exact", "enhanced"])
def test_no_time_at_all_still_gives_a_plan(example, method):
    plan = evrp.solve(example, method=method, time_limit=1e-6)
    assert (plan.status, evrp.check(example, plan)) == ("time limit", [])


def test_workers_and_an_unmet_limit_do_not_change_the_plan(monkeypatch):
    city = random_city(2, periods=4)
    here = evrp.solve(city, method="enhanced", workers=1)
    assert same(here, evrp.solve(city, method="enhanced", workers=1, time_limit=1e4))
    monkeypatch.setattr("evrp.run.solve.SMALL_MODEL", 0)
    assert same(here, evrp.solve(city, method="enhanced", workers=2))


def test_a_lost_worker_is_retried_once_and_then_named(tmp_path):
    with open_pool(2) as pool:
        neighbour = pool.submit("held", rogues.wait_for, tmp_path / "started", tmp_path / "release")
        held = started(tmp_path / "started")
        assert pool.submit("once", rogues.die, tmp_path / "a", 1).result() == "survived"
        with pytest.raises(evrp.SolveError, match="area 7 failed twice.*ran out of memory"):
            pool.submit("area 7", rogues.die, tmp_path / "b", 9, True).result()
        with pytest.raises(ValueError, match="invalid literal"):
            pool.submit("a plain error", int, "x").result()
        with pytest.raises(evrp.SolveError, match=r"area 8 failed twice.*ended with EXIT\(3\)"):
            pool.submit("area 8", os._exit, 3).result()
        (tmp_path / "release").touch()
        assert neighbour.result() == "released" and held in workers()
    assert (tmp_path / "b").read_text() == "xx" and gone(held)


def test_a_worker_reports_in_order_whatever_is_on_the_path(tmp_path, monkeypatch, capfd):
    monkeypatch.setattr("sys.path", [*sys.path, tmp_path])  # a Path, not a string
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONUNBUFFERED", "1")
    heard = []
    with open_pool(1) as pool:
        assert pool.submit("chatter", rogues.chatter, 500, on_report=heard.append).result() == "1"
    assert heard == list(range(500))
    assert capfd.readouterr() == ("", "noise\n")


def test_a_daemon_such_as_a_dask_worker_may_have_workers():
    with multiprocessing.get_context("spawn").Pool(1) as daemons:
        assert daemons.apply(rogues.use_a_pool) == 3


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_workers_end_with_a_script_that_has_no_main_guard(tmp_path, how):
    (tmp_path / "script.py").write_text(
        "import rogues, signal\nfrom evrp.run.pool import open_pool\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "with open_pool(1) as pool:\n    pool.submit('wait', rogues.wait_for, 'started', 'never').result()\n"
    )
    with subprocess.Popen([sys.executable, "script.py"], cwd=tmp_path, env=WITH_TESTS) as script:
        try:
            worker = started(tmp_path / "started")
            script.send_signal(how)
            assert script.wait(60) != 0
            assert eventually(lambda: gone(worker))
        finally:
            script.kill()


def test_a_silent_scheduler_is_an_error(example, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("evrp.run.cluster.ANSWER_SECONDS", 0.5)
    with socket.create_server(("127.0.0.1", 0)) as mute, pytest.raises(evrp.SolveError, match="not answer"):
        evrp.solve(example, scheduler=f"tcp://127.0.0.1:{mute.getsockname()[1]}")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """A real scheduler on loopback, and two workers that are processes of their own."""
    distributed = pytest.importorskip("distributed")
    quiet = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with distributed.LocalCluster(n_workers=0, **quiet) as cluster, distributed.Client(cluster) as client:
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            "--no-nanny",
        ]
        command += ["--host=127.0.0.1", "--nthreads=1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        folders = [tmp_path_factory.mktemp("worker") for _ in range(2)]
        workers = [subprocess.Popen(command, cwd=folder, env=WITH_TESTS) for folder in folders]
        try:
            client.wait_for_workers(2, timeout=120)
            yield client
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_cluster_that_loses_a_worker_gives_the_local_plans(client, example, tmp_path):
    example = example.first_periods(1)  # on a cluster, each subproblem starts a process
    methods = ("exact", "enhanced")
    local = [evrp.solve(example, method=method) for method in methods]
    with open_pool(scheduler=client.scheduler.address) as pool:
        held = pool.submit("held", rogues.wait_for, tmp_path / "started", tmp_path / "release")
        child = started(tmp_path / "started")
        solves = [pool.submit(method, rogues.solve_by, example, method) for method in methods]
        child.parent().kill()
        assert eventually(lambda: gone(child))
        (tmp_path / "release").touch()
        assert held.result() == "released"
        assert all(same(plan, task.result()) for plan, task in zip(local, solves, strict=True))
    for method, plan in zip(methods, local, strict=True):
        assert same(plan, evrp.solve(example, method=method, scheduler=client, time_limit=1e4))


def test_a_users_function_runs_on_a_cluster_that_cannot_import_it(client, example):
    local, here = evrp.solve(example, method="exact"), os.getpid()

    def mine(city):
        assert os.getpid() != here
        return local.services, local.shipments

    assert evrp.solve(example, method=mine, scheduler=client).cost == pytest.approx(local.cost)


def test_leaving_the_pool_ends_its_work_on_the_cluster(client, tmp_path):
    with open_pool(scheduler=client) as pool:
        pool.submit("held", rogues.wait_for, tmp_path / "started", tmp_path / "never")
        child = started(tmp_path / "started")
    assert eventually(lambda: gone(child))
    assert client.status == "running"


def test_a_clusters_plan_is_kept_under_the_clusters_versions(client, example, tmp_path, monkeypatch, capfd):
    (tmp_path / "data" / "published").mkdir(parents=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("EVRP_CACHE", raising=False)
    newer = tmp_path / "highspy-99.0.dist-info"  # this computer seems to have another HiGHS
    newer.mkdir()
    (newer / "METADATA").write_text("Name: highspy\nVersion: 99.0\n")
    monkeypatch.syspath_prepend(tmp_path)

    def solves(scheduler):
        Study({"method": "exact", "workers": 1, "scheduler": scheduler}).solve({"base": Scenario(example)})
        return "solved base" in capfd.readouterr().err

    assert [solves(client), solves(client), solves("")] == [True, False, True]


def test_a_worker_with_other_code_is_refused(client, example, monkeypatch):
    monkeypatch.setattr("evrp.run.cluster.code_digest", lambda: "another version")
    with pytest.raises(evrp.SolveError, match="has other evrp code"):
        evrp.solve(example, method="exact", scheduler=client)
