"""`python -m symtraffic`."""

import sys

from symtraffic.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
