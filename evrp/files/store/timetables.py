"""Timetable folders, from evrp or from any other tool."""

from types import SimpleNamespace

import pandas as pd

from evrp.files.atomic import PathLike
from evrp.files.cells.table import each, is_missing
from evrp.files.store.plans import read_tables, read_whole
from evrp.network.instance import Instance
from evrp.results.timetable import Timetable
from evrp.results.timetable_checker import check_timetable


def read_timetable(path: PathLike) -> Timetable:
    """Load a saved timetable with its instance. Like every Timetable, it has passed the checker."""
    return read_whole(path, "timetable", Timetable, read_timetable_tables, check_timetable)


def read_timetable_tables(path: PathLike, instance: Instance | None = None) -> SimpleNamespace:
    """A folder's tables and summary as they stand, for the checker to judge."""
    found = SimpleNamespace(**read_tables(path, "timetable", instance))
    vehicles, legs = found.vehicles, found.legs
    names = set(vehicles["vehicle"])

    def vehicle(name: str) -> str:
        """Blanks for on-demand legs come out of R as NA, and make pandas write vehicle 7 as 7.0."""
        return name if name in names else "" if is_missing(name) else _whole(name)

    vehicles["kind"] = vehicles["kind"].str.lower()
    legs["vehicle"] = each(legs["vehicle"], vehicle, "str")
    legs["trip"] = _numbered(each(legs["trip"], lambda trip: "" if is_missing(trip) else _whole(trip), "str"))
    legs["leg"] = _numbered(legs["leg"])
    if legs["leg"].dtype == "Int64" and legs["leg"].notna().all():
        legs["leg"] = legs["leg"].astype("int64")
    return found


def _whole(text: str) -> str:
    return text[:-2] if text.endswith(".0") and text[:-2].isdecimal() else text


def _numbered(ids: pd.Series) -> pd.Series:
    """Ids as numbers, if that loses nothing."""
    return ids.mask(ids == "").astype("Int64") if ids.str.fullmatch("(0|[1-9][0-9]{0,14})?").all() else ids
