"""`python -m mineopt` is the `mineopt` command."""

import sys

from mineopt.cli import main

if __name__ == "__main__":
    sys.exit(main())
