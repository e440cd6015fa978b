"""Level stresses and run-offs of the book and the points. They cost more than the fit, so they wait until asked for."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from valuation.core.arrays import Floats
from valuation.core.errors import InputError
from valuation.core.limits import PATH_YEARS
from valuation.portfolio.policies import Policies
from valuation.reserves.batch import Batch
from valuation.reserves.merged import Weights
from valuation.reserves.reserves import Valuation, value_policies
from valuation.reserves.run_off import outlooks
from valuation.runs.book import Setup
from valuation.runs.run import Run
from valuation.tasks.compress.errors import relative_error
from valuation.tasks.compress.stresses import BETWEEN, RUN_OFFS

_HELD = [*RUN_OFFS, *BETWEEN]


def _figures(valued: Valuation) -> dict[str, Floats]:
    """Expected net reserves by [stress, year ahead], and today's reserves with premiums held and fixed anew."""
    paths, weights = np.zeros((len(_HELD), PATH_YEARS)), Weights.of(valued)
    held = np.array([stress.reserves(valued).sum(axis=1) for stress in _HELD])
    for path, stress in zip(paths, _HELD, strict=True):
        for _, outlook in outlooks(valued.contracts, stress.of(valued.bases), valued.contract, weights):
            for ahead, year in zip(range(PATH_YEARS), outlook.years(), strict=False):
                path[ahead] += outlook.net_reserve(year).sum()
    paths[:, 0] = held[:, 0]
    refixed = [replace(stress, refixed=True).reserves(valued)[1].sum() for stress in BETWEEN]
    return {"paths": paths, "held": held[:, 1], "refixed": np.array(refixed)}


def _job(batch: Batch) -> dict[str, Floats]:
    return _figures(batch.valued)


@dataclass(frozen=True)
class RunOffs:
    """`reserve` is the book's when the points were fitted."""

    setup: Setup
    points: Policies
    reserve: float

    @cached_property
    def _both(self) -> tuple[Mapping[str, Floats], Mapping[str, Floats]]:
        with Run("compress") as running:
            book = running.walk(replace(self.setup, scheduler=None), _job)
        if not np.isclose(book["held"][0], self.reserve, 1e-10, 1e-6):
            raise InputError(f"{self.setup.name} has changed since it was compressed. Compress it again.")
        return book, _figures(value_policies(self.points, self.setup.bases, self.setup.calendar))

    def run_off(self) -> pd.DataFrame:
        book, points = (each["paths"] for each in self._both)
        stress, year = np.nonzero(np.arange(PATH_YEARS) <= ((book != 0) * np.arange(PATH_YEARS)).max(axis=1)[:, None])
        frame = self._names().iloc[stress].reset_index(drop=True)
        frame = frame.assign(year=year, book=book[stress, year], points=points[stress, year])
        return frame.assign(error_to_peak=(frame.points - frame.book) / (np.abs(book[0]).max() or 1.0))

    def stresses(self) -> pd.DataFrame:
        book, points = self._both
        frame = self._names().assign(book=book["paths"][:, 0], points=points["paths"][:, 0])
        errors = self.run_off().groupby(["mortality", "interest"], sort=False).error_to_peak
        return frame.assign(
            relative_error=relative_error,
            worst_in_run_off=errors.apply(lambda each: each.abs().max()).to_numpy(),
            reserve_error=relative_error(pd.DataFrame({"book": book["held"], "points": points["held"]})),
        )

    def refixed(self) -> pd.DataFrame:
        book, points = self._both
        frame = self._names().query("~fitted").drop(columns="fitted").reset_index(drop=True)
        return frame.assign(book=book["refixed"], points=points["refixed"], relative_error=relative_error)

    @staticmethod
    def _names() -> pd.DataFrame:
        rows = [(float(each.mortality), float(each.interest), each in RUN_OFFS) for each in _HELD]
        return pd.DataFrame(rows, columns=["mortality", "interest", "fitted"])
