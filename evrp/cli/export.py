"""`evrp export`."""

import argparse

import evrp
from evrp.cli.common import Command, add_units, few_collections, whole


def register(command: Command) -> None:
    export = command("export", _export, "turn a saved plan or timetable into a workbook, a map or a chart")
    add = export.add_argument
    add("plan", metavar="PLAN", help="the folder of a plan or a timetable")
    add("file", metavar="FILE", help="an .xlsx, .html or .geojson, or a timetable's .png")
    add = export.add_argument_group("a part of a timetable").add_argument
    add("--hub", help="one hub's workbook or Gantt chart")
    add("--vehicle", help="one vehicle's Gantt chart")
    add("--period", help="the period to chart")
    add("--page", type=whole(1), metavar="N", help="a later page of a chart")
    add_units(export)


@few_collections()
def _export(chosen: argparse.Namespace) -> None:
    from evrp.files.store.plans import noun_of

    plan = (evrp.read_plan if noun_of(chosen.plan) == "plan" else evrp.read_timetable)(chosen.plan)
    part = {name: getattr(chosen, name) for name in ("hub", "vehicle", "period", "page")}
    evrp.export(plan, chosen.file, display_unit=chosen.display_unit, currency=chosen.currency, **part)
    print(f"Wrote {chosen.file}.")
    for sentence in plan.summary.get("warnings") or ():
        print(f"warning: {sentence}")
