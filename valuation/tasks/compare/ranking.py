"""Like for like: every method on the policies that all of them take, and beside that on the whole book."""

import numpy as np
import pandas as pd

from valuation.core.totals import counted
from valuation.reserves.kernel import kernels
from valuation.tasks.compare.accuracy import FAMILIES, errors_on, summed_errors, with_shares
from valuation.tasks.compare.all_products import LEEPIN_ALL, AllProducts
from valuation.tasks.compare.strata import GroupedBook


def _ranks(errors: pd.DataFrame) -> pd.DataFrame:
    """Errors that differ by rounding alone share a rank."""
    sizes = {"rank_total": errors.relative_error.abs(), "rank_absolute": errors.relative_absolute_error}
    return pd.DataFrame(sizes).round(13).rank(method="min", na_option="bottom").astype(int)


def _on_common_policies(book: GroupedBook, quarter: int, names: pd.Series) -> pd.DataFrame:
    """A method that takes no policy at all is left out of the comparison."""
    counts = book.weights.policies > 0
    taken = [each & counts for each in (*map(book.takes, FAMILIES), book.all_products_takes)]
    common = np.logical_and.reduce([counts, *(each for each in taken if each.any())])
    if len(names) < 2:  # nothing to compare with
        common = np.zeros_like(common)
    rows, generalised = np.flatnonzero(common), AllProducts(book.bases, quarter)
    for block, kernel in kernels(book.contracts.take(rows), book.bases):
        generalised.add(kernel, book.weights.take(rows[block]), book.exact[rows[block]])
    errors = errors_on(book, common)
    errors.loc[LEEPIN_ALL] = pd.Series(generalised.errors())
    errors = errors.reindex(names).fillna(0.0).reset_index()
    return counted(with_shares(errors.assign(policies=book.weights.policies[rows].sum())), "policies")


def rankings(
    groups: pd.DataFrame, book: GroupedBook, generalised: AllProducts, quarter: int, materiality: float
) -> dict[str, pd.DataFrame]:
    """`ranking` has all the methods, and `methods` the seven on the policies that each takes. Both are best first.

    A method is within materiality only if its absolute group errors together are.
    """
    whole, policies = book.exact.sum(), book.weights.policies.sum()
    methods, ours = summed_errors(groups, ["method"]), generalised.errors()
    own = pd.DataFrame(
        [*methods[["method", *ours]].to_dict("records"), *[{"method": LEEPIN_ALL, **ours}] * bool(ours["policies"])],
        columns=["method", *ours],
    ).astype(dict.fromkeys(ours, float))
    on_book = with_shares(own.assign(exact=whole))
    common = _on_common_policies(book, quarter, own.method)
    if len(own) == 1:
        common = counted(with_shares(own), "policies")
    judged = common if common.policies.any() else on_book
    within = own.absolute_error <= materiality * abs(whole)
    shown = ["policies", "exact", "error", "absolute_error", "relative_error", "relative_absolute_error"]
    ranking = common[["method", *shown]].join(_ranks(judged))
    ranking = ranking.assign(share_covered=own.policies / policies, reserve_covered=own.exact / (whole or np.nan))
    ranking = ranking.join(on_book[shown[2:]].add_prefix("book_")).assign(within_materiality=within)
    methods = methods.assign(share_covered=methods.policies / policies, book_estimate=whole + methods.error)
    methods = methods.join(_ranks(judged[: len(methods)])).assign(within_materiality=within[: len(methods)])
    both = {"methods": methods, "ranking": ranking}
    return {name: each.sort_values("rank_absolute", kind="stable", ignore_index=True) for name, each in both.items()}
