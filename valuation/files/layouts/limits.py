"""The limits of the layout reader. docs/tables.md states them."""

MAX_CELLS = 4_000_000
MAX_BLOCKS = 2_000
MAX_SERIES = 100_000
MAX_HEADER_ROWS = 40
