"""`evrp export`."""

import argparse

import evrp
from evrp.cli.common import Command, add_units, few_collections


def register(command: Command) -> None:
    export = command("export", _export, "turn a saved plan into a workbook, a map for a browser, or GeoJSON")
    add = export.add_argument
    add("plan", metavar="PLAN", help="the plan's folder")
    add("file", metavar="FILE", help="a name that ends in .xlsx, .html or .geojson")
    add_units(export)


@few_collections()
def _export(chosen: argparse.Namespace) -> None:
    plan = evrp.read_plan(chosen.plan)
    evrp.export(plan, chosen.file, display_unit=chosen.display_unit, currency=chosen.currency)
    print(f"Wrote {chosen.file}.")
