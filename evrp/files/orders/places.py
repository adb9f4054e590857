"""Which columns give a row's place, among the several places that a list may hold."""

import re
from collections import defaultdict

import pandas as pd

from evrp.errors import InputError
from evrp.files.cells.headers import base, match_header
from evrp.files.cells.numbers import is_number, mark_in
from evrp.files.cells.points import read_points
from evrp.files.cells.table import Table, as_text, quoted
from evrp.files.cells.units import DIMENSION, unit_named
from evrp.files.orders.lexicon import CUSTOMER, DROP_OFF, ELSEWHERE, MEASURED, PICKUP, PLACE
from evrp.files.orders.roles import PARTIAL, PLACES, Offer, Roles
from evrp.files.tables.totals import without_totals

_FORMS = (("lat", "lon"), ("point",), ("x", "y"))
_WHOSE = DROP_OFF | CUSTOMER | PICKUP | MEASURED | ELSEWHERE | PLACE
_PAIR = re.compile(r"(?i)POINT.*|[(\[]?\s*-?\d{1,3}\.\d+\s*[,; ]\s*-?\d{1,3}\.\d+\s*[)\]]?")

# Whose place a header gives, from the likeliest stop to the least likely.
_STOP, _CUSTOMER, _PLAIN, _MEASURED, _UNKNOWN, _ORIGIN, _ELSEWHERE = range(7)


def cast_places(roles: Roles, unit: str | None) -> None:
    """The stop's columns, and for orders those of the point where the goods start, if there is one."""
    offers = _offers(roles)
    if not _cast(roles, offers, "", unit):
        _refuse(roles)
    if roles.name == "orders":
        free = dict(roles.free())
        starts = {
            role: [offer for offer in found if offer.rank[0] == _ORIGIN and offer.columns[0] in free]
            for role, found in offers.items()
        }
        _cast(roles, starts, "origin_", unit)
    units = [at for at, _ in roles.free() if roles.known(at) == "unit"]
    known = [at for at in units if roles.mostly(at, lambda cell: unit_named(as_text(cell)))]
    roles.give("unit", [Offer(0, (at,)) for at in known])


def _offers(roles: Roles) -> dict[str, list[Offer]]:
    offers: dict[str, list[Offer]] = defaultdict(list)
    for at, parts in roles.free(blank=True):
        plain = " ".join(word for word in roles.words[at] if word not in _WHOSE)
        lone = [word for word in roles.words[at] if word[:3] in ("lat", "lon", "lng") and word != "long"]
        whole, part = (
            [
                match
                for text in texts
                if (match := match_header("orders", text)) and base(match.name) in PLACES
            ]
            for texts in ((roles.labels[at], plain), lone)
        )
        role, rank = (base(match.name), match.rank) if (match := next(iter(whole + part), None)) else ("", 0)
        side, guess = _side(roles, parts, bool(whole)), "" if whole else PARTIAL
        if role != "point" and roles.mostly(at, lambda cell: _PAIR.fullmatch(as_text(cell))):
            is_said = not plain or len(lone) == 2
            role, side, guess = "point", _side(roles, parts, is_said), "" if is_said else "its cells"
        if role:
            guess = guess or (PARTIAL if side >= _ORIGIN else "")
            offers[role].append(Offer((side if roles.sample(at) else _ELSEWHERE + 1, rank), (at,), guess))
    return offers


def _side(roles: Roles, parts: frozenset[str], is_known: bool) -> int:
    if roles.name != "orders":
        return _UNKNOWN if not is_known or "end" in parts else _PLAIN
    if parts & ELSEWHERE:
        return _ELSEWHERE
    if parts & PICKUP and not parts & DROP_OFF - {"ship", "shipping", "stop"}:
        return _ORIGIN
    if not is_known or parts & MEASURED:
        return _MEASURED if is_known else _UNKNOWN
    return _STOP if parts & DROP_OFF else _CUSTOMER if parts & CUSTOMER else _PLAIN


def _cast(roles: Roles, offers: dict[str, list[Offer]], prefix: str, unit: str | None) -> bool:
    """Choose among degrees, one column of points and a plane. Returns whether any is whole."""

    def merit(form: tuple[str, ...]) -> tuple[bool, int, bool]:
        sides = [min(offers[role]).rank[0] for role in form if prefix + role not in roles.at]
        headed = "x" in form and (
            unit or any(roles.unit(offer.columns[0], "distance") for offer in offers.get("x", ()))
        )
        return len(sides) == len(form), max(sides, default=0), not (headed or "lat" in form)

    forms = [form for form in _FORMS if all(roles.at.get(prefix + role, offers.get(role)) for role in form)]
    if not forms:
        return False
    best = min(forms, key=merit)
    for role in PLACES:
        if role not in best and roles.at.get(prefix + role):
            raise InputError(f"{roles.grid.source}: name lat and lon, or x and y, or a point, and no more")
    for role in best:
        rivals = [  # a geometry beside lat and lon is the same place, unless its header says otherwise
            offer._replace(rank=(_ELSEWHERE + 2, 0))
            for form in forms
            for other in form
            for offer in offers.get(other, ())
            if form != best and role == best[0] and offer.rank[0] != merit(best)[1]
        ]
        roles.give(prefix + role, [*offers.get(role, ()), *rivals], matters=not prefix)
    return True


def _refuse(roles: Roles) -> None:
    source, typed = roles.grid.source, roles.grid.typed
    if sum(map(is_number, typed)) > 1 or any(map(_PAIR.fullmatch, typed)):
        raise InputError(
            f"{source} seems to have no header, since its first row is {quoted(typed, 8)}: "
            "add a row above it that names the columns, as in id,lat,lon"
        )
    raise InputError(
        f"{source}: there is no column lat and lon among {quoted(filter(None, typed), 12)}: name them with "
        f"{roles.flag('lat')} {roles.flag('lon')}. Addresses are not looked up"
    )


def decimal_mark(roles: Roles) -> str | None:
    """The mark that the coordinates show."""
    if (at := roles.one("point")) is not None:
        text = " ".join(map(as_text, roles.sample(at)))
        return "." if "." in text else "," if re.search(r"\d,\d+[; ]+-?\d+,\d", text) else None
    cells = [
        cell
        for role in ("lat", "lon", "x", "y")
        for at in roles.at.get(role, ())
        for cell in roles.sample(at)
    ]
    return mark_in(cells, grouped=not roles.at.get("lat"))


def read_places(roles: Roles, whole: Table, unit: str | None, prefix: str = "") -> pd.DataFrame:
    """`lat` and `lon`, or `x` and `y` in miles."""
    columns = {}
    for role in PLACES:
        if (at := roles.one(prefix + role)) is not None:
            own = roles.unit(at, "distance") if role in ("x", "y") else None
            columns[f"{role}_{own}" if own else role] = at
    stated = roles.one("unit")
    if stated is not None and roles.mostly(stated, lambda cell: is_length(as_text(cell))):
        columns["unit"] = stated
    return pd.DataFrame(read_points(roles.table(whole, **columns), unit), whole.cells.index)


def is_length(text: str) -> bool:
    return DIMENSION.get(unit_named(text) or "") == "distance"


def drop_totals(roles: Roles) -> None:
    """Leave out the rows of totals, which have no place or the sum of the others'."""
    anchor = next(at for role in PLACES for at in roles.at.get(role, ()))
    rest = without_totals(roles.grid, [], anchor, lambda _: False, roles.report)
    roles.keep(roles.rows.isin(rest.body.index))
