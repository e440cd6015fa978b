"""Ratings: one more way of building a path."""

from dataclasses import dataclass, fields

import numpy as np

from valuation.core.arrays import Bools, Columns, Floats, Ints, constant, differs, distinct, either, is_constant, take
from valuation.core.once import once

LEVEL, LINEAR = 0, 1
FOR_LIFE = -1
"""Stands for an empty term, premium term or rating period."""
BASIS_RATE = -1.0


@dataclass(frozen=True)
class Lives(Columns):
    """Everything that decides a mortality path. `slot` numbers a table of a basis; `year` is the issue year.

    `own_interest` is a policy's own rate, or BASIS_RATE: a path carries its discount with it.
    """

    slot: Ints
    year: Ints
    age: Ints
    age_rating: Ints
    extra: Floats
    extra_years: Ints
    shape: Ints
    flat: Floats
    flat_years: Ints
    own_interest: Floats

    @once
    def rated(self) -> Bools:
        return either((differs(each, 0) for each in (self.age_rating, self.extra, self.flat)), len(self))

    def path_starts(self) -> Bools:
        """Where a life's path differs from that of the life before it."""
        starts = np.zeros(len(self), bool)
        starts[:1] = True
        for field in fields(Lives):
            if not is_constant(column := getattr(self, field.name)):
                starts[1:] |= column[1:] != column[:-1]
        return starts

    def paths(self, *others: "Lives") -> tuple["Lives", Ints]:
        """The distinct paths, and each life's number among them: of these lives, and then of any others."""
        first = np.flatnonzero(self.path_starts())
        runs = Lives.join([Lives(*(take(getattr(self, field.name), first) for field in fields(Lives))), *others])
        rows, path = distinct(runs.columns().values(), len(runs))
        mine = path[: len(first)].repeat(np.diff(first, append=len(self)))
        return runs.take(rows), np.append(mine, path[len(first) :]) if others else mine


def no_rating(size: int) -> dict[str, Ints]:
    none, life = constant(0, size, np.int16), constant(FOR_LIFE, size, np.int16)
    zero = constant(0.0, size)
    return {"age_rating": none, "extra": zero, "extra_years": life, "shape": none, "flat": zero, "flat_years": life}


def decline(lives: Lives, shapes: Floats, years: int) -> Floats:
    """f[policy year, life]: the shape's weight, and 0 from the end of the rating period."""
    k = np.arange(years)[:, None]
    period = np.where(lives.extra_years == FOR_LIFE, years, lives.extra_years)
    weight = shapes[:years].take(lives.shape, axis=1)
    if (linear := lives.shape == LINEAR).any():
        weight = np.where(linear, (period - k) / np.maximum(period, 1), weight)
    return weight * (k < period)


def rated_rates(q: Floats, lives: Lives, shapes: Floats, on_force: bool) -> Floats:
    """min(1, q·(1 + α·f(k)) + e), or on the force 1 − p^(1 + α·f(k))·exp(−e). A rate of 1 stays 1."""
    k = np.arange(len(q))[:, None]
    multiple = np.maximum(1 + lives.extra * decline(lives, shapes, len(q)), 0)
    flat = lives.flat / 1000 * ((k < lives.flat_years) | (lives.flat_years == FOR_LIFE))
    if on_force:
        with np.errstate(divide="ignore", invalid="ignore"):
            rated = -np.expm1(multiple * np.log1p(-q) - flat)
    else:
        rated = np.minimum(q * multiple + flat, 1)
    return np.where((q == 1) | ((multiple == 1) & (flat == 0)), q, rated)
