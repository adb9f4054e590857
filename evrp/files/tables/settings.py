"""`parameters.toml` and the `parameters` sheet: the model's parameters, and how to read the other tables."""

import difflib
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from typing import Any

from evrp.errors import InputError
from evrp.files.cells.headers import MILES_IN, UNIT_NAMES, squeeze
from evrp.files.cells.numbers import numbers, parse_number
from evrp.files.cells.table import Report, Table, as_text, tidy
from evrp.network.parameters import Parameters

_PARAMETERS = [item.name for item in fields(Parameters)]
_CHOICES = {
    "decimal": {".": ".", ",": ","},
    "date_order": {"dmy": "dmy", "mdy": "mdy"},
    "unit": UNIT_NAMES,
}
_OPTIONS = [*_CHOICES, "encoding", "periods"]


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The parameters, and the answers to what the tables alone may leave open."""

    parameters: Parameters = field(default_factory=Parameters)
    decimal: str | None = None
    date_order: str | None = None
    unit: str | None = None
    encoding: str | None = None
    periods: list[Any] | None = None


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
                        value = parse_number(value, None)
                Parameters(**{key: value})
                parameters[key] = value
            else:
                options[key] = _option(key, value)
        except InputError as error:
            report.problems.append(f"{place}{error}")
    report.decimal = options.get("decimal")
    return Settings(parameters=Parameters(**parameters), **options)


def _option(key: str, value: Any) -> Any:
    if key in _CHOICES:
        if (choice := _CHOICES[key].get(str(value).strip().casefold())) is None:
            allowed = MILES_IN if key == "unit" else _CHOICES[key]
            raise InputError(f"{key} is {value!r}: use {' or '.join(map(repr, allowed))}")
        return choice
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
    stated = {key: as_text(value) for key, value in zip(keys, values, strict=True) if key not in _PARAMETERS}
    table.report.decimal = table.report.decimal or _CHOICES["decimal"].get(stated.get("decimal", ""))
    table.cells = table.cells[keys.isin(_PARAMETERS)]
    return stated | {keys[row]: value for row, value in numbers(table, "value").dropna().items()}
