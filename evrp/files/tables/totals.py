"""Rows of totals, which would count everything twice."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from evrp.files.cells.grid import Grid
from evrp.files.cells.table import Report, some, where
from evrp.files.cells.vocabulary import TOTALS
from evrp.files.cells.words import words

_QUICK = re.compile("(?i)tot|s[uo]m|gesamt|razem|[计計]")
_BESIDE = TOTALS | {"grand", "general", "generale", "geral", "sub", "sous", "overall", "all", "row", "column"}


def says_total(cell: Any) -> bool:
    """Whether one of a cell's words means a total. `All` is what a pivot table of pandas calls it."""
    if not isinstance(cell, str):
        return False
    return cell == "All" or (bool(_QUICK.search(cell)) and not TOTALS.isdisjoint(words(cell)))


def without_totals(
    grid: Grid, keys: Sequence[int], anchor: int | None, is_hub: Callable[[Any], Any], report: Report
) -> Grid:
    """The grid without its rows of totals. `keys` are the columns that say what a row is about.

    Such a row has `Total` or `North total` for a key, where no hub is called so. Or its `anchor`, which every
    true row fills, is blank, and it has the word elsewhere or is the last row and holds a column's sum.
    """

    def is_label(cell: Any) -> bool:
        if not says_total(cell) or is_hub(cell):
            return False
        rest = " ".join(word for word in cell.split() if not set(words(word)) <= _BESIDE)
        return not re.search(r"[^\W\d]", rest) or bool(is_hub(rest))

    body = grid.body
    total = pd.Series(False, body.index)
    for key in keys:
        total |= where(body[key], is_label)
    if anchor is not None and len(loose := body[~grid.filled[anchor] & grid.filled.any(axis=1)]):
        worded = loose.astype(object).map(lambda cell: says_total(cell) and not is_hub(cell.strip()))
        total[loose.index[worded.any(axis=1)]] = True
        last = loose.index[-1]
        if not grid.filled.loc[last, keys].any() and not grid.filled.loc[last + 1 :, anchor].any():
            total[last] |= _holds_a_sum(body[~total | (body.index == last)].loc[:last])
    if anchor is not None and not keys and len(end := body[grid.filled[anchor]].tail(1)):
        is_summed = any(map(is_label, end.iloc[0])) and _holds_a_sum(body.loc[: end.index[0], [anchor]])
        total[end.index[0]] |= is_summed  # a spreadsheet sums coordinates as readily as weights
    if not total.any():
        return grid
    report.notes.append(f"{grid.source}: totals left out, in row(s) {some(body.index[total])}")
    return replace(grid, body=body[~total])


def _holds_a_sum(body: pd.DataFrame) -> bool:
    figures = body.astype(str).apply(
        lambda cells: pd.to_numeric(cells.str.replace(",", "."), errors="coerce")
    )
    return len(body) > 2 and bool(np.isclose(figures.iloc[:-1].sum(), figures.iloc[-1].astype(float)).any())
