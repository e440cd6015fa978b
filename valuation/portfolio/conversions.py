"""Turning stand-ins into the columns they stand for. Where a row fills both, a disagreement is a warning."""

import numpy as np

from valuation.core.arrays import Array, Bools, Ints
from valuation.core.errors import InputError
from valuation.core.limits import FIRST_YEAR, LAST_YEAR, MAX_EXTRA_MORTALITY, MAX_TERM
from valuation.intake.findings import Cause
from valuation.mortality.bases import Bases
from valuation.portfolio.columns import NO_MONTHS
from valuation.portfolio.dates import AGE_RULES, Calendar, add_years, ages, day_of, whole_months
from valuation.portfolio.fields import Fields
from valuation.portfolio.policies import NO_DAY, Policies
from valuation.portfolio.stand_ins import END_DATES, ISSUE_PARTS, MULTIPLES
from valuation.portfolio.statuses import PAID_UP

_YEAR, _MONTH = 365.2425, 365.2425 / 12
_NOT_AN_ANNIVERSARY = "{} is neither an anniversary of the issue date nor the day before one"
_IS_A_MULTIPLE = "1 is standard. Write +100 % as 2 or 200%, or set {} = 0.01 under [scale]."


def converted(r: Policies, fields: Fields, names: list[str], bases: Bases, today: Calendar | None) -> Policies:
    """`names` lists the columns that the sheet has, or has a default for."""
    if "issue_year" in names:
        r = r.replace(issue_date=_issue_date(r, fields, today))
    for name, target in END_DATES.items():
        if name in names:
            r = r.replace(**{target: _years_to(name, getattr(r, target), r, fields, today)})
    for name, target in MULTIPLES.items():
        if name in names:
            r = r.replace(**{target: _extra_mortality(name, getattr(r, target), fields)})
    if "duration_months" in names:
        _compare_months(r, fields, today)
    if "attained_age" in names:
        _compare_ages(r, fields, bases, today)
        r = _annuities_in_payment(r, fields, bases)
    return r


def _disagrees(fields: Fields, name: str, rows: Bools, winner: str) -> None:
    mend = f"The reserve is by {winner}. Mend the wrong one, or set it aside."
    fields.warn(name, np.flatnonzero(rows & ~fields.findings.invalid), f"{{}} disagrees with {winner}", mend)


def _issue_date(r: Policies, fields: Fields, today: Calendar | None) -> Ints:
    limits = (FIRST_YEAR, LAST_YEAR), (1, 12), (1, 31)
    year, month, day = parts = [fields.whole(name, *span, 0) for name, span in zip(ISSUE_PARTS, limits, strict=True)]
    for name, part in zip(ISSUE_PARTS[1:], parts[1:], strict=True):
        empty = np.flatnonzero((year > 0) & (part == 0) & ~fields.filled(name))
        fields.reject(name, empty, "is empty", "Fill it in, or give it under [defaults].")
    date, exists = day_of(year.clip(FIRST_YEAR), month.clip(1), day.clip(1))
    given = (year > 0) & (month > 0) & (day > 0)
    fields.reject("issue_day", np.flatnonzero(given & ~exists), "{} is not a day of that month", "Mend the cell.")
    given &= exists
    dated = r.issue_date != NO_DAY
    _disagrees(fields, "issue_year", given & dated & (date != r.issue_date), "issue_date")
    by_duration = given & ~dated & (r.duration >= 0) & ((r.issue_age >= 0) | (r.attained_age >= 0))
    if today and by_duration.any():
        differs = whole_months(date, today.today) // 12 != r.duration
        _disagrees(fields, "issue_year", by_duration & differs, "duration")
    return np.where(given & ~dated & ~by_duration, date, r.issue_date).astype(np.int32)


def _years_to(name: str, given: Ints, r: Policies, fields: Fields, today: Calendar | None) -> Ints:
    """The term or the premium term, from the date on which it ends."""
    target = END_DATES[name]
    try:
        end = fields.date(name).astype(np.intp)
    except InputError:  # the column's form is in doubt
        if (fields.filled(name) & (given < 0)).any():
            raise
        fields.warn(name, np.flatnonzero(fields.filled(name)), "{} is in a form that is in doubt", f"{target} is used.")
        return given
    ends, dated = end != NO_DAY, r.issue_date != NO_DAY
    issue = np.where(dated, r.issue_date, 0)
    years = np.rint((end - issue) / _YEAR).clip(0, MAX_TERM).astype(np.intp)
    anniversary = add_years(issue, np.where(ends & dated, years, 0))
    fits = dated & ((end == anniversary) | (end == anniversary - 1))
    in_months = ~dated & (r.duration_months != NO_MONTHS) & (today is not None)
    if today and in_months.any():
        months = r.duration_months + (end - today.today) / _MONTH
        years = np.where(in_months, np.rint(months / 12).clip(0, MAX_TERM), years)
        fits |= in_months & (np.abs(months - 12 * years) < 1.1)  # the months leave the day of issue open
    fits &= years >= 1
    placed, needed = ends & (dated | in_months), ends & (given < 0) & ~fields.findings.invalid
    _disagrees(fields, name, placed & (given >= 0) & (~fits | (years != given)), target)
    fields.reject(name, np.flatnonzero(needed & placed & ~fits), _NOT_AN_ANNIVERSARY, f"Mend it, or fill in {target}.")
    fault, mend = f"{{}} gives no {target} without an issue date", f"Fill in issue_date or {target}."
    fields.reject(name, np.flatnonzero(needed & ~placed), fault, mend)
    return np.where(needed & fits, years, given).astype(np.int16)


def _extra_mortality(name: str, given: Array, fields: Fields) -> Array:
    multiple = fields.number(name, 0, 1 + MAX_EXTRA_MORTALITY, _IS_A_MULTIPLE.format(name), {"%": -2})
    mend = f"If it means standard, map 0 = 1 under [codes.{name}]."
    fields.reject(name, np.flatnonzero(multiple == 0), "{} would mean that the life cannot die", mend)
    extra, filled = np.round(multiple - 1.0, 12), fields.filled(MULTIPLES[name])
    _disagrees(fields, name, filled & (multiple > 0) & (np.abs(extra - given) > 1e-9), MULTIPLES[name])
    return np.where((multiple > 0) & ~filled, extra, given)


def _compare_months(r: Policies, fields: Fields, today: Calendar | None) -> None:
    """Systems count the months that are complete, or those that have begun. Either agrees."""
    given, dated = r.duration_months != NO_MONTHS, r.issue_date != NO_DAY
    if today and (both := given & dated).any():
        ahead = r.duration_months - whole_months(np.where(dated, r.issue_date, 0), today.today)
        _disagrees(fields, "duration_months", both & (ahead != 0) & (ahead != 1), "the issue date")
    by_duration = given & ~dated & (r.duration >= 0)
    _disagrees(fields, "duration_months", by_duration & (r.duration_months // 12 != r.duration), "duration")


def _compare_ages(r: Policies, fields: Fields, bases: Bases, today: Calendar | None) -> None:
    dated, given = r.issue_date != NO_DAY, r.attained_age >= 0
    born = dated & (r.issue_age < 0) & (r.birth_date != NO_DAY)
    if not (given & (born | (r.issue_age >= 0))).any():
        return
    issue = np.where(dated, r.issue_date, 0)
    years = np.where(r.duration >= 0, r.duration, r.duration_months // 12)
    years = np.where(dated, whole_months(issue, today.today) // 12 if today else -1, years)
    at_issue, given = r.attained_age - years, given & (years >= 0)
    _disagrees(fields, "attained_age", given & (r.issue_age >= 0) & (at_issue != r.issue_age), "issue_age")
    rule = np.array([AGE_RULES.index(name) for name in bases.setting("age_rule")]).take(r.slot)
    by_birth = ages(np.where(born, r.birth_date, 0), issue, rule)
    _disagrees(fields, "attained_age", given & born & (at_issue != by_birth), "birth_date")


def _annuities_in_payment(r: Policies, fields: Fields, bases: Bases) -> Policies:
    """An annuity with nothing but an attained age is valued as a paid-up one, issued at that age on that anniversary.

    The instalment due on an anniversary is part of its reserve, so one in arrears is then worth one in advance.
    """
    unplaced = (r.issue_date == NO_DAY) & (r.duration < 0) & (r.duration_months == NO_MONTHS) & (r.attained_age >= 0)
    rows = unplaced & bases.products.pays_annuity.take(r.product) & (r.status <= PAID_UP)
    if not rows.any():
        return r
    for what, found in _needs_duration(r, bases).items():
        cause = Cause("attained_age", f"is not enough for an annuity {what}", "Fill in issue_date or duration.")
        fields.findings.check(rows & found, cause)
    return r.replace(
        duration=np.where(rows, np.int16(0), r.duration),
        issue_age=np.where(rows, np.int16(-1), r.issue_age),
        status=np.where(rows, np.int16(PAID_UP), r.status),
        annuity_timing=np.where(rows, np.int16(0), r.annuity_timing),
    )


def _needs_duration(r: Policies, bases: Bases) -> dict[str, Bools]:
    columns = r.columns()

    def any_over(limit: int, *names: str) -> Bools:
        return np.any([columns[name] > limit for name in names if name in columns], axis=0)

    select = np.array([slot.mortality.select for slot in bases.slots])
    stepped = np.array([np.size(slot.settings.interest) > 1 for slot in bases.slots])
    # Only the current amount says what the next instalments are, and in arrears the first is still last year's.
    known_amount = np.isnan(r.sum_insured) & (r.annuity_timing == 0)
    return {
        "on a select table": select.take(r.slot),
        "whose interest goes by policy year": stepped.take(r.slot),
        "with a term or a deferment": any_over(0, "term", "deferment"),
        "with a premium term": any_over(1, "premium_term") & (r.status != PAID_UP),
        "with a guarantee": any_over(0, "guarantee_years"),
        "with a rating that ends or declines": any_over(
            0, "extra_mortality_years", "flat_extra_years", "extra_mortality_shape"
        ),
        "that grows from its amount at issue, or in arrears": (columns.get("benefit_growth", 0) != 0) & ~known_amount,
        "on two lives": any_over(-1, "issue_age_2") | any_over(NO_DAY, "birth_date_2"),
    }
