"""`evrp check`."""

import argparse
from typing import Any

from evrp.cli.common import BROKEN, DONE, Command, few_collections
from evrp.cli.reading import add_instance, read_instance


def register(command: Command) -> None:
    check = command("check", _check, "check a plan or a timetable from any tool, and recompute its cost")
    add_instance(check)
    check.add_argument("plan", metavar="PLAN", help="the folder of a plan or a timetable")


@few_collections()
def _check(chosen: argparse.Namespace) -> int:
    from evrp.files.store.checking import audit
    from evrp.files.store.plans import noun_of, read_plan_tables
    from evrp.files.store.timetables import read_timetable_tables

    instance = read_instance(chosen)
    noun = noun_of(chosen.plan)
    tables: Any = (read_plan_tables if noun == "plan" else read_timetable_tables)(chosen.plan, instance)
    broken, cost, city = audit(instance, tables)
    if closed := len(instance.hubs) - len(city.hubs):
        print(f"The {noun} closes {closed:,} local hub(s), so it is checked on the city without them.")
    if not broken:
        sign = "" if instance.units.currency == "$" else instance.units.money_prefix
        print(f"The {noun} is valid. Its recomputed cost is {sign}{cost:.4f}.")
        return DONE
    print("\n- ".join([f"The {noun} breaks these rules:", *broken]))
    if (tables.summary or {}).get("input_hash") not in (None, city.fingerprint()):
        print("Its summary names other input. If it was solved with --periods, give the same here.")
    return BROKEN
