"""`evrp timetable`."""

from functools import partial

from evrp.cli.common import Command
from evrp.cli.solve import add_options, run


def register(command: Command) -> None:
    about = "choose a fleet, time its trips so that every connection is met, and save the timetable"
    parser = command("timetable", partial(run, name="timetable", noun="timetable"), about)
    add_options(
        parser, "timetable", methods="certified (the default) or exact, for the models without a clock"
    )
