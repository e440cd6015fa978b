"""A seeded synthetic book. No real person or insurer is in it."""

import datetime as dt

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from valuation.core.arrays import Array, Bools

_BASES = ["tariff_1985", "tariff_1996", "tariff_2008", "tariff_2017", "annuity_1996", "annuity_2012"]
_PRODUCTS = ["endowment", "term", "pure_endowment", "whole_life", "fixed_term", "annuity"]
ENDOWMENT, TERM, PURE_ENDOWMENT, WHOLE_LIFE, FIXED_TERM, ANNUITY = range(6)
DATE = dt.date(2026, 9, 30)


def synthetic_policies(size: int, seed: int, rated: float) -> pd.DataFrame:
    """Policies around DATE on the bases of the demo's run file. A few have matured, and a few start later."""
    random = np.random.default_rng(seed)

    def pick(values: list[float] | list[int], shares: list[float]) -> Array:
        return random.choice(values, size, p=shares)

    def some(share: float) -> Bools:
        return random.random(size) < share

    product = pick(
        [ENDOWMENT, TERM, PURE_ENDOWMENT, WHOLE_LIFE, FIXED_TERM, ANNUITY], [0.5, 0.2, 0.06, 0.07, 0.04, 0.13]
    )
    annuity, whole_life = product == ANNUITY, product == WHOLE_LIFE
    immediate = annuity & some(0.45)
    age = np.rint(np.where(immediate, random.triangular(58, 65, 76, size), random.triangular(18, 32, 58, size))).astype(
        int
    )
    term = np.where(some(0.35), 65 - age, pick([10, 15, 20, 25, 30], [0.1, 0.17, 0.33, 0.24, 0.16]))
    term = np.minimum(term, 75 - age).clip(5, 40)
    temporary = immediate & some(0.15)
    lifelong = whole_life | (annuity & ~temporary)
    term = np.where(temporary, 15, term)
    deferment = (annuity & ~immediate) * (65 - age)
    years = np.where(lifelong, np.minimum(92 - age, np.where(annuity, 30, 40)), term)
    days = (random.uniform(-0.001, 1.004, size) * years * 365.25).astype(int)
    issue = np.datetime64(DATE) - days
    issue = np.where(some(0.7), issue.astype("datetime64[M]").astype("datetime64[D]"), issue)
    year = issue.astype("datetime64[Y]").astype(int) + 1970
    basis = np.where(annuity, 4 + (year >= 2012), np.searchsorted([1996, 2008, 2017], year, "right"))

    single = immediate | (~whole_life & (product != TERM) & some(0.08))
    limited = (product == ENDOWMENT) & (term >= 20) & some(0.08)
    premium_term = np.select(
        [single, annuity, whole_life, limited], [1, deferment, np.maximum(65 - age, 10), term - 5], term
    )
    paid_up = ~single & (product != TERM) & (days > 3 * 366) & some(0.05)
    typical = np.select([annuity, product == TERM], [9_000, 180_000], 60_000) * 1.015 ** (year - DATE.year)
    size_of = typical * random.lognormal(0, 0.8, size) * np.where(paid_up, 0.4, 1)
    step = np.where(annuity | paid_up, 100, 1000)

    kind = np.where(
        ~annuity & (product != PURE_ENDOWMENT) & some(rated / 0.81), pick([1, 2, 3, 4], [0.55, 0.2, 0.15, 0.1]), 0
    )
    extra = np.select(
        [kind == 1, kind == 2],
        [pick([0.25, 0.5, 0.75, 1, 1.5, 2], [0.25, 0.3, 0.15, 0.15, 0.1, 0.05]), pick([1, 2, 3], [0.5, 0.3, 0.2])],
    )
    refund = (kind == 1) & (product == ENDOWMENT) & (basis < 3) & ~paid_up & some(0.1)
    numbers = pc.utf8_lpad(pa.array(np.arange(1, size + 1)).cast(pa.string()), 8, "0")

    def words(names: list[str], codes: Array, given: Bools | None = None) -> pa.Array:
        return pa.array(names).take(pa.array(codes.astype(int), mask=None if given is None else ~given))

    def where(given: Bools, values: Array | int) -> pa.Array:
        return pa.array(np.broadcast_to(values, size).copy(), mask=~given)

    table = pa.table(
        {
            "policy_id": pc.binary_join_element_wise("S", numbers, ""),
            "product": words(_PRODUCTS, product),
            "basis": words(_BASES, basis),
            "sex": words(["M", "F"], some(0.44)),
            "birth_date": (issue - np.rint((age + random.uniform(-0.48, 0.48, size)) * 365.25).astype(int)).astype(
                "datetime64[ms]"
            ),
            "issue_date": issue.astype("datetime64[ms]"),
            "term": where(~lifelong, term),
            "premium_term": premium_term,
            "sum_insured": np.maximum(np.rint(size_of / step), 1) * step,
            "premium_frequency": np.where(single, 1, pick([1, 2, 4, 12], [0.55, 0.1, 0.15, 0.2])),
            "status": words(["in_force", "paid_up"], paid_up),
            "deferment": where(annuity, deferment),
            "annuity_frequency": where(annuity, pick([1, 4, 12], [0.15, 0.25, 0.6])),
            "annuity_timing": words(["advance", "arrears"], some(0.25), annuity),
            "extra_mortality": where(extra > 0, extra),
            "extra_mortality_years": where(kind == 2, 10),
            "extra_mortality_shape": words(["level", "linear"], kind == 2, extra > 0),
            "flat_extra_per_mille": where(kind == 3, pick([2.0, 5.0], [0.7, 0.3])),
            "flat_extra_years": where(kind == 3, 5),
            "age_rating": where(kind == 4, pick([3, 5], [0.6, 0.4])),
            "extra_refund": refund,
            "channel": words(["agents", "brokers", "direct"], pick([0, 1, 2], [0.6, 0.3, 0.1])),
        }
    )
    return table.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)
