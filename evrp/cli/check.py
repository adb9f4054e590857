"""`evrp check`."""

import argparse

from evrp.cli.common import BROKEN, DONE, Command, few_collections
from evrp.cli.reading import add_instance, read_instance


def register(command: Command) -> None:
    check = command("check", _check, "check a plan, from evrp or any other tool, and recompute its cost")
    add_instance(check)
    check.add_argument("plan", metavar="PLAN", help="the plan's folder")


@few_collections()
def _check(chosen: argparse.Namespace) -> int:
    from evrp.files.store.plans import read_plan_tables
    from evrp.results.checker import audit

    instance = read_instance(chosen)
    tables = read_plan_tables(chosen.plan, instance)
    broken, cost = audit(instance, tables)
    if not broken:
        sign = "" if instance.units.currency == "$" else instance.units.money_prefix
        print(f"The plan is valid. Its recomputed cost is {sign}{cost:.4f}.")
        return DONE
    print("\n- ".join(["The plan breaks these rules:", *broken]))
    if (tables.summary or {}).get("input_hash") not in (None, instance.fingerprint()):
        print("Its summary names other input. If it was solved with --periods, give the same here.")
    return BROKEN
