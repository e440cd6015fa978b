"""Compressing a book into model points."""

import json
from functools import partial
from numbers import Integral

from valuation.core.errors import InputError
from valuation.core.totals import whole_if_near
from valuation.core.words import count
from valuation.files.parquet import OUR_WORDS
from valuation.reserves.reserves import value_policies
from valuation.runs.book import Book, PathLike, setup_of
from valuation.runs.points_range import KEY, PointsRange
from valuation.runs.result import Result
from valuation.runs.run import Run
from valuation.tasks.compress.candidates import SAMPLE, collect
from valuation.tasks.compress.dates import cannot_age, later_calendar, quarter_ends
from valuation.tasks.compress.errors import error_tables, shortfalls, worst
from valuation.tasks.compress.figures import HELD, figures_of
from valuation.tasks.compress.page import compress_report
from valuation.tasks.compress.run_offs import RunOffs


def compress(book: Book | PathLike, points: int = 300, *, out: PathLike | None = None) -> Result:
    """At most `points` real policies, scaled so that together they behave like the book for five years.

    `model_points` is a portfolio, with each point's `weight`. The other tables compare it with the book: `totals`,
    `by_date`, `by_basis`, `by_product` and `unseen`; and `stresses`, `refixed` and `run_off`, which read the book again
    when first asked for.
    """
    from valuation.tasks.compress.fit import fit  # scipy is slow to import

    if not isinstance(points, Integral) or points < 1:
        raise InputError("points must be a whole number, at least 1.")
    setup = setup_of(book)
    with Run("compress", out, ["model_points.parquet"]) as running:
        parts = running.walk(setup, collect, setup.settings.summary_by)
        candidates = parts["pool"].joined() if "pool" in parts else None
        if candidates is None or candidates.stands.first_quarter.all():
            raise InputError("No policy with a sum insured is in force, so there is nothing to compress.")
        whole = parts["figures"]
        chosen = fit(candidates, whole, setup, int(points))
        valued = value_policies(chosen.policies, setup.bases, setup.calendar)
        tables = error_tables(whole, figures_of(chosen.policies, valued, setup.date)[0], setup.bases, setup.date)
        later_calendar.cache_clear()
        portfolio, fixed = chosen.portfolio(), int(cannot_age(chosen.policies, setup.bases).sum())
        dates = PointsRange(setup.date, max(quarter_ends(setup.date), default=setup.date), not fixed)
        if missed := shortfalls(tables):
            running.warnings.append(f"With {count(len(portfolio), 'point')}, {'; '.join(missed)}. Allow more points.")
        if fixed and setup.date:
            running.warnings.append(
                f"The points hold for {setup.date} alone, since {fixed:,} of them state a duration, an age or a "
                "changing amount as of that date. To use them later, give issue dates, and ages and sums at issue."
            )
        control = {
            "policies": whole_if_near(whole.totals[-1]),
            "cells": len(candidates.contracts.merged()[0]),
            "points": len(portfolio),
            "worst_total_error": worst(tables["totals"][: len(HELD)]),
        }
        frame, attrs = portfolio.to_pandas(), {KEY: dates.text()}
        frame.attrs.update(attrs)
        later = RunOffs(setup, chosen.policies, whole.totals[HELD.index("reserve")])
        waiting = {"stresses": later.stresses, "run_off": later.run_off, "refixed": later.refixed}
        metadata = {**OUR_WORDS, **attrs, "PANDAS_ATTRS": json.dumps(attrs)}
        return running.finish(
            {"model_points": frame, **tables, **waiting},
            control,
            partial(compress_report, with_run_offs=parts["pool"].rows <= SAMPLE),
            {"points": points},
            {"model_points": portfolio.replace_schema_metadata(metadata)},
        )
