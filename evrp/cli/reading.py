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


def reading_options(chosen: argparse.Namespace) -> dict[str, Any]:
    return {name: getattr(chosen, name) for name in _READER}


def read_instance(chosen: argparse.Namespace) -> "Instance":
    return evrp.read(chosen.instance, first_periods=chosen.periods, **reading_options(chosen))
