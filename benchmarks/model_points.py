"""`python -m benchmarks.model_points SIZE` compresses a mixed book to 300 points, and values both afresh.

It prints the seconds that compressing took, the relative error of the reserve, and the worst under unseen stresses.
"""

import sys
import time

import valuation

if __name__ == "__main__":
    book = valuation.synthetic_book(int(sys.argv[1]))
    start = time.perf_counter()
    points = valuation.Book(valuation.compress(book, 300).model_points, book.bases, book.date)
    seconds = time.perf_counter() - start
    whole, few = (
        valuation.sensitivity(each, mortality=[-0.3, 0.3], interest=[-0.01, 0.01]).summary.set_index(
            ["mortality", "interest"]
        )
        for each in (book, points)
    )
    errors = (few / whole - 1)[["net_reserve", "reserve"]].abs().max(axis=1)
    print(seconds, errors[0, 0], errors.max())
