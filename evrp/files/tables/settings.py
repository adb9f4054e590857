"""`parameters.toml` and the `parameters` sheet: the model's parameters, and how to read the other tables."""

import difflib
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields
from numbers import Integral
from typing import Any

from evrp.errors import InputError
from evrp.files.cells.numbers import numbers, parse_number
from evrp.files.cells.table import Report, Table, as_text, tidy
from evrp.files.cells.units import unit_named
from evrp.files.cells.words import squeeze
from evrp.network.parameters import Parameters
from evrp.network.units import Units

_PARAMETERS = [item.name for item in fields(Parameters)]
_CHOICES = {
    "decimal": {".": ".", ",": ","},
    "date_order": {"dmy": "dmy", "mdy": "mdy"},
}
_TRUTHS = {"true": True, "false": False}
_SHOWN = [item.name for item in fields(Units)]
_OPTIONS = [*_CHOICES, "unit", "encoding", "periods", "first_periods", *_SHOWN]


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The parameters, and the answers to what the tables alone may leave open."""

    parameters: Parameters = field(default_factory=Parameters)
    units: Units = field(default_factory=Units)
    decimal: str | None = None
    date_order: str | None = None
    unit: str | None = None
    encoding: str | None = None
    periods: list[Any] | None = None
    first_periods: int | None = None


def make_settings(
    stated: Mapping[str, Any], source: str, keywords: Mapping[str, Any], report: Report
) -> Settings:
    """Check what `source` states, and the keyword options that override it."""
    given = {key: (value, f"{source}: ") for key, value in stated.items()}
    given |= {key: (value, "") for key, value in keywords.items() if value is not None}
    parameters, options = {}, {}
    for key, (value, place) in given.items():
        try:
            if key in _PARAMETERS:
                if isinstance(value, str):
                    with suppress(ValueError):
                        value = (
                            _TRUTHS[value.lower()] if value.lower() in _TRUTHS else parse_number(value, None)
                        )
                Parameters(**{key: value})
                parameters[key] = value
            else:
                options[key] = _option(key, value)
        except InputError as error:
            report.problems.append(f"{place}{error}")
    report.decimal = options.get("decimal")
    units = Units(**{key: options.pop(key) for key in _SHOWN if key in options})
    return Settings(parameters=Parameters(**parameters), units=units, **options)


def _option(key: str, value: Any) -> Any:
    if key in _CHOICES:
        if (choice := _CHOICES[key].get(str(value).strip().casefold())) is None:
            raise InputError(f"{key} is {value!r}: use {' or '.join(map(repr, _CHOICES[key]))}")
        return choice
    if key in _SHOWN:
        return getattr(Units(**{key: value}), key)
    if key == "unit":
        if not (unit := unit_named(str(value), ["distance"])):
            raise InputError(f"unit is {value!r}: use 'miles' or 'km' or 'm' or 'ft'")
        return unit
    if key == "first_periods":
        if not (isinstance(value, Integral | str) and str(value).isdecimal() and int(value) > 0):
            raise InputError(f"first_periods is {value!r}: use a whole number of 1 or more")
        return int(value)
    if key == "encoding":
        try:
            "a".encode(value)
        except (LookupError, TypeError, ValueError):
            raise InputError(f'encoding {value!r} is not known: use a name such as "cp1252"') from None
        return value
    if key == "periods":
        if isinstance(value, str):
            return re.split("[,;]", value)
        if not hasattr(value, "__len__") or not len(value):
            raise InputError(f"periods is {value!r}: list every period of the horizon, such as [1, 2, 3]")
        return value
    known = [*_PARAMETERS, *_OPTIONS]
    close = difflib.get_close_matches(str(key), known, 1)
    raise InputError(
        f"unknown key {key!r}: " + (f"did you mean {close[0]}?" if close else f"use {', '.join(known)}")
    )


def stated_in_python(parameters: Parameters | Mapping[str, Any] | None) -> dict[str, Any]:
    if not isinstance(parameters, Parameters | Mapping | None):
        raise InputError(f"parameters must be a dict or evrp.Parameters, not {type(parameters).__name__}")
    return asdict(parameters) if isinstance(parameters, Parameters) else dict(parameters or {})


def stated_in_toml(source: str, text: str) -> dict[str, Any]:
    text = re.sub(r"\r\n?", "\n", text).replace("\xa0", " ")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f'{source}: {error}: write one key a line, as in speed_mph = 27.5 or unit = "km"'
        ) from None


def stated_in_table(table: Table) -> dict[str, Any]:
    """The keys of a two-column table of parameters."""
    known = {squeeze(name): name for name in (*_PARAMETERS, *_OPTIONS)}
    keys = table.text("parameter").map(lambda key: known.get(squeeze(key), key))
    table.refuse(keys.duplicated(), "parameter", lambda row: f"{keys[row]} is given twice: keep one row")
    values = table.cells["value"].map(tidy)
    is_figure = keys.isin(_PARAMETERS) & (keys != "stops_are_addresses")
    stated = dict(zip(keys[~is_figure], map(as_text, values[~is_figure]), strict=True))
    table.report.decimal = table.report.decimal or _CHOICES["decimal"].get(stated.get("decimal", ""))
    table.cells = table.cells[is_figure]
    return stated | {keys[row]: value for row, value in numbers(table, "value").dropna().items()}
