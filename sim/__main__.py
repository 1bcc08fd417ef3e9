"""`python -m cakesim.sim` is the `cakesim` command."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
