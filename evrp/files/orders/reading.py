"""The order list: where, how much, when, which way and from which depot."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import pandas as pd

from evrp.errors import InputError
from evrp.files.cells.grid import Grid
from evrp.files.cells.headers import match_header
from evrp.files.cells.numbers import is_number
from evrp.files.cells.table import Report, Table, as_text, each, is_missing, quoted, some
from evrp.files.cells.words import squeeze
from evrp.files.orders import marks
from evrp.files.orders.lexicon import DEPOT, ID, NAME, PICKUP, is_id
from evrp.files.orders.loads import Wanted, cast_loads, read_loads
from evrp.files.orders.places import cast_places, decimal_mark, drop_totals, read_places
from evrp.files.orders.roles import PARTIAL, PLACES, Answers, Offer, Roles
from evrp.files.orders.times import cast_times, read_times
from evrp.files.orders.windows import read_service, window_columns
from evrp.files.tables.settings import Settings

Depots = Mapping[str, str]  # from each id, code or name that the user gave to the depot's id


@dataclass(frozen=True)
class Orders:
    """`rows` has `order`, coordinates, `load` in `unit`, `pickup`, `depot` (or ""), `service` in minutes,
    the user's `row` number, and what `read_times` gives. A row that both delivers and collects is two.

    `origins` has the coordinates of the points where the goods start, as far as they are known. `shifts` is
    how many a day has, if the list numbers them.
    """

    rows: pd.DataFrame
    unit: str
    origins: pd.DataFrame
    is_dated: bool
    shifts: int | None
    roles: Roles

    @property
    def is_timed(self) -> bool:
        """Whether the list says anything of when."""
        return any(map(self.roles.at.get, ("time", "clock", "shift")))

    def amount(self, load: float) -> str:
        """A load with its unit, as the user would write it."""
        return f"{load:,.0f} {self.unit}" if load >= 1000 else f"{load:.4g} {self.unit}"


def read_orders(
    grid: Grid,
    depots: Depots,
    answers: Answers,
    settings: Settings,
    wanted: Wanted,
    skip: bool,
    report: Report,
) -> Orders:
    """A row that cannot be planned refuses the list, unless `skip` lets it be left out with a warning."""
    roles = Roles("orders", grid, answers, report)
    cast_places(roles, settings.unit)
    drop_totals(roles)
    marks.cast_statuses(roles)
    roles.keep(~marks.left_out(roles))
    roles.give("order", _order_offers(roles), matters=False)  # an id changes no plan
    _cast_depot(roles, depots)
    marks.cast_kind(roles)
    cast_times(roles, settings)
    cast_loads(roles, wanted)
    ids = [at for at, _ in roles.free() if is_id(roles.words[at]) and roles.text(at).is_unique]
    roles.give(
        "order", [Offer(0, (at,), PARTIAL) for at in ids if at not in roles.passed_over], matters=False
    )
    collected = marks.pickups(roles)

    def attempt(rows: pd.Index) -> tuple[Orders, Table]:
        if rows.empty:
            raise InputError(f"{grid.source}: there are no orders with anything to carry: add some")
        whole = roles.whole(Report(decimal=report.decimal, marks=report.marks), rows)
        whole.mark = decimal_mark(roles)
        return _read(roles, whole, collected, depots, settings, wanted), whole

    orders, table = attempt(roles.rows)
    if bad := sorted(table.refused):
        can_skip = len(bad) < len(roles.rows) and not table.report.is_ambiguous
        if not (skip and can_skip):
            advice = f"mend these, or leave out those {len(bad):,} row(s) with --skip-bad-rows"
            raise InputError(*dict.fromkeys(table.report.problems), *[advice] * can_skip)
        lost = orders.amount(orders.rows["load"][orders.rows["row"].isin(bad)].sum())
        roles.warn(
            f"{len(bad):,} row(s) with {lost} are left out: {some(bad, 20)}. For one: "
            f"{table.report.problems[0]}"
        )
        orders, table = attempt(roles.rows.drop(bad))
    table.report.raise_problems()
    report.notes += dict.fromkeys(table.report.notes)
    return orders


def _order_offers(roles: Roles) -> Iterator[Offer]:
    for at, parts in roles.free():
        if (match := match_header("orders", roles.labels[at])) and match.name == "order":
            yield Offer((bool(parts & (NAME | {"customer"})), match.rank), (at,))


def depot_named(depots: Depots, text: str) -> str | None:
    """The depot that a cell names, whatever its letter case or leading zeros, if it is clear."""
    if text in depots:
        return depots[text]
    alike = {
        hub for name, hub in depots.items() if squeeze(name).lstrip("0") == squeeze(text).lstrip("0") != ""
    }
    return alike.pop() if len(alike) == 1 else None


def _cast_depot(roles: Roles, depots: Depots) -> None:
    offers = []
    for at, parts in roles.free():
        match = match_header("orders", roles.labels[at])
        is_exact = bool(parts & DEPOT) and parts <= DEPOT | ID | NAME | PICKUP | {"ship", "assigned", "home"}
        named = [cell for cell in roles.sample(at) if depot_named(depots, as_text(cell)) is not None]
        is_telling = parts & (DEPOT | PICKUP | {"site", "branch"}) or not all(map(is_number, named))
        if match and match.name == "depot" and match.rank < 2:
            offers.append(Offer((not named, 0), (at,)))
        elif named and (is_exact or (match and match.name == "depot")):
            offers.append(Offer((False, 1), (at,)))
        elif is_telling and 2 * len(named) > len(roles.sample(at)) and len({*depots.values()}) > 1:
            offers.append(Offer((False, 2), (at,), "its cells, which are depots"))
    if not roles.give("depot", offers):
        roles.doubt(
            "depot", lambda _, parts: parts & DEPOT or parts == {"from"}, "a depot, but names none of yours"
        )


def _read(
    roles: Roles, whole: Table, collected: pd.Series, depots: Depots, settings: Settings, wanted: Wanted
) -> Orders:
    loads, unit = read_loads(roles, whole, wanted)
    if (empty := (loads.sum(axis=1) == 0) & ~loads.index.isin(whole.refused)).all():
        raise InputError(f"{whole.source}: there are no orders with anything to carry: add some")
    if empty.any():
        whole.warn(
            f"{empty.sum():,} order(s) have nothing in {roles.quote(roles.at.get('load', ()))}, and are left "
            f"out: row(s) {some(loads.index[empty])}. If another column has the load, say "
            f"{roles.flag('load')}"
        )
        whole.cells, loads = whole.cells[~empty], loads[~empty]
    rows = read_places(roles, whole, settings.unit)
    nowhere = _at_null_island(rows) & ~rows.index.isin(whole.refused)
    whole.refuse(nowhere, "lat", "0, 0 is what a failed address search leaves: give the true place")
    times, is_dated, shifts = read_times(roles, whole, settings)
    table = roles.table(whole, depot=roles.one("depot"))
    names = table.text("depot")
    depot = each(names, lambda text: depot_named(depots, text) or ("" if is_missing(text) else None))
    known = (
        f"write one of {some(dict.fromkeys(depots.values()))}"
        if depots
        else "name the depots' ids with --column depots.id=HEADER"
    )
    table.refuse(
        depot.isna(),
        "depot",
        lambda row: (
            f"{names[row]!r} is not a depot: {known}, or leave it blank. {roles.flag('depot', '')} ignores "
            "the column"
        ),
    )
    rows = rows.join(times).assign(
        row=rows.index,
        order=roles.text(roles.one("order")),
        depot=depot.astype("str"),
        service=read_service(roles, whole),
    )
    _note_repeats(whole, rows.assign(load=loads["load"], pickup=collected).drop(columns="row"))
    both = [
        rows.assign(load=loads["load"], pickup=collected),
        rows.assign(load=loads["pickup_load"], pickup=True),
    ]
    rows = pd.concat(both).query("load > 0").sort_values("row", kind="stable", ignore_index=True)
    count = rows["pickup"].sum()
    whole.note(
        f"{len(rows):,} orders"
        + (f", of which {count:,} are pickups, to be taken to their depot" if count else "")
    )
    if windows := window_columns(roles):
        whole.warn(
            f"time windows are not planned for: {roles.quote(windows)} may choose an order's period, but not "
            "its hour. A timetable counts those that it misses"
        )
    return Orders(rows, unit, _origins(roles, whole, settings), is_dated, shifts, roles)


def _origins(roles: Roles, whole: Table, settings: Settings) -> pd.DataFrame:
    """They only choose among depots, so one that cannot be read is simply not known."""
    if not any(roles.at.get(f"origin_{role}") for role in PLACES):
        return pd.DataFrame()
    own = roles.whole(Report(decimal=settings.decimal), whole.cells.index)
    points = (
        read_places(roles, own, settings.unit, "origin_").drop(list(own.refused), errors="ignore").dropna()
    )
    return points[~_at_null_island(points)]


def _at_null_island(points: pd.DataFrame) -> pd.Series:
    return (points.reindex(columns=["lat", "lon"]) == 0).all(axis=1)


def _note_repeats(table: Table, rows: pd.DataFrame) -> None:
    named = rows[rows["order"] != ""]
    if (twins := named.duplicated()).any():
        table.warn(
            f"{twins.sum():,} row(s) repeat an earlier order in full, such as "
            f"{quoted(named['order'][twins], 2)}, and are carried too: {some(named.index[twins])}. Delete "
            "them if they are copies"
        )
    if lines := (named["order"].duplicated() & ~twins).sum():
        table.note(
            f"{lines:,} row(s) share an id with an earlier one, and are carried as further lines of it"
        )
