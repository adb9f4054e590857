"""A linear program that stays in HiGHS, so that the simplex method resumes after each change."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from evrp.errors import SolveError
from evrp.model.highs import _checked, _loaded
from evrp.model.job import Job, Program
from evrp.network.distances import Floats, Ints


class Simplex:
    """For small programs that are known to have an optimum: it has no time limit, and takes no interrupt."""

    def __init__(self, program: Program) -> None:
        self._highs: Any = _loaded(Job(program=program))  # its stubs lack methods that it has
        _checked(self._highs.setOptionValue("solver", "simplex"), "the simplex method")
        # A thread that has run HiGHS refuses any other count of threads, as a user's model may ask for.
        self._thread = ThreadPoolExecutor(1)

    def solve(self) -> tuple[Floats, Floats]:
        """An optimal vertex, and the rows' dual values."""
        _checked(self._thread.submit(self._highs.run).result(), "to solve a linear program")
        if (ending := self._highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
            raise SolveError(f"HiGHS stopped with {self._highs.modelStatusToString(ending)!r}")
        solution = self._highs.getSolution()
        return np.array(solution.col_value), np.array(solution.row_dual)

    def add_columns(self, cost: Floats, matrix: sparse.csc_array) -> None:
        """Each may take any value from zero up."""
        limits = np.zeros(len(cost)), np.full(len(cost), np.inf)
        entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        _checked(self._highs.addCols(len(cost), cost, *limits, *entries), "new columns")

    def delete_columns(self, columns: Ints) -> None:
        _checked(self._highs.deleteCols(len(columns), columns), "to delete columns")

    def limit_rows(self, lower: Floats, upper: Floats) -> None:
        _checked(self._highs.changeRowsBounds(len(lower), np.arange(len(lower)), lower, upper), "new limits")
