"""The command line with `os.fsync` switched off, to show what flushing costs."""

import os

from valuation.cli import main

if __name__ == "__main__":
    os.fsync = lambda _: None
    main()
