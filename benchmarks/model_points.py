"""`python -m benchmarks.model_points SIZE [CONTRACTS]` compresses a mixed book to 300 points, and judges them.

It prints the seconds that compressing took, on the clock and of the processors, and the largest relative errors: of
today's totals, of the reserve at a quarter's end, of one basis and sex then, of the reserve at a date that was not
fitted, and of the effect of an unseen stress.
"""

import sys
import time

import valuation

if __name__ == "__main__":
    book = valuation.synthetic_book(int(sys.argv[1]), contracts=float(sys.argv[2]) if sys.argv[2:] else 0.0)
    clock, processors = time.perf_counter(), time.process_time()
    result = valuation.compress(book, 300)
    seconds = time.perf_counter() - clock, time.process_time() - processors
    judged = result.by_date.query("fitted"), result.by_basis.query("fitted"), result.by_date.query("~fitted")
    errors = (each.relative_error.abs().max() for each in (*judged, result.unseen))
    print(*seconds, result.manifest["totals"]["worst_total_error"], *errors)
