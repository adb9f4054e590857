"""`evrp roads`."""

import argparse
from pathlib import Path

import evrp
from evrp.cli.common import Command, few_collections
from evrp.cli.reading import add_instance, read_instance
from evrp.errors import InputError


def register(command: Command) -> None:
    parser = command("roads", _roads, "give an instance its miles and hours from an OpenStreetMap extract")
    add_instance(parser)
    add = parser.add_argument
    add("map", metavar="MAP", help="an extract, such as city.osm.pbf")
    add("--out", required=True, metavar="INSTANCE2", help="a folder that is new, empty or holds an instance")
    add("--reach", type=float, metavar="MILES", help="how far a hub may be from a road (default 0.5)")
    add("--workers", type=int, metavar="N", help="cores to use (default: all)")


@few_collections()
def _roads(chosen: argparse.Namespace) -> None:
    if Path(chosen.out).expanduser().resolve() == Path(chosen.instance).expanduser().resolve():
        raise InputError(f"the result would overwrite the files of {chosen.instance}: choose another folder")
    options = {name: value for name in ("reach", "workers") if (value := getattr(chosen, name)) is not None}
    instance = evrp.roads(read_instance(chosen), chosen.map, **options)
    evrp.write(instance, chosen.out)
    print(f"{instance}\n\nSaved in {chosen.out}. Road data © OpenStreetMap contributors (ODbL).")
