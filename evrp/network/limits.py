"""The largest input that evrp accepts. Past a limit it refuses at once, before memory runs out."""

from evrp.errors import InputError

MAX_HUBS = 100_000
MAX_PERIODS = 1_000
MAX_PERIODS_READ = 100_000  # in a file of which only the start is planned
MAX_ROUTES = 2_000_000
MAX_FILE_BYTES = 500_000_000
MAX_CONTAINERS = 1_000_000_000  # over the whole horizon; also the largest fleet of one hub
MAX_PLACING = 1_000_000_000  # addresses x hubs to place amid them
MAX_FLOWS = 500_000_000  # periods x sending gateways x arcs: a plan holds one 8-byte number for each


def refuse_above(count: int, limit: int, what: str, remedy: str = "split the problem") -> None:
    """Raise an InputError if there are more than `limit` of `what`."""
    if count > limit:
        raise InputError(f"{count:,} {what}, and the limit is {limit:,}: {remedy}")
