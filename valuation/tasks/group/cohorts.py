"""The kernel's present values by attained age, on ultimate rates, for lives that need not have been insured then."""

from dataclasses import dataclass

import numpy as np

from valuation.core.arrays import Columns, Floats, Ints, distinct
from valuation.core.limits import MAX_AGE, PATH_YEARS
from valuation.mortality.bases import Bases
from valuation.mortality.paths import Mortality
from valuation.mortality.ratings import FOR_LIFE, LEVEL, Lives, no_rating, rated_rates
from valuation.mortality.settings import BasisSettings
from valuation.reserves.present_values import PresentValues, Span

_BEFORE_BIRTH = 16
OLDEST = MAX_AGE + 60
_AGES = np.arange(-_BEFORE_BIRTH, OLDEST)
CERTAIN = -1
"""In place of a table, for what is paid dead or alive."""


@dataclass(frozen=True)
class Cohort(Columns):
    """A table, the year of birth where it improves, and the ratings that hold for life."""

    slot: Ints
    born: Ints
    extra: Floats
    flat: Floats

    @classmethod
    def of(cls, lives: Lives, bases: Bases) -> "Cohort":
        """An age rating makes a life older, and so born earlier."""
        return cls(
            lives.slot,
            (lives.year - lives.age - lives.age_rating) * bases.improves.take(lives.slot),
            lives.extra * ((lives.extra_years == FOR_LIFE) & (lives.shape == LEVEL)),
            lives.flat * (lives.flat_years == FOR_LIFE),
        )

    @classmethod
    def standard(cls, slot: Ints, born: Ints) -> "Cohort":
        return cls(slot, born, np.zeros(len(slot)), np.zeros(len(slot)))

    def rates(self, bases: Bases) -> Floats:
        """q[age, cohort]. Where the table has no rate, and before birth, the nearest age's holds."""
        some, index = distinct(self.columns().values(), len(self))
        cohorts = self.take(some)
        q = np.zeros((len(_AGES), len(some)))
        for number in np.unique(cohorts.slot[cohorts.slot != CERTAIN]):
            slot, rows = bases.slots[number], np.flatnonzero(cohorts.slot == number)
            mine, table = cohorts.take(rows), slot.mortality
            table = _without_selection(table, slot.settings) if table.select else table
            youngest = int(table.ages[0])
            rates = table.rates(np.full(len(rows), youngest), mine.born + youngest, PATH_YEARS)
            if mine.extra.any() or mine.flat.any():
                rating = no_rating(len(rows)) | {"extra": mine.extra, "flat": mine.flat}
                lives = Lives(mine.slot, mine.born, mine.born, **rating, own_interest=mine.extra)
                rates = rated_rates(rates, lives, bases.shape_weights(number), slot.settings.rating_on == "force")
            known = ~np.isnan(rates)
            first, last = known.argmax(axis=0), PATH_YEARS - 1 - known[::-1].argmax(axis=0)
            q[:, rows] = np.take_along_axis(rates, np.clip(_AGES[:, None] - youngest, first, last), axis=0)
        return np.nan_to_num(q, nan=1.0).take(index, axis=1)


def _without_selection(table: Mortality, settings: BasisSettings) -> Mortality:
    return Mortality(table.table, settings.model_copy(update={"select": False}), table.improvement)


def jointly(q: Floats, other: Floats, older_by: Ints) -> Floats:
    """The rates of the first death, by the age of the first life."""
    row = np.clip(np.arange(len(_AGES))[:, None] + older_by, 0, len(_AGES) - 1)
    return 1 - (1 - q) * (1 - np.take_along_axis(other, row, axis=0))


class ByAge:
    """Columns of rates, each with its interest and with the yearly growth of its payments: growth is another v."""

    def __init__(self, q: Floats, interest: Floats, growth: Floats) -> None:
        self._values, self._force = PresentValues(q, (1 + growth) / (1 + interest)), np.log1p(growth)
        self._certain = np.asarray(~q.any(axis=0))

    def span(self, column: Ints, age_at_end: Ints, years: Ints) -> Span:
        """The values so many years before that age, of yearly payments whose last is 1."""
        end = np.where(self._certain.take(column), OLDEST, np.clip(age_at_end, 0, OLDEST)) + _BEFORE_BIRTH
        span = self._values.span(column, np.maximum(end - years, 0), end)
        if not self._force.any():
            return span
        force = self._force.take(column)
        shrunk = np.exp(-force * years)
        return Span(span.endowment * shrunk, span.annuity * shrunk * np.exp(force), span.assurance * shrunk)
