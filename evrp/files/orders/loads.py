"""Which columns give an order's load, and how much that is."""

from typing import NamedTuple

import pandas as pd

from evrp.errors import InputError
from evrp.files.cells.headers import base, looks_like_figure, match_header
from evrp.files.cells.measures import in_base_unit, read_measure
from evrp.files.cells.numbers import amounts, is_number
from evrp.files.cells.table import Report, Table, as_text, some
from evrp.files.cells.units import DIMENSION, LOADS, SIZE, split_unit, unit_among, unit_named
from evrp.files.orders.lexicon import DIRECTIONS, DROP_OFF, GOODS, ID, NO_LOAD, PER_ITEM, TALLIES, TIME, is_id
from evrp.files.orders.places import is_length
from evrp.files.orders.roles import PARTIAL, Offer, Roles

_PREFERRED = (
    "weight_",
    "count_containers",
    "volume_",
    "weight",
    "count_pallets",
    "count",
    "quantity",
    "volume",
)
_COLLECTED = {word for word, way in DIRECTIONS.items() if way == "pickup" and len(word) > 2}


class Wanted(NamedTuple):
    """The unit in which the load is wanted, if any. Unless it `is_stated`, it is only the van's."""

    unit: str | None
    is_stated: bool


def stated_unit(load_unit: str | None) -> str | None:
    if load_unit is not None and not unit_named(str(load_unit), LOADS):
        raise InputError(f"load_unit is {load_unit!r}: use one such as kg, lb, tons, m3, litres or pieces")
    return load_unit and unit_named(load_unit)


def cast_loads(roles: Roles, wanted: Wanted) -> None:
    """`load`, the `quantity` that multiplies a load for each item, and `pickup_load`."""
    offers = {}
    for at, _ in roles.free():
        name, guess = _measure(roles, at)
        is_figure = roles.mostly(at, lambda cell: as_text(cell).lstrip("-.,")[:1].isdigit())
        if name and (is_figure or (not guess and base(name) in ("weight", "volume"))):
            offers[at] = Offer(_rank(roles, at, name, guess, wanted), (at,), guess)
    collected = [at for at in offers if _COLLECTED & {*roles.words[at], "".join(roles.words[at][:2])}]
    if len(collected) < len(offers) or roles.at.get("load"):
        roles.give("pickup_load", [offers.pop(at) for at in collected])
    best = roles.one("load") if "load" in roles.at else min(offers, key=offers.__getitem__, default=None)
    counts = [at for at in offers if at != best and _measure(roles, at)[0] in ("quantity", "count_pieces")]
    if best is not None and PER_ITEM & {*roles.words[best]} and _is_measured(roles, best):
        roles.give("quantity", [offers.pop(at) for at in counts])
    if "load" not in roles.at and best is not None:
        for other in [at for at in offers if at != best]:
            if _are_parts(roles, best, other):
                offers[best] = offers[best]._replace(columns=(best, *offers.pop(other).columns))
                break
    advice = (
        ", or with --column quantity=HEADER if the load is for each item" if offers.keys() & counts else ""
    )
    if roles.give("load", offers.values(), advice=advice):
        roles.doubt(
            "load",
            lambda at, _: _holds_figures(roles, at) and looks_like_figure("orders", roles.labels[at]),
            "a load",
        )
    else:
        roles.doubt(
            "load",
            lambda at, parts: _holds_figures(roles, at) and not parts & (NO_LOAD | ID | TIME),
            "a load",
        )
    if any("_" not in _measure(roles, at)[0] for at in roles.at.get("load", ())):
        roles.doubt("unit", lambda at, _: roles.known(at) == "unit", "a unit")


def _holds_figures(roles: Roles, at: int) -> bool:
    return bool(roles.grid.typed[at]) and roles.mostly(at, is_number)


def _is_measured(roles: Roles, at: int) -> bool:
    return base(_measure(roles, at)[0]) in ("weight", "volume")


def _measure(roles: Roles, at: int) -> tuple[str, str]:
    """What a column measures, such as `weight_kg` or `quantity`, and the evidence if that is a guess."""
    parts = roles.words[at]
    if unit := roles.units.get(at):
        return f"{DIMENSION[unit]}_{unit}", ""
    if is_id(parts) or NO_LOAD & {*parts}:
        return "", ""
    plain = [word for word in parts if word not in DROP_OFF | _COLLECTED | {"pick", "up"}]
    texts = [
        roles.labels[at],
        " ".join(plain),
        " ".join(word for word in plain if word not in GOODS | PER_ITEM),
    ]
    for text in texts if "amount" not in parts else ():  # an amount is as often money
        if (match := match_header("orders", text)) and base(match.name) in (*LOADS, "quantity", "unit"):
            if match.name != "unit":
                return match.name, ""
            return ("quantity", "" if "units" in parts else "its cells") if text == texts[0] else ("", "")
    long = [word for word in parts if len(word) > 1]
    named = [match.name for word in long if word not in TALLIES and (match := match_header("orders", word))]
    if unit := split_unit(long, LOADS[:2])[1]:
        return f"{DIMENSION[unit]}_{unit}", PARTIAL
    found = [name for kind in (*LOADS, "quantity") for name in named if base(name) == kind]
    return (found[0], PARTIAL) if found else ("", "")


def _rank(roles: Roles, at: int, name: str, guess: str, wanted: Wanted) -> tuple:
    if name in LOADS and (roles.at.get("unit") or roles.mostly(at, lambda cell: as_text(cell)[-1].isalpha())):
        name += "_"  # its cells state the unit
    fit = 0
    if wanted.unit:
        is_alike = base(name) == DIMENSION[wanted.unit]
        is_same = is_alike and (
            base(name) != "count" or name == f"count_{_plain(wanted.unit)}" or name.endswith(wanted.unit)
        )
        fit = 0 if is_same else 1 if is_alike or name == "quantity" else 2
    preference = next(place for place, start in enumerate(_PREFERRED) if name.startswith(start))
    is_lesser = bool({*roles.words[at]} & (PER_ITEM | {"net", "netto"}))
    return fit, bool(guess), preference, is_lesser


def _plain(unit: str) -> str:
    return "pieces" if unit == "totes" else unit


def _are_parts(roles: Roles, one: int, other: int) -> bool:
    """Whether two columns hold one load between them, as pounds and ounces do."""
    units = {at: _measure(roles, at)[0].partition("_")[2] for at in (one, other)}
    if len({*units.values()} - {""}) < 2 or {DIMENSION[unit] for unit in units.values()} not in (
        {"weight"},
        {"volume"},
    ):
        return False
    large, small = sorted(units, key=lambda at: -SIZE[units[at]])
    table = roles.table(roles.whole(Report(decimal="."), roles.rows), large=large, small=small)
    first, second = (amounts(table, name, blank=True).fillna(0) for name in table.cells)
    is_rest = (first % 1 == 0) & (second * SIZE[units[small]] < SIZE[units[large]] * (1 - 1e-9))
    return bool((is_rest | (first == 0)).all())


def read_loads(roles: Roles, whole: Table, wanted: Wanted) -> tuple[pd.DataFrame, str]:
    """Each row's `load` and `pickup_load`, in the unit that most of them have."""
    columns = [(role, at) for role in ("load", "pickup_load") for at in roles.at.get(role, ())]
    loads = pd.DataFrame({"load": 0.0, "pickup_load": 0.0}, whole.cells.index)
    if not columns:
        if wanted.is_stated and DIMENSION[wanted.unit or "pieces"] != "count":
            raise InputError(
                f"{whole.source}: no column holds a {DIMENSION[wanted.unit or '']} in {wanted.unit}: "
                f"name it with {roles.flag('load')}"
            )
        whole.note("there is no weight, volume or count, so each order counts as one piece")
        return loads.assign(load=1.0), "pieces"
    read = [_read(roles, whole, at, wanted, blank=len(columns) > 1) for _, at in columns]
    usual = [min(units[figures > 0].mode(), default="") for _, figures, units in read]
    unit = min(filter(None, usual), key=SIZE.__getitem__, default="pieces")
    for (role, _), (table, figures, units) in zip(columns, read, strict=True):
        unlike = units.map(DIMENSION) != DIMENSION[unit] if DIMENSION[unit] != "count" else units != unit
        why = f"the other orders are in {unit}: give this one so too"
        table.refuse(unlike & units.notna() & (figures > 0), table.cells.columns[0], why)
        loads[role] += figures.where(units == unit, in_base_unit(figures, units) / SIZE[unit]).fillna(0)
    if (at := roles.one("quantity")) is not None:
        loads = loads.mul(amounts(roles.table(whole, quantity=at), "quantity"), axis=0)
        whole.note(f"each order's load is {roles.labels[columns[0][1]]} times {roles.labels[at]}")
    return _with_unweighed(roles, whole, loads, unit), unit


def _read(
    roles: Roles, whole: Table, at: int, wanted: Wanted, blank: bool
) -> tuple[Table, pd.Series, pd.Series]:
    name, stated = _measure(roles, at)[0] or "quantity", roles.one("unit")
    if stated is not None and roles.mostly(stated, lambda cell: is_length(as_text(cell))):
        stated = None
    table = roles.table(whole, **{name: at, "unit": stated})
    dimensions = ["weight"] if base(name) == "weight" else LOADS
    titled = unit_among(table.titles, [dimension for dimension in dimensions if dimension != "count"])
    fallback = wanted.unit if wanted.unit and DIMENSION[wanted.unit] in dimensions else None
    default = fallback if wanted.is_stated and fallback else titled
    figures, units = read_measure(table, name, dimensions, default, blank=blank, fractions=True)
    if ((units == "") & (figures > 0)).any():
        if not fallback and name != "quantity":
            raise InputError(
                f"{table.source}, column {roles.labels[at]}: there is no unit: add one such as kg, lb or m3 "
                "to the header, or give --load-unit (load_unit in Python)"
            )
        if fallback and (name != "quantity" or DIMENSION[fallback] != "count"):
            table.warn(
                f"{roles.quote([at])} has no unit, and is taken to be in {fallback}: settle it with "
                "--load-unit"
            )
    return table, figures, units.replace("", fallback or "pieces").replace("totes", "pieces")


def _with_unweighed(roles: Roles, whole: Table, loads: pd.DataFrame, unit: str) -> pd.DataFrame:
    """An order with a load of 0, but with something in another column of loads, still needs its visit."""
    totals = loads.sum(axis=1)
    empty = (totals == 0) & ~loads.index.isin(whole.refused)
    others = [at for at, _ in roles.free() if empty.any() and _measure(roles, at)[0]]
    filled = [roles.text(at).loc[loads.index].str.contains("[1-9]") for at in others]
    if not filled or not (held := empty & pd.concat(filled, axis=1).any(axis=1)).any() or not totals.any():
        return loads
    least = totals[totals > 0].min()
    whole.warn(
        f"{held.sum():,} order(s) have 0 in {roles.quote(roles.at.get('load', ()))} but not in "
        f"{roles.quote(others)}, and count as the lightest order, {least:g} {unit}: row(s) "
        f"{some(loads.index[held])}. To add columns up, say {roles.flag('load', 'HEADER+HEADER')}"
    )
    return loads.assign(load=loads["load"].mask(held, least))
