"""What one policy's columns must satisfy together, and the defaults that follow from other columns."""

import numpy as np

from valuation.core.arrays import Bools, Ints, any_of, constant, differs, is_constant, is_given
from valuation.intake.findings import Cause, Findings
from valuation.mortality.ratings import FOR_LIFE, LEVEL, LINEAR
from valuation.portfolio.contract_rules import check_contracts
from valuation.portfolio.policies import Policies
from valuation.portfolio.statuses import PAID_UP
from valuation.products.catalogue import Products

_DOUBTFUL_EXTRA = 5


def complete(r: Policies, products: Products, findings: Findings) -> Policies:
    """Note each broken rule, and fill in the premium term."""
    check = findings.check
    annuity, lifelong = products.pays_annuity.take(r.product), r.term == FOR_LIFE
    check(np.isnan(r.sum_insured) & ~is_given(r.current_sum_insured), Cause("sum_insured", "is empty", "Fill it in."))
    check(
        lifelong & products.needs_term.take(r.product),
        Cause(
            "term",
            "is empty, but only whole_life and annuity run for life, and an own product with no maturity",
            "Fill it in.",
        ),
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
    for suffix in ("", "_2"):
        _check_rating(r, suffix, findings)
    if any_of(r.extra_refund):
        _check_extra_refund(r, annuity | lifelong | products.for_life.take(r.product), findings)
    if products.first_payment.any():
        never = ~lifelong & (r.term < products.first_payment.take(r.product))
        check(never, Cause("term", "{} ends before this product's first benefit", _MEND), r.term)
    check_contracts(r, products, findings)
    if annuity.any():
        late = np.flatnonzero(
            annuity & (r.premium_term > np.maximum(r.deferment, 1)) & (r.status == 0) & ~findings.invalid
        )
        fault = "{} has premiums run on after the annuity starts, which lowers its reserve"
        mend = "If that is the annuity's term, leave premium_term empty, or write 1 for a single premium."
        findings.warn(late, Cause("premium_term", fault, mend), r.premium_term[late])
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


def _check_rating(r: Policies, suffix: str, findings: Findings) -> None:
    """Of the first life, or with the suffix "_2" of the second."""
    name, shape_name, years_name = (f"extra_mortality{part}{suffix}" for part in ("", "_shape", "_years"))
    extra, shape = getattr(r, name), getattr(r, shape_name)
    if any_of(shape):
        findings.check(
            (extra != 0) & (shape == LINEAR) & (getattr(r, years_name) == FOR_LIFE),
            Cause(years_name, "is empty, but a linear decline needs an end", "Fill it in."),
        )
        bare = np.flatnonzero((shape != LEVEL) & (extra == 0))
        findings.warn(bare, Cause(shape_name, f"is filled, but {name} is not, so it has no effect", _FILL))
    if any_of(extra):
        high = np.flatnonzero(extra > _DOUBTFUL_EXTRA)
        findings.warn(high, Cause(name, "{} is over +500 %", "It is a fraction: 0.1 is +10 %."), extra[high])
    for rating, period in ((name, years_name), (f"flat_extra_per_mille{suffix}", f"flat_extra_years{suffix}")):
        if any_of(differs(years := getattr(r, period), FOR_LIFE)):
            loaded = getattr(r, rating) != 0
            cause = Cause(period, f"is 0, so {rating} has no effect", "Leave it empty to rate for life.")
            findings.warn(np.flatnonzero((years == 0) & loaded), cause)
            cause = Cause(period, f"is filled, but {rating} is not, so it has no effect", _FILL)
            findings.warn(np.flatnonzero((years > 0) & ~loaded), cause)


def _check_extra_refund(r: Policies, never_matures: Bools, findings: Findings) -> None:
    refund = r.extra_refund != 0
    cause = Cause("extra_refund", "a policy for life and an annuity have no maturity at which to refund", _CLEAR)
    findings.check(refund & never_matures, cause)
    findings.check(
        refund & (r.is_rated() | r.is_rated("_2")) & (r.status == PAID_UP),
        Cause(
            "extra_refund",
            "the extra premiums that a paid-up policy has paid are not known",
            "Clear it, and enter the refund as a paid-up pure_endowment of its own.",
        ),
    )
