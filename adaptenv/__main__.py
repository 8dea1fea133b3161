"""Run the command line as ``python -m adaptenv``."""

import sys

from adaptenv.cli import main

if __name__ == "__main__":
    sys.exit(main())
