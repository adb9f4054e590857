"""`evrp notebooks`."""

import argparse

from evrp.cli.common import Command


def register(command: Command) -> None:
    add = command("notebooks", _notebooks, "copy the notebooks and their data to a folder").add_argument
    add("folder", metavar="FOLDER")


def _notebooks(chosen: argparse.Namespace) -> None:
    from evrp.study.workspace import copy_notebooks

    copied = copy_notebooks(chosen.folder)
    print(f"Copied {len(copied)} files into {chosen.folder}; any that were there already are untouched.")
    print("Open them with `jupyter lab`, which comes with the extra evrp[notebooks].")
