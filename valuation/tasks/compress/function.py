"""Compressing a book into model points."""

from numbers import Integral

from valuation.core.errors import InputError
from valuation.core.totals import whole_if_near
from valuation.core.words import count
from valuation.files.parquet import OUR_WORDS
from valuation.runs.book import Book, PathLike, setup_of
from valuation.runs.result import Result
from valuation.runs.run import Run
from valuation.tasks.compress.candidates import HELD, collect
from valuation.tasks.compress.model_points import fit
from valuation.tasks.compress.page import compress_report


def compress(book: Book | PathLike, points: int = 300, *, out: PathLike | None = None) -> Result:
    """At most `points` real policies, scaled so that together they behave like the book.

    Tables: `model_points` (a portfolio, with each point's `weight`), `totals`, `stresses`, `refixed`, `run_off`.
    """
    if not isinstance(points, Integral) or points < 1:
        raise InputError("points must be a whole number, at least 1.")
    setup = setup_of(book)
    with Run("compress", out, ["model_points.parquet"]) as running:
        parts = running.walk(setup, collect, setup.settings.summary_by)
        contracts, weights = parts["merged"].merged()
        chosen, tables = fit(parts, setup.bases, points)
        worst = tables["totals"].relative_error.abs()[: len(HELD)].max()
        if worst > 1e-8:
            running.warnings.append(
                f"With {count(len(chosen), 'point')}, the totals are out by up to {worst:.1e}. Allow more points."
            )
        control = {
            "policies": whole_if_near(weights.policies.sum()),
            "cells": len(contracts),
            "points": len(chosen),
            "worst_total_error": worst,
        }
        stored = {"model_points": chosen.replace_schema_metadata(OUR_WORDS)}
        return running.finish(
            {"model_points": chosen.to_pandas(), **tables}, control, compress_report, {"points": points}, stored
        )
