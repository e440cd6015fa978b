"""A value over one policy year, and the interpolation between its anniversaries."""

import numpy as np

from valuation.core.arrays import Floats, Ints, counting
from valuation.portfolio.in_force import Position


class Line:
    """Five figures for each contract. Lines add, and multiply by a number for each contract.

    `terminal` is V(t) and `end` V(t+1). `start` is V(t) without what must not be spread over the year: a cost or a
    survival benefit that was paid at t, and the difference between last year's instalment in arrears and this year's.
    `premium` and `annuity` are the year's.
    """

    __array_ufunc__ = None  # so that array * line is a line

    def __init__(self, figures: Floats) -> None:
        self.figures = figures
        self.terminal, self.start, self.end, self.premium, self.annuity = figures

    @classmethod
    def zero(cls, size: int) -> "Line":
        return cls(np.zeros((5, size)))

    def __add__(self, other: "Line") -> "Line":
        return Line(self.figures + other.figures)

    def __sub__(self, other: "Line") -> "Line":
        return Line(self.figures - other.figures)

    def __rmul__(self, factor: Floats) -> "Line":
        return Line(self.figures * factor)

    def deduct(self, factor: Floats, other: "Line") -> "Line":
        """`self − factor * other`, in the place of this line."""
        for mine, theirs in zip(self.figures, other.figures, strict=True):
            mine -= theirs * factor
        return self

    def value(self, position: Position, contract: Ints | None = None) -> Floats:
        """(1 − f)·V(t) + f·V(t+1) + (P/m)(1 − g) − (R/m)(1 − g), for rows that have these contracts."""
        return self.parts(position, counting(len(self.end)) if contract is None else contract)[2]

    def parts(self, position: Position, contract: Ints) -> tuple[Floats, Floats, Floats]:
        """V(t), the unearned premium and `value`, in new arrays. This is the inner loop, so it reuses what it can."""
        terminal, unearned, value = (each.take(contract) for each in (self.terminal, self.premium, self.end))
        unearned *= position.unearned
        value *= position.closing
        value += position.opening * (
            terminal if np.array_equal(self.start, self.terminal) else self.start.take(contract)
        )
        value += unearned
        if self.annuity.any():
            value -= position.prepaid * self.annuity.take(contract)
        return terminal, unearned, value
