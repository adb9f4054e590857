"""A pandas Series of a solver's variables, on which sums and comparisons do what a modeller expects."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from highspy import highs_linear_expression


def _plain(number: Any) -> Any:
    return number.item() if isinstance(number, np.generic) else number


class _HighsSum(highs_linear_expression):
    """Takes NumPy's whole numbers too, such as a column's sum, which highspy's own expression refuses."""

    __slots__ = ()
    __array_ufunc__ = None  # so that NumPy leaves `number >= sum` to this class


def _lenient(name: str) -> Callable[[Any, Any], Any]:
    def operate(self: Any, other: Any) -> Any:
        result = getattr(highs_linear_expression, name)(self, _plain(other))
        return (
            _HighsSum(result) if isinstance(result, highs_linear_expression) and not result.bounds else result
        )

    return operate


for _name in ("le", "ge", "eq", "add", "radd", "sub", "rsub", "mul", "rmul", "truediv"):
    setattr(_HighsSum, f"__{_name}__", _lenient(f"__{_name}__"))


class Terms(pd.Series):
    """Variables or linear expressions. Selecting, grouping and arithmetic give another such Series."""

    __pandas_priority__ = 3001  # above a plain Series, so that `miles * vehicles` is one of these too

    @property
    def _constructor(self) -> type["Terms"]:
        return Terms

    def sum(self, *arguments: Any, **options: Any) -> Any:
        """In linear time, where pandas would copy the growing expression for each term."""
        if self.dtype != object or self.empty:
            return super().sum(*arguments, **options)
        first, *others = self.to_numpy()
        total = first + 0
        for term in others:
            total += term
        return _HighsSum(total) if isinstance(total, highs_linear_expression) else total

    def _compared(self, other: Any, relation: Callable[[Any, Any], Any]) -> pd.Series:
        """A constraint for each term. pandas would ask each of them whether it is true."""
        if self.dtype != object:
            return relation(pd.Series(self), other)
        if isinstance(other, pd.Series) and not other.index.equals(self.index):
            other = other.reindex(self.index)
            if other.isna().any():
                raise ValueError(f"the limits have no entry for {other.index[other.isna()][0]!r}")
        limits = list(other) if pd.api.types.is_list_like(other) else [other] * len(self)
        if len(limits) != len(self):
            raise ValueError(f"there are {len(limits)} limits for {len(self)} terms")
        constraints = map(relation, self.to_numpy(), map(_plain, limits))
        return pd.Series(np.fromiter(constraints, object, len(self)), self.index)

    def __le__(self, other: Any) -> Any:
        return self._compared(other, operator.le)

    def __ge__(self, other: Any) -> Any:
        return self._compared(other, operator.ge)

    def __eq__(self, other: Any) -> Any:
        return self._compared(other, operator.eq)
