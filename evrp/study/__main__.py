"""`python -m evrp.study TARGET`."""

import sys

from evrp.study.runner.command import main

if __name__ == "__main__":
    sys.exit(main())
