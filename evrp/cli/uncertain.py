"""`evrp scenarios`, `hedge`, `judge` and `replay`."""

import argparse
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import evrp
from evrp.cli import solve
from evrp.cli.common import Command, few_collections, whole
from evrp.cli.reading import add_columns, add_instance, add_reading, read_instance
from evrp.errors import InputError

if TYPE_CHECKING:
    from evrp import Instance, Plan, Scenarios

_READER = ("columns", "values", "sheet", "load_unit", "skip_bad_rows", "decimal", "date_order", "encoding")
_SAMPLER = ("count", "seed", "gateway", "cell", "day", "poisson")
_COUNT = 20
_LEAST_SECONDS = 0.001  # if reading used all the time, every scenario is still routed plainly


def register(command: Command) -> None:
    draw = command("scenarios", _scenarios, "draw scenarios of demand, or take them from a history")
    add_instance(draw)
    add = draw.add_argument
    add("--out", required=True, metavar="SCENARIOS", help="a CSV file that is new or holds scenarios")
    add(
        "--history", metavar="DEMAND", help="past demand or orders: each day is a scenario, and none is drawn"
    )
    add("--count", type=whole(1), metavar="N", help=f"how many to draw (default {_COUNT})")
    add("--seed", type=whole(0), metavar="N", help="seed of the draws (default 0)")
    add("--gateway", type=float, metavar="FRACTION", help="each gateway's daily swing (default 0.2)")
    add("--cell", type=float, metavar="FRACTION", help="each cell's daily swing (default 0.2)")
    add("--day", type=float, metavar="FRACTION", help="the whole city's daily swing (default 0)")
    add("--no-poisson", dest="poisson", action="store_const", const=False, help="swings alone")
    _add_layout(draw)

    hedge = command("hedge", _hedge, "choose the services that cost least over scenarios, and save the plan")
    solve.add_options(hedge, methods="certified (the default) or exact")
    _add_scenarios(hedge)

    judge = command("judge", _judge, "what a plan costs over scenarios, and where it runs short")
    _add_plan(judge)
    _add_scenarios(judge)
    judge.add_argument("--out", metavar="COSTS", help="a CSV file for the cost of each scenario")
    judge.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler to send work to")

    replay = command("replay", _replay, "keep a plan's services, meet another demand, and save that plan")
    _add_plan(replay)
    add = replay.add_argument
    add("demand", metavar="DEMAND", help="a demand table, a list of orders or another instance")
    add("--out", required=True, metavar="PLAN2", help="a folder that is new, empty or holds an earlier plan")
    _add_starting(replay)
    _add_layout(replay)


def _add_plan(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("plan", metavar="PLAN", help="a saved plan's folder")
    add("--gap", type=float, metavar="FRACTION", help="stop routing at this proven gap, such as 0.01")
    add("--time-limit", type=solve.seconds, metavar="SECONDS", help="wall time for the whole command")
    add("--effort", type=float, metavar="FACTOR", help="scale the routing's work limits (default 1)")
    add("--workers", type=int, metavar="N", help="cores to use (default: all)")
    add_reading(parser, places=False)


def _add_scenarios(parser: argparse.ArgumentParser) -> None:
    about = "a demand table or a list of orders, with a scenario column and perhaps a probability column"
    parser.add_argument("scenarios", metavar="SCENARIOS", help=about)
    parser.add_argument("--history", action="store_true", help="it is past demand: each day is a scenario")
    _add_starting(parser)
    _add_layout(parser)


def _add_layout(parser: argparse.ArgumentParser) -> None:
    add_columns(parser)
    add = parser.add_argument
    add("--load-unit", metavar="UNIT", help="kg, lb, m3 and so on, for orders whose column states no unit")
    add(
        "--skip-bad-rows", action="store_true", help="leave out orders that cannot be planned, with a warning"
    )


def _add_starting(parser: argparse.ArgumentParser) -> None:
    about = "the table's day or period that stands for the plan's first, such as 2026-03-03"
    parser.add_argument("--starting", metavar="WHEN", help=about)


def _given(chosen: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(chosen, name)) is not None}


def _read_plan(chosen: argparse.Namespace) -> "Plan":
    """Only the services are kept, so only they are checked. That spares a seventh of a large replay."""
    from evrp.files.store.plans import PlanTables, read_plan_tables, read_whole

    def check_services(instance: "Instance", plan: "Plan") -> list[str]:
        idle = PlanTables(
            services=plan.services,
            shipments=plan.shipments[:0],
            on_demand=plan.on_demand[:0],
            fleet=plan.fleet,
            routes=plan.routes,
            summary={"options": plan.summary["options"], "cost": plan.metrics.get("scheduled_cost")},
        )
        broken = evrp.check(replace(instance, demand=instance.demand[:0]), idle)
        return broken and (evrp.check(instance, plan) or broken)

    plan = read_whole(chosen.plan, "plan", evrp.Plan, read_plan_tables, check_services)
    return plan.with_units(chosen.display_unit, chosen.currency)


def _read_scenarios(chosen: argparse.Namespace, instance: "Instance") -> "Scenarios":
    options = _given(chosen, "history", "starting", *_READER)
    if getattr(chosen, "periods", None) and not chosen.history:  # the table may have the later periods too
        options.setdefault("starting", instance.periods[0])
    scenarios = evrp.read_scenarios(chosen.scenarios, instance, **options)
    print(scenarios, end="\n\n", flush=True)
    return scenarios


@few_collections()
def _scenarios(chosen: argparse.Namespace) -> None:
    instance, sampler = read_instance(chosen), _given(chosen, *_SAMPLER)
    if chosen.history is None:
        if chosen.columns or chosen.sheet:
            raise InputError("--column and --sheet say how to read a history: add --history FILE")
        scenarios = evrp.sample_scenarios(instance, sampler.pop("count", _COUNT), **sampler)
    elif sampler:
        raise InputError(f"--history draws nothing, so it takes no option for the {next(iter(sampler))}")
    else:
        scenarios = evrp.read_scenarios(chosen.history, instance, history=True, **_given(chosen, *_READER))
    evrp.write(scenarios, chosen.out)
    print(f"{scenarios}\n\nSaved in {chosen.out}.")


def _hedge(chosen: argparse.Namespace) -> None:
    solve.run(chosen, "hedge", "plan", _read_scenarios)


@few_collections()
def _judge(chosen: argparse.Namespace) -> None:
    began = time.monotonic()
    from evrp.files.store.scenarios import refuse_other_table, write_table

    start = "scenario,containers,cost,"
    if chosen.out is not None:
        refuse_other_table(chosen.out, start)
    plan = _read_plan(chosen)
    options = _given(chosen, "gap", "effort", "workers", "scheduler")
    scenarios = _read_scenarios(chosen, replace(plan.instance, routes=plan.routes))
    if chosen.time_limit is not None:
        options["time_limit"] = max(chosen.time_limit - (time.monotonic() - began), _LEAST_SECONDS)
    outlook = evrp.judge(plan, scenarios, **options)
    print(outlook)
    if chosen.out is not None:
        write_table(outlook.table, chosen.out, start)
        print(f"\nSaved in {chosen.out}.")


@few_collections()
def _replay(chosen: argparse.Namespace) -> None:
    began = time.monotonic()
    from evrp.files.store.plans import refuse_unsafe_target

    if Path(chosen.out).expanduser().resolve() == Path(chosen.plan).expanduser().resolve():
        raise InputError(f"{chosen.out} holds the plan to replay, which would be lost: choose another folder")
    refuse_unsafe_target(chosen.out)
    options = _given(chosen, "starting", "gap", "effort", "workers", *_READER)
    replay = partial(evrp.replay, _read_plan(chosen), chosen.demand, **options)

    def replay_with_notes(time_limit: float | None) -> "Plan":
        replayed = replay(time_limit=time_limit)
        print(replayed.instance, end="\n\n")
        return replayed

    solve.save(chosen, began, replay_with_notes)
