"""The `evrp` command. Each subcommand loads what it needs, so that `--help` answers at once."""

import argparse
import io
import math
import sys
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import evrp
from evrp.errors import InputError, SolveError

if TYPE_CHECKING:
    from evrp.network.instance import Instance

DONE, BROKEN, REFUSED, INTERRUPTED = 0, 1, 2, 130

_READER = ("decimal", "date_order", "unit", "encoding")
_SOLVER = ("method", "solver", "repositioning", "cyclic", "gap", "seed", "effort", "workers", "scheduler")
_LEAST_SECONDS = 0.001  # if reading used all the time, the solve still returns its first plan


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a console may not have the letters of a hub's id
            stream.reconfigure(errors="backslashreplace")
    try:
        chosen = _parser().parse_args(arguments)
        return chosen.run(chosen) or DONE
    except SystemExit as stop:  # argparse has printed help, the version or a mistake
        return REFUSED if stop.code else DONE
    except BrokenPipeError:
        return REFUSED
    except (InputError, SolveError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return REFUSED
    except MemoryError:
        print("error: out of memory: plan fewer periods, or use a larger machine", file=sys.stderr)
        return REFUSED
    except KeyboardInterrupt:
        print("Stopped.", file=sys.stderr)
        return INTERRUPTED


def _read(chosen: argparse.Namespace) -> "Instance":
    instance = evrp.read(chosen.instance, **{name: getattr(chosen, name) for name in _READER})
    return instance if chosen.periods is None else instance.first_periods(chosen.periods)


def _solve(chosen: argparse.Namespace) -> None:
    began = time.monotonic()
    from evrp.files.plans import refuse_unsafe_target

    refuse_unsafe_target(chosen.out)
    instance = _read(chosen)
    print(instance, end="\n\n", flush=True)
    options = {name: value for name in _SOLVER if (value := getattr(chosen, name)) is not None}
    if chosen.start is not None:
        options["start"] = evrp.read_plan(chosen.start)
    solve = evrp.solve  # loading it counts against the time limit too
    if chosen.time_limit is not None:
        options["time_limit"] = max(chosen.time_limit - (time.monotonic() - began), _LEAST_SECONDS)
    plan = solve(instance, **options)
    plan.summary["options"]["time_limit"] = chosen.time_limit
    evrp.write(plan, chosen.out)
    print(f"{plan}\n\nSaved in {chosen.out} after {time.monotonic() - began:.1f} s.")


def _check(chosen: argparse.Namespace) -> int:
    from evrp.files.plans import read_plan_tables
    from evrp.results.checker import audit

    instance = _read(chosen)
    tables = read_plan_tables(chosen.plan, instance)
    broken, cost = audit(instance, tables)
    if not broken:
        print(f"The plan is valid. Its recomputed cost is {cost:.4f}.")
        return DONE
    print("\n- ".join(["The plan breaks these rules:", *broken]))
    if (tables.summary or {}).get("input_hash") not in (None, instance.fingerprint()):
        print("Its summary names other input. If it was solved with --periods, give the same here.")
    return BROKEN


def _export(chosen: argparse.Namespace) -> None:
    evrp.export(evrp.read_plan(chosen.plan), chosen.file)
    print(f"Wrote {chosen.file}.")


def _notebooks(chosen: argparse.Namespace) -> None:
    from evrp.study.workspace import copy_notebooks

    copied = copy_notebooks(chosen.folder)
    print(f"Copied {len(copied)} files into {chosen.folder}; any that were there already are untouched.")
    print("Open them with `jupyter lab`, which comes with the extra evrp[notebooks].")


def _atlanta(chosen: argparse.Namespace) -> None:
    from evrp.study.city import atlanta

    instance = atlanta(region=chosen.region, seed=chosen.seed, periods=chosen.periods)
    evrp.write(instance, chosen.folder)
    print(f"{instance}\nSaved in {chosen.folder}. This Atlanta is a stand-in, not the paper's data.")


def _seconds(text: str) -> float:
    try:
        if 0 < (seconds := float(text)) < math.inf:
            return seconds
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds above zero")


def _whole(least: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of {least} or more")
        return int(text)

    return convert


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="evrp",
        description="Two-echelon vehicle sharing and repositioning.",
        epilog="Exit codes: 0 done, 1 check found a broken rule, 2 bad input or no solve, 130 interrupted.",
    )
    parser.add_argument("--version", action="version", version=f"evrp {evrp.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(
        name: str, run: Callable[[argparse.Namespace], int | None], about: str
    ) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=about, description=about, allow_abbrev=False)
        sub.set_defaults(run=run)
        return sub

    solve = command("solve", _solve, "plan a city and save the plan")
    _add_instance(solve)
    add = solve.add_argument
    add("--out", required=True, metavar="PLAN", help="a folder that is new, empty or holds an earlier plan")
    add("--method", help="certified (the default), exact, decomp, decomp-rh or enhanced")
    add("--solver", help="highs (the default) or gurobi")
    add("--no-repositioning", dest="repositioning", action="store_false", help="allow round trips only")
    add("--cyclic", action="store_true", help="every hub ends with the fleet that it began with")
    add("--gap", type=float, metavar="FRACTION", help="stop at this proven gap, such as 0.01")
    add("--time-limit", type=_seconds, metavar="SECONDS", help="wall time for the whole command")
    add("--effort", type=float, metavar="FACTOR", help="scale the method's work limits (default 1)")
    add("--seed", type=_whole(0), metavar="N", help="seed of the search (default 0)")
    add("--start", metavar="PLAN", help="a saved plan to improve on")
    add("--workers", type=int, metavar="N", help="local processes")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler to send work to")

    check = command("check", _check, "check a plan, from evrp or any other tool, and recompute its cost")
    _add_instance(check)
    check.add_argument("plan", metavar="PLAN", help="the plan's folder")

    add = command("export", _export, "turn a saved plan into a workbook or GeoJSON").add_argument
    add("plan", metavar="PLAN", help="the plan's folder")
    add("file", metavar="FILE", help="a name that ends in .xlsx or .geojson")

    add = command("notebooks", _notebooks, "copy the notebooks and their data to a folder").add_argument
    add("folder", metavar="FOLDER")

    add = command("atlanta", _atlanta, "generate the Atlanta stand-in as an instance folder").add_argument
    add("folder", metavar="FOLDER")
    add("--region", type=int, choices=[1, 2], default=2, help="1 is three areas, 2 is all ten (default)")
    add("--seed", type=_whole(0), default=0, metavar="N", help="default 0")
    add("--periods", type=_whole(1), default=9, metavar="N", help="default 9")
    return parser


def _add_instance(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", metavar="INSTANCE", help="a folder of CSV files, or an .xlsx workbook")
    add = parser.add_argument_group("reading the instance").add_argument
    add("--periods", type=_whole(1), metavar="N", help="take only the first N periods")
    add("--decimal", metavar="MARK", help="'.' or ',', for numbers such as 1.234")
    add("--date-order", metavar="ORDER", help="dmy or mdy, for dates such as 01/02/2026")
    add("--unit", help="miles, km, m or ft, for planar x and y")
    add("--encoding", help="the code page of files that are not Unicode, such as cp1250")
