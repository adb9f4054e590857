"""`evrp export`."""

import argparse

import evrp
from evrp.cli.common import Command


def register(command: Command) -> None:
    add = command("export", _export, "turn a saved plan into a workbook or GeoJSON").add_argument
    add("plan", metavar="PLAN", help="the plan's folder")
    add("file", metavar="FILE", help="a name that ends in .xlsx or .geojson")


def _export(chosen: argparse.Namespace) -> None:
    evrp.export(evrp.read_plan(chosen.plan), chosen.file)
    print(f"Wrote {chosen.file}.")
