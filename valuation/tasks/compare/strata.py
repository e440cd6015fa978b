"""Which policies each family can take, and their totals by table, group and age."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from valuation.core.arrays import Array, Bools, Columns, Floats, Ints, distinct, sums_by
from valuation.core.errors import InputError
from valuation.mortality.bases import Bases
from valuation.mortality.laws import fit_makeham
from valuation.reserves.contracts import Contracts
from valuation.reserves.kernel import kernels
from valuation.reserves.merged import Weights
from valuation.tasks.compare.all_products import AllProducts
from valuation.tasks.compare.curves import AGES, Curves
from valuation.tasks.compare.methods import AUXILIARY, METHODS, WEIGHTS, Method, auxiliary

_SUMS = ["policies", *WEIGHTS, "exact"]
_YOUNGEST_FITTED = 25  # Makeham's law does not describe childhood or the accident hump


@dataclass(frozen=True)
class Parameters:
    m0: int = 15
    t0: int = 15
    c: float | None = None

    def __post_init__(self) -> None:
        if self.m0 not in range(2, 101) or self.t0 not in range(1, 101):
            raise InputError("m0 must be a whole number from 2 to 100, and t0 one from 1 to 100.")
        if self.c is not None and not 1 < self.c < 2:
            raise InputError("Makeham's c must lie between 1 and 2. It is usually near 1.1.")


@dataclass(frozen=True)
class Strata(Columns):
    """Totals of policies that share a table, a group, an age and the years `left` until they leave the family."""

    slot: Ints
    group: Ints
    age: Ints
    left: Ints
    policies: Floats
    sum_insured: Floats
    premium: Floats
    opening_sum: Floats
    opening_premium: Floats
    closing_sum: Floats
    closing_premium: Floats
    unearned: Floats
    exact: Floats

    def merged(self) -> "Strata":
        rows, index = distinct([self.slot, self.group, self.age, self.left], len(self))
        sums = sums_by(index, len(rows), [getattr(self, name) for name in _SUMS])
        return self.take(rows).replace(**dict(zip(_SUMS, sums, strict=True)))

    def by_age(self) -> "Strata":
        return self.replace(left=np.zeros_like(self.left)).merged()

    def groups(self) -> tuple[dict[str, Array], Ints]:
        """One table's totals by group, and each stratum's number among the groups."""
        groups, index = np.unique(self.group, return_inverse=True)
        columns = [*(getattr(self, name) for name in _SUMS), self.sum_insured * self.age]
        totals = dict(zip([*_SUMS, "age_sum"], sums_by(index, len(groups), columns), strict=True))
        counts = np.bincount(index * len(AGES) + self.age, self.policies, len(groups) * len(AGES))
        counts = counts.reshape(len(groups), len(AGES))
        return totals | {"group": groups, "counts": counts, **age_range(counts)}, index

    def auxiliary_totals(self, method: Method, parameter: float, curves: Curves, index: Ints) -> dict[str, Floats]:
        numbers = (
            auxiliary(each, self.age, self.premium, self.sum_insured) for each in method.equations(curves, parameter)
        )
        return {name: np.bincount(index, each) for name, each in zip(AUXILIARY, numbers, strict=False)}


def age_range(counts: Floats) -> dict[str, Ints]:
    return {"youngest": (counts > 0).argmax(axis=1), "oldest": AGES[-1] - (counts[:, ::-1] > 0).argmax(axis=1)}


class GroupedBook:
    """A book's contracts, sorted into the two families. What a family cannot take keeps its seriatim reserve."""

    def __init__(
        self,
        contracts: Contracts,
        weights: Weights,
        bases: Bases,
        parameters: Parameters,
        generalised: AllProducts | None = None,
    ) -> None:
        """`generalised` is handed each kernel, so that none is built twice."""
        self.contracts, self.weights, self.bases, self.parameters = contracts, weights, bases, parameters
        self.curves = {number: Curves(slot) for number, slot in enumerate(bases.slots) if not slot.mortality.improves}
        parts = []
        for block, kernel in kernels(contracts, bases):
            exact = weights.take(block).net_reserve(kernel.year())
            taken = generalised.add(kernel, weights.take(block), exact) if generalised else np.zeros(len(exact), bool)
            parts.append((kernel.price.premium, kernel.held.premium_term, exact, taken))
        columns = map(np.concatenate, zip(*parts, strict=True))
        self.premium, self._premium_term, self.exact, self.all_products_takes = columns
        self._reach = np.zeros(len(contracts), int)
        for number, curves in self.curves.items():
            mine = contracts.slot == number
            self._reach[mine] = curves.reach.take(contracts.age[mine], mode="clip")
        self.reasons = {family: self._reasons(family) for family in "zt"}
        self.strata = {family: self._strata(family, weights.policies > 0) for family in "zt"}

    def _strata(self, family: str, chosen: Bools) -> Strata:
        return self.rows(family).take(np.flatnonzero(self.takes(family) & chosen)).merged()

    def _obstacles(self, family: str) -> Iterator[tuple[str, Bools]]:
        contracts, bases = self.contracts, self.bases
        if family == "z":
            yield "not an endowment", ~bases.products.named("endowment").take(contracts.product)
        else:
            yield (
                "not an endowment, term or whole life",
                ~bases.products.named("endowment", "term", "whole_life").take(contracts.product),
            )
        yield "two lives, a bonus, varying amounts or its own interest", ~contracts.is_classic
        yield "stepped interest or early claims", ~bases.is_classic.take(contracts.slot)
        yield "paid up", contracts.paid_up != 0
        yield "rated", contracts.rated
        yield "mortality improvement", bases.improves.take(contracts.slot)
        if family == "z":
            yield "premiums end before the term", contracts.premium_term < contracts.term
            yield "select table", np.array([slot.mortality.select for slot in bases.slots]).take(contracts.slot)
            yield "runs past the table's end", contracts.age + contracts.term > bases.last_age.take(contracts.slot) + 1
        else:
            at_maturity = (contracts.duration == contracts.term) & (self._premium_term == contracts.term)
            yield "premiums have ended", (contracts.duration >= self._premium_term) & ~at_maturity
            yield "premium fixed on another basis", contracts.slot != contracts.premium_slot
            yield "at the table's end", contracts.duration + contracts.dated > self._reach

    def _reasons(self, family: str) -> tuple[Ints, list[str]]:
        """Each contract's first obstacle, as a number in the list; 0 where it has none."""
        names, masks = zip(*self._obstacles(family), strict=True)
        return np.select(masks, range(1, len(masks) + 1)), ["grouped", *names]

    def takes(self, family: str) -> Bools:
        return self.reasons[family][0] == 0

    def rows(self, family: str) -> Strata:
        """Every contract as a stratum of its own."""
        contracts, weights, premium = self.contracts, self.weights, self.premium
        if family == "z":
            age, group = contracts.age + contracts.term, contracts.term - contracts.duration
            left = group
        else:
            age, group, left = (
                contracts.age,
                contracts.duration,
                np.minimum(self._premium_term, self._reach) - contracts.duration,
            )
        return Strata(
            contracts.slot, group.astype(int), age.astype(int), left, weights.policies,
            weights.sum_insured, premium * weights.sum_insured,
            weights.opening, premium * weights.opening,
            weights.closing, premium * weights.closing,
            premium * weights.unearned, self.exact,
        )  # fmt: skip

    def by_table(self, family: str, chosen: Bools | None = None) -> Iterator[tuple[int, Strata]]:
        strata = self.strata[family] if chosen is None else self._strata(family, chosen)
        return ((int(slot), strata.take(np.flatnonzero(strata.slot == slot))) for slot in np.unique(strata.slot))

    def totals(self) -> Iterator[tuple[str, int, float, dict[str, Array]]]:
        """Each method's name, with a table, its parameter there and the totals of its groups."""
        for name, method in METHODS.items():
            for slot, strata in self.by_table(method.family):
                parameter, (totals, index) = float(self.parameter(name, slot)), strata.groups()
                yield (
                    name,
                    slot,
                    parameter,
                    totals | strata.auxiliary_totals(method, parameter, self.curves[slot], index),
                )

    def parameter(self, method: str, slot: int) -> float:
        """m₀, t₀ or c; 0 for a method that has none."""
        name = METHODS[method].parameter
        return 0 if name is None else getattr(self.parameters, name) or self._fitted_c[slot]

    @cached_property
    def _fitted_c(self) -> dict[int, float]:
        """Fitted from the lowest entry age to the highest maturity age, over at least 20 adult ages."""
        fitted, takes = {}, self.takes("z") & (self.weights.policies > 0)
        for slot, strata in self.by_table("z"):
            table = self.bases.slots[slot].mortality
            first = max(int(self.contracts.age[takes & (self.contracts.slot == slot)].min()), _YOUNGEST_FITTED)
            last = min(max(int(strata.age.max()), first + 20), table.last_age)
            try:
                fitted[slot] = fit_makeham(table.table, (min(first, last - 20), last)).c
            except InputError as error:
                raise InputError(f"{table.name}: {error} Give c for lidstone_z yourself.") from None
        return fitted
