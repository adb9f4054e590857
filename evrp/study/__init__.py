"""What a notebook calls: settings, scenarios, and tables and figures to keep. `runner` runs the notebooks."""

from pathlib import Path

__path__.append(str(Path(__file__).parents[1] / "release1"))  # the names that release 1 had here
