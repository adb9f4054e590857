"""The one rule by which notebook 09 judges every claim. That notebook states it in words."""

import math
from collections.abc import Collection, Mapping

import pandas as pd

from evrp.study.compare import Estimate

HOLDS, DIRECTION, FAILS = "holds", "holds in direction only", "not reproduced"
DEPENDS, UNTOLD = "depends on the data", "cannot be told"
VERDICTS = (HOLDS, DIRECTION, DEPENDS, FAILS, UNTOLD)
NOISE = 1.0  # percentage points: solves stop about this far from the optimum, so less shows no direction


def verdict(found: Estimate, published: float, band: float, signed: bool = True) -> str:
    """One city's verdict on a published percentage.

    A claim is `signed` if it says which of two things is better. A heuristic's gap is not: it has one sign.
    """
    if math.isnan(found.value):
        return UNTOLD
    if published < 0:
        found, published = Estimate(-found.value, -found.high, -found.low), -published
    evidence = [figure for figure in found if not math.isnan(figure)]
    low, high = (1 - band) * published, (1 + band) * published
    directed = min(evidence) > NOISE
    if low <= found.value <= high and (directed or not signed):
        return HOLDS
    if signed and directed:
        return DIRECTION
    return FAILS if max(evidence) < low or min(evidence) > high else UNTOLD


def over_cities(verdicts: Mapping[str, str]) -> tuple[str, str]:
    """The verdict of several cities together and, if they disagree, which of them say what.

    Cities that agree on the direction do not depend on the data, and a minority that cannot tell is outvoted.
    """
    cities = {word: [city for city, said in verdicts.items() if said == word] for word in VERDICTS}
    cities = {word: names for word, names in cities.items() if names}
    if len(cities) == 1:
        return next(iter(cities)), ""
    split = "; ".join(f"{word} with {', '.join(names)}" for word, names in cities.items())
    told = set(cities) - {UNTOLD}
    if FAILS in told and len(told) > 1:
        return DEPENDS, split
    if 2 * len(cities.get(UNTOLD, ())) >= len(verdicts):
        return UNTOLD, split
    return DIRECTION if DIRECTION in told else told.pop(), split


def scoreboard(
    evidence: pd.DataFrame, published: Mapping[str, float], band: float, unsigned: Collection[str] = ()
) -> pd.DataFrame:
    """A row for each claim, from rows of `city, key, value, low, high` with the main city's first.

    A claim that is not `published` gets no verdict.
    """
    rows = {}
    for key, part in evidence.groupby("key", sort=False):
        found = {city: Estimate(*figures) for city, *figures in part[["city", *Estimate._fields]].to_numpy()}
        row = dict(zip(("ours", "certified_low", "certified_high"), next(iter(found.values())), strict=True))
        rows[key] = row | {
            "spread_low": part["value"].min(),
            "spread_high": part["value"].max(),
            "cities": len(part),
        }
        if (name := str(key)) in published:
            each = {
                city: verdict(one, published[name], band, name not in unsigned) for city, one in found.items()
            }
            rows[key] |= dict(zip(("verdict", "by_city"), over_cities(each), strict=True))
    return pd.DataFrame.from_dict(rows, orient="index")
