"""The command line with nothing sent to the disk early or waited for, to show what flushing costs."""

import os

from valuation.cli import main

if __name__ == "__main__":
    os.fsync = lambda *_: None
    vars(os).pop("O_DIRECT", None)
    main()
