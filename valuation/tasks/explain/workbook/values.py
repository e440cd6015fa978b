"""A sheet of present values on one basis. Each row follows from the one below: V(k) = the year's worth + v·p·V(k+1)."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from valuation.products.legs import Trigger
from valuation.products.two_lives import BOTH_ALIVE
from valuation.reserves.cover import Cover
from valuation.tasks.explain.workbook.payments import Kind, Payment
from valuation.tasks.explain.workbook.sheets import AMOUNT, FACTOR, PLAIN, Column, Content, Grid, total

_NOTES = [
    "Each present value is for those alive on anniversary k, before what is due then, and follows from the row below.",
    "q includes any improvement, factor and rating.",
]
_TWO_LIVES = " Two lives: x + s·(y − xy), or xy alone for the first death. The weights say so."
_EARLY = {"mid_year": "(1+{i})^0.5", "immediate": "IF({i}=0,1,{i}/LN(1+{i}))"}
_IN_MONEY = (Kind.BENEFITS, Kind.BONUS, Kind.WHOLE_LIFE)
_DUE = {
    Trigger.SURVIVAL: "Survival benefit due",
    Trigger.ANNUITY: "Annuity of the year",
    Trigger.PREMIUM: "Premium due",
    Trigger.COST: "Admin cost due",
}
_SECOND_SHARE = {Kind.BENEFITS: "survivor_share", Kind.BONUS: "survivor_share", Kind.ADMIN: "IF(survivor_share>0,1,0)"}
"""What a surviving second life gets. It pays premiums only under the last death."""


class Values:
    """`like` is a sheet on the same basis, whose rates this one takes, and `years` a term other than the cover's.

    `lowered_from` is a formula for the duration from which the reference interest holds.
    """

    def __init__(
        self,
        name: str,
        title: str,
        cover: Cover,
        payments: Sequence[Payment],
        like: "Values | None" = None,
        lowered_from: str = "",
        years: int | None = None,
    ) -> None:
        self.cover, self.term = cover, years or int(cover.term[0])
        self._life_term, paths = years or int(cover.terms.term[0]), cover.paths
        self._two, self._all_alive = len(paths.lives) > 1, cover.alive[0] == BOTH_ALIVE
        slots = [paths.bases.slots[life.slot[0]] for life in paths.lives]
        tables = " and ".join(dict.fromkeys(slot.mortality.name for slot in slots))
        notes = [_NOTES[0], _NOTES[1] + _TWO_LIVES * self._two]
        self.grid = Grid(name, f"{title}: basis {slots[0].basis}, {tables}", notes, self.term)
        self.inputs: dict[str, Column] = {}
        self._like: Mapping[str, Column] = like.inputs if like else {}
        self._q = self._mortality()
        self._discount(slots[0].settings.death_timing, lowered_from, payments)
        self._legs = [(each, self._leg(each, life)) for each in payments for life in self._q]
        self.value = {kind: self._total(kind) for kind in dict.fromkeys(each.kind for each in payments)}
        """The present values of each kind of payment."""

    def _yearly(self, title: str, style: str, content: Callable[[int], Content]) -> Column:
        return self.grid.add(title, style).fill(lambda k: content(k) if k < self.term else None)

    def _input(self, title: str, content: Callable[[int], Content]) -> Column:
        like = self._like.get(title)
        self.inputs[title] = self._yearly(
            title, FACTOR, lambda k: f"={like.at(k)}" if like and k < like.rows - 1 else content(k)
        )
        return self.inputs[title]

    def _mortality(self) -> dict[str, Column]:
        paths, q = self.cover.paths, {}

        def add(number: int, life: str) -> None:
            lives, suffix = paths.lives[number], f" ({life})" * self._two
            age = self.grid.add(f"Age{suffix}", PLAIN)
            age.fill(lambda k: f"={age[k - 1]}+1" if k else int(lives.age[0] + lives.age_rating[0]))
            rates = paths.values.rate(paths.of[number][:1], np.arange(self.term))
            q[life] = self._input(f"q{suffix}", lambda k: rates[k])

        for number, life in enumerate("xy"[: len(paths.lives)]):
            add(number, life)
        if self._two:
            q["xy"] = self._yearly("q (xy)", FACTOR, lambda k: f"=1-(1-{q['x'][k]})*(1-{q['y'][k]})")
        return q

    def _discount(self, timing: str, start: str, payments: Sequence[Payment]) -> None:
        rates = self.cover.paths.interest[:, 0].take(np.arange(self.term), mode="clip")
        stated = i = self._input("Interest i", lambda k: rates[k])
        for k in (np.flatnonzero(np.diff(rates) == 0) + 1).tolist():
            if not isinstance(stated.cells[k], str):
                stated.cells[k] = f"={stated[k - 1]}"
        if start:
            year = self.grid.duration
            within = "=IF(AND({k}>={start},{k}<{start}+reference_years),MIN({i},reference_rate),{i})"
            i = self._yearly("Lowered interest", FACTOR, lambda k: within.format(k=year[k], start=start, i=stated[k]))
        self._v = self._yearly("v", FACTOR, lambda k: f"=1/(1+{i[k]})")
        self._early = None
        if timing in _EARLY:
            self._early = self._yearly(f"Claim factor, {timing}", FACTOR, lambda k: "=" + _EARLY[timing].format(i=i[k]))
        if any(each.trigger is Trigger.ANNUITY for each in payments):
            numbers = ",".join(map(str, range(self.cover.contracts.annuity_frequency[0])))
            dates = f"(({{{numbers}}}+in_arrears)/annuity_frequency)"
            worth = "=SUMPRODUCT({}{}^{})/annuity_frequency"
            self._certain = self._yearly("A year's instalments", FACTOR, lambda k: worth.format("", self._v[k], dates))
            self._lost = self._yearly("Lost by a death", FACTOR, lambda k: worth.format(f"{dates}*", self._v[k], dates))

    def _weight(self, payment: Payment, life: str) -> str | None:
        """A guarantee that has started is due in full, whoever is alive."""
        if self._all_alive and not self._two:
            return None
        share = _SECOND_SHARE.get(payment.kind, 'IF(lives="last_death",1,0)')
        weight = {
            "x": '1*(lives<>"first_death")' if self._two else "1",
            "y": f'(lives<>"first_death")*{share}',
            "xy": f'IF(lives="first_death",1,-{share})',
        }[life]
        if not self._all_alive:
            weight += {"x": "*first_alive", "y": "*second_alive", "xy": "*first_alive*second_alive"}[life]
            if payment.certain_from is not None:
                weight = f"IF(has_started,{int(life == 'x')},{weight})"
        return f"={weight}"

    def _amount(self, payment: Payment, k: int) -> str:
        """What depends on a life ends with its table, if not before."""
        end = self.term if payment.certain_from is not None else self._life_term
        return payment.amount(k) if 0 <= k < end + (payment.trigger is Trigger.SURVIVAL) else ""

    def _leg(self, payment: Payment, life: str) -> Column:
        """Without the instalment in arrears that is due at k, which belongs to the year before."""
        style = AMOUNT if payment.kind in _IN_MONEY else FACTOR
        column = self.grid.add(
            f"Value of {payment.name.lower()}" + f" ({life})" * self._two, style, self._weight(payment, life)
        )

        def claim(k: int) -> str:
            return self._amount(payment, k) + (f"*{self._early[k]}" if self._early else "")

        def value(k: int) -> str:
            amount, trigger = self._amount(payment, k), payment.trigger
            if k == self.term and self.cover.lifelong[0]:  # nobody outlives a table: the reserve grows to the claim
                return claim(k - 1) if trigger is Trigger.DEATH and self._amount(payment, k - 1) else "0"
            if k == self.term:
                return amount or "0"
            q = "" if payment.certain_from is not None and k >= payment.certain_from else self._q[life][k]
            if amount and trigger is Trigger.DEATH:
                amount = f"{self._v[k]}*{q or 0}*{claim(k)}"
            elif amount and trigger is Trigger.ANNUITY:
                amount += f"*({self._certain[k]}-{q}*{self._lost[k]})" if q else f"*{self._certain[k]}"
            return total([amount, f"{self._v[k]}*{f'(1-{q})*' * bool(q)}{column[k + 1]}"])

        return column.fill(lambda k: f"={value(k)}")

    def _total(self, kind: Kind) -> Column:
        legs = [column for payment, column in self._legs if payment.kind is kind]
        if len(legs) == 1 and not legs[0].weight and not self.pays(kind, Trigger.ANNUITY):
            legs[0].title = kind.value
            return legs[0]
        due = self.due(kind, Trigger.ANNUITY) if self.pays(kind, Trigger.ANNUITY) else None

        def value(k: int) -> str:
            cells, weights = f"{legs[0][k]}:{legs[-1][k]}", f"{legs[0].weight_cell}:{legs[-1].weight_cell}"
            arrears = f"in_arrears*{due[k - 1]}/annuity_frequency" if due and k else ""
            return total([f"SUMPRODUCT({weights},{cells})" if legs[0].weight else f"SUM({cells})", arrears])

        return self.grid.add(kind.value, legs[0].style).fill(lambda k: f"={value(k)}")

    def pays(self, kind: Kind, trigger: Trigger) -> bool:
        return any(payment.kind is kind and payment.trigger is trigger for payment, _ in self._legs)

    def due(self, kind: Kind, trigger: Trigger) -> Column:
        """What falls due in each year, for the lives that are alive. The column is added when it is first needed."""
        title = _DUE[trigger] + " (bonus)" * (kind is Kind.BONUS)
        for column in self.grid.columns:
            if column.title == title:
                return column
        legs: dict[Payment, list[Column]] = {}
        for payment, column in self._legs:
            if payment.kind is kind and payment.trigger is trigger:
                legs.setdefault(payment, []).append(column)

        def amount(payment: Payment, k: int) -> str:
            first, last, due = legs[payment][0], legs[payment][-1], self._amount(payment, k)
            return f"{due}*SUM({first.weight_cell}:{last.weight_cell})" if due and first.weight else due

        style = AMOUNT if kind in _IN_MONEY else FACTOR
        return self.grid.add(title, style).fill(lambda k: "=" + total(amount(each, k) for each in legs))
