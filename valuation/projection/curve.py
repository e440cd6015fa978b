"""A yield curve: annual spot rates by term, and the discount factors between and beyond them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from valuation.core.arrays import Floats
from valuation.core.errors import InputError
from valuation.core.limits import MAX_TERM
from valuation.core.once import once

_LOWEST, _HIGHEST = -0.25, 0.5


@dataclass(frozen=True)
class Curve:
    """`table` has the columns term and spot, by rising term. Its `attrs` say where it came from."""

    table: pd.DataFrame

    @classmethod
    def checked(cls, term: Floats, spot: Floats, name: str, as_published: bool = False) -> "Curve":
        if not len(term):
            raise InputError(f"{name}: the curve holds no rates.")
        if np.isnan(term).any():
            raise InputError(f"{name}: the rate {spot[np.isnan(term)][0]:g} has no term. Fill it in.")
        if (wrong := (term < 0) | (term > MAX_TERM)).any() or not term.any():
            raise InputError(
                f"{name}: the term {term[wrong.argmax()]:g} is not above 0 and at most {MAX_TERM}. Terms are in years."
            )
        order = np.argsort(term)
        term, spot = (each[order][term[order] > 0] for each in (term, spot))
        _check_terms(term, spot, name)
        if not as_published and ((spot <= _LOWEST) | (spot >= _HIGHEST)).any():
            rate = spot[np.abs(spot).argmax()]
            raise InputError(f"{name}: {rate:g} would be {rate:.0%} a year. Write {rate:g} % as {rate / 100:g}.")
        table = pd.DataFrame({"term": term, "spot": spot})
        table.attrs["name"] = name
        return cls(table)

    @property
    def name(self) -> str:
        return self.table.attrs["name"]

    @once
    def _log_discounts(self) -> tuple[Floats, Floats]:
        term, spot = np.vstack([[0, 0], self.table.to_numpy()]).T
        return term, -term * np.log1p(spot)

    def discount(self, time: Floats) -> Floats:
        """Log-linear between the terms, and from 1 at time 0. The last forward rate holds on."""
        term, log_discount = self._log_discounts
        forward = (log_discount[-1] - log_discount[-2]) / (term[-1] - term[-2])
        return np.exp(np.interp(time, term, log_discount) + forward * np.maximum(time - term[-1], 0))


def _check_terms(term: Floats, spot: Floats, name: str) -> None:
    """Terms may thin out, as 1, 2, 5, 10 do. A hole in a run of years or months, as in 1, 2, 4, 5, is a lost row."""
    steps = np.diff(term, prepend=0)
    if (twice := steps[1:] < 1e-9).any():
        raise InputError(f"{name}: the term {term[twice.argmax()]:g} is repeated. Keep one rate for each term.")
    if np.isnan(spot).any():
        raise InputError(f"{name}: the curve has a gap: the term {term[np.isnan(spot)][0]:g} has no rate. Fill it in.")
    before, step, after = steps[:-2], steps[1:-1], steps[2:]
    if (hole := np.isclose(before, after, 0.05) & (before < 1.01) & (step > 1.5 * before)).any():
        last, next_ = term[hole.argmax() :][:2]
        raise InputError(f"{name}: the curve has a gap between the terms {last:g} and {next_:g}. Add what is missing.")
