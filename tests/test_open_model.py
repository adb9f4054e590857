"""`evrp.Model`: a user's constraints, variables and objective, against a second formulation and solver."""

from dataclasses import replace

import gurobipy as gp
import highspy
import numpy as np
import pandas as pd
import pytest
from cities import random_city
from oracle import optimum

import evrp
from evrp.cities.generate import small_city

SOLVERS = ("highs", "gurobi")
each_solver = pytest.mark.parametrize("solver", SOLVERS)


def tiny(seed, **more):
    return random_city(seed, local_hubs=2, access_hubs=3, extra_routes=5, **more)


def optimum_of_file(path, solver):
    if solver == "gurobi":
        with gp.Env(params={"OutputFlag": 0, "MIPGap": 0}) as env, gp.read(str(path), env) as model:
            model.optimize()
            return model.ObjVal
    fresh = highspy.Highs()
    fresh.silent()
    fresh.setOptionValue("mip_rel_gap", 0.0)
    assert fresh.readModel(str(path)) == highspy.HighsStatus.kOk
    fresh.run()
    return fresh.getInfo().objective_function_value


def new_variable(model, **limits):
    native = model.solver_model
    return native.addVar(**limits) if isinstance(native, gp.Model) else native.addVariable(**limits)


@each_solver
@pytest.mark.parametrize(
    ("rules", "best"), [({}, 454.2345), ({"repositioning": False}, 630.0506), ({"cyclic": True}, 464.8479)]
)
def test_the_unchanged_model_proves_the_worked_optima(example, solver, rules, best):
    plan = evrp.Model(example, solver=solver, **rules).solve(gap=0)
    assert [plan.cost, plan.lower_bound] == pytest.approx([best, best], abs=1e-4)
    assert plan.status == "optimal" and "model" not in plan.summary and evrp.check(example, plan) == []


@pytest.mark.parametrize("seed", range(5))
def test_a_capped_optimum_is_the_same_from_both_solvers_their_files_and_the_oracle(seed, tmp_path):
    city = tiny(seed, pickups=0.4 * (seed % 2)).with_parameters(handling_cost=seed % 3)
    rules = {"cyclic": seed == 2, "relays": seed != 4}
    free = evrp.solve(city, method="exact", **rules)
    most = free.services["vehicles"].sum() - 1
    best = optimum(city, most_trips=int(most), **rules)
    assert best > free.cost
    for solver in SOLVERS:
        model = evrp.Model(city, solver, **rules)
        model.add(model.vehicles.sum() <= most)
        plan = model.solve(gap=0)
        assert plan.cost == pytest.approx(best) and plan.services["vehicles"].sum() <= most
        assert evrp.check(city, plan) == []
        model.write(path := tmp_path / f"{solver} city.{('mps', 'lp')[seed % 2]}")
        assert [optimum_of_file(path, reader) for reader in SOLVERS] == pytest.approx([best, best])


@each_solver
def test_a_cap_on_emissions_binds_however_small_its_unit_and_its_margin(example, solver):
    free = evrp.solve(example := example.with_parameters(on_demand_cost_per_hour=12), method="exact")
    cap = 0.9999 * free.metrics["emissions_tons"]
    model = evrp.Model(example, solver)
    model.add(model.emissions_tons / 1000 <= cap / 1000)
    plan = model.solve()
    assert plan.metrics["emissions_tons"] <= cap
    assert model.value(model.emissions_tons) == pytest.approx(plan.metrics["emissions_tons"])
    assert plan.cost == pytest.approx(optimum(example, most_hours=cap / 0.00046 / 33))


@each_solver
def test_miles_count_whole_hired_trips(solver):
    model = evrp.Model(tiny(1).with_parameters(on_demand_capacity=3), solver)
    model.add(model.vehicles.sum() <= 1)
    miles = model.miles
    plan = model.solve()
    assert model.value(miles) == pytest.approx(plan.metrics["travel_miles"])


@each_solver
def test_a_changed_models_bound_is_not_the_plans(example, solver, tmp_path):
    model = evrp.Model(example, solver)
    model.add(np.int64(20) >= np.int64(2) * model.vehicles.sum())
    evrp.write(model.solve(), tmp_path / "plan")
    plan = evrp.read_plan(tmp_path / "plan")
    assert plan.lower_bound is None and plan.gap is None and evrp.check(example, tmp_path / "plan") == []
    assert plan.summary["model"]["bound"] == pytest.approx(optimum(example, most_trips=10))
    assert "for the changed model" in repr(plan)


@each_solver
def test_a_new_variable_and_objective(example, solver):
    model = evrp.Model(example, solver)
    peak = new_variable(model)
    model.add(model.vehicles.groupby("period").sum() <= peak, "peak")
    model.solver_model.setObjective(model.cost + 20 * peak + 7)
    plan = model.solve()
    busiest = plan.services.groupby("period")["vehicles"].sum().max()
    assert model.value(peak) == pytest.approx(busiest) and plan.lower_bound is None

    def capped(most):
        other = evrp.Model(example)
        other.add(other.vehicles.groupby("period").sum() <= most)
        return other.solve().cost + 20 * most + 7

    found = plan.summary["model"]
    assert (
        found["objective"] == pytest.approx(plan.cost + 20 * busiest + 7) and not found["objective_is_cost"]
    )
    assert found["objective"] <= min(capped(busiest - 1), capped(busiest + 1)) + 1e-6


@each_solver
def test_an_objective_may_be_maximised(solver):
    city = tiny(0)
    model = evrp.Model(city, solver)
    sense = gp.GRB.MAXIMIZE if solver == "gurobi" else highspy.ObjSense.kMaximize
    model.solver_model.setObjective(model.vehicles.sum(), sense)
    found = model.solve().summary["model"]
    assert found["objective"] == found["bound"] == 2 * city.hubs["vehicles"].sum()
    model.solver_model.setObjective(model.on_demand.sum(), sense)
    with pytest.raises(evrp.InputError, match="improve without end"):
        model.solve()


def test_gurobis_own_kinds_of_constraint_are_kept(example):
    model = evrp.Model(example, "gurobi")
    most = model.solver_model.addVar(ub=1)
    model.solver_model.addGenConstrMax(most, list(model.vehicles))
    plan = model.solve()
    linear = evrp.Model(example)
    linear.add(linear.vehicles <= 1)
    assert plan.services["vehicles"].max() == 1 and plan.cost == pytest.approx(linear.solve().cost)


@each_solver
def test_hiring_that_a_constraint_demands_is_in_the_plan(example, solver):
    model = evrp.Model(example, solver)
    model.add(model.on_demand.sum() >= 30)
    plan = model.solve()
    assert plan.on_demand["containers"].sum() >= 30 and evrp.check(example, plan) == []
    assert plan.cost == pytest.approx(plan.summary["model"]["objective"])
    assert plan.trips["total_cost"].sum() == pytest.approx(plan.cost)


@each_solver
def test_what_cannot_be_met_is_named(example, solver):
    model = evrp.Model(example, solver)
    model.add(model.vehicles.sum() <= 1000)
    model.add(model.miles <= 1, "short")
    with pytest.raises(evrp.InputError, match=r"(?s)cannot be met.*breaks:\n- short: [\d.]+, above 1$"):
        model.solve()
    with pytest.raises(evrp.InputError, match="solve it first"):
        model.value(model.miles)


def test_a_loosened_rule_is_blamed_on_the_change(example):
    model = evrp.Model(example, repositioning=False)
    for first in model.fleet.loc[example.periods[0]]:
        model.solver_model.changeColBounds(first.index, 0, 100)
    with pytest.raises(evrp.InputError, match="has loosened"):
        model.solve()


def test_the_series_are_labelled_as_the_plans_tables(example):
    example = replace(
        example, demand=example.demand.assign(period=example.demand["period"].map("2026-03-0{}".format))
    )
    example = replace(example, periods=tuple(map("2026-03-0{}".format, example.periods)))
    model = evrp.Model(example)
    model.add(model.vehicles <= pd.Series(2, model.vehicles.index[::-1]))
    plan = model.solve()
    for name, table in (("vehicles", plan.services), ("on_demand", plan.on_demand), ("fleet", plan.fleet)):
        values = model.value(getattr(model, name))
        table = table.set_index(values.index.names).iloc[:, 0]
        assert values[values > 0].to_dict() == table[table > 0].to_dict()
    assert model.vehicles.iloc[12].name == "vehicles_12" and model.flow.index.is_monotonic_increasing
    sent = model.value(model.flow).reset_index().query("gateway == origin").groupby("period")["flow"].sum()
    assert sent.to_dict() == example.demand.groupby("period")["containers"].sum().to_dict()
    assert model.value((model.routes["cost"] * model.vehicles).sum()) == pytest.approx(
        plan.metrics["scheduled_cost"]
    )


def test_a_larger_model_starts_from_the_default_plan_or_from_one_near_it():
    city = small_city().first_periods(2)
    default = evrp.solve(city, effort=0.05)
    model = evrp.Model(city)
    model.add(model.vehicles.sum() <= default.metrics["services"])
    assert model.solve(node_limit=0, gap=0.9, start=default).cost <= default.cost + 1e-6
    model.add(model.vehicles.sum() <= default.metrics["services"] - 2)
    plan = model.solve(gap=0.9, start=default)
    assert plan.metrics["services"] <= default.metrics["services"] - 2 and plan.cost < 1.2 * default.cost


def test_a_cap_on_a_large_model_is_met_by_pricing_it_with_no_help_from_the_solver(monkeypatch):
    monkeypatch.setattr("evrp.run.worker.in_worker", lambda: True)
    monkeypatch.setattr("evrp.model.changed.solve_program", None)
    city = small_city().first_periods(2)
    default = evrp.solve(city)
    model, cap = evrp.Model(city), 0.995 * default.metrics["emissions_tons"]
    model.add(model.emissions_tons <= cap)
    plan = model.solve(gap=0.1)
    assert plan.metrics["emissions_tons"] <= cap and plan.cost < 1.05 * default.cost


def test_mistakes_are_named(example, tmp_path):
    model = evrp.Model(example)
    for mistake, message in [
        (lambda: evrp.Model("city"), "takes an Instance"),
        (lambda: evrp.Model(example, "cplex"), "unknown solver"),
        (lambda: model.add(model.vehicles.sum()), "takes a comparison"),
        (lambda: model.add("vehicles <= 3"), "takes a comparison"),
        (lambda: model.add(np.False_), "is false"),
        (lambda: model.add(model.vehicles.sum() <= 3, "a b"), "name"),
        (lambda: model.write(tmp_path / "city.txt"), r"\.mps or \.lp"),
        (lambda: model.solve(gap=5), "a fraction"),
        (lambda: model.solve(node_limit=0.5), "whole number"),
    ]:
        with pytest.raises(evrp.InputError, match=message):
            mistake()
