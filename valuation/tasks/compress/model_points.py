"""Model points: a few real policies whose weighted sum has the book's totals and its whole reserve run-off."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from valuation.core.arrays import Floats, counting
from valuation.core.errors import InputError
from valuation.core.limits import PATH_YEARS
from valuation.mortality.bases import Bases
from valuation.portfolio.columns import AMOUNTS
from valuation.reserves.contracts import Contracts
from valuation.reserves.merged import Weights
from valuation.reserves.run_off import outlooks
from valuation.tasks.compress.candidates import HELD, Candidates
from valuation.tasks.compress.selection import sparse_nnls
from valuation.tasks.compress.stresses import FITTED_RUN_OFF, FITTED_TODAY, HELD_PREMIUMS, STRESSES, UNSEEN, Stress

_NEGLIGIBLE = 1e-10
# Where not all can be met, today's totals go first, then the run-off and today's stresses, then the rest.
_RUN_OFF_WEIGHT, _LESSER = 1e-5, 1e-2


def _paths(contracts: Contracts, weights: Weights, bases: Bases, years: int) -> Iterator[tuple[int, Floats, Floats]]:
    """Expected net reserves, as the year ahead, some contracts, and their amounts."""
    for numbers, outlook in outlooks(contracts, bases, counting(len(contracts)), weights):
        for ahead, year in enumerate(islice(outlook.years(), years)):
            yield ahead, numbers, outlook.net_reserve(year)


def _by_cell(contracts: Contracts, weights: Weights, bases: Bases, years: int) -> Floats:
    matrix = np.zeros((years, len(contracts)))
    for ahead, rows, amounts in _paths(contracts, weights, bases, years):
        matrix[ahead, rows] = amounts
    return matrix


def _in_all(contracts: Contracts, weights: Weights, bases: Bases, years: int) -> Floats:
    total = np.zeros(years)
    for ahead, _, amounts in _paths(contracts, weights, bases, years):
        total[ahead] += amounts.sum()
    return total


def fit(collected: Mapping[str, Any], bases: Bases, budget: int) -> tuple[pa.Table, dict[str, pd.DataFrame]]:
    """The model points, and tables of how well they hold, from what `candidates.collect` has added up."""
    (contracts, weights), by_product = collected["merged"].merged(), collected["by_product"].frame()
    candidates: Candidates = collected["candidates"]
    if not len(contracts) or not weights.sum_insured.any():
        raise InputError("No policy with a sum insured is in force, so there is nothing to compress.")
    sample = candidates.position
    lengths = dict.fromkeys(FITTED_RUN_OFF, PATH_YEARS) | dict.fromkeys(FITTED_TODAY, 1)
    exact = {
        s: _in_all(contracts, weights, bases.stressed(*s), lengths.get(s, PATH_YEARS)) for s in [*lengths, *UNSEEN]
    }
    exact[0.0, 0.0] = collected["run_off"]
    paths = {
        stress: np.column_stack([_by_cell(candidates.contracts, sample, bases.stressed(*stress), years), exact[stress]])
        for stress, years in lengths.items()
    }
    scale = np.abs(exact[0.0, 0.0]).max() or 1.0
    totals = np.append(by_product[HELD].sum(), by_product.policies.sum())
    held = np.column_stack([np.vstack([candidates.amounts.T, sample.policies]), totals])
    held /= np.where([name.endswith("reserve") for name in [*HELD, ""]], scale, np.where(totals, np.abs(totals), 1))[
        :, None
    ]
    products = [
        np.append(
            candidates.amounts[:, 0] * (candidates.contracts.product == bases.products.names.index(name)), reserve
        )
        / scale
        for name, reserve in zip(by_product["product"], by_product.net_reserve, strict=True)
    ]
    base = paths.pop((0.0, 0.0)) / scale
    rest = np.vstack(
        [
            *(path[0] / scale for path in paths.values()),
            *np.column_stack([candidates.stressed.T, collected["stressed"]])[[s not in UNSEEN for s in STRESSES]]
            / scale,
            base[1:],
            *(_LESSER * row for row in (*products, held[-1])),
            *(_LESSER / scale * (path[1:] - scale * base[1 : len(path)]) for path in paths.values()),
        ]
    )
    system = np.vstack([held[:-1], _RUN_OFF_WEIGHT * rest[rest.any(axis=1)]])
    system, target = np.asfortranarray(system[:, :-1]), system[:, -1]
    sizes = np.linalg.norm(system[len(HELD) :], axis=0) + _RUN_OFF_WEIGHT * np.linalg.norm(system[: len(HELD)], axis=0)
    rows, weight = sparse_nnls(system, target, budget, sizes, _RUN_OFF_WEIGHT * _NEGLIGIBLE)
    if not len(rows):
        raise InputError(f"{budget} model points cannot represent this book. Allow more.")
    points = candidates.take(rows)
    tables = _quality(points, weight, totals, exact, bases)
    reserves = pd.DataFrame(STRESSES, columns=["mortality", "interest"]).assign(
        book=collected["stressed"], points=weight @ points.stressed
    )
    tables["refixed"] = reserves.assign(relative_error=_relative_error)[len(HELD_PREMIUMS) :][
        : len(UNSEEN)
    ].reset_index(drop=True)
    tables["stresses"]["reserve_error"] = _relative_error(reserves)  # STRESSES starts with the rows of that table
    return _portfolio(points, weight), tables


def _relative_error(frame: pd.DataFrame) -> pd.Series:
    return (frame.points - frame.book) / frame.book.abs().where(frame.book != 0)


def _portfolio(points: Candidates, weight: Floats) -> pa.Table:
    table = points.policies.drop_columns(
        [name for name in ("booked_reserve", "weight") if name in points.policies.column_names]
    )
    for at, name in enumerate(table.column_names):
        if name in AMOUNTS:
            table = table.set_column(at, name, pa.array(table[name].to_numpy() * weight, from_pandas=True))
    return table.append_column("weight", pa.array(weight)).sort_by("policy_id")


def _quality(
    points: Candidates, weight: Floats, totals: Floats, exact: dict[Stress, Floats], bases: Bases
) -> dict[str, pd.DataFrame]:
    held = pd.DataFrame(
        {
            "quantity": [*HELD, "policies"],
            "book": totals,
            "points": [*(weight @ points.amounts), weight @ points.position.policies],
        }
    )
    weights = points.position.times(weight)
    scale, years = np.abs(exact[0.0, 0.0]).max() or 1.0, []
    for stress in [*FITTED_RUN_OFF, *UNSEEN]:
        path = _in_all(points.contracts, weights, bases.stressed(*stress), PATH_YEARS)
        frame = pd.DataFrame(
            {
                "mortality": stress[0],
                "interest": stress[1],
                "fitted": stress not in UNSEEN,
                "year": np.arange(PATH_YEARS),
                "book": exact[stress],
                "points": path,
            }
        )
        years.append(frame.iloc[: np.flatnonzero(exact[stress]).max(initial=0) + 1])
    run_off = pd.concat(years, ignore_index=True)
    run_off["error_to_peak"] = (run_off.points - run_off.book) / scale
    stresses = run_off[run_off.year == 0].drop(columns=["year", "error_to_peak"]).reset_index(drop=True)
    for frame in (held, stresses):
        frame["relative_error"] = _relative_error(frame)
    stresses["worst_in_run_off"] = (
        run_off.error_to_peak.abs().groupby([run_off.mortality, run_off.interest], sort=False).max().to_numpy()
    )
    return {"totals": held, "stresses": stresses, "run_off": run_off}
