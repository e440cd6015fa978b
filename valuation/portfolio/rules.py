"""What one policy's columns must satisfy together, and the defaults that follow from other columns."""

import numpy as np

from valuation.core.arrays import Bools, Ints, any_of, constant, is_constant
from valuation.intake.findings import Cause, Findings
from valuation.mortality.ratings import FOR_LIFE, LEVEL, LINEAR
from valuation.portfolio.columns import ANNUITY, WHOLE_LIFE
from valuation.portfolio.policies import Policies
from valuation.portfolio.statuses import PAID_UP

_DOUBTFUL_EXTRA = 5


def complete(r: Policies, findings: Findings) -> Policies:
    """Note each broken rule, and fill in the premium term."""
    check = findings.check
    annuity, lifelong = r.product == ANNUITY, r.term == FOR_LIFE
    check(np.isnan(r.sum_insured), Cause("sum_insured", "is empty", "Fill it in."))
    check(
        lifelong & ~annuity & (r.product != WHOLE_LIFE),
        Cause("term", "is empty, but only whole_life and annuity run for life", "Fill it in."),
    )
    check(~lifelong & (r.premium_term > r.term), Cause("premium_term", "{} is beyond the term", _MEND), r.premium_term)
    if not is_constant(r.duration):
        check(~lifelong & (r.duration > r.term), Cause("duration", "{} is beyond the term", _MEND), r.duration)
    if any_of(r.deferment):
        check(~annuity & (r.deferment > 0), Cause("deferment", "{} is for annuities only", _CLEAR), r.deferment)
        check(
            ~lifelong & (r.deferment >= r.term),
            Cause("deferment", "{} leaves no year of payment", "The term counts from issue, deferment included."),
            r.deferment,
        )
    _check_ratings(r, findings, annuity)
    r = r.replace(premium_term=_premium_term(r, annuity))
    return r.replace(
        premium_frequency=_premium_frequency(r, findings),
        annuity_frequency=_for_annuities(r.annuity_frequency, annuity, 1),
        annuity_timing=_for_annuities(r.annuity_timing, annuity, 0),
    )


_MEND = "Mend one of them."
_FILL = "Fill in the rating, or clear this."
_CLEAR = "Leave it empty."


def _premium_term(r: Policies, annuity: Bools) -> Ints:
    default = np.where(annuity, np.maximum(r.deferment, 1), r.term) if annuity.any() else r.term
    return default if is_constant(r.premium_term) else np.where(r.premium_term < 0, default, r.premium_term)


def _premium_frequency(r: Policies, findings: Findings) -> Ints:
    """A single premium has no instalments. Only where the term or the deferment is one year can it be a year's."""
    if is_constant(r.premium_frequency) and r.premium_frequency[0] == 1:
        return r.premium_frequency
    single = (r.premium_term == 1) & (r.premium_frequency != 1) & (r.term != 1) & (r.deferment != 1)
    rows = np.flatnonzero(single & ~findings.invalid)
    cause = Cause("premium_frequency", "{} is ignored, since a single premium is paid at once", _CLEAR)
    findings.warn(rows, cause, r.premium_frequency[rows])
    return np.where(single, np.int16(1), r.premium_frequency) if len(rows) else r.premium_frequency


def _for_annuities(column: Ints, annuity: Bools, otherwise: int) -> Ints:
    if not annuity.any() or (is_constant(column) and column[0] == otherwise):
        return constant(otherwise, len(column), np.int16)
    return np.where(annuity, column, np.int16(otherwise))


def _check_ratings(r: Policies, findings: Findings, annuity: Bools) -> None:
    if any_of(r.extra_mortality):
        loaded = r.extra_mortality != 0
        if not (is_constant(r.extra_mortality_shape) and r.extra_mortality_shape[0] == LEVEL):
            findings.check(
                loaded & (r.extra_mortality_shape == LINEAR) & (r.extra_mortality_years == FOR_LIFE),
                Cause("extra_mortality_years", "is empty, but a linear decline needs an end", "Fill it in."),
            )
        high = np.flatnonzero(r.extra_mortality > _DOUBTFUL_EXTRA)
        cause = Cause("extra_mortality", "{} is over +500 %", "It is a fraction: 0.1 is +10 %.")
        findings.warn(high, cause, r.extra_mortality[high])
    for name, years in (("extra_mortality", "extra_mortality_years"), ("flat_extra_per_mille", "flat_extra_years")):
        if any_of(getattr(r, name)) and not is_constant(getattr(r, years)):
            idle = np.flatnonzero((getattr(r, years) == 0) & (getattr(r, name) != 0))
            findings.warn(idle, Cause(years, f"is 0, so {name} has no effect", "Leave it empty to rate for life."))
        if not is_constant(getattr(r, years)) or getattr(r, years)[0] > 0:
            bare = np.flatnonzero((getattr(r, years) > 0) & (getattr(r, name) == 0))
            findings.warn(bare, Cause(years, f"is filled, but {name} is not, so the life is not rated", _FILL))
    if any_of(r.extra_mortality_shape):
        bare = np.flatnonzero((r.extra_mortality_shape != LEVEL) & (r.extra_mortality == 0))
        findings.warn(
            bare,
            Cause("extra_mortality_shape", "is filled, but extra_mortality is not, so the life is not rated", _FILL),
        )
    if any_of(r.extra_refund):
        refund = r.extra_refund != 0
        findings.check(
            refund & (annuity | (r.product == WHOLE_LIFE)),
            Cause("extra_refund", "whole_life and annuity have no maturity at which to refund", _CLEAR),
        )
        rated = (r.extra_mortality != 0) | (r.flat_extra_per_mille != 0) | (r.age_rating != 0)
        findings.check(
            refund & rated & (r.status == PAID_UP),
            Cause(
                "extra_refund",
                "the extra premiums that a paid-up policy has paid are not known",
                "Clear it, and enter the refund as a paid-up pure_endowment of its own.",
            ),
        )
