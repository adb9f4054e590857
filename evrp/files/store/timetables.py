"""Timetable folders, from evrp or from any other tool."""

from types import SimpleNamespace

import pandas as pd

from evrp.files.atomic import PathLike
from evrp.files.cells.table import is_missing, where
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
    vehicles["kind"] = vehicles["kind"].str.lower()
    vehicles["vehicle"], driver = _whole(vehicles["vehicle"]), _whole(legs["vehicle"])
    # An on-demand leg's blanks come out of R as NA.
    legs["vehicle"] = driver.mask(where(driver, is_missing) & ~driver.isin(vehicles["vehicle"]), "")
    legs["trip"] = _numbered(_whole(legs["trip"]).mask(where(legs["trip"], is_missing), ""))
    legs["leg"] = _numbered(_whole(legs["leg"]))
    found.loads["legs"] = _whole(found.loads["legs"])
    if legs["leg"].dtype == "Int64" and legs["leg"].notna().all():
        legs["leg"] = legs["leg"].astype("int64")
    return found


def _whole(ids: pd.Series) -> pd.Series:
    """pandas writes 7 as 7.0 in a column that has blanks."""
    return ids.str.replace(r"^(\d+)\.0+$", r"\1", regex=True)


def _numbered(ids: pd.Series) -> pd.Series:
    """Ids as numbers, if that loses nothing."""
    return ids.mask(ids == "").astype("Int64") if ids.str.fullmatch("(0|[1-9][0-9]{0,14})?").all() else ids
