"""The `evrp` command. Each subcommand loads what it needs, so that `--help` answers at once."""

import argparse
import io
import sys
from collections.abc import Callable, Sequence

import evrp
from evrp.cli import atlanta, check, export, notebooks, orders, roads, site, solve, timetable, uncertain
from evrp.cli.common import DONE, INTERRUPTED, REFUSED
from evrp.errors import InputError, SolveError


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


class _Version(argparse.Action):
    """Looks the version up only when it is asked for, which spares every other command the time."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        print(f"evrp {evrp.__version__}")
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="evrp",
        description="Two-echelon vehicle sharing and repositioning.",
        epilog="Exit codes: 0 done, 1 check found a broken rule, 2 bad input or no solve, 130 interrupted.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(
        name: str, run: Callable[[argparse.Namespace], int | None], about: str
    ) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=about, description=about, allow_abbrev=False)
        sub.set_defaults(run=run)
        return sub

    for module in (orders, roads, solve, site, timetable, uncertain, check, export, notebooks, atlanta):
        module.register(command)
    return parser
