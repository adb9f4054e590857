"""What the notebooks share: settings, scenarios, the cache and table export."""

from pathlib import Path

__path__.append(str(Path(__file__).parents[1] / "release1"))  # the names that release 1 had here
