"""Rows whose status is dead, although their contract goes on paying after a death."""

from contextlib import suppress

import numpy as np

from valuation.core.arrays import Bools, Floats
from valuation.core.errors import InputError
from valuation.intake.findings import Cause
from valuation.portfolio.columns import WHOLE_NUMBERS
from valuation.portfolio.dates import Calendar
from valuation.portfolio.fields import Fields
from valuation.portfolio.policies import NO_DAY, Policies
from valuation.portfolio.statuses import STATUSES
from valuation.products.catalogue import Products
from valuation.products.two_lives import BOTH_ALIVE, LIVES, NONE_ALIVE

_LEFT_OUT = Cause(
    "status",
    "is dead, so the row is left out, but a survivor, a guarantee or a fixed sum may still have to be paid",
    "If so, keep the row in force and say under alive who lives.",
)


def may_outlast_a_death(fields: Fields, r: Policies, products: Products) -> Bools:
    """The dead rows that are worth a closer look."""
    has_more = any(map(fields.has, ("lives", "alive", "survivor_share", "guarantee_years")))
    return (r.status == STATUSES.index("dead")) & (has_more or products.is_certain.take(r.product))


def warn_of_payments_left(rows: Bools, fields: Fields, r: Policies, products: Products, today: Calendar | None) -> None:
    """Where the row does not say how long ago it was issued, a guarantee or a fixed sum counts as still running."""
    cells = fields.of_exited()
    left = (r.alive != BOTH_ALIVE) & (r.alive != NONE_ALIVE)
    with suppress(InputError):
        two = (r.lives == LIVES.index("last_death")) | (cells.number("survivor_share", 0, 1, "", {"%": -2}) > 0)
        left |= two & (r.alive == BOTH_ALIVE)
        term, deferment, guarantee = (
            cells.whole(name, *WHOLE_NUMBERS[name]) for name in ("term", "deferment", "guarantee_years")
        )
        elapsed = _years_since_issue(cells, today)
        left |= (guarantee > 0) & ~(elapsed < deferment) & ~(elapsed >= deferment + guarantee)
        left |= products.is_certain.take(r.product) & ~((term > 0) & (elapsed >= term))
    heeding = fields.findings.quiet()
    heeding.exempt, heeding.warnings = None, fields.findings.warnings
    heeding.warn(np.flatnonzero(rows & left), _LEFT_OUT)


def _years_since_issue(cells: Fields, today: Calendar | None) -> Floats:
    years = np.fmax(cells.number("duration", 0, np.inf), cells.number("duration_months", 0, np.inf) / 12)
    issued = cells.date("issue_date")
    return np.where(issued != NO_DAY, (today.today - issued.astype(float)) / 365.25, years) if today else years
