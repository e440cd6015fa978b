"""Combinations of the contract columns that have no meaning. Each makes its row invalid, so that none is ignored."""

from collections.abc import Iterator

import numpy as np

from valuation.core.arrays import Bools, any_of, differs, is_constant, is_given
from valuation.core.limits import MAX_TERM
from valuation.intake.findings import Cause, Findings
from valuation.mortality.ratings import FOR_LIFE
from valuation.portfolio.policies import NO_DAY, Policies
from valuation.portfolio.statuses import PAID_UP
from valuation.products.benefits import BENEFIT_SHAPES
from valuation.products.catalogue import Products
from valuation.products.two_lives import BOTH_ALIVE, FIRST_DEATH, NONE_ALIVE, ONE_LIFE, SECOND_ALIVE

_CLEAR = "Leave it empty."
_DOUBTFUL_RATE, _DOUBTFUL_GUARANTEE = 0.2, 30


def check_contracts(r: Policies, products: Products, findings: Findings) -> None:
    """Each column's rules look only at the rows that use it."""
    checks = (
        ("benefit_shape", differs(r.benefit_shape, 0), _shape),
        ("guarantee_years", differs(r.guarantee_years, 0), _guarantee),
        ("maturity_benefit", is_given(r.maturity_benefit), _maturity),
        ("premium_refund", differs(r.premium_refund, 0), _refund),
        ("survivor_share", is_given(r.survivor_share), _survivor),
        ("lives", differs(r.lives, ONE_LIFE), _lives),
        ("issue_age_2", r.has_second_life, _second_life),
        ("issue_age_2", r.is_rated("_2"), _second_rating),
        ("alive", differs(r.alive, BOTH_ALIVE), _alive),
    )
    for name, used, rules in checks:
        if any_of(used):
            for wrong, fault, mend in rules(r.among(rows := np.flatnonzero(used)), products):
                if wrong.any():
                    findings.error(rows[wrong & ~findings.invalid[rows]], Cause(name, fault, mend))
    _warn_of_doubts(r, products, findings)


def _warn_of_doubts(r: Policies, products: Products, findings: Findings) -> None:
    if any_of(is_given(r.maturity_benefit)):
        some = r.among(rows := np.flatnonzero(r.maturity_benefit == 0))
        mend = "If it means the sum insured, leave it empty."
        cause = Cause("maturity_benefit", "is 0, so nothing is paid at maturity", mend)
        findings.warn(rows[has_own_maturity(some, products) & ~_no_sum(some)], cause)
    if any_of(r.guarantee_years):
        long = np.flatnonzero(r.guarantee_years > _DOUBTFUL_GUARANTEE)
        long = long[r.guarantee_years[long] % 12 == 0]
        mend = 'If it counts months, set guarantee_years = "1/12" under [scale].'
        findings.warn(long, Cause("guarantee_years", "{} is taken as years", mend), r.guarantee_years[long])
    if any_of(r.has_second_life):
        some = r.among(rows := np.flatnonzero(r.issue_age_2 == 0))
        newborn = rows[(some.lives != ONE_LIFE) | (some.survivor_share > 0)]
        mend = 'If it means that there is none, map 0 = "" under [codes.issue_age_2].'
        findings.warn(newborn, Cause("issue_age_2", "is 0, so the second life is valued as a newborn", mend))
    if any_of(given := is_given(r.loan_rate)):
        rows = np.flatnonzero(given & (r.benefit_shape != BENEFIT_SHAPES.index("loan")))
        idle = rows[r.loan_rate[rows] != 0]
        findings.warn(idle, Cause("loan_rate", "has no effect, since benefit_shape is not loan", "Check the shape."))
    for name in ("benefit_growth", "premium_growth", "loan_rate"):
        if not is_constant(rates := getattr(r, name)) or abs(rates[0]) > _DOUBTFUL_RATE:
            high = np.flatnonzero((rates > _DOUBTFUL_RATE) | (rates < -_DOUBTFUL_RATE))
            findings.warn(
                high, Cause(name, "{} is over 20 % a year", "It is a fraction: 0.0025 is 0.25 %."), rates[high]
            )


Rules = Iterator[tuple[Bools, str, str]]
"""The rows that break a rule, what is wrong, and how to mend it."""


def _shape(r: Policies, products: Products) -> Rules:
    yield ~products.pays_on_death.take(r.product), "shapes the death benefit, and this product has none", _CLEAR
    for_life = (r.term == FOR_LIFE) | products.for_life.take(r.product)
    yield for_life, "needs a term over which the benefit falls, and this policy is for life", _CLEAR
    is_loan = r.benefit_shape == BENEFIT_SHAPES.index("loan")
    yield is_loan & np.isnan(r.loan_rate), "is loan, but loan_rate is empty", "Fill in the loan's rate."


def _guarantee(r: Policies, products: Products) -> Rules:
    yield ~products.pays_annuity.take(r.product), "is for annuities only", _CLEAR
    beyond = (r.term != FOR_LIFE) & (r.deferment + r.guarantee_years > r.term)
    yield beyond, "runs beyond the term", "The term counts from issue, deferment included."
    yield r.deferment + r.guarantee_years > MAX_TERM, f"ends over {MAX_TERM} years after issue", "It counts years."


def has_own_maturity(r: Policies, products: Products) -> Bools:
    """Extracts write 0 for the products that have no such sum."""
    return is_given(r.maturity_benefit) & (products.pays_on_death & products.matures).take(r.product)


def _maturity(r: Policies, products: Products) -> Rules:
    own = has_own_maturity(r, products)
    yield ~own & (r.maturity_benefit > 0), "is for endowments, which pay both on death and at maturity", _CLEAR
    yield (
        own & (r.maturity_benefit > 0) & _no_sum(r),
        "stands beside a sum insured of 0",
        "Use the product pure_endowment.",
    )


def _refund(r: Policies, products: Products) -> Rules:
    immediate = products.pays_annuity.take(r.product) & (r.deferment == 0)
    yield immediate, "ends when the annuity starts, and this one has no deferment", "Clear it, or use guarantee_years."
    mend = "Clear it, and enter the refund as a paid-up term policy of its own."
    yield r.status == PAID_UP, "the premiums that a paid-up policy has paid are not known", mend
    yield (
        r.gross_premium == 0,
        "stands beside a gross_premium of 0",
        "Give the premium that was paid, or leave it empty.",
    )
    yield (r.gross_premium > 0) & _no_sum(r), "stands beside a sum insured of 0", "Fill in the sum."


def _no_sum(r: Policies) -> Bools:
    if not any_of(is_given(r.current_sum_insured)):
        return r.sum_insured == 0
    return np.where(np.isnan(r.sum_insured), r.current_sum_insured, r.sum_insured) == 0


def _survivor(r: Policies, products: Products) -> Rules:
    shares = r.survivor_share > 0
    yield shares & ~r.has_second_life, "needs a second life", "Fill in issue_age_2 or birth_date_2."
    yield shares & (r.lives != ONE_LIFE), "and lives are both filled", "Keep one of them."
    annuity = products.pays_annuity.take(r.product)
    yield r.has_second_life & (r.lives == ONE_LIFE) & ~annuity, "is for annuities only", "Use lives in its place."


def _lives(r: Policies, _: Products) -> Rules:
    yield ~r.has_second_life, "needs a second life, but issue_age_2 and birth_date_2 are empty", "Fill in one of them."


def _second_life(r: Policies, _: Products) -> Rules:
    unsaid = (r.lives == ONE_LIFE) & np.isnan(r.survivor_share)
    yield unsaid, "there is a second life, but neither lives nor survivor_share", "Say how the two lives count."
    dated = r.issue_date != NO_DAY
    yield (r.issue_age_2 < 0) & ~dated, "is empty, and birth_date_2 gives no age without an issue_date", "Fill it in."
    yield dated & (r.birth_date_2 > r.issue_date), "birth_date_2 is after the issue date", "Check the century."


def _second_rating(r: Policies, _: Products) -> Rules:
    yield ~r.has_second_life, "is empty, but a second life is rated", "Fill it in, or clear the rating."


def _alive(r: Policies, products: Products) -> Rules:
    yield (r.alive == SECOND_ALIVE) & ~r.has_second_life, "is second, but there is no second life", "Mend it."
    ended = (r.alive == NONE_ALIVE) | (r.lives == FIRST_DEATH)
    still_pays = products.is_certain.take(r.product) | (r.guarantee_years > 0)
    yield (
        ended & ~still_pays,
        "a death has ended this policy, and no guarantee or fixed sum is left",
        "Set status to dead.",
    )
