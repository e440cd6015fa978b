"""A contract is all that a policy's values per unit of sum insured depend on. Equal contracts are valued once."""

from collections.abc import Iterable
from dataclasses import dataclass, fields

import numpy as np

from valuation.core.arrays import (
    Array,
    Bools,
    Floats,
    Ints,
    any_of,
    constant,
    counting,
    differs,
    distinct,
    either,
    is_constant,
    take,
)
from valuation.core.errors import InputError
from valuation.core.once import once
from valuation.mortality.bases import Bases
from valuation.mortality.ratings import BASIS_RATE, Lives, no_rating
from valuation.portfolio.in_force import InForce
from valuation.reserves.lives import life_columns
from valuation.reserves.options import NO_SHARE, Options, has_options, options_of

_RATING = list(no_rating(0))
_SECOND = [f"{name}_2" for name in ("slot", "age", *_RATING)]
_OPTIONS = [field.name for field in fields(Options)]


@dataclass(frozen=True)
class Contracts(Options, Lives):
    """The first life is the `Lives`, and columns with premium_ are for the premium basis.

    A `dated` contract stands between two anniversaries.
    """

    premium_slot: Ints
    premium_age: Ints
    product: Ints
    term: Ints
    premium_term: Ints
    deferment: Ints
    annuity_frequency: Ints
    arrears: Ints
    paid_up: Ints
    dated: Bools
    duration: Ints
    has_bonus: Bools
    extra_refund: Ints
    premium_interest: Floats

    @once
    def second_life(self) -> Lives:
        own = {name.removesuffix("_2"): getattr(self, name) for name in _SECOND}
        return Lives(**own, year=self.year, own_interest=self.own_interest)

    @once
    def any_rated(self) -> Bools:
        return either([self.rated, self.second_life.rated], len(self))

    @once
    def is_classic(self) -> Bools:
        """One living life, level amounts and the basis's own interest: what the papers' formulas assume."""
        usual = {"maturity_share": NO_SHARE, "has_bonus": False}
        usual |= {"own_interest": BASIS_RATE, "premium_interest": BASIS_RATE}
        unusual = (differs(getattr(self, name), each) for name, each in usual.items())
        return ~either([self.is_involved, *unusual], len(self))

    def as_priced(self) -> "Contracts":
        """On the premium basis."""
        return self.replace(
            slot=self.premium_slot, age=self.premium_age, own_interest=self.premium_interest,
            slot_2=self.premium_slot_2, age_2=self.premium_age_2,
        )  # fmt: skip

    def unrated(self) -> "Contracts":
        none = no_rating(len(self))
        return self.replace(**none, **{f"{name}_2": each for name, each in none.items()}, extra_refund=none["shape"])

    def merged(self) -> tuple["Contracts", Ints]:
        """The distinct contracts by product and path, the involved ones last, and each row's number among them."""
        few = _Few(either([self.is_involved, differs(self.maturity_share, NO_SHARE)], len(self)))
        return _merged(self, few, Options(*(take(getattr(self, name), few.rows) for name in _OPTIONS)))


class _Few:
    """Some chosen rows, after one that stands for all the others."""

    def __init__(self, chosen: Bools) -> None:
        self.size = len(chosen)
        self.rows = np.append(chosen.argmin(), np.flatnonzero(chosen)) if any_of(chosen) else counting(self.size)[:1]

    def numbered(self, columns: Iterable[Array]) -> tuple[Ints, Ints]:
        """`distinct`, for columns with an entry for each of `rows`."""
        examples, number = distinct(_each_once(columns), len(self.rows))
        return examples, number.astype(np.int32)

    def spread(self, values: Array) -> Array:
        """From an entry for each of `rows` to one for every row."""
        if len(values) < 2 or is_constant(values):
            return constant(values[0], self.size, values.dtype) if self.size else values
        full = np.full(self.size, values[0])
        full[self.rows] = values
        return full


def _merged(contracts: Contracts, few: _Few, options: Options) -> tuple[Contracts, Ints]:
    """`options` are for `few.rows`, and replace the contracts' own."""
    columns = {name: each for name, each in contracts.columns().items() if name not in _OPTIONS}
    rated, ratings = _Few(contracts.rated), [contracts.rated, *map(columns.pop, _RATING)]
    rating = rated.spread(rated.numbered(take(each, rated.rows) for each in ratings)[1])
    path = [rating, *map(columns.pop, ("own_interest", "slot", "year", "age"))]
    examples, kind = few.numbered(options.columns().values())
    involved, lives, option = map(few.spread, (options.is_involved, options.lives, kind))
    order = involved, columns.pop("product"), lives, *path, option, *columns.values()
    rows, index = distinct(_each_once(order), len(contracts))
    ready = options.take(examples).compact().take(take(option, rows).astype(np.intp))
    return contracts.gather(rows, **ready.columns()), index


def _each_once(columns: Iterable[Array]) -> Iterable[Array]:
    """On one basis, some columns are one array."""
    return {id(each): each for each in columns}.values()


def contracts_of(now: InForce, bases: Bases, has_date: bool) -> Contracts:
    """A contract for each policy in force."""
    return Contracts(**_plain_columns(now, bases, has_date), **options_of(now.policies, bases).columns())


def merged_contracts(now: InForce, bases: Bases, has_date: bool, light: bool = False) -> tuple[Contracts, Ints]:
    """`contracts_of(...).merged()`, with the options worked out only for the policies that have any.

    A `light` job wants only values per unit, so policies with and without a bonus share a contract that `has_bonus`.
    """
    few, size = _Few(now.policies.satisfy(has_options)), len(now.rows)
    options = options_of(now.policies.among(few.rows), bases)
    none = {name: few.spread(each[:1]) for name, each in options.columns().items()}
    plain = Contracts(**_plain_columns(now, bases, has_date), **none)
    if not light or is_constant(plain.has_bonus):
        return _merged(plain, few, options)
    contracts, index = _merged(plain.replace(has_bonus=constant(False, size)), few, options)
    has_bonus = np.zeros(len(contracts), bool)
    has_bonus[index.take(np.flatnonzero(plain.has_bonus))] = True
    return contracts.replace(has_bonus=has_bonus), index


def _plain_columns(now: InForce, bases: Bases, has_date: bool) -> dict[str, Array]:
    """All but the `Options`."""
    r, size = now.policies, len(now.rows)
    year = constant(0, size, np.int16)
    if bases.improves.any() or bases.pricing.improves.any():
        improves = bases.improves.take(r.slot) | bases.pricing.improves.take(r.premium_slot)
        if any_of(r.has_second_life):
            two = r.among(rows := np.flatnonzero(r.has_second_life))
            improves[rows] |= bases.improves.take(two.slot_2) | bases.pricing.improves.take(two.premium_slot_2)
        if not has_date and improves.any():
            raise InputError('A basis with improvement needs a valuation date, such as date="2026-09-30".')
        year = now.issue_year * improves
    refund = r.extra_refund
    return {
        **life_columns(r, bases, ""),
        **{name: getattr(r, name) for name in _AS_THEY_ARE},
        "year": year,
        "arrears": r.annuity_timing,
        "paid_up": r.status,
        "dated": now.dated,
        "duration": now.duration,
        "extra_refund": refund * either([r.is_rated(), r.is_rated("_2")], size) if any_of(refund) else refund,
        "has_bonus": r.has_bonus,
    }


_AS_THEY_ARE = ["own_interest", "premium_interest", "product", "term", "premium_term", "deferment", "annuity_frequency"]
