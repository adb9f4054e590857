"""The columns of an order list that matter, among the many places and times that such lists hold."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, time, timedelta
from typing import Any

import pandas as pd

from evrp.files.cells.dates import is_moment, parse_clock, parse_moment
from evrp.files.cells.grid import Grid
from evrp.files.cells.headers import LOOSE, Match, base, match_header
from evrp.files.cells.table import Report, as_text, is_missing, some, tidy
from evrp.files.cells.words import word_set, words

Matches = list[Match | None]

_DROP_OFF = word_set(
    "drop off dropoff delivery delivered deliver destination dest to end customer recipient receiver "
    "consignee "
    "due requested ziel liefer lieferdatum lieferzeit kunde livraison client entrega destino cliente consegna"
)
_PICKUP = word_set(
    "pick up pickup origin source from start store restaurant seller sender shipper depot warehouse ship "
    "shipped dispatch abholung versand enlevement origen recogida"
)
_ORDERED = word_set("order ordered created placed purchase bestelldatum commande pedido")
_GOODS = word_set("product package parcel cargo goods line actual")
PER_ITEM = word_set("item unit each per piece")
_TIMES = word_set("date time datetime timestamp ts at epoch day datum fecha data created placed ordered due")
_PLACES = ("lat", "lon", "x", "y", "point")
_SAMPLE = 25  # cells that show what a column holds


def match_columns(grid: Grid) -> tuple[Matches, Matches]:
    """What each column means for the order, and for its pickup point if it has one."""
    drops: Matches = []
    pickups: Matches = []
    for header in grid.typed:
        parts = set(words(header))
        place = _place(header)
        is_pickup = place is not None and bool(parts & _PICKUP) and not parts & _DROP_OFF
        pickups.append(place if is_pickup else None)
        if place is None:
            drops.append(None if "amount" in parts else match_header("orders", header) or _weight(header))
        else:
            drops.append(None if is_pickup else Match(place.name, place.rank - 9 * bool(parts & _DROP_OFF)))
    if not any(match and base(match.name) in _PLACES for match in drops):  # a list of collections
        return [drop or pickup for drop, pickup in zip(drops, pickups, strict=True)], [None] * len(drops)
    return drops, pickups


def _place(header: str) -> Match | None:
    parts = words(header)
    plain = " ".join(word for word in parts if word not in _DROP_OFF | _PICKUP | {"location"})
    glued = [word[-3:] for word in parts if word[:-3] in _DROP_OFF | _PICKUP]
    for text in (header, plain, *(word for word in (*parts, *glued) if len(word) > 2)):
        if (match := match_header("orders", text)) and base(match.name) in _PLACES:
            if text in (header, plain):
                return match
            if match.name in ("lat", "lon") and text not in ("long", "lange", "breite"):
                return Match(match.name, LOOSE + 2)
    return None


def _weight(header: str) -> Match | None:
    """Such as `product_weight_g`, or `kg per item`."""
    plain = " ".join(word for word in words(header) if word not in _GOODS | PER_ITEM)
    match = match_header("orders", plain)
    return Match(match.name, LOOSE + 2) if match and base(match.name) in ("weight", "volume") else None


def choose_times(grid: Grid, matches: Matches, report: Report) -> tuple[Grid, Matches]:
    """Pick the date and the time of day by their content: complete columns first, then the delivery's."""
    grid = _with_coded_dates(grid, report)
    timely = [at for at, match in enumerate(matches) if not match or match.name in ("period", "date", "time")]
    clocks = [at for at in timely if _mostly(grid, at, lambda cell: parse_clock(cell) is not None)]
    dates = [
        at for at in timely if at not in clocks and _mostly(grid, at, lambda cell: is_moment(cell, True))
    ]
    rows = grid.filled.any(axis=1).sum()

    def preference(at: int) -> tuple[bool, int]:
        return grid.filled[at].sum() < rows, _side(grid.typed[at])

    chosen = [
        None if at in (*dates, *clocks) or (m and m.name == "time") else m for at, m in enumerate(matches)
    ]
    if dates:
        date = min(dates, key=preference)
        chosen[date] = Match("date", -1)
        own = _side(grid.typed[date])
        clocks = [at for at in clocks if {own, _side(grid.typed[at])} <= {own, 2} or own == 2]
        if not _mostly(grid, date, _is_midnight):
            clocks = []
    elif unread := [
        text
        for at, text in enumerate(grid.typed)
        if not chosen[at] and at not in clocks and {"date", "time", "timestamp"} & set(words(text))
    ]:
        report.warn(
            f"{grid.source}: no dates can be read in {some(unread)}: write them as in 2026-01-31 08:00"
        )
    if clocks:
        chosen[min(clocks, key=preference)] = Match("time", -1)
    return grid, chosen


def _side(header: str) -> int:
    """0 for the delivery, 1 for the pickup, 2 for neither, and 3 for the placing of the order."""
    parts = set(words(header))
    return (
        0
        if parts & _DROP_OFF - {"end", "to"}
        else 1
        if parts & _PICKUP - {"start", "from"}
        else 3
        if parts & _ORDERED
        else 2
    )


def _mostly(grid: Grid, position: int, test: Callable[[Any], bool]) -> bool:
    cells = grid.body[position][grid.filled[position]]
    sample = [cell for cell in map(tidy, cells.iloc[:: len(cells) // _SAMPLE + 1]) if not is_missing(cell)]
    return 2 * sum(map(test, sample)) > len(sample)


def _is_midnight(cell: Any) -> bool:
    for order in ("dmy", "mdy"):
        with suppress(ValueError):
            return isinstance(moment := parse_moment(cell, order), datetime) and moment.time() == time()
    return False


def _with_coded_dates(grid: Grid, report: Report) -> Grid:
    """Dates that a database or a spreadsheet left as numbers."""
    codes: dict[str, tuple[float, float, Callable[[float], datetime]]] = {
        "a spreadsheet's day counts": (3e4, 7e4, lambda n: datetime(1899, 12, 30) + timedelta(n)),
        "dates in digits": (1.99e7, 2.1e7, lambda n: datetime.strptime(f"{n:.0f}", "%Y%m%d")),
        "Unix times, in UTC": (9e8, 4e9, lambda n: datetime(1970, 1, 1) + timedelta(seconds=n)),
        "Unix milliseconds, in UTC": (
            9e11,
            4e12,
            lambda n: datetime(1970, 1, 1) + timedelta(seconds=n / 1e3),
        ),
    }
    for at, header in enumerate(grid.typed):
        cells = grid.body[at]
        if _TIMES.isdisjoint(words(header)) or not _mostly(
            grid, at, lambda cell: as_text(cell).replace(".", "", 1).isdigit()
        ):
            continue
        figures = pd.to_numeric(cells.astype(object), errors="coerce").dropna()
        for name, (low, high, decode) in codes.items():
            if figures.between(low, high).all() and (low > 3e4 or "time" not in words(header)):
                with suppress(ValueError):
                    body = grid.body.copy()
                    body[at] = cells.astype(object).mask(
                        cells.index.isin(figures.index), figures.map(decode).astype(object)
                    )
                    grid = replace(grid, body=body)
                    report.notes.append(f"{grid.source}: the column {header} is read as {name}")
    return grid
