"""The life shocks of Solvency II's standard formula: Delegated Regulation (EU) 2015/35, articles 136 to 143."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from valuation.core.arrays import Floats


@dataclass(frozen=True)
class Shock:
    """A change to the yearly rates and the expenses. Premiums and surrender values are held."""

    mortality: float = 1.0
    catastrophe: float = 0.0
    """Added to q in months 0 to 11."""
    lapse: float = 1.0
    expense: float = 1.0
    """The factor on expenses and commission."""
    inflation: float = 0.0

    def on_mortality(self, q: Floats, in_first_year: Floats) -> Floats:
        """At most 1, and a 1 stays 1."""
        if self.mortality == 1 and not self.catastrophe:
            return q
        return np.where(q == 1, 1, np.minimum(q * self.mortality + self.catastrophe * in_first_year, 1))

    def on_lapse(self, rate: Floats) -> Floats:
        return rate if self.lapse == 1 else np.clip(rate * self.lapse, rate - _MOST_LAPSE_FALL, 1)


BASE = Shock()
SOLVENCY2 = {
    "mortality": Shock(mortality=1.15),  # article 137
    "longevity": Shock(mortality=0.8),  # 138
    "lapse_up": Shock(lapse=1.5),  # 142(2)
    "lapse_down": Shock(lapse=0.5),  # 142(3)
    "expense": Shock(expense=1.1, inflation=0.01),  # 140
    "catastrophe": Shock(catastrophe=0.0015),  # 143
}
MASS_LAPSE = 0.4  # 142(6)
_MOST_LAPSE_FALL = 0.2

_LAPSE_RISKS = ["lapse_up", "lapse_down", "lapse_mass"]
_AGGREGATED = ["mortality", "longevity", "lapse", "expense", "catastrophe"]
_CORRELATION = np.array([
    [1,    -0.25, 0,    0.25, 0.25],
    [-0.25, 1,    0.25, 0.25, 0],
    [0,     0.25, 1,    0.5,  0.25],
    [0.25,  0.25, 0.5,  1,    0.25],
    [0.25,  0,    0.25, 0.25, 1],
])  # fmt: skip


def capital(losses: Mapping[str, float]) -> dict[str, float]:
    """From each shock's total loss: the largest lapse risk, and life = √(Σ correlation × capital × capital)."""
    found = {**losses, "lapse": max(losses[name] for name in _LAPSE_RISKS)}
    each = np.array([found[name] for name in _AGGREGATED])
    order = ["mortality", "longevity", *_LAPSE_RISKS, "lapse", "expense", "catastrophe"]
    return {name: found[name] for name in order} | {"life": float(np.sqrt(each @ _CORRELATION @ each))}
