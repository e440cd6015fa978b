"""The reserve over a grid of stresses."""

from collections.abc import Sequence
from functools import partial
from itertools import product

import numpy as np

from valuation.core.totals import column_sums
from valuation.runs.book import Book, PathLike, setup_of
from valuation.runs.result import Result
from valuation.runs.run import Run
from valuation.tasks.sensitivity.page import sensitivity_report
from valuation.tasks.sensitivity.sums import stress, tabulate


def sensitivity(
    book: Book | PathLike,
    *,
    mortality: Sequence[float] = (-0.2, -0.1, 0.1, 0.2),
    interest: Sequence[float] = (-0.01, -0.005, 0.005, 0.01),
    out: PathLike | None = None,
) -> Result:
    """The reserve for each pair of stresses, premiums held: 0.1 is mortality +10 %, 0.01 interest +1 point.

    No stress is always part of the grid. Tables: `sensitivity` (by product) and `summary`.
    """
    setup = setup_of(book)
    axes = {
        "mortality": sorted({0.0, *map(float, np.ravel(mortality))}),
        "interest": sorted({0.0, *map(float, np.ravel(interest))}),
    }
    grid = list(product(axes["mortality"], axes["interest"]))
    for point in grid:
        setup.bases.stressed(*point)
    with Run("sensitivity", out, ["sensitivity.parquet"]) as running:
        tables = tabulate(running.walk(setup, partial(stress, grid=grid)), grid)
        base = tables["summary"].query("mortality == 0 and interest == 0")
        return running.finish(
            tables, column_sums(base[["policies", "net_reserve", "reserve"]]), sensitivity_report, axes
        )
