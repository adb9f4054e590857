"""The arguments that name an instance and say how to read it."""

import argparse
from typing import TYPE_CHECKING

import evrp
from evrp.cli.common import whole

if TYPE_CHECKING:
    from evrp.network.instance import Instance

_READER = ("decimal", "date_order", "unit", "encoding")


def add_instance(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", metavar="INSTANCE", help="a folder of CSV files, or an .xlsx workbook")
    add = parser.add_argument_group("reading the instance").add_argument
    add("--periods", type=whole(1), metavar="N", help="take only the first N periods")
    add("--decimal", metavar="MARK", help="'.' or ',', for numbers such as 1.234")
    add("--date-order", metavar="ORDER", help="dmy or mdy, for dates such as 01/02/2026")
    add("--unit", help="miles, km, m or ft, for planar x and y")
    add("--encoding", help="the code page of files that are not Unicode, such as cp1250")


def read_instance(chosen: argparse.Namespace) -> "Instance":
    instance = evrp.read(chosen.instance, **{name: getattr(chosen, name) for name in _READER})
    return instance if chosen.periods is None else instance.first_periods(chosen.periods)
