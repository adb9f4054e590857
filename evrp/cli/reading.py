"""The arguments that name an instance and say how to read it."""

import argparse
from typing import TYPE_CHECKING, Any

import evrp
from evrp.cli.common import add_units, whole

if TYPE_CHECKING:
    from evrp.network.instance import Instance

_READER = ("decimal", "date_order", "unit", "encoding", "display_unit", "currency")


def add_instance(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", metavar="INSTANCE", help="a folder of tables, or a workbook")
    parser.add_argument("--periods", type=whole(1), metavar="N", help="take only the first N periods")
    add_reading(parser)


def add_reading(parser: argparse.ArgumentParser, places: bool = True) -> None:
    add_units(parser)
    add = parser.add_argument_group("when a file is ambiguous").add_argument
    add("--decimal", metavar="MARK", help="'.' or ',', for numbers such as 1.234")
    add("--date-order", metavar="ORDER", help="dmy or mdy, for dates such as 01/02/2026")
    if places:
        add("--unit", help="miles, km, m or ft, for x, y and distances that state no unit")
    add("--encoding", help="the code page of files that are not Unicode, such as cp1250")


def add_columns(parser: argparse.ArgumentParser, sheets: bool = False) -> None:
    """The arguments that settle how a list is read. With `sheets`, `--sheet` may be given for each table."""
    add = parser.add_argument_group("when a list is misread").add_argument
    add(
        "--column",
        action=_Pairs,
        dest="columns",
        metavar="ROLE=HEADER",
        help="the column for a role such as lat, lon, load, time, depot, order or depots.id; 'time=' is none",
    )
    add(
        "--value",
        action=_Pairs,
        dest="values",
        metavar="VALUE=MEANING",
        help="what a status, kind or type means: plan, skip, delivery, pickup, gateway, local or access",
    )
    advice = "the sheet to read in a workbook" + "; depots=NAME for the depots'" * sheets
    add("--sheet", action="append" if sheets else "store", metavar="NAME", help=advice)


class _Pairs(argparse.Action):
    """Gathers `KEY=TEXT` in a dict. A role that is given again takes both columns."""

    def __call__(
        self, parser: argparse.ArgumentParser, chosen: argparse.Namespace, text: Any, flag: str | None = None
    ) -> None:
        key, equals, rest = text.partition("=") if self.dest == "columns" else text.rpartition("=")
        if not equals:
            parser.error(f"{flag} {text}: write {self.metavar}")
        pairs = getattr(chosen, self.dest) or {}
        is_again = self.dest == "columns" and pairs.get(key, rest) != rest
        setattr(chosen, self.dest, pairs | {key: f"{pairs[key]}+{rest}" if is_again else rest})


def reading_options(chosen: argparse.Namespace) -> dict[str, Any]:
    return {name: getattr(chosen, name) for name in _READER}


def read_instance(chosen: argparse.Namespace) -> "Instance":
    return evrp.read(chosen.instance, first_periods=chosen.periods, **reading_options(chosen))
