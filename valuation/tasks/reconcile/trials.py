"""The likely cause of a difference: the policy is valued again with one change at a time."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from valuation.core.arrays import Bools, Floats, Ints, constant, is_given
from valuation.intake.findings import Findings
from valuation.mortality.bases import Bases
from valuation.mortality.ratings import BASIS_RATE
from valuation.portfolio.columns import NO_MONTHS
from valuation.portfolio.dates import add_years
from valuation.portfolio.fields import filled
from valuation.portfolio.policies import NO_DAY, Policies
from valuation.products.two_lives import BOTH_ALIVE, ONE_LIFE
from valuation.reserves.batch import Batch
from valuation.reserves.contracts import Contracts
from valuation.reserves.reserves import value_policies
from valuation.tasks.reconcile.checks import Check, Tolerance


class Trial(NamedTuple):
    """What the administration system may have used instead, and the rows to which that can apply."""

    name: str
    policies: Policies
    possible: Bools


def likely_causes(
    batch: Batch, rows: Ints, recomputed: Mapping[str, Floats], checks: Sequence[Check], tolerance: Tolerance
) -> dict[Check, pa.Array]:
    """For some rows in force, every trial that gives the system's figure, joined by "or"."""
    policies, contracts, bases = batch.valued.policies.take(rows), batch.valued.each_contract(rows), batch.valued.bases
    found = dict.fromkeys(checks, pa.repeat("", len(rows)))

    def note(check: Check, name: str, fits: Bools) -> None:
        if fits.any():
            joined = pc.if_else(
                pc.equal(found[check], ""), name, pc.binary_join_element_wise(found[check], name, " or ")
            )
            found[check] = pc.if_else(fits, joined, found[check])

    for name, changed, possible in [
        *_ages_and_durations(policies, contracts),
        *_tables(policies, bases),
        *_bases(policies, bases, _own_rates(batch, rows), batch.calendar is not None),
        *_omissions(policies, contracts),
    ]:
        if len(some := np.flatnonzero(possible)):
            trial = value_policies(changed.take(some), bases, batch.calendar)
            amounts = trial.per_policy.columns()
            for check in checks:
                fits = np.zeros(len(rows), bool)
                fits[some] = tolerance.holds(
                    trial.spread(amounts[check.recomputed]), getattr(policies, check.given)[some]
                )
                note(check, name, fits)
    for check in checks:
        for_all = recomputed[check.recomputed][rows] * policies.policy_count
        note(check, "times policy_count", tolerance.holds(for_all, getattr(policies, check.given)))
    return {check: pc.if_else(pc.equal(causes, ""), "unknown", causes) for check, causes in found.items()}


def _ages_and_durations(r: Policies, contracts: Contracts) -> Iterator[Trial]:
    two, by_date = r.has_second_life, r.issue_date != NO_DAY
    by_months = ~by_date & (r.duration < 0)
    aged = r.replace(issue_age=contracts.age, issue_age_2=np.where(two, contracts.age_2, r.issue_age_2))
    for step, word in ((1, "higher"), (-1, "lower")):
        age, age_2, duration = aged.issue_age + step, aged.issue_age_2 + step, contracts.duration + step
        yield Trial(f"age one year {word}", aged.replace(issue_age=age), age >= 0)
        yield Trial(f"second age one year {word}", aged.replace(issue_age_2=age_2), two & (age_2 >= 0))
        both = aged.replace(issue_age=age, issue_age_2=age_2)
        yield Trial(f"both ages one year {word}", both, two & (age >= 0) & (age_2 >= 0))
        shifted = aged.replace(
            issue_date=np.where(by_date, add_years(r.issue_date * by_date, -step), r.issue_date),
            duration=np.where(by_date | by_months, -1, duration),
            duration_months=np.where(by_months, r.duration_months + 12 * step, NO_MONTHS),
        )
        yield Trial(f"duration one year {word}", shifted, (duration >= 0) & ((duration <= r.term) | (r.term < 0)))


def _moved(r: Policies, bases: Bases, to: list[int], life: str) -> Trial:
    """The first life, or with "_2" the second, on other tables. `to` has one for each slot, or −1."""
    slot = np.array(to).take(getattr(r, "slot" + life))
    priced = np.array([bases.find(bases.priced_on[each.basis], each) for each in bases.slots]).take(slot)
    moved = r.replace(**{"slot" + life: slot, "premium_slot" + life: priced})
    return Trial("", moved, (slot >= 0) & (priced >= 0) & (slot != getattr(r, "slot" + life)))


def _tables(r: Policies, bases: Bases) -> Iterator[Trial]:
    siblings = [[n for n, other in enumerate(bases.slots) if other.basis == slot.basis] for slot in bases.slots]
    for column in dict.fromkeys(slot.settings.table_key for slot in bases.slots if slot.key):
        for step in range(1, max(map(len, siblings))):
            to = [
                family[(family.index(n) + step) % len(family)]
                if step < len(family) and slot.settings.table_key == column
                else -1
                for n, (slot, family) in enumerate(zip(bases.slots, siblings, strict=True))
            ]
            yield _moved(r, bases, to, "")._replace(name=f"other {column}")
            second = _moved(r, bases, to, "_2")
            yield Trial(f"other {column}_2", second.policies, second.possible & r.has_second_life)


def _own_rates(batch: Batch, rows: Ints) -> dict[str | None, Floats]:
    """By `interest_column`, whichever basis names it."""
    rates: dict[str | None, Floats] = {None: constant(BASIS_RATE, len(rows))}
    for column in {slot.settings.interest_column or "" for slot in batch.valued.bases.slots} - {""}:
        fields = batch.reader.fields(batch.chunk, Findings.unheeded(batch.chunk.size))
        rates[column] = filled(fields.number(column, -0.25, 0.5, "", {"%": -2}), BASIS_RATE)[batch.valued.rows[rows]]
    return rates


def _bases(r: Policies, bases: Bases, own_rates: Mapping[str | None, Floats], has_date: bool) -> Iterator[Trial]:
    two = r.has_second_life
    for name in bases.by_name:
        held, priced = bases.by_name[name], bases.by_name[bases.priced_on[name]]
        if not has_date and any(table.improves for basis in (held, priced) for table in basis.mortality.values()):
            continue
        to = [bases.find(name, slot) for slot in bases.slots]
        first, second = _moved(r, bases, to, ""), _moved(r, bases, to, "_2")
        moved = first.policies.replace(
            slot_2=second.policies.slot_2 * two,
            premium_slot_2=second.policies.premium_slot_2 * two,
            own_interest=own_rates[held.settings.interest_column],
            premium_interest=own_rates[priced.settings.interest_column],
        )
        yield Trial(f"basis {name}", moved, first.possible & (second.possible | ~two))


def _omissions(r: Policies, contracts: Contracts) -> Iterator[Trial]:
    def without(what: str, present: Bools, **empty: float) -> Trial:
        columns = {name: constant(value, len(r), getattr(r, name).dtype) for name, value in empty.items()}
        return Trial(f"{what} ignored", r.replace(**columns), present)

    ratings = [name + life for name in ("extra_mortality", "flat_extra_per_mille", "age_rating") for life in ("", "_2")]
    yield without("rating", contracts.any_rated, **dict.fromkeys(ratings, 0))
    yield without(
        "second life",
        r.has_second_life & (r.alive == BOTH_ALIVE),
        **dict.fromkeys(ratings[1::2], 0),
        issue_age_2=-1,
        birth_date_2=NO_DAY,
        lives=ONE_LIFE,
    )
    yield without("death", contracts.alive != BOTH_ALIVE, alive=BOTH_ALIVE)
    for name in ("benefit_shape", "benefit_growth", "guarantee_years", "premium_refund"):
        yield without(name, getattr(r, name) != 0, **{name: 0})
    level = without("premium_growth", r.premium_growth != 0, premium_growth=0)
    yield level._replace(policies=level.policies.replace(first_premium=r.gross_premium))
    for name in ("maturity_benefit", "bonus_sum"):
        yield without(name, is_given(getattr(r, name)), **{name: np.nan})
    own = (r.own_interest != BASIS_RATE) | (r.premium_interest != BASIS_RATE)
    yield without("interest_column", own, own_interest=BASIS_RATE, premium_interest=BASIS_RATE)
