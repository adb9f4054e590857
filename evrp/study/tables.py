"""Result tables as people read them: on screen, as CSV and as LaTeX."""

import re
from collections.abc import Collection, Hashable, Mapping
from numbers import Real
from typing import Any

import pandas as pd

from evrp.results.metrics import LABELS
from evrp.results.plan import Plan

BOUND, GAP, STATUS = "Lower bound ($)", "Certified gap (%)", "Status"

_NUMBER = re.compile(r"[+-](\d[\d,]*\.?\d*|\.\d+)([eE][+-]?\d+)?%?")
_LATEX = str.maketrans(
    {sign: "\\" + sign for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    | {"[": "{[}", "]": "{]}", "*": "{*}", "\n": " ", "\r": " "}  # [ and * would be read as part of \\
)


def readable(value: Any) -> str:
    """A cell with thousands marked and no more digits than a reader can use."""
    if pd.isna(value):
        return ""
    if isinstance(value, bool) or not isinstance(value, Real):
        return str(value)
    number = round(float(value), 9) + 0.0
    if abs(number) >= 1000 or number.is_integer():
        return f"{number:,.0f}"
    return f"{number:,.2f}" if abs(number) >= 0.1 else f"{number:.3g}"


def plan_columns(plans: Mapping[Any, Plan]) -> pd.DataFrame:
    """The paper's metric rows, then the bound, the gap and how the solve ended: one column a plan."""
    nan = float("nan")
    return pd.DataFrame(
        {
            name: {
                **{
                    row: nan if plan.metrics[k] is None else float(plan.metrics[k])
                    for k, row in LABELS.items()
                },
                BOUND: nan if plan.lower_bound is None else plan.lower_bound,
                GAP: nan if plan.gap is None else 100 * plan.gap,
                STATUS: plan.status,
            }
            for name, plan in plans.items()
        }
    )


def side_by_side(ours: pd.DataFrame, paper: pd.DataFrame) -> pd.DataFrame:
    """Each of our columns followed by the paper's of the same label, then the paper's other columns."""
    ours = ours.set_axis([title(label) for label in ours.columns], axis=1)
    theirs = paper.add_suffix(" (paper)")
    order = [name for label in ours.columns for name in (label, f"{label} (paper)")]
    both = pd.concat([ours, theirs], axis=1, sort=False)
    both = both.rename_axis(index=ours.index.names)
    return both[[name for name in dict.fromkeys([*order, *theirs.columns]) if name in both.columns]]


def title(label: Hashable) -> str:
    """A label of one or more levels on one line."""
    return ", ".join(str(part) for part in label if part != "") if isinstance(label, tuple) else str(label)


def positions(axis: pd.Index, labels: Collection[Hashable]) -> list[int]:
    """Where on an axis these labels are, whole or as one level."""
    wanted = {title(label) for label in labels}
    levels = [(label, *label) if isinstance(label, tuple) else (label,) for label in axis]
    return [at for at, parts in enumerate(levels) if wanted & {title(part) for part in parts}]


def flatten(frame: pd.DataFrame) -> pd.DataFrame:
    """One header row, and row labels as leading columns unless they merely count."""
    flat = frame.set_axis([title(label) for label in frame.columns], axis=1)
    if frame.index.names == [None] and pd.api.types.is_integer_dtype(frame.index):
        return flat
    names = [name or "" for name in frame.index.names]
    return flat.reset_index(names=names, allow_duplicates=True)


def to_csv(flat: pd.DataFrame, label: str) -> str:
    """Ten significant digits, and a last column that names the data."""

    def cell(value: Any) -> Any:
        if isinstance(value, float):
            return "" if pd.isna(value) else f"{value:.10g}"
        return value if isinstance(value, Real) or pd.isna(value) is True else _inert(str(value))

    cells = flat.astype(object).map(cell).rename(columns=_inert)
    cells.insert(len(cells.columns), "data", _inert(label), allow_duplicates=True)
    return cells.to_csv(index=False, lineterminator="\n")


def _inert(text: str) -> str:
    """Text that a spreadsheet will not take for a formula. Only a plain number may begin with a sign."""
    risky = text.lstrip().startswith(("=", "@", "+", "-")) or text.startswith(("\t", "\r"))
    return "'" + text if risky and not _NUMBER.fullmatch(text) else text


def to_latex(flat: pd.DataFrame, label: str) -> str:
    """A `booktabs` tabular, with a last line that names the data."""

    def line(cells: Any) -> str:
        return " & ".join(readable(cell).translate(_LATEX) for cell in cells) + r" \\"

    texts = [all(isinstance(cell, str) for cell in column.dropna()) for _, column in flat.items()]
    return "\n".join(
        [
            r"\begin{tabular}{" + "".join("l" if text else "r" for text in texts) + "}",
            r"\toprule",
            line(flat.columns),
            r"\midrule",
            *(line(row) for row in flat.itertuples(index=False)),
            r"\bottomrule",
            rf"\multicolumn{{{len(texts)}}}{{l}}{{\footnotesize Data: {label.translate(_LATEX)}}}",
            "\\end{tabular}\n",
        ]
    )
