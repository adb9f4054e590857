"""`evrp from-orders`."""

import argparse
from pathlib import Path

import evrp
from evrp.cli.common import Command, few_collections, whole
from evrp.cli.reading import add_columns, add_reading, reading_options
from evrp.errors import InputError

_OPTIONS = (
    "local_hubs",
    "access_hubs",
    "hubs",
    "van_load",
    "truck_load",
    "load_unit",
    "skip_bad_rows",
    "columns",
    "values",
)
_PARAMETERS = ("periods_per_day", "max_stops", "on_demand_cost_per_hour")


def register(command: Command) -> None:
    parser = command(
        "from-orders", _from_orders, "make an instance from a list of orders and a list of depots"
    )
    add = parser.add_argument
    add("orders", metavar="ORDERS", help="a table with a row for each order, and its coordinates")
    add("depots", metavar="DEPOTS", help="a table of ids and coordinates")
    add("--out", required=True, metavar="INSTANCE", help="a folder that is new, empty or holds an instance")
    add("--local-hubs", type=whole(0), metavar="N", help="how many to place; 0 sends vans from the depots")
    add("--access-hubs", type=_count, metavar="N", help="how many to place; 'all' makes each address a stop")
    add("--hubs", metavar="FILE", help="your own access hubs, or with a column tier your local hubs too")
    add("--van-load", metavar="LOAD", help="what a van holds, such as '800 kg' (default: the paper's 6 tons)")
    add("--truck-load", metavar="LOAD", help="what a truck holds (default: 2.5 vans)")
    add("--load-unit", metavar="UNIT", help="kg, lb, m3 and so on, for a load whose column states no unit")
    add("--periods-per-day", type=whole(1), metavar="N", help="for orders with times of day (default 3)")
    add(
        "--max-stops",
        type=whole(1),
        metavar="N",
        help="the most stops on a route (default: to suit the loads)",
    )
    add(
        "--skip-bad-rows", action="store_true", help="leave out orders that cannot be planned, with a warning"
    )
    add(
        "--hire-rate",
        "--on-demand-cost-per-hour",
        dest="on_demand_cost_per_hour",
        type=float,
        metavar="RATE",
        help="a carrier's price for a quarter of a van for an hour (default: hiring is a last resort)",
    )
    add("--like", metavar="INSTANCE", help="read the lists as those of this instance were read")
    add_columns(parser, sheets=True)
    add_reading(parser)


def _count(text: str) -> int | str:
    return text if text == "all" else whole(1)(text)


def _sheets(texts: list[str]) -> str | dict[str, str] | None:
    """A sheet with no table is the orders', unless only the depots are a workbook."""
    pairs = [
        text.split("=", 1) if text.startswith(("orders=", "depots=", "hubs=")) else ["", text]
        for text in texts
    ]
    if len(pairs) == 1 and not pairs[0][0]:
        return texts[0]
    return {table or "orders": name for table, name in pairs} or None


@few_collections()
def _from_orders(chosen: argparse.Namespace) -> None:
    from evrp.files.store.instances import INSTANCE_FILES, write_instance

    written = {Path(chosen.out, name).expanduser().resolve() for name in INSTANCE_FILES}
    for source in filter(None, (chosen.orders, chosen.depots, chosen.hubs)):
        if Path(source).expanduser().resolve() in written:
            raise InputError(f"the instance would overwrite {source}: choose another folder")
    options = {name: getattr(chosen, name) for name in _OPTIONS} | reading_options(chosen)
    parameters = {name: value for name in _PARAMETERS if (value := getattr(chosen, name)) is not None}
    options |= {"sheet": _sheets(chosen.sheet or []), "like": chosen.like and evrp.read(chosen.like)}
    instance = evrp.from_orders(chosen.orders, chosen.depots, parameters=parameters, **options)
    write_instance(instance, chosen.out)
    print(f"{instance}\n\nSaved in {chosen.out}.")
