"""The conventions by slow direct summation, a policy and a payment at a time. It shares no code with the product.

A policy is a dict of portfolio columns. A basis is a dict of basis keys whose tables are DataFrames.
"""

import math

from oracle.contract import Contract
from oracle.dates import issue_age, moment, months_later, periods
from oracle.mortality import path, unrated
from oracle.reserves import value

__all__ = [
    "Contract",
    "assert_agrees",
    "differences",
    "issue_age",
    "moment",
    "months_later",
    "path",
    "periods",
    "unrated",
    "value",
]

_EXACT = ["duration", "year_fraction"]


def differences(found, due, policy):
    """The columns that are more than 1e-10 of the row's sum insured apart, each as (found, due)."""
    size = policy.get("sum_insured", policy.get("current_sum_insured")) * policy.get("policy_count", 1)
    return {
        name: (found[name], amount)
        for name, amount in due.items()
        if not abs(found[name] - amount) <= (1e-15 if name in _EXACT else 1e-10 * size)
        and not (math.isnan(amount) and math.isnan(found[name]))
    }


def assert_agrees(result, policies, basis, date=None, pricing=None, products=None):
    """Every column of every policy, to 1e-10 of its sum insured."""
    for found, policy in zip(result.to_dict("records"), policies, strict=True):
        gaps = differences(found, value(policy, basis, date, pricing, products), policy)
        assert not gaps, f"{policy}\n(found, due): {gaps}"
