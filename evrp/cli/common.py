"""What the commands share: exit codes, the kinds of argument, and a quicker run."""

import argparse
import atexit
import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager

DONE, BROKEN, REFUSED, INTERRUPTED = 0, 1, 2, 130

# Adds a subcommand, given its name, what runs it and a line of help.
Command = Callable[[str, Callable[[argparse.Namespace], int | None], str], argparse.ArgumentParser]


@contextmanager
def few_collections() -> Iterator[None]:
    """Imports and large tables make many objects and little garbage, so seldom look for it, nor at exit."""
    usual = gc.get_threshold()
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def whole(least: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of {least} or more")
        return int(text)

    return convert


def add_units(parser: argparse.ArgumentParser) -> None:
    """The flags `display_unit` and `currency`, which are None unless given."""
    add = parser.add_argument_group("showing figures").add_argument
    add("--display-unit", metavar="UNIT", help="miles or km, for every distance that is shown")
    add("--currency", metavar="LABEL", help="such as EUR, in place of $; it converts nothing")
