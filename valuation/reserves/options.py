"""What sets a contract apart from level amounts on one living life. Most policies of a book have none of it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from valuation.core.arrays import Bools, Columns, Floats, Ints, any_of, constant, differs, either, is_given
from valuation.core.once import once
from valuation.mortality.bases import Bases
from valuation.portfolio.contract_rules import has_own_maturity
from valuation.portfolio.fields import filled
from valuation.portfolio.policies import Policies
from valuation.products.two_lives import BOTH_ALIVE, FIRST_ALIVE, LAST_DEATH, ONE_LIFE, SURVIVOR
from valuation.reserves.lives import life_columns

NO_SHARE = -1.0
_VARYING = ("benefit_shape", "benefit_growth", "premium_growth", "premium_refund")


@dataclass(frozen=True)
class Options(Columns):
    """Columns with _2 are the second life's. `survivor_share` is 1 for the last death.

    `maturity_share` and `refunded_premium` are the row's own amounts over its sum insured, and negative where it has
    none. The order of the columns is that in which contracts are sorted.
    """

    slot_2: Ints
    age_2: Ints
    age_rating_2: Ints
    extra_2: Floats
    extra_years_2: Ints
    shape_2: Ints
    flat_2: Floats
    flat_years_2: Ints
    lives: Ints
    survivor_share: Floats
    premium_slot_2: Ints
    premium_age_2: Ints
    benefit_shape: Ints
    loan_rate: Floats
    premium_refund: Floats
    refunded_premium: Floats
    benefit_growth: Floats
    premium_growth: Floats
    guarantee_years: Ints
    alive: Ints
    maturity_share: Floats

    @once
    def varies(self) -> Bools:
        """Whether an amount changes from year to year."""
        return either((differs(getattr(self, name), 0) for name in _VARYING), len(self))

    @once
    def is_involved(self) -> Bools:
        """All but level amounts on one living life."""
        usual = {"lives": ONE_LIFE, "alive": BOTH_ALIVE, "guarantee_years": 0}
        return either([self.varies, *(differs(getattr(self, name), each) for name, each in usual.items())], len(self))


def has_options(r: Policies) -> Bools:
    """The other policies all have the same `options_of`, but for values that have no effect."""
    used = (differs(getattr(r, name), 0) for name in (*_VARYING, "alive", "guarantee_years"))
    return either([r.has_second_life, is_given(r.maturity_benefit), *used], len(r))


def options_of(r: Policies, bases: Bases) -> Options:
    lives, share = _lives(r)
    return Options(
        **life_columns(r, bases, "_2"),
        **{name: getattr(r, name) for name in (*_VARYING, "guarantee_years")},
        lives=lives,
        survivor_share=share,
        alive=_alive(r),
        loan_rate=filled(r.loan_rate, 0.0),
        maturity_share=_per_unit(r.maturity_benefit, r, lambda: has_own_maturity(r, bases.products)),
        refunded_premium=_per_unit(r.first_premium, r, lambda: differs(r.premium_refund, 0)),
    )


def _alive(r: Policies) -> Ints:
    """Of one life, "first" says no more than an empty cell."""
    if not any_of(r.alive):
        return r.alive
    return np.where((r.alive == FIRST_ALIVE) & ~r.has_second_life, np.int16(BOTH_ALIVE), r.alive)


def _per_unit(amount: Floats, r: Policies, matters: Callable[[], Bools]) -> Floats:
    if not any_of(given := is_given(amount)) or not any_of(wanted := matters()):
        return constant(NO_SHARE, len(r))
    return np.divide(amount, r.sum_insured, out=np.full(len(r), NO_SHARE), where=given & wanted & (r.sum_insured > 0))


def _lives(r: Policies) -> tuple[Ints, Floats]:
    if not any_of(two := r.has_second_life):
        return constant(ONE_LIFE, len(r), np.int16), constant(0.0, len(r))
    survivor = two & (r.lives == ONE_LIFE)
    lives, share, rows = r.lives.copy(), (r.lives == LAST_DEATH).astype(float), np.flatnonzero(survivor)
    lives[rows], share[rows] = SURVIVOR, r.survivor_share[rows]
    return lives, share
