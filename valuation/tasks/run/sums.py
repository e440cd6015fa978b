"""The job of a reserve run: every policy's result, and the totals that the summary and the report show."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from valuation.core.arrays import Floats, Ints, any_of, slices, take
from valuation.core.totals import Labels, Totals
from valuation.mortality.bases import Bases
from valuation.mortality.paths import Mortality
from valuation.reserves.amounts import TOTALLED
from valuation.reserves.batch import Batch
from valuation.reserves.merged import MergedBook, net_reserves
from valuation.reserves.reserves import Valuation
from valuation.runs.engines import Threads

_SHARE = 1 << 15


def reserve_run(batch: Batch, summary_by: Sequence[str], breakdowns: bool) -> dict[str, Any]:
    valued = batch.valued
    amounts = {"sum_insured": valued.sum_insured, **{name: valued.amounts[name] for name in TOTALLED}}
    amounts["yearly_premiums"] = _yearly_premiums(valued)
    negative = np.flatnonzero(amounts["reserve"] < 0)
    count = take(valued.policies.policy_count, negative)
    material = amounts["reserve"][negative] <= -0.005 * count
    return {
        "reserves": batch.emit("reserves", batch.results()),
        "summary": valued.totals({name: batch.labels(name) for name in summary_by}, amounts),
        "negative": np.array([count[material].sum(), amounts["reserve"][negative[material]].sum()]),
        **({"profile": _profile(valued), **_rated(valued), **_improved(valued)} if breakdowns else {}),
    }


def _yearly_premiums(valued: Valuation) -> Floats:
    """The net premiums of the policies that are still within a premium term, single premiums left out."""
    years = valued.per_policy.units.figures["premium_term"]
    payable = (valued.contracts.duration < years) & (years > 1)
    return valued.amounts["net_premium"] * payable.take(valued.contract)


def _profile(valued: Valuation) -> Totals:
    """The reserve by product, duration and maturity year, which is 0 for a policy for life."""
    now, term = valued.in_force, valued.policies.term
    maturity = (now.issue_year + term) * (term >= 0)
    by = {"product": valued.products, "duration": (now.duration, None), "maturity_year": (maturity, None)}
    return valued.totals(by, {"reserve": valued.amounts["reserve"]})


def by_duration(profile: Totals) -> pd.DataFrame:
    return profile.frame().groupby(["product", "duration"], as_index=False)[["policies", "reserve"]].sum()


def by_maturity(profile: Totals) -> pd.DataFrame:
    frame = profile.frame().groupby("maturity_year", as_index=False)[["policies", "reserve"]].sum()
    return frame.assign(maturity_year=frame.maturity_year.astype("Int64").replace(0, pd.NA))


def _rated(valued: Valuation) -> dict[str, Totals]:
    if not any_of(rated := valued.contracts.any_rated):
        return {}
    contracts, kind = valued.contracts.take(np.flatnonzero(rated)), np.zeros(len(rated), np.int8)
    kinds = {
        "with refund": contracts.extra_refund != 0,
        "second life": contracts.second_life.rated,
        "combined": (contracts.extra != 0).astype(int) + (contracts.flat != 0) + (contracts.age_rating != 0) > 1,
        "flat extra": contracts.flat != 0,
        "age rating": contracts.age_rating != 0,
        "declining": contracts.shape != 0,
        "temporary": contracts.extra_years >= 0,
    }
    kind[rated] = np.select(list(kinds.values()), range(len(kinds)), len(kinds))
    rows, amounts = (
        np.flatnonzero(rated.take(valued.contract)),
        {"sum_insured": valued.sum_insured, **valued.amounts},
    )
    shown = ["sum_insured", "net_premium", "extra_premium", "net_reserve", "extra_reserve"]
    by = {"rating": (kind.take(valued.contract.take(rows)), [*kinds, "level"])}
    return {
        "rated": Totals.of(
            by, {name: take(amounts[name], rows) for name in shown}, take(valued.policies.policy_count, rows)
        )
    }


def _by_business(slot: Ints, product: Ints, bases: Bases) -> dict[str, Labels]:
    business = bases.products.pays_annuity.take(product).astype(np.int8)
    return {"basis": (slot, [each.basis for each in bases.slots]), "business": (business, ["assurances", "annuities"])}


def _improved(valued: Valuation) -> dict[str, Any]:
    if not (improved := valued.bases.improves.take(valued.contracts.slot)).any():
        return {}
    rows, policies = np.flatnonzero(improved.take(valued.contract)), valued.policies
    by = _by_business(take(policies.slot, rows), take(policies.product, rows), valued.bases)
    reserve = Totals.of(by, {"net_reserve": valued.amounts["net_reserve"][rows]}, take(policies.policy_count, rows))
    return {"improved": MergedBook.of(valued, improved), "improved_reserve": reserve}


def improvement(book: MergedBook, reserve: Totals, bases: Bases, workers: int) -> pd.DataFrame:
    """The net reserve on improved bases, and how much less it would be with no improvement and the same premiums."""
    (contracts, weights), frozen = book.merged(), bases.varied(Mortality.frozen)
    shares = ((contracts.take(rows), weights.take(rows), frozen) for rows in slices(len(contracts), _SHARE))
    static = np.concatenate(list(Threads(workers).map(net_reserves, shares)))
    frame = reserve.frame()
    without = Totals.of(_by_business(contracts.slot, contracts.product, bases), {"static": static}).frame()
    frame["due_to_improvement"] = frame.net_reserve - without.static
    return frame.assign(share=frame.due_to_improvement / frame.net_reserve.where(frame.net_reserve != 0))
