"""Second lives, varying benefits, guarantees, refunds and bonuses for a share of a synthetic book."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from valuation.core.arrays import Bools


def with_contracts(book: pd.DataFrame, seed: int, share: float) -> pd.DataFrame:
    """About that share of the policies gets one or two of the features that suit its product."""
    random, size = np.random.default_rng([seed, 1]), len(book)
    chosen, luck = random.random(size) < share, random.random(size)
    paying = (book.status == "in_force").to_numpy(bool)
    regular = paying & (book.premium_term > 1).to_numpy(bool)
    deferred = (book.deferment.fillna(0) > 0).to_numpy(bool)

    def some(product: str, low: float, high: float) -> Bools:
        return chosen & (book["product"] == product).to_numpy(bool) & (low <= luck) & (luck < high)

    def where(given: Bools, *values: Any) -> pa.Array:
        return pa.array(values).take(pa.array(random.integers(len(values), size=size), mask=~given))

    first_death, last_death = some("term", 0, 0.25) | some("endowment", 0, 0.08), some("whole_life", 0, 0.3)
    survivor = some("annuity", 0, 0.4)
    couple = first_death | last_death | survivor
    loan, linear = some("term", 0.15, 0.6), some("term", 0.6, 0.8)
    indexed = some("term", 0.8, 1) | some("endowment", 0.08, 0.2)
    refund = (some("pure_endowment", 0, 0.8) | (some("annuity", 0.7, 1) & deferred)) & paying
    bonus = (
        some("endowment", 0.25, 1)
        | some("whole_life", 0.3, 1)
        | some("fixed_term", 0, 1)
        | some("pure_endowment", 0.8, 1)
    )
    is_man = (book.sex == "M").to_numpy(bool)
    # The partner is up to six years younger or two years older, and old enough for every table.
    birth = book.birth_date.to_numpy() + np.rint(random.uniform(-2, 6, size) * 365).astype("timedelta64[D]")
    birth = np.minimum(birth, book.issue_date.to_numpy() - np.timedelta64(18 * 366, "D"))
    widowed = (last_death | survivor) & (random.random(size) < 0.1) & ~deferred
    sums = book.sum_insured.to_numpy()
    more = {
        "sex_2": pa.array(["M", "F"]).take(pa.array(is_man.astype(int), mask=~couple)),
        "birth_date_2": pa.array(birth, mask=~couple),
        "lives": pa.array(["first_death", "last_death"]).take(
            pa.array(last_death.astype(int), mask=~(first_death | last_death))
        ),
        "survivor_share": where(survivor, 0.5, 0.6, 1.0),
        "alive": where(widowed, "first", "second"),
        "benefit_shape": pa.array(["linear", "loan"]).take(pa.array(loan.astype(int), mask=~(loan | linear))),
        "loan_rate": where(loan, 0.015, 0.02, 0.025, 0.03, 0.04, 0.05),
        "benefit_growth": where(indexed | some("annuity", 0.55, 0.8), 0.02),
        "premium_growth": where(indexed & regular, 0.02),
        "maturity_benefit": pa.array(sums / 2, mask=~some("endowment", 0.2, 0.25)),
        "guarantee_years": where(some("annuity", 0.3, 0.7) | some("annuity", 0.8, 1), 5, 10),
        "premium_refund": where(refund, 1.0),
        "bonus_sum": pa.array(np.round(sums * random.uniform(0.01, 0.2, size), -1), mask=~bonus),
    }
    return book.join(pa.table(more).to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get))
