"""Roll the opening record forward on the opening basis; then change the record; then the basis.

docs/movement.md defines each column.
"""

from dataclasses import replace

import numpy as np

from valuation.core.arrays import Bools, Floats, Ints, any_of, take
from valuation.portfolio.policies import Policies
from valuation.portfolio.slots import HELD_ON, PRICED_ON
from valuation.products.two_lives import SECOND_ALIVE
from valuation.tasks.movement.doubts import Doubts
from valuation.tasks.movement.fates import Fates
from valuation.tasks.movement.moments import has_date, stated_months
from valuation.tasks.movement.period import is_altered
from valuation.tasks.movement.standing import Standing

FLOWS = ["premiums", "interest", "cost_of_risk", "annuities_paid", "expenses"]
CHANGES = {
    "deficiency_change": "deficiency_reserve",
    "interest_reserve_change": "interest_reserve",
    "floor_change": "floor_adjustment",
}
STEPS = ["new_business", *FLOWS, "maturities", "exits", "alterations", "basis_change", *CHANGES, "unexplained"]
_ROUNDING = 1e-12
_REPRICED = (
    "The premiums of {policies}, moved with their basis, as if sold on it. With the opening premiums held, the "
    "closing reserve would differ by {amount:+,.2f}. If the premiums are fixed, keep the opening basis in the closing "
    "run file, and name it as the new one's premium_basis."
)


def steps(fates: Fates, doubts: Doubts) -> dict[str, Floats]:
    """The STEPS but new business, for one policy of each row."""
    flows, opening, closing, remains = fates.flows, fates.opening.held, fates.successors.held, ~fates.exits
    compared = _Comparison(fates)
    expected, stopped, altered = compared.revalued()
    explained = opening.carried + flows.total + (stopped - opening.stopped)
    # An insured who has outlived the opening table has no reserve on it to check the flows against.
    expected = np.where(np.isnan(expected), explained, expected)
    # Where the closing record cannot be valued on the opening basis, all the change is an alteration.
    altered = np.where(np.isnan(altered), closing.carried, altered)
    altered = np.where(compared.differs, altered, expected[fates.staying])
    expected = np.where(_guarantee_is_read_anew(fates), explained, expected)
    same = np.flatnonzero(np.abs(altered - expected[fates.staying]) <= _ROUNDING * np.abs(altered))
    expected[fates.staying[same]] = altered[same]

    compared.note_repricing(doubts)
    columns = {name: getattr(flows, name) for name in FLOWS} | {
        "cost_of_risk": flows.cost_of_risk + (stopped - opening.stopped),
        "maturities": flows.survival_benefits - flows.at_term * ~fates.stays,
        "alterations": fates.spread(altered - expected[fates.staying]),
        "basis_change": fates.spread(closing.carried - altered),
        "unexplained": expected - explained,
    }
    columns |= {name: fates.spread(getattr(closing, part)) - getattr(opening, part) for name, part in CHANGES.items()}
    return {name: each * remains for name, each in columns.items()} | {"exits": -opening.reserve * fates.exits}


def _guarantee_is_read_anew(fates: Fates) -> Bools:
    """Once a widow's deferment is over, her row no longer shows that the first life died in it: an alteration."""
    r = fates.policies
    if not any_of(r.alive):
        return np.zeros(len(r), bool)
    starts = fates.end.is_past(r.deferment) & ~fates.start.moment.is_past(r.deferment) & (r.deferment > 0)
    return fates.stays & starts & (r.alive == SECOND_ALIVE) & (r.survivor_share < 1) & (r.guarantee_years > 0)


class _Comparison:
    """Each successor beside its opening record."""

    def __init__(self, fates: Fates) -> None:
        self._fates, self._period, rows = fates, fates.period, fates.staying
        self._was, self._now = was, now = fates.policies.take(rows), fates.successors.policies
        self._on_opening = self._period.on_opening_basis(was, now)
        self.differs, self._lag = is_altered(was, self._on_opening), np.zeros(len(rows), np.int16)
        if any_of(undated := ~has_date(was)):
            self.differs |= undated & (stated_months(now) != fates.months[rows])
            self._lag = self._generation_lag() * undated
        self._priced_alike = self._period.on_same(was, now, PRICED_ON)
        self._same_basis = self._priced_alike & self._period.on_same(was, now, HELD_ON) & (self._lag == 0)
        self._same_basis &= self._period.opening.day_count == self._period.closing.day_count
        self._is_unchanged = self._same_basis & ~self.differs & ~fates.over[rows]
        """Here the closing book has valued the opening record on the opening basis already."""

    def _generation_lag(self) -> Ints:
        """A row with no issue date takes its issue year from the valuation date. A shift is a change of basis."""
        fates, rows = self._fates, self._fates.staying
        if not self._period.old.improves.any():
            return np.zeros(len(rows), np.int16)
        months, year = fates.months[rows], self._period.closing.date.year
        tomorrow = np.datetime64(self._period.closing.today + 1, "D").astype("datetime64[M]").astype(int)
        issue_year = np.where(self._was.duration >= 0, year - months // 12, 1970 + (tomorrow - months) // 12)
        return issue_year - take(fates.start.issue_year, rows)

    def revalued(self) -> tuple[Floats, Floats, Floats]:
        """On the opening bases at the closing date, NaN where there is none: for each opening record the reserve that
        is carried and its `stopped` part, and for each successor that differs the reserve that is carried.

        A policy that is still in force has not matured, so its record is worth what fell due at its term.
        """
        fates, closing, known = self._fates, self._fates.successors.held, np.flatnonzero(self._is_unchanged)
        expected, stopped, altered = fates.flows.at_term.copy(), np.zeros(len(fates.stays)), closing.carried
        expected[fates.staying[known]], stopped[fates.staying[known]] = altered[known], closing.stopped[known]
        rows = fates.staying[~self._is_unchanged & ~fates.over[fates.staying]]
        others = np.flatnonzero(self.differs & ~self._same_basis)
        changed = Standing.of(self._on_opening.take(others), self._period.old, self._period.later)
        changed = replace(changed, issue_year=changed.issue_year - self._lag[others])
        both = (fates.start.at(fates.end).take(rows) + changed).held()
        expected[rows], altered[others] = np.split(both.carried, [len(rows)])
        stopped[rows] = (both.stopped * ~np.isnan(both.reserve))[: len(rows)]
        return expected, stopped, altered

    def note_repricing(self, doubts: Doubts) -> None:
        if len(rows := np.flatnonzero(~self._priced_alike)):
            period, successors = self._period, self._fates.successors
            held: Policies = self._now.replace(**{name: getattr(self._on_opening, name) for name in PRICED_ON})
            standing = Standing.of(held.take(rows), period.new.priced_by(period.old), period.closing)
            stake = standing.held().reserve - successors.held.reserve[rows]
            moved = np.abs(stake) > 1e-9 * standing.policies.sum_insured
            staying = self._fates.staying[rows[moved]]
            doubts.note(_REPRICED, self._fates.opening.ids, self._fates.policies.policy_count, staying, stake[moved])
