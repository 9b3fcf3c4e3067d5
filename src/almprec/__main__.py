"""`python -m almprec` is the `almprec` command."""

import sys

from almprec._cli import main

if __name__ == "__main__":
    sys.exit(main())
