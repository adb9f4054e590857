"""HiGHS, the default solver. It reports mistakes by return code, so every call is checked."""

from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from evrp.errors import InputError, SolveError
from evrp.model.job import Job, Program
from evrp.network.distances import Floats

_OLDEST = (1, 16, 1)  # presolve in earlier versions can give a wrong optimum
_BOUND_ONLY = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,  # no strong branching
}
_STATUS = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": "infeasible",
    "kSolutionLimit": "work limit",
    "kIterationLimit": "work limit",
    "kTimeLimit": "time limit",
    "kInterrupt": "time limit",
    "kHighsInterrupt": "time limit",
}


def run(job: Job) -> str:
    """Solve, and say why the solver stopped."""
    highs = _loaded(job)
    mixed = job.program.integer.any()

    def check_in(event: Any) -> None:
        if mixed:
            job.bound = max(job.bound, event.data_out.mip_dual_bound)
        if job.stop:
            event.interrupt()

    (highs.cbMipInterrupt if mixed else highs.cbSimplexInterrupt).subscribe(check_in)
    highs.cbMipImprovingSolution.subscribe(
        lambda event: job.found.append(np.array(event.data_out.mip_solution))
    )
    if job.start is not None and mixed:  # last, since a change to the model drops it
        start = highspy.HighsSolution()
        start.col_value = job.start.tolist()
        _checked(highs.setSolution(start), "the start")
    highs.run()
    ending, info = highs.getModelStatus(), highs.getInfo()
    if ending.name == "kMemoryLimit":
        raise MemoryError
    if ending.name not in _STATUS:
        raise SolveError(f"HiGHS stopped with {highs.modelStatusToString(ending)!r}: try solver 'gurobi'")
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        job.found.append(np.array(highs.getSolution().col_value))
    if mixed:
        job.bound = max(job.bound, info.mip_dual_bound)
    elif ending.name == "kOptimal":  # an unfinished linear program proves nothing
        job.bound = info.objective_function_value
    return _STATUS[ending.name]


def interior_prices(program: Program) -> Floats | None:
    """The rows' dual values in a linear program, from the middle of all that are optimal, or near it.

    None if the interior-point method did not converge.
    """
    job = Job(program=program, presolve=False)

    def work() -> Floats | None:
        highs = _loaded(job)
        for name, value in (("solver", "ipx"), ("run_crossover", "off")):
            _checked(highs.setOptionValue(name, value), f"option {name} = {value!r}")
        highs.cbIpmInterrupt.subscribe(lambda event: event.interrupt() if job.stop else None)
        highs.run()
        return np.array(highs.getSolution().row_dual) if highs.getModelStatus().name == "kOptimal" else None

    with ThreadPoolExecutor(1) as fresh:  # in a thread that has run HiGHS, its thread count cannot change
        try:
            prices = fresh.submit(work)
            while wait([prices], 0.5).not_done:  # an endless wait would ignore Ctrl-C on Windows
                pass
            return prices.result()
        finally:
            job.stop = True


class Editable:
    """A program as a `highspy.Highs` model that a user may change."""

    def __init__(self, program: Program, names: list[str]) -> None:
        self.model: Any = _loaded(Job(program=program))
        for column, name in enumerate(names):
            self.model.passColName(column, name)
        self.variables = [highspy.highs_var(column, self.model) for column in range(len(names))]

    def add(self, constraint: Any, name: str) -> None:
        if not isinstance(constraint, highspy.highs_linear_expression) or constraint.bounds is None:
            raise TypeError
        self.model.addConstr(constraint, name or None)

    def integers(self, count: int) -> list[Any]:
        return list(self.model.addIntegrals(count))

    def read(self) -> tuple[Program, int]:
        """The model as it is now. If it is maximised, its objective is negated and the sign is -1."""
        if self.model.getHessianNumNz():
            raise InputError("HiGHS cannot solve a quadratic objective over whole numbers: use a linear one")
        self.model.ensureColwise()
        lp, kinds = self.model.getLp(), highspy.HighsVarType
        if not set(lp.integrality_) <= {kinds.kContinuous, kinds.kInteger}:
            raise InputError("a semi-continuous variable is not supported: write it with a binary variable")
        sign, entries = -1 if lp.sense_ == highspy.ObjSense.kMaximize else 1, lp.a_matrix_
        program = Program(
            cost=sign * np.array(lp.col_cost_),
            offset=sign * lp.offset_,
            matrix=sparse.csc_array(
                (entries.value_, entries.index_, entries.start_), (lp.num_row_, lp.num_col_)
            ),
            row_lower=np.array(lp.row_lower_),
            row_upper=np.array(lp.row_upper_),
            lower=np.array(lp.col_lower_),
            upper=np.array(lp.col_upper_),
            integer=np.array([kind == kinds.kInteger for kind in lp.integrality_] or [False] * lp.num_col_),
        )
        return program, sign

    def row_name(self, row: int) -> str:
        return self.model.getRowName(row)[1]

    def value(self, term: Any, values: Floats) -> float:
        return float(highspy.highs_linear_expression(term).evaluate(values))

    def write(self, path: str) -> None:
        copy = highspy.Highs()  # writing gives names to the rows and columns that have none
        copy.silent()
        _checked(copy.passModel(self.model.getModel()), "the model")
        _checked(copy.writeModel(path), "to write the model")


def _loaded(job: Job) -> highspy.Highs:
    highs, program = highspy.Highs(), job.program
    if (highs.versionMajor(), highs.versionMinor(), highs.versionPatch()) < _OLDEST:
        raise SolveError(f"HiGHS {highs.version()} can give wrong optima: run `pip install -U highspy`")
    options: dict[str, Any] = {
        "output_flag": False,
        "threads": 1,
        "random_seed": int(job.seed),
        "mip_rel_gap": float(job.gap),
        "time_limit": float(job.seconds),
        "presolve": "choose" if job.presolve else "off",
    }
    if not job.heuristics:
        options |= _BOUND_ONLY
    if job.node_limit is not None:
        options["mip_max_nodes"] = job.node_limit
    for name, value in options.items():
        _checked(highs.setOptionValue(name, value), f"option {name} = {value!r}")
    matrix = sparse.csc_array(program.matrix)
    sizes = matrix.shape[1], matrix.shape[0], matrix.nnz
    form = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), program.offset
    vectors = program.cost, program.lower, program.upper, program.row_lower, program.row_upper
    entries = matrix.indptr, matrix.indices, matrix.data, program.integer.astype(np.int32)
    _checked(highs.passModel(*sizes, *form, *vectors, *entries), "the model")
    return highs


def _checked(code: highspy.HighsStatus, what: str) -> None:
    if code == highspy.HighsStatus.kError:
        raise SolveError(f"HiGHS refused {what}")
