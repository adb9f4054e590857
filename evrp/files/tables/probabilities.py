"""The probability of each scenario, from a column beside its demand."""

import math
from typing import Any

import pandas as pd

from evrp.files.cells.grid import Grid
from evrp.files.cells.numbers import parse_number
from evrp.files.cells.table import Report, Table, as_text, is_missing, some, tidy
from evrp.files.cells.words import word_set, words

_NAMES = word_set(
    "probability probabilities prob proba likelihood chance wahrscheinlichkeit eintrittswahrscheinlichkeit "
    "probabilite probabilidad probabilita probabilidade kans waarschijnlijkheid prawdopodobienstwo 概率"
)
_BESIDE = word_set("scenario szenario escenario of the de du del in en occurrence")
_PERCENT = word_set("percent pct percentage prozent pourcent pourcentage")
_EXACT = 1e-9  # a sum this near to 1 is left as it is
_ROUNDED = 0.002  # a sum this near is put down to rounding
_FARTHEST = 0.0201  # and one this near is scaled with a warning, as for 0.17 six times


def names_probability(header: str) -> bool:
    """`weight` alone is a load, but a `scenario weight` is a probability."""
    parts = [word for word in words(header) if word not in _PERCENT]
    core = [word for word in parts if word not in _BESIDE]
    return len(core) == 1 and (core[0] in _NAMES or (core[0] == "weight" and "scenario" in parts))


def _share(cell: Any, percent: bool) -> float:
    """A number, a percentage or a fraction such as 1/3. NaN is a blank."""
    if is_missing(cell):
        return math.nan
    text = as_text(cell)
    above, slash, below = text.strip("%％ ").partition("/")
    try:
        number = parse_number(above, None, grouped=False)
        number /= parse_number(below, None, grouped=False) if slash else 1
    except (ValueError, ZeroDivisionError):
        raise ValueError(f"{text!r} is not a probability: write one as 0.25, 25% or 1/4") from None
    if number < 0:
        raise ValueError(f"{text} is negative: write a probability from 0 to 1")
    return number / 100 if "%" in text or "％" in text or (percent and not slash) else number + 0.0


def read_probabilities(grid: Grid, at: int, owners: pd.Series, report: Report) -> pd.Series | None:
    """By scenario, from the column `at`. `owners` has each row's scenario. Any one of its rows may say it."""
    header, cells = grid.typed[at], grid.body[at].loc[owners.index]
    table = Table(grid.source, cells.to_frame("probability"), {"probability": header}, grid.dialect, report)
    source, problems = f"{grid.source}, column {header}", len(report.problems)
    in_percent = "%" in header or not _PERCENT.isdisjoint(words(header))
    shares = table.convert("probability", lambda cell: _share(cell, in_percent), float)
    if len(report.problems) > problems:
        return None
    if shares.isna().all():
        table.warn(f"the column {header!r} is empty, so all the scenarios are equally likely")
        return None
    found = shares.groupby(owners, sort=False).first()
    first = owners.map(found)
    table.refuse(
        ((shares - first).abs() > _EXACT) & ~pd.concat([owners, shares], axis=1).duplicated(),
        "probability",
        lambda row: (
            f"scenario {owners[row]!r} has {shares[row]:g} here and {first[row]:g} in an earlier row: "
            "give the whole scenario's probability on each of its rows, or on one"
        ),
    )
    if len(blank := found.index[found.isna()]):
        report.problems.append(
            f"{source}: there is none for the scenario(s) {some(blank)}: give each its own"
        )
    if len(report.problems) > problems:
        return None

    total = math.fsum(found)
    if in_percent and abs(100 * total - 1) <= _FARTHEST:  # a spreadsheet stores 25% as 0.25
        found, total = 100 * found, 100 * total
    elif abs(total / 100 - 1) <= _FARTHEST and not in_percent:
        table.note(f"the column {header!r} adds up to {total:g}, so it is read as percentages")
        found, total = found / 100, total / 100
    if abs(total - 1) > _FARTHEST:
        listed = some(f"{name}: {share:g}" for name, share in found.items())
        report.problems.append(
            f"{source}: the scenarios' probabilities add up to {total:g} ({listed}): make that 1, or 100%"
        )
        return None
    if abs(total - 1) > _ROUNDED:
        table.warn(f"the column {header!r} adds up to {total:g}, and is scaled to add up to 1")
    return found if abs(total - 1) <= _EXACT else found / total


def looks_like_probabilities(cells: pd.Series, owners: pd.Series) -> bool:
    """Whether a column has one figure for each scenario, and these add up to 1, or to 100 unequally."""
    cells, count = cells.loc[owners.index], owners.nunique()
    if count < 2 or cells.iloc[:1000].nunique() > count + 1:
        return False
    try:
        distinct = pd.DataFrame({"owner": owners, "cell": cells}).drop_duplicates()
        if len(distinct) > 2 * count:
            return False
        distinct["cell"] = [_share(tidy(cell), False) for cell in distinct["cell"]]
    except (ValueError, TypeError):
        return False
    shares = distinct.dropna()["cell"]
    whole = abs(shares.sum() - 1) <= _FARTHEST and shares.max() < 1
    return len(shares) == count and bool(
        whole or (abs(shares.sum() - 100) <= _EXACT and shares.nunique() > 1)
    )
