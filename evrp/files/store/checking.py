"""One way to check a plan or a timetable, in memory or in a folder."""

import os
from typing import Any

from evrp.errors import InputError
from evrp.files.store.plans import noun_of, read_plan_tables
from evrp.files.store.timetables import read_timetable_tables
from evrp.network.completing import without_hubs
from evrp.network.instance import Instance
from evrp.results import checker
from evrp.results.siting_checker import audit_siting
from evrp.results.timetable_checker import audit_timetable


def check(instance: Instance, plan: Any) -> list[str]:
    """The rules that `plan` breaks on `instance`, in words. An empty list means that it is valid.

    plan: a Plan or a Timetable, anything with the tables of one, or a folder of those from any tool.
    A plan from `evrp.site` may be checked on its own instance, or on the city with all its candidates.
    """
    if not isinstance(instance, Instance):
        raise InputError("check takes an Instance and then a Plan or a Timetable: see evrp.read")
    if isinstance(plan, str | os.PathLike):
        plan = (read_plan_tables if noun_of(plan) == "plan" else read_timetable_tables)(plan, instance)
    return audit(instance, plan)[0]


def audit(instance: Instance, plan: Any) -> tuple[list[str], float, Instance]:
    """The broken rules, the recomputed cost, and the city that was judged: one without the closed hubs."""
    false_claims, closed = audit_siting(instance, getattr(plan, "summary", None) or {})
    city = without_hubs(instance, closed) if closed else instance
    broken, cost = (audit_timetable if hasattr(plan, "legs") else checker.audit)(city, plan)
    return false_claims + broken, cost, city
