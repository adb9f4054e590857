"""Comparing the columns of a result table: by how much, and how surely."""

import math
from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from evrp.results.metrics import LABELS
from evrp.results.plan import Plan
from evrp.study.tables import BOUND

COST = LABELS["total_cost"]


class Estimate(NamedTuple):
    """A figure from our plans, and the range in which that of optimal plans must lie. NaN is unknown."""

    value: float
    low: float = math.nan
    high: float = math.nan


def percent_below(new: float, old: float) -> float:
    """How far `new` lies below `old`. Nothing can be said of a share of zero."""
    return round(100 * (1 - float(new) / float(old)), 9) if old else math.nan


def saving(new: pd.Series, old: pd.Series, row: str = COST) -> Estimate:
    """The percentage by which column `new` is below column `old`.

    Each optimum lies between its bound and its cost, which gives a range for the total cost only.
    """
    value = percent_below(new[row], old[row])
    if row != COST or BOUND not in new:
        return Estimate(value)
    return Estimate(value, percent_below(new[COST], old[BOUND]), percent_below(new[BOUND], old[COST]))


def savings(table: pd.DataFrame | None, pairs: Mapping[str, Sequence[str]]) -> dict[str, Estimate]:
    """The `saving` for each (new, old) or (new, old, row) whose two columns are in `table`."""
    return {
        name: saving(table[new], table[old], *row)
        for name, (new, old, *row) in pairs.items()
        if table is not None and new in table and old in table
    }


def savings_table(ours: Mapping[str, Estimate], paper: Mapping[str, Estimate]) -> pd.DataFrame:
    """A row for each of our savings, beside the paper's. A column that nobody has is left out."""
    columns = ["saved (%)", "proven at least", "proven at most"]
    table = pd.DataFrame(list(ours.values()), list(ours), columns, dtype=float)
    table["paper"] = pd.Series({name: found.value for name, found in paper.items()}, dtype=float)
    return table.dropna(axis=1, how="all")


def budget(plan: Plan) -> str:
    """The limits that a solve was given."""
    options = plan.summary["options"]
    clock = f", {options['time_limit']:g} s" if options["time_limit"] else ""
    gap = f", gap {options['gap']:.0%}" if options["gap"] else ""
    return f"effort {options['effort']:g}{clock}{gap}"


def with_budgets(columns: pd.DataFrame, plans: Mapping[str, Plan]) -> pd.DataFrame:
    """`Study.columns` with one more row, the budget of each solve."""
    budgets = pd.DataFrame({name: {"Budget": budget(plan)} for name, plan in plans.items()})
    return pd.concat([columns, budgets]).rename_axis("metric")


def plot_savings(ax: Axes, ours: Mapping[str, Estimate], paper: Mapping[str, Estimate]) -> None:
    """A dot for each of our savings, a bar for its certified range and a cross beside it for the paper's."""
    names = list(ours)
    frame = pd.DataFrame(list(ours.values()), columns=Estimate._fields, dtype=float)
    ax.axhline(0, color="0.3", linewidth=0.8)
    if frame["low"].notna().any():
        ax.vlines(frame.index, frame["low"], frame["high"], "C0", lw=9, alpha=0.3, label="certified range")
    ax.plot(frame["value"], "o", color="C0", label="our plans")
    if paper:
        theirs = [paper[name].value if name in paper else math.nan for name in names]
        ax.plot(frame.index + 0.12, theirs, "X", color="0.15", markersize=8, label="paper")
    ax.set_xticks(frame.index, names)
    ax.set_xlim(-0.5, max(len(names), 1) - 0.5)
    ax.legend()


def __getattr__(name: str) -> Any:
    if name not in ("finding", "how_sure", "in_words"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("evrp.release1.wording"), name)
