"""Eight bytes for each grouped policy, which tell whether the totals hold it. No reserve depends on them."""

import zlib

import numpy as np

from valuation.core.arrays import Array, Bools, Ints
from valuation.portfolio.fields import filled
from valuation.portfolio.ids import among, hash_ids
from valuation.reserves.batch import Batch
from valuation.tasks.group.reasons import excess_premium

_TERMS = np.uint64(16)
"""The low bits come from the policy's terms, and the others from its id."""
_ODD = np.uint64(0x9E3779B97F4A7C15)


def fingerprints(batch: Batch, first: Ints) -> Array:
    """Of the policies in force. Stored totals hold these, so the recipe is part of their format."""
    valued, bases = batch.valued, batch.valued.bases
    r, contracts = valued.policies, valued.each_contract()
    table = np.array([zlib.crc32(f"{slot.basis}/{slot.key}".encode()) for slot in bases.slots])
    product = np.array([zlib.crc32(name.encode()) for name in bases.products.names])
    amounts = [r.sum_insured, filled(r.bonus_sum, 0.0), filled(r.maturity_benefit, 0.0)]
    # A premium that is worked back from a later year's moves with that year's rounding, so it cannot count.
    level, figures = (r.premium_growth == 0) & (r.benefit_growth == 0) & (r.benefit_shape == 0), valued.per_policy
    amounts += [level * figures.acquisition, level * excess_premium(figures)]
    amounts += [level * figures.unit("premium") * r.sum_insured]
    rates = [r.policy_count, r.extra_mortality, r.flat_extra_per_mille, r.benefit_growth, r.premium_growth]
    rates += [r.own_interest, filled(r.loan_rate, 0.0), contracts.survivor_share, r.premium_refund]
    terms = [table.take(r.slot), product.take(r.product), first, contracts.age + r.age_rating, r.term, r.premium_term]
    terms += [r.status, r.premium_frequency, r.annuity_frequency, r.annuity_timing, r.deferment, r.guarantee_years]
    terms += [contracts.lives, contracts.alive, contracts.age_2, r.benefit_shape]
    # So may a sum insured, but few sums lie near a boundary at 0.382 of a unit.
    terms += [np.floor(each + 0.618) for each in amounts] + [np.rint(each * 1e6) for each in rates]
    mixed = np.zeros(len(first), np.uint64)
    for each in terms:
        mixed = (mixed + each.astype(np.int64).astype(np.uint64)) * _ODD
        mixed ^= mixed >> np.uint64(32)
    return batch.hashes.take(valued.rows) >> _TERMS << _TERMS | mixed >> (np.uint64(64) - _TERMS)


def holds(members: Array, wanted: Array) -> Bools:
    return among(wanted, np.sort(members)) if len(members) else np.zeros(len(wanted), bool)


def holds_id(members: Array, ids: Array) -> Bools:
    return holds(members >> _TERMS, hash_ids(ids) >> _TERMS)
