"""`evrp site`."""

from functools import partial

from evrp.cli.common import Command, whole
from evrp.cli.solve import add_options, run


def register(command: Command) -> None:
    about = "choose which local hubs are worth their cost_per_day, and save the plan on those"
    parser = command("site", partial(run, name="site"), about)
    add_options(parser)
    parser.add_argument(
        "--local-hubs",
        type=whole(0),
        metavar="N",
        help="how many must be open, counting those with no cost_per_day (default: any number)",
    )
