"""Model (1)-(11), open to a user's own constraints, variables and objective."""

import math
import os
import re
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from evrp.errors import InputError, SolveError
from evrp.files.atomic import write_file
from evrp.methods.contract import Options, Outcome, share_of
from evrp.methods.exact import refuse_oversized
from evrp.methods.start import all_on_demand
from evrp.model.changed import ChangedProgram, Changes, added_rows, relative_gap, strict
from evrp.model.decisions import Decisions
from evrp.model.formulation import Formulation
from evrp.model.job import Program, Result
from evrp.model.labels import arc_table, labels_of, route_table
from evrp.model.paths import without_cycles
from evrp.model.terms import Terms
from evrp.network.distances import Floats
from evrp.network.graph import build_network
from evrp.network.instance import Instance
from evrp.network.parameters import PAPER_STOPS
from evrp.results.build import BrokenPlan, build_plan, candidates, decisions_of
from evrp.results.fuels import EMISSIONS, FACTORS
from evrp.results.plan import Plan
from evrp.run import worker
from evrp.run.lagrangian import priced_plans
from evrp.run.options import checked
from evrp.run.pool import open_pool
from evrp.run.progress import StatusLine
from evrp.run.record import Clock
from evrp.run.solve import SMALL_MODEL, solve

_GROUPS = ("vehicles", "flow", "on_demand", "fleet")  # the formulation's columns, in order
_START_SHARE = 1 / 3  # of a time limit, for the default method's plan
_SHOWN = 5  # broken constraints in an error


class Model:
    """Model (1)-(11) for a city, in the solver's own variables. `solve` gives an ordinary checked plan.

    vehicles: by period and `stops`.
    flow: containers by period, `gateway`, `direction`, and the arc's `origin` and `destination`.
    on_demand: containers by period, and the arc's `origin` and `destination`.
    fleet: vehicles on hand as a period starts, by period and `hub`.
    routes, arcs: tables of miles, hours and costs, indexed as `vehicles` and `on_demand` are in one period.
    solver_model: the `highspy.Highs` or `gurobipy.Model`, for new variables and objectives.
    """

    def __init__(
        self,
        instance: Instance,
        solver: str = "highs",
        *,
        repositioning: bool = True,
        relays: bool = True,
        cyclic: bool = False,
    ) -> None:
        if not isinstance(instance, Instance):
            raise InputError(f"Model takes an Instance, not a {type(instance).__name__}: use evrp.read")
        self.instance = instance
        self._rules: dict[str, Any] = {"repositioning": repositioning, "relays": relays, "cyclic": cyclic}
        self._options = checked(Options(solver=solver, **self._rules), has_start=False)
        self._default: dict[int, Plan] = {}  # the default method's plan, by seed
        tours = self._default_plan(0, None) if instance.parameters.max_stops > PAPER_STOPS else None
        self._city = candidates(instance, tours)
        self._network = build_network(self._city, repositioning, relays)
        refuse_oversized(self._network)
        self._formulation = Formulation(self._network, cyclic)
        program = self._formulation.program
        self._original = replace(program, integer=np.ones(len(program.cost), bool))  # (11)
        labels, names = labels_of(self._formulation, instance.periods), np.empty(len(program.cost), object)
        columns = self._formulation.groups(np.arange(len(names)))
        for group, index, at in zip(_GROUPS, labels, columns, strict=True):
            at[: len(index)] = at[index.argsort()]  # a sorted Series is quick to select from
            names[at] = [f"{group}_{position}" for position in range(len(at))]
        self._editable = import_module(f"evrp.model.{solver}").Editable(self._original, names.tolist())
        self.solver_model = self._editable.model
        self._columns = np.fromiter(self._editable.variables, object, len(names))
        self.vehicles, self.flow, self.on_demand, self.fleet = (
            Terms(self._columns[at[: len(index)]], index.sort_values(), name=group)
            for group, index, at in zip(_GROUPS, labels, columns, strict=True)
        )
        self.routes, self.arcs = route_table(self._network), arc_table(self._network)
        self._values: Floats | None = None  # of every column, in the last solve

    @property
    def cost(self) -> Any:
        """Objective (1), as an expression."""
        paid = np.flatnonzero(self._original.cost)
        return Terms(self._columns[paid] * self._original.cost[paid]).sum()

    @property
    def miles(self) -> Any:
        """The metric `travel_miles`, as an expression."""
        return (self.vehicles * self.routes["miles"]).sum() + (self._hired_trips * self.arcs["miles"]).sum()

    @cached_property
    def _hired_trips(self) -> pd.Series:
        """The containers on demand over what a hired trip holds, rounded up."""
        if (holds := self.instance.parameters.on_demand_capacity) == 1:
            return self.on_demand
        trips = Terms(np.fromiter(self._editable.integers(len(self.on_demand)), object), self.on_demand.index)
        self.add(holds * trips - self.on_demand >= 0)
        self.add(holds * trips - self.on_demand <= holds - 1)
        return trips

    @property
    def emissions_tons(self) -> Any:
        """The metric of that name, as an expression: CO2-eq at the paper's diesel factor."""
        return self.miles * (float(FACTORS.loc[EMISSIONS, "Diesel"]) / 1000)

    def add(self, constraints: Any, name: str = "") -> None:
        """Add a constraint, or each one of a Series or a list. Errors and written files use the `name`."""
        if not re.fullmatch(r"([A-Za-z]\w*)?", name, re.ASCII):
            raise InputError(f"the name {name!r} would spoil a written file: use letters, digits and _")
        several = isinstance(constraints, Iterable) and not isinstance(constraints, str)
        for position, one in enumerate(constraints if several else [constraints]):
            if isinstance(one, bool | np.bool_):
                if not one:
                    raise InputError("a constraint has no variable in it, and is false, so it cannot be met")
                continue
            try:
                self._editable.add(one, f"{name}_{position}" if name and several else name)
            except TypeError:
                raise InputError(
                    "add takes a comparison of this model's variables, such as model.vehicles.sum() <= 310, "
                    f"not a {type(one).__name__}"
                ) from None

    def write(self, path: str | os.PathLike[str]) -> None:
        """Save the model as it is now, as an .mps or .lp file."""
        if (suffix := Path(path).suffix.lower()) not in (".mps", ".lp"):
            raise InputError(f"cannot write a model as {Path(path).name}: end the name with .mps or .lp")
        with TemporaryDirectory(prefix="evrp-") as scratch:
            self._editable.write(str(draft := Path(scratch, f"model{suffix}")))
            write_file(path, draft.read_bytes())

    def value(self, terms: Any) -> Any:
        """The value of a variable, an expression or a Series of them in the last solve's plan."""
        if self._values is None:
            raise InputError("the model has no values yet: solve it first")
        if isinstance(terms, pd.Series):
            return pd.Series([self.value(term) for term in terms], terms.index, float, terms.name)
        try:
            return self._editable.value(terms, self._values)
        except IndexError:
            raise InputError("a variable was added after the last solve: solve again") from None

    def solve(
        self,
        *,
        gap: float = 0.0,
        time_limit: float | None = None,
        node_limit: int | None = None,
        seed: int = 0,
        start: Plan | None = None,
    ) -> Plan:
        """The best plan found that keeps every change. It has passed the checker.

        gap, time_limit, seed: as in `evrp.solve`, where the gap is that of this model's objective.
        node_limit: the most branch-and-bound nodes. Unlike a time limit, it gives the same plan each time.
        start: a plan to begin from, in place of the default method's.
        """
        if start is not None and not isinstance(start, Plan):
            raise InputError(f"start takes a Plan, not a {type(start).__name__}")
        if node_limit is not None and (type(node_limit) is not int or node_limit < 0):
            raise InputError(f"node_limit is {node_limit!r}: it must be a whole number of 0 or more")
        options = checked(replace(self._options, gap=gap, time_limit=time_limit, seed=seed), has_start=False)
        clock, self._values = Clock(options.time_limit), None
        program, sign = self._editable.read()
        if len(program.cost) < len(self._columns):
            raise InputError("a variable of model (1)-(11) was deleted: fix it at zero instead")
        changes = Changes.between(self._original, program)
        first = start or self._default_plan(options.seed, options.time_limit)
        search = ChangedProgram(
            program=strict(program),
            sign=sign,
            is_flow=np.repeat([name == "flow" for name in _GROUPS], self._formulation.sizes),
            bound=None if start or changes.objective or changes.loosened else first.lower_bound,
            solver=options.solver,
            seed=options.seed,
            gap=options.gap or 0.0,
            node_limit=node_limit,
            seconds_left=clock.seconds_left,
        )
        starts = decisions_of(first, self._network), all_on_demand(self._network)
        plans = [self._formulation.values(decisions) for decisions in starts]
        if len(self._columns) > SMALL_MODEL and not changes.loosened:
            in_time = share_of(clock.seconds_left, _START_SHARE)
            plans += priced_plans(self._formulation, program, plans[0], options, in_time)
        result = _run(search, plans)
        if result.values is None:
            raise self._no_plan(result.status, program, plans[0])

        decisions, values = self._as_plan(search, result.values)
        outcome = Outcome(decisions, None if changes else result.bound, result.status)
        hired = self._formulation.groups(values[: len(self._columns)])[2].reshape(self._network.periods, -1)
        try:
            plan = build_plan(
                self.instance,
                self._network,
                outcome,
                replace(options, method="Model"),
                clock.elapsed(),
                routes=self._city.routes,
                hired=hired.astype(np.int64),
            )
        except BrokenPlan as broken:
            raise (_loosened(*broken.rules) if changes.loosened else broken) from None
        if changes:
            plan.summary["model"] = _own_figures(changes, program.objective(values), result.bound, sign)
        self._values = values
        return plan

    def _default_plan(self, seed: int, time_limit: float | None) -> Plan:
        """With tours, it is always the plan that brought this model's routes."""
        seed = 0 if self.instance.parameters.max_stops > PAPER_STOPS else seed
        limit = time_limit and _START_SHARE * time_limit
        plan = self._default.get(seed) or solve(self.instance, seed=seed, time_limit=limit, **self._rules)
        if plan.status != "time limit":
            self._default[seed] = plan
        return plan

    def _as_plan(self, search: ChangedProgram, values: Floats) -> tuple[Decisions, Floats]:
        """A plan has no flow in circles, and hires only what lacks a seat unless a change demands more."""
        formulation, size = self._formulation, len(self._columns)
        found = formulation.decisions(values[:size])
        try:
            decisions = Decisions(found.vehicles, without_cycles(self._network, found.flow))
        except SolveError:
            raise _loosened("some demand is not met") from None
        lean = formulation.values(decisions)
        if np.array_equal(lean, values[:size]):
            return decisions, values
        as_hired = lean.copy()
        formulation.groups(as_hired)[2][:] = formulation.groups(values[:size])[2]
        worst = search.program.objective(values) + 1e-7 * abs(search.program.objective(values)) + 1e-9
        for plan in (lean, as_hired):
            if (whole := search.completed(plan)) is not None and search.program.objective(whole) <= worst:
                return decisions, whole
        if not np.array_equal(formulation.groups(lean)[3], formulation.groups(values[:size])[3]):
            raise _loosened("the fleet is not the one that the city's hubs have")
        raise InputError(
            "the changed model is best served by containers that travel in a circle, which no plan holds: "
            "bound model.flow, or give it a cost"
        )

    def _no_plan(self, status: str, program: Program, default: Floats) -> Exception:
        if status == "unbounded":
            return InputError("the objective has no optimum, since it can improve without end: add a limit")
        if status != "infeasible":
            return SolveError(
                f"no plan that keeps the added constraints was found before the {status}: raise the limit, "
                f"loosen them, or give a start that keeps them.{self._broken_by(program, default)}"
            )
        return InputError(
            "the added constraints cannot be met: the changed model is infeasible, although model (1)-(11) "
            f"alone has a plan. Loosen one, in a new Model.{self._broken_by(program, default)}"
        )

    def _broken_by(self, program: Program, plan: Floats) -> str:
        """The added rows that a plan breaks, of those that hold no added variable."""
        first, (rows, added) = len(self._original.row_lower), added_rows(self._original, program)
        level, lower, upper = added @ plan, program.row_lower[rows], program.row_upper[rows]
        lines = [
            f"\n- {self._editable.row_name(int(rows[at])) or f'added constraint {rows[at] - first + 1}'}: "
            + f"{level[at]:.6g}, "
            + (f"above {upper[at]:.6g}" if level[at] > upper[at] else f"below {lower[at]:.6g}")
            for at in np.flatnonzero((level > upper) | (level < lower))[:_SHOWN].tolist()
        ]
        return "".join([" The start plan breaks:", *lines]) if lines else ""

    def __repr__(self) -> str:
        program = self._editable.read()[0]
        changes, (rows, columns) = Changes.between(self._original, program), program.matrix.shape
        return (
            f"Model for {self._options.solver}: {columns:,} variables ({changes.variables:,} added) and "
            f"{rows:,} constraints ({changes.constraints:,} added)"
            + ", with a new objective"
            * changes.objective
        )


def _own_figures(changes: Changes, objective: float, bound: float | None, sign: int) -> dict[str, Any]:
    """What a plan's summary says of a changed model, from the figures of the minimised program."""
    gap = math.inf if bound is None else relative_gap(objective, bound)
    return {
        "added_constraints": changes.constraints,
        "added_variables": changes.variables,
        "objective": sign * objective,
        "objective_is_cost": not changes.objective,
        "bound": None if bound is None else sign * min(bound, objective),
        "gap": gap if gap < math.inf else None,
    }


def _loosened(*rules: str) -> InputError:
    return InputError(
        "\n- ".join(["a change has loosened model (1)-(11), whose rules every plan must keep:", *rules])
    )


def _run(search: ChangedProgram, plans: list[Floats]) -> Result:
    """HiGHS may overrun a limit and ignore Ctrl-C, so a large model goes to a process that can be ended."""
    with StatusLine("Model", quiet=worker.in_worker()) as status:
        if search.solver != "highs" or len(search.program.cost) <= SMALL_MODEL or worker.in_worker():
            return search.run(plans, status.notice)
        with open_pool(1) as pool:
            return pool.submit(
                "the model", search.run, plans, worker.report, on_report=status.notice
            ).result()
