"""`evrp atlanta`."""

import argparse

import evrp
from evrp.cli.common import Command, whole


def register(command: Command) -> None:
    add = command("atlanta", _atlanta, "generate the Atlanta stand-in as an instance folder").add_argument
    add("folder", metavar="FOLDER")
    add("--region", type=int, choices=[1, 2], default=2, help="1 is three areas, 2 is all ten (default)")
    add("--seed", type=whole(0), default=0, metavar="N", help="default 0")
    add("--periods", type=whole(1), default=9, metavar="N", help="default 9")
    add("--even", action="store_true", help="spread the demand evenly, with no dominant gateways")


def _atlanta(chosen: argparse.Namespace) -> None:
    from evrp.cities.generate import atlanta

    instance = atlanta(region=chosen.region, seed=chosen.seed, periods=chosen.periods, even=chosen.even)
    evrp.write(instance, chosen.folder)
    print(f"{instance}\nSaved in {chosen.folder}. This Atlanta is a stand-in, not the paper's data.")
