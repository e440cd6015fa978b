"""The yardstick: pandas reads a book and writes its results. `python -m benchmarks.bare_copy BOOK RESULTS COPY`.

It prints the seconds spent fetching the results, which are taken off its time.
"""

import sys
import time

import pandas as pd

if __name__ == "__main__":
    book = pd.read_parquet(sys.argv[1])
    start = time.perf_counter()
    results = pd.read_parquet(sys.argv[2])
    print(time.perf_counter() - start)
    results.to_parquet(sys.argv[3], index=False)
