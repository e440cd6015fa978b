"""A contract is all that a policy's values per unit of sum insured depend on. Equal contracts are valued once."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from valuation.core.arrays import (
    Array,
    Bools,
    Floats,
    Ints,
    any_of,
    constant,
    counting,
    differs,
    distinct,
    either,
    is_constant,
    is_given,
    take,
)
from valuation.core.errors import InputError
from valuation.core.once import once
from valuation.mortality.bases import Bases
from valuation.mortality.ratings import BASIS_RATE, Lives, no_rating
from valuation.portfolio.contract_rules import has_own_maturity
from valuation.portfolio.dates import AGE_RULES, ages
from valuation.portfolio.fields import filled
from valuation.portfolio.in_force import InForce
from valuation.portfolio.policies import NO_DAY, Policies
from valuation.products.two_lives import BOTH_ALIVE, FIRST_ALIVE, LAST_DEATH, ONE_LIFE, SURVIVOR

_RATING = list(no_rating(0))
_SECOND = [f"{name}_2" for name in ("slot", "age", *_RATING)]
_OPTIONS = [
    *_SECOND, "lives", "survivor_share", "premium_slot_2", "premium_age_2", "benefit_shape", "loan_rate",
    "premium_refund", "refunded_premium", "benefit_growth", "premium_growth", "guarantee_years", "alive",
]  # fmt: skip
"""The columns that matter for involved contracts alone."""
_NO_SHARE = -1.0


@dataclass(frozen=True)
class Contracts(Lives):
    """The first life is the `Lives`; columns with _2 are the second's, and those with premium_ for the premium basis.

    `maturity_share` and `refunded_premium` are the row's own amounts over its sum insured, and negative where it has
    none. `survivor_share` is 1 for the last death. A `dated` contract stands between two anniversaries.
    """

    premium_slot: Ints
    premium_age: Ints
    product: Ints
    term: Ints
    premium_term: Ints
    deferment: Ints
    annuity_frequency: Ints
    arrears: Ints
    paid_up: Ints
    dated: Bools
    duration: Ints
    has_bonus: Bools
    extra_refund: Ints
    premium_interest: Floats
    lives: Ints
    survivor_share: Floats
    slot_2: Ints
    age_2: Ints
    age_rating_2: Ints
    extra_2: Floats
    extra_years_2: Ints
    shape_2: Ints
    flat_2: Floats
    flat_years_2: Ints
    premium_slot_2: Ints
    premium_age_2: Ints
    alive: Ints
    guarantee_years: Ints
    benefit_shape: Ints
    loan_rate: Floats
    benefit_growth: Floats
    premium_growth: Floats
    maturity_share: Floats
    premium_refund: Floats
    refunded_premium: Floats

    @once
    def second_life(self) -> Lives:
        own = {name.removesuffix("_2"): getattr(self, name) for name in _SECOND}
        return Lives(**own, year=self.year, own_interest=self.own_interest)

    @once
    def any_rated(self) -> Bools:
        return either([self.rated, self.second_life.rated], len(self))

    @once
    def varies(self) -> Bools:
        """Whether an amount changes from year to year."""
        names = ("benefit_shape", "benefit_growth", "premium_growth", "premium_refund")
        return either((differs(getattr(self, name), 0) for name in names), len(self))

    @once
    def is_classic(self) -> Bools:
        """One living life, level amounts and the basis's own interest: what the papers' formulas assume."""
        usual = {"lives": ONE_LIFE, "alive": BOTH_ALIVE, "guarantee_years": 0, "maturity_share": _NO_SHARE}
        usual |= {"has_bonus": False, "own_interest": BASIS_RATE, "premium_interest": BASIS_RATE}
        return ~either([self.varies, *(differs(getattr(self, name), each) for name, each in usual.items())], len(self))

    @once
    def is_involved(self) -> Bools:
        """All but level amounts on one living life."""
        usual = {"lives": ONE_LIFE, "alive": BOTH_ALIVE, "guarantee_years": 0}
        return either([self.varies, *(differs(getattr(self, name), each) for name, each in usual.items())], len(self))

    def as_priced(self) -> "Contracts":
        """On the premium basis."""
        return self.replace(
            slot=self.premium_slot, age=self.premium_age, own_interest=self.premium_interest,
            slot_2=self.premium_slot_2, age_2=self.premium_age_2,
        )  # fmt: skip

    def unrated(self) -> "Contracts":
        none = no_rating(len(self))
        return self.replace(**none, **{f"{name}_2": each for name, each in none.items()}, extra_refund=none["shape"])

    def merged(self) -> tuple["Contracts", Ints]:
        """The distinct contracts by product and path, the involved ones last, and each row's number among them."""
        columns = self.columns()

        def rare(chosen: Bools, *names: str) -> tuple[Ints, Ints]:
            """Columns that matter for few rows, numbered among those rows alone."""
            return _numbered(chosen, [columns.pop(name) for name in names])

        path = [rare(self.rated, *_RATING)[1], *(columns.pop(name) for name in ("own_interest", "slot", "year", "age"))]
        maturity = rare(differs(self.maturity_share, _NO_SHARE), "maturity_share")[1]
        examples, option = rare(self.is_involved, *_OPTIONS)
        order = self.is_involved, columns.pop("product"), self.lives, *path, option, maturity, *columns.values()
        rows, index = distinct(_each_once(order), len(self))
        option = take(option, rows).astype(np.intp, copy=False)
        options = {name: take(take(getattr(self, name), examples), option) for name in _OPTIONS}
        return self.gather(rows, **options), index

    def merged_for_values(self) -> tuple["Contracts", Ints]:
        """`merged` without regard to bonuses, which change no value per unit. One row's bonus marks its contract."""
        if is_constant(self.has_bonus):
            return self.merged()
        contracts, index = self.replace(has_bonus=constant(False, len(self))).merged()
        has_bonus = np.zeros(len(contracts), bool)
        has_bonus[index.take(np.flatnonzero(self.has_bonus))] = True
        return contracts.replace(has_bonus=has_bonus), index


def _each_once(columns: Iterable[Array]) -> Iterable[Array]:
    """On one basis, some columns are one array."""
    return {id(each): each for each in columns}.values()


def _numbered(chosen: Bools, columns: list[Array]) -> tuple[Ints, Ints]:
    """A row with each number, and every row's number: 0 if it is not chosen, and otherwise that of its combination."""
    if not any_of(chosen):
        return counting(len(chosen))[:1], constant(0, len(chosen), np.intp)
    number, rows = np.zeros(len(chosen), np.int32), np.flatnonzero(chosen)
    some, combination = distinct([take(each, rows) for each in _each_once(columns)], len(rows))
    number[rows] = 1 + combination
    return np.append(chosen.argmin(), rows[some]), number


def contracts_of(now: InForce, bases: Bases, has_date: bool) -> Contracts:
    """A contract for each policy in force."""
    r, size = now.policies, len(now.rows)
    year = constant(0, size, np.int16)
    if bases.improves.any() or bases.pricing.improves.any():
        improves = bases.improves.take(r.slot) | bases.pricing.improves.take(r.premium_slot)
        if any_of(two := r.has_second_life):
            improves |= two & (bases.improves.take(r.slot_2) | bases.pricing.improves.take(r.premium_slot_2))
        if not has_date and improves.any():
            raise InputError('A basis with improvement needs a valuation date, such as date="2026-09-30".')
        year = now.issue_year * improves
    lives, share = _lives(r)
    return Contracts(
        **_life(r, bases, ""),
        **_life(r, bases, "_2"),
        **{name: getattr(r, name) for name in _AS_THEY_ARE},
        year=year,
        arrears=r.annuity_timing,
        paid_up=r.status,
        dated=now.dated,
        duration=now.duration,
        extra_refund=_only(either([r.is_rated(), r.is_rated("_2")], size), r.extra_refund, 0),
        has_bonus=r.has_bonus,
        lives=lives,
        survivor_share=share,
        alive=_only((r.alive != FIRST_ALIVE) | r.has_second_life, r.alive, BOTH_ALIVE) if any_of(r.alive) else r.alive,
        loan_rate=filled(r.loan_rate, 0.0),
        maturity_share=_per_unit(r.maturity_benefit, r, lambda: has_own_maturity(r, bases.products)),
        refunded_premium=_per_unit(r.first_premium, r, lambda: differs(r.premium_refund, 0)),
    )


_AS_THEY_ARE = [
    "own_interest", "premium_interest", "product", "term", "premium_term", "deferment", "annuity_frequency",
    "guarantee_years", "benefit_shape", "benefit_growth", "premium_growth", "premium_refund",
]  # fmt: skip


def _only(chosen: Bools, values: Ints, otherwise: int) -> Ints:
    return values if is_constant(values) and values[0] == otherwise else np.where(chosen, values, np.int16(otherwise))


def _per_unit(amount: Floats, r: Policies, matters: Callable[[], Bools]) -> Floats:
    if not any_of(given := is_given(amount)) or not any_of(wanted := matters()):
        return constant(_NO_SHARE, len(r))
    return np.divide(amount, r.sum_insured, out=np.full(len(r), _NO_SHARE), where=given & wanted & (r.sum_insured > 0))


def _lives(r: Policies) -> tuple[Ints, Floats]:
    if not any_of(two := r.has_second_life):
        return constant(ONE_LIFE, len(r), np.int16), constant(0.0, len(r))
    survivor = two & (r.lives == ONE_LIFE)
    lives, share, rows = r.lives.copy(), (r.lives == LAST_DEATH).astype(float), np.flatnonzero(survivor)
    lives[rows], share[rows] = SURVIVOR, r.survivor_share[rows]
    return lives, share


def _life(r: Policies, bases: Bases, suffix: str) -> dict[str, Array]:
    """The columns of the first life, or with the suffix "_2" of the second."""
    ours = ["age_rating", "extra", "extra_years", "shape", "flat", "flat_years", "slot", "premium_slot"]
    theirs = ["age_rating", "extra_mortality", "extra_mortality_years", "extra_mortality_shape"]
    theirs += ["flat_extra_per_mille", "flat_extra_years", "slot", "premium_slot"]
    life = {name: getattr(r, other + suffix) for name, other in zip(ours, theirs, strict=True)}
    given, born = getattr(r, "issue_age" + suffix), getattr(r, "birth_date" + suffix)
    life["age"] = life["premium_age"] = _age(given, born, r.issue_date, life["slot"], bases)
    if bases.pricing is bases and (
        life["slot"] is life["premium_slot"] or np.array_equal(life["slot"], life["premium_slot"])
    ):
        life["premium_slot"] = life["slot"]
    elif len({*bases.setting("age_rule"), *bases.pricing.setting("age_rule")}) > 1:
        life["premium_age"] = _age(given, born, r.issue_date, life["premium_slot"], bases.pricing)
    return {name + suffix: each for name, each in life.items()}


def _age(given: Ints, born: Ints, issued: Ints, slot: Ints, bases: Bases) -> Ints:
    if not any_of(has_birth := differs(born, NO_DAY)) or not (wanted := has_birth & (given < 0)).any():
        return given
    rule = np.array([AGE_RULES.index(name) for name in bases.setting("age_rule")]).take(slot)
    if wanted.all():
        return ages(born, issued, rule)
    age, rows = given.copy(), np.flatnonzero(wanted)
    age[rows] = ages(born[rows], issued[rows], rule[rows])
    return age
