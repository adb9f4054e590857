"""The formulation against the printed model, and the interface to both solvers."""

import threading
from dataclasses import replace
from importlib.util import find_spec
from types import SimpleNamespace

import numpy as np
import pytest
from cities import random_city
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import optimum
from plans import line_city
from scipy import sparse

import evrp
from evrp.methods.start import first_plan
from evrp.model.formulation import Formulation
from evrp.model.program import Program, solve_program
from evrp.network.graph import build_network

needs_gurobi = pytest.mark.skipif(find_spec("gurobipy") is None, reason="gurobipy is not installed")
both_solvers = pytest.mark.parametrize("solver", ["highs", pytest.param("gurobi", marks=needs_gurobi)])


def cover(cost=(3, 5), size=(2, 4), need=5, integer=True):
    """The cheapest boxes that hold `need`. By hand: one of each for 8, or 1.25 large ones for 6.25."""
    return Program(
        cost=np.array(cost, float),
        matrix=sparse.csr_array(np.array([size], float)),
        row_lower=np.array([need], float),
        row_upper=np.array([np.inf]),
        lower=np.zeros(len(cost)),
        upper=np.full(len(cost), 9.0),
        integer=np.full(len(cost), integer),
    )


@both_solvers
@pytest.mark.parametrize(
    ("options", "best"), [({}, 454.2345), ({"repositioning": False}, 630.0506), ({"cyclic": True}, 464.8479)]
)
def test_exact_gives_the_optima_of_the_example(example, solver, options, best):
    plan = evrp.solve(example, method="exact", solver=solver, **options)
    assert (plan.cost, plan.lower_bound) == pytest.approx((best, best), abs=1e-4)
    assert plan.status == "optimal"


def test_the_oracle_agrees_with_a_hand_calculation():
    city = line_city([(0, "A", 2), (0, "B", 3)])  # a truck, a full van to both, and one container hired to A
    assert optimum(city) == pytest.approx(40 * 20 + 24 * 6 + 50 * 2)


@pytest.mark.parametrize("seed", range(12))
def test_merging_commodities_keeps_the_optimum(seed):
    city = random_city(seed, local_hubs=2 * (seed % 4 > 0), access_hubs=3, extra_routes=5)
    options = {"repositioning": seed % 3 != 1, "cyclic": seed % 3 == 2}
    assert evrp.solve(city, method="exact", **options).cost == pytest.approx(optimum(city, **options))


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(0, 10**6), st.integers(0, 3), st.booleans(), st.booleans())
def test_the_first_plan_is_feasible_and_beats_hiring(seed, local_hubs, repositioning, cyclic):
    network = build_network(random_city(seed, local_hubs=local_hubs, periods=3, most=25), repositioning)
    model, plan = Formulation(network, cyclic), first_plan(network, cyclic)
    assert model.program.rounded(model.values(plan)) is not None
    assert model.program.cost @ model.values(plan) == pytest.approx(plan.cost(network))
    assert plan.cost(network) <= replace(plan, vehicles=0 * plan.vehicles).cost(network) + 1e-6


def test_the_first_plan_puts_two_part_loads_in_one_van():
    network = build_network(line_city([(0, "A", 2), (0, "B", 2)], vans=2))
    assert first_plan(network).cost(network) == pytest.approx(40 * 20 + 24 * 6)


@pytest.mark.parametrize("method", ["exact", "decomp", "enhanced"])
def test_no_demand_costs_nothing(method):
    assert evrp.solve(line_city([], periods=(0, 1)), method=method).cost == 0


@both_solvers
def test_whole_linear_and_infeasible_programs(solver):
    heard = []
    whole = solve_program(
        cover(), solver, node_limit=1e12, on_incumbent=lambda x, _: heard.append(x.tolist())
    )
    assert (whole.values.tolist(), heard[-1], whole.status) == ([1, 1], [1, 1], "optimal")
    assert whole.bound == pytest.approx(8)
    assert solve_program(cover(integer=False), solver).bound == pytest.approx(6.25)
    impossible = solve_program(cover(need=99), solver)
    assert (impossible.values, impossible.status) == (None, "infeasible")


@both_solvers
def test_an_unfinished_solve_claims_no_solution_and_no_bound(solver, example):
    result = solve_program(Formulation(build_network(example)).program, solver, seconds=1e-9)
    assert (result.values, result.status) == (None, "time limit")
    assert not result.bound


def test_a_solver_that_overruns_is_left_behind_and_only_verified_solutions_are_kept(monkeypatch):
    release = threading.Event()

    def overrun(job):
        job.found.extend([np.array([2.99999999, 0]), np.zeros(2)])
        release.wait()

    monkeypatch.setattr("evrp.model.highs.run", overrun)
    result = solve_program(cover(), start=np.array([9.0, 9]), seconds=0.1)
    release.set()
    assert (result.values.tolist(), result.bound, result.status) == ([3, 0], None, "time limit")


def test_an_option_that_highs_refuses_is_an_error():
    with pytest.raises(evrp.SolveError, match="mip_rel_gap"):
        solve_program(cover(), gap=-1)


@needs_gurobi
@pytest.mark.parametrize(("code", "words"), [(10009, "missing or has expired"), (10010, "2 variables")])
def test_licence_errors_say_what_to_do(monkeypatch, code, words):
    import gurobipy

    def refuse(**_):
        raise gurobipy.GurobiError(code, "no")

    monkeypatch.setattr(gurobipy, "Env", refuse)
    with pytest.raises(evrp.SolveError, match=f"{words}.*GRB_LICENSE_FILE.*'highs'"):
        solve_program(cover(), "gurobi")


def test_gurobi_is_optional(monkeypatch, example):
    monkeypatch.setattr("evrp.model.program.find_spec", lambda name: None)
    with pytest.raises(evrp.SolveError, match="pip install gurobipy"):
        evrp.solve(example, solver="gurobi")


def test_exact_refuses_a_model_that_cannot_fit(monkeypatch, example):
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=1000))
    with pytest.raises(evrp.SolveError, match="memory is free: use method 'certified'"):
        evrp.solve(example, method="exact")
