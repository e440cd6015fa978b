"""A cohort is all that a policy's cash flows per unit depend on. Equal cohorts are projected once."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from valuation.core.arrays import Bools, Columns, Floats, Ints, any_of, constant, differs, distinct, is_given, take
from valuation.mortality.ratings import BASIS_RATE, FOR_LIFE
from valuation.portfolio.fields import filled
from valuation.portfolio.in_force import InForce
from valuation.products.benefits import growing
from valuation.products.two_lives import BOTH_ALIVE, ONE_LIFE
from valuation.projection.assumptions import AssumptionSets
from valuation.reserves.amounts import surrender_charge
from valuation.reserves.contracts import Contracts, contracts_of
from valuation.reserves.reserves import Valuation

BENEFIT, PREMIUM, POLICY = range(3)
"""Each cash flow is proportional to one of these three sizes of a policy."""
_BLOCK = 360_000
"""Cohorts times years in a block, so that the twelfth of it that is projected at once stays in the cache."""
_FEWEST_YEARS = 18
"""A cohort counts as at least so many years, since a path of its own runs to its table's end."""


@dataclass(frozen=True)
class Cohorts(Columns):
    """`contract` numbers the contract on its basis, and `months` is the policy's own month at the start, d.

    Benefits are per unit of the sum insured plus the bonus, of which `bonus_share` is the bonus. `gross_share` is a
    given first premium in that unit where it fixes the acquisition cost in a surrender value, and otherwise negative.
    `charge` is the surrender charge, and negative where the basis has none. `group` is the row of the summary.
    """

    contract: Ints
    months: Ints
    premium_frequency: Ints
    bonus_share: Floats
    gross_share: Floats
    charge: Floats
    group: Ints


@dataclass(frozen=True)
class Block:
    """Cohorts of one product and one set of assumptions, by their month in the policy year and then by group.

    `numbers` are their places among all cohorts. `assumed` are their contracts on the tables of the assumptions.
    """

    numbers: Ints
    cohorts: Cohorts
    assumed: Contracts

    def by_month(self) -> list[slice]:
        return runs(self.cohorts.months % 12)


def runs(values: Ints) -> list[slice]:
    starts = np.flatnonzero(values[1:] != values[:-1]) + 1
    return [slice(*ends) for ends in pairwise([0, *starts.tolist(), len(values)])] if len(values) else []


def months_since_issue(now: InForce) -> Ints:
    """d: the monthly due dates from the issue date, which is one, to the valuation date."""
    return 12 * now.duration + now.instalments_due(constant(12, len(now.rows)))


def sizes_of(valued: Valuation) -> list[Floats]:
    """By BENEFIT, PREMIUM and POLICY, for all that each row counts. The premium is that of the first policy year."""
    r, amounts = valued.policies, valued.per_policy
    premium = valued.counted(r.first_premium)
    if not is_given(premium).all():
        year = np.minimum(valued.in_force.duration, amounts.unit("premium_term") - 1)
        premium = np.where(
            np.isnan(premium), valued.amounts["tariff_premium"] / growing(year, r.premium_growth), premium
        )
    return [valued.counted(r.sum_insured + amounts.bonus_sum), premium, r.policy_count]


def cohorts_of(
    valued: Valuation, slots: tuple[Ints, Ints], sets: AssumptionSets, group: Ints, has_date: bool
) -> tuple[Cohorts, Contracts, Ints]:
    """The distinct cohorts, their contracts on the assumptions' tables, and each row's number among them.

    `slots` numbers those tables for the first and second life of every row read.
    """
    now, r, bases = valued.in_force, valued.policies, valued.bases
    size, bonus = len(r), valued.per_policy.bonus_sum
    (first, second), rate = (take(each, now.rows) for each in slots), constant(BASIS_RATE, size)
    on_tables = r.replace(
        slot=first, premium_slot=first, slot_2=second, premium_slot_2=second, own_interest=rate, premium_interest=rate
    )
    assumed = contracts_of(replace(now, policies=on_tables), sets.tables, has_date)
    charge = filled(surrender_charge(bases, r.slot, r.premium_slot), -1.0)

    def share(amount: Floats, matters: Bools, otherwise: float) -> Floats:
        if not any_of(matters):
            return constant(otherwise, size)
        unit = r.sum_insured + bonus
        return np.divide(amount, unit, out=np.full(size, otherwise), where=matters & (unit > 0))

    on_premiums = (bases.pricing.zillmer_rate("premium_sum") > 0).take(r.premium_slot)
    every = Cohorts(
        contract=valued.contract,
        months=months_since_issue(now),
        premium_frequency=r.premium_frequency,
        bonus_share=share(bonus, differs(bonus, 0), 0.0),
        gross_share=share(r.first_premium, on_premiums & (charge >= 0) & is_given(r.first_premium), -1.0),
        charge=charge,
        group=group,
    )
    lives = [getattr(assumed, name) for name in ("slot", "age", "year", "slot_2", "age_2")]
    keys = [each for name, each in every.columns().items() if name != "charge"]
    rows, cohort = distinct([*keys, *lives], size)
    return every.take(rows), assumed.take(rows), cohort


def blocks(cohorts: Cohorts, assumed: Contracts, sets: AssumptionSets) -> Iterator[Block]:
    """Like cohorts with about as many years to run go together, so that little is projected that is not there."""
    tables, size = sets.tables, len(cohorts)
    for_life = tables.last_age.take(assumed.slot) + 1 - assumed.age
    if any_of(two := differs(assumed.lives, ONE_LIFE)):
        for_life = np.maximum(for_life, two * (tables.last_age.take(assumed.slot_2) + 1 - assumed.age_2))
    years = (np.where(assumed.term == FOR_LIFE, for_life, assumed.term) - assumed.duration).clip(0).astype(np.int16) + 2
    certain = differs(assumed.guarantee_years, 0) | differs(assumed.alive, BOTH_ALIVE)
    kind = distinct([take(sets.set_of_slot, assumed.slot), assumed.product, two, certain, cohorts.charge < 0], size)[1]
    order = np.lexsort([-years, kind.astype(np.min_scalar_type(kind.max(initial=0)))])
    for run in runs(kind.take(order)):
        left = order[run]
        while len(left):
            longest = int(years[left[0]])
            most = _BLOCK // max(longest, _FEWEST_YEARS)
            alike = int(np.count_nonzero(years.take(left[:most]) > 0.6 * longest))
            numbers, left = np.split(left, [max(alike, min(most, _BLOCK // 4 // longest))])
            numbers = numbers[np.lexsort([take(cohorts.group, numbers), cohorts.months.take(numbers) % 12])]
            yield Block(numbers, cohorts.take(numbers), assumed.take(numbers))
