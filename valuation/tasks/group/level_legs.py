"""Any contract as a sum of level legs, each with Leepin's auxiliary number, and their totals by group.

A level leg runs from today to its last year. One that starts later is a longer one less a shorter one, and a varying
amount is a level leg for each of its steps. Only steady growth stays as it is, since it is another rate of interest.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from valuation.core.arrays import Bools, Columns, Floats, Ints, column, distinct, sums_by
from valuation.mortality.bases import Bases
from valuation.mortality.ratings import BASIS_RATE
from valuation.products.benefits import growing
from valuation.products.legs import JOINT, NOBODY, SECOND, Trigger
from valuation.products.two_lives import has_ended
from valuation.reserves.contracts import Contracts
from valuation.reserves.kernel import Kernel
from valuation.reserves.leg_values import LegValues
from valuation.reserves.payments import Payments
from valuation.reserves.present_values import Span
from valuation.tasks.group.cohorts import CERTAIN, ByAge, Cohort, jointly
from valuation.tasks.group.quarters import QUARTERS

EXACT_YEARS, EXACT_AGE = 15, 70
"""The fixed duration: so many years before a leg ends, or for a policy for life that age, if it comes earlier."""
PARTS = ["net_reserve", "zillmer_adjustment", "admin_reserve", "deficiency_reserve"]
TRIGGERS = [Trigger.DEATH, Trigger.SURVIVAL, Trigger.ANNUITY, Trigger.PREMIUM, Trigger.COST]
DEATH, SURVIVAL, ANNUITY, PREMIUM, COST = range(5)
LEG_KEYS = [
    "group", "end", "part", "trigger", "life", "slot", "interest", "growth", "times", "arrears", "negative", "band",
    "partner_slot", "partner_older_by",
]  # fmt: skip
"""Legs that agree in these share a mean age. `end` is the quarter in which they end. A death benefit varies most with
age, so it has a mean age for each `band` of ages at its end. What ends at the first of two deaths has one for each
table of the partner and each difference in age, to the nearest GAP_YEARS."""
BAND_YEARS, GAP_YEARS = 15, 4
PARAMETERS = {"exact_years": EXACT_YEARS, "exact_age": EXACT_AGE, "band_years": BAND_YEARS, "gap_years": GAP_YEARS}


class Group(NamedTuple):
    """`last` is the quarter in which the policies mature, or in which those for life reach their table's end."""

    slot: Ints
    product: Ints
    for_life: Ints
    last: Ints

    @classmethod
    def of(cls, kernel: Kernel, first: Ints) -> "Group":
        contracts = kernel.contracts
        for_life = kernel.held.lifelong & ~has_ended(contracts.lives, contracts.alive)
        return cls(contracts.slot, contracts.product, for_life, first + 4 * kernel.term.astype(np.intp))

    @classmethod
    def numbered(cls, number: Ints, bases: Bases) -> "Group":
        return cls(*np.unravel_index(np.asarray(number, np.intp), _shape(bases)))

    def number(self, bases: Bases) -> Ints:
        return np.asarray(np.ravel_multi_index([np.asarray(each, np.intp) for each in self], _shape(bases)))


def _shape(bases: Bases) -> tuple[int, ...]:
    return len(bases.slots), len(bases.products.names), 2, QUARTERS


class Sizes(NamedTuple):
    """What multiplies some legs, summed by contract: how many `rows` have it, the `amount`, and the amount times
    each weight of the interpolation. Those are [date in the policy year, contract]."""

    rows: Floats
    amount: Floats
    closing: Floats
    unearned: Floats
    prepaid: Floats


@dataclass(frozen=True)
class LevelLegs(Columns):
    """Per unit of size. `end` is an anniversary, and `amount` that of the year before it."""

    contract: Ints
    end: Ints
    amount: Floats
    trigger: Ints
    life: Ints
    path: Ints
    growth: Floats
    times: Ints
    arrears: Ints


def _steps(values: LegValues, t: Ints) -> Iterator[tuple[Ints, Floats, Floats | float]]:
    """The end, the amount and the growth of each level leg that one leg is made of."""
    leg = values.leg
    if leg.trigger is Trigger.SURVIVAL:
        yield leg.start, leg.amount, 0.0
    elif leg.schedule is None or leg.schedule.formula is growing:
        growth, paid = leg.schedule.parameters[0] if leg.schedule else 0.0, leg.amount * (leg.start < leg.end)
        for end, sign in ((leg.end, 1), (leg.start, -1))[: 1 + bool(leg.start.any())]:
            yield end, sign * paid * (growing(end - 1, *leg.schedule.parameters) if leg.schedule else 1), growth
    else:
        amount = values.amount(np.minimum(t, leg.end))
        for ahead in range(1, int((leg.end - t).max()) + 1):
            following = values.amount(np.minimum(t + ahead, leg.end))
            yield t + ahead, amount - following, 0.0
            amount = following


def _level_legs(payments: Payments, t: Ints, wanted: Bools) -> Iterator[LevelLegs]:
    """Those that are still running in policy year t."""
    for values in payments.legs:
        leg = values.leg
        if (mine := wanted.take(leg.rows)).any():
            now, life = t.take(leg.rows), leg.life if leg.certain_from is None else NOBODY
            for end, amount, growth in _steps(values, now):
                rows = np.flatnonzero(mine & (end > now) & (amount != 0))
                figures = leg.rows, end, amount, TRIGGERS.index(leg.trigger), life, values.path, growth
                yield LevelLegs(*(column(each, len(now)) for each in (*figures, leg.times, leg.arrears))).take(rows)


def fixed_duration(group: Group, end: Ints, bases: Bases) -> Ints:
    """m₀, the years before a leg's end at which it is exact."""
    from_that_age = bases.last_age.take(group.slot) + 1 - EXACT_AGE - (group.last - end) // 4
    return np.maximum(EXACT_YEARS, from_that_age * group.for_life)


def auxiliary_value(trigger: Ints, span: Span) -> Floats:
    """Leepin's ä(s − m₀, m₀) of eq. 21 for what is paid while alive, and its like for a death and a survival."""
    return np.select([trigger == DEATH, trigger == SURVIVAL], [span.assurance, span.endowment], span.annuity)


def _on_own_lives(legs: LevelLegs, contracts: Contracts, bases: Bases) -> tuple[ByAge, Ints, dict[str, Ints]]:
    """The values of the lives that the legs follow, each leg's column there, and its tables, interest and ages.

    A rated life and a pair of lives get the auxiliary number of their own mortality. So the group's mean age, which
    is one on the standard table, takes them in.
    """
    some, path = distinct([legs.path, legs.life, legs.growth], len(legs))
    mine, life, growth = contracts.take(legs.contract[some]), legs.life[some], legs.growth[some]
    both = [mine, mine.second_life]
    first, second = (Cohort.of(each, bases) for each in both)
    first_age, second_age = (each.age.astype(np.intp) + each.age_rating for each in both)
    main = Cohort(**{name: np.where(life == SECOND, getattr(second, name), x) for name, x in first.columns().items()})
    main = main.replace(slot=np.where(life == NOBODY, CERTAIN, main.slot))
    partner = Cohort(*(each * (life == JOINT) for each in second.columns().values()))
    older_by = (second_age - first_age) * (life == JOINT)
    interest = np.array([slot.rates[-1] for slot in bases.slots]).take(mine.slot)
    interest = np.where(mine.own_interest == BASIS_RATE, interest, mine.own_interest)

    keys = [*main.columns().values(), life == JOINT, *partner.columns().values(), older_by, interest, growth]
    kinds, kind = distinct(keys, len(some))
    q = main.take(kinds).rates(bases)
    if len(pairs := np.flatnonzero(life[kinds] == JOINT)):
        q[:, pairs] = jointly(q[:, pairs], partner.take(kinds[pairs]).rates(bases), older_by[kinds[pairs]])
    about = {"slot": main.slot, "interest": interest, "age": np.where(life == SECOND, second_age, first_age)}
    about["partner_slot"] = np.where(life == JOINT, second.slot, CERTAIN)
    about["partner_older_by"] = (older_by + GAP_YEARS // 2) // GAP_YEARS * GAP_YEARS
    values = ByAge(q, interest[kinds], growth[kinds])
    return values, kind.take(path), {name: each.take(path) for name, each in about.items()}


def leg_totals(
    kernel: Kernel, first: Ints, quarter: int, parts: Sequence[tuple[str, Payments, Sizes]]
) -> Iterator[pd.DataFrame]:
    """What is still running in `quarter`, of contracts that began in `first`. All but LEG_KEYS are additive."""
    contracts, bases, t = kernel.contracts, kernel.bases, np.maximum(quarter - first, 0) // 4
    found = [list(_level_legs(payments, t, sizes.rows != 0)) for _, payments, sizes in parts]
    counts = [sum(map(len, each)) for each in found]
    if not sum(counts):
        return
    legs = LevelLegs.join([each for some in found for each in some])
    values, path, life = _on_own_lives(legs, contracts, bases)
    groups = Group.of(kernel, first)
    group, end = groups.number(bases).take(legs.contract), first.take(legs.contract) + 4 * legs.end.astype(np.intp)
    years = fixed_duration(Group(*(each.take(legs.contract) for each in groups)), end, bases)
    age = (life["age"] + legs.end) * (legs.life != NOBODY)
    number = auxiliary_value(legs.trigger, values.span(path, age, years))

    starts = np.cumsum([0, *counts])
    for (part, _, sizes), start, stop in zip(parts, starts, starts[1:], strict=False):
        rows = slice(start, stop)
        mine = legs.take(rows)
        amount = mine.amount * sizes.amount.take(mine.contract)
        keys = {"group": group[rows], "end": end[rows], "part": column(PARTS.index(part), len(mine))}
        keys |= {name: each[rows] for name, each in life.items() if name != "age"} | {"negative": amount < 0}
        keys |= {name: getattr(mine, name) for name in ("trigger", "life", "growth", "times", "arrears")}
        keys["band"] = age[rows] // BAND_YEARS * (mine.trigger == DEATH)
        sums = {"rows": sizes.rows.take(mine.contract), "amount": amount}
        sums |= {"age_sum": amount * age[rows], "auxiliary": amount * number[rows]}
        for date, (closing, unearned, prepaid) in enumerate(zip(*sizes[2:], strict=True)):
            ahead = np.where(mine.trigger == ANNUITY, prepaid.take(mine.contract), unearned.take(mine.contract))
            sums[f"closing_{date}"] = mine.amount * closing.take(mine.contract)
            sums[f"unexpired_{date}"] = mine.amount * ahead * np.isin(mine.trigger, (ANNUITY, PREMIUM))
        yield summed(keys, sums)


def summed(keys: dict[str, Ints], sums: dict[str, Floats]) -> pd.DataFrame:
    """A row for each distinct combination of the keys, in their order."""
    some, index = distinct(keys.values(), len(next(iter(keys.values()))))
    totals = sums_by(index, len(some), sums.values())
    return pd.DataFrame({name: each[some] for name, each in keys.items()} | dict(zip(sums, totals, strict=True)))


def merged(frames: Sequence[pd.DataFrame], keys: Sequence[str]) -> pd.DataFrame:
    """The sum of some totals, without the entries whose `rows` have all been taken out again."""
    frame = pd.concat([each for each in frames if len(each)] or frames[:1], ignore_index=True)
    columns = {name: frame[name].to_numpy() for name in frame}
    frame = summed({name: columns.pop(name) for name in keys}, columns)
    return frame[frame.rows != 0].reset_index(drop=True)


def no_legs(dates: int) -> pd.DataFrame:
    keys = {
        name: np.zeros(0, {"interest": float, "growth": float, "negative": bool}.get(name, int)) for name in LEG_KEYS
    }
    weights = [f"{name}_{date}" for date in range(dates) for name in ("closing", "unexpired")]
    return pd.DataFrame(keys | dict.fromkeys(["rows", "amount", "age_sum", "auxiliary", *weights], np.zeros(0)))
