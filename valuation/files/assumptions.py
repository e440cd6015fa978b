"""The public `Assumptions`."""

from collections.abc import Mapping
from typing import Any, Self

from valuation.core.errors import InputError
from valuation.files.basis import Basis, Keyed, loaded
from valuation.files.curves import load_curve
from valuation.mortality.bases import Bases
from valuation.mortality.settings import validated
from valuation.projection.assumptions import AssumptionSets, LoadedAssumptions
from valuation.projection.settings import MORTALITY_KEYS, AssumptionSettings


class Assumptions(Keyed):
    """What a best estimate assumes. The keys are those of `[assumptions.NAME]` in a run file.

    `table` and the other keys of mortality are as in a `Basis`. `curve` is one rate, a file or DataFrame of `term` and
    `spot`, or EIOPA's workbook with "#Euro". `lapse`, `commission` and each of `expenses` may be a dict by product.

    >>> Assumptions("soa:2717", 0.02, lapse=[0.1, 0.05], expenses={"policy": 60})
    Assumptions(soa:2717, curve=2 % flat)
    """

    _model = AssumptionSettings
    _loaded: LoadedAssumptions

    def __init__(self, table: Any, curve: Any, **keys: Any) -> None:
        self._keys = {"table": table, "curve": curve, **keys}
        settings = validated(AssumptionSettings, self._keys, "Assumptions")
        mortality = Basis(interest=0.0, **{key: each for key, each in self._keys.items() if key in MORTALITY_KEYS})
        self._loaded = LoadedAssumptions(settings, loaded(mortality), load_curve(curve))

    def __repr__(self) -> str:
        tables = ", ".join(each.name for each in self._loaded.mortality.mortality.values())
        return f"Assumptions({tables}, curve={self._loaded.curve.name})"

    def replace(self, **changes: Any) -> Self:
        """New assumptions with some keys changed."""
        return type(self)(**{**self._keys, **changes})


def by_name(assumptions: Assumptions | Mapping[str, Assumptions]) -> dict[str, Assumptions]:
    named = dict(assumptions) if isinstance(assumptions, Mapping) else {"default": assumptions}
    if not all(isinstance(each, Assumptions) for each in named.values()):
        raise InputError("assumptions must be a valuation.Assumptions, or a dict of them by name.")
    return named


def as_sets(assumptions: Assumptions | Mapping[str, Assumptions], bases: Bases) -> AssumptionSets:
    sets = {name: each._loaded for name, each in by_name(assumptions).items()}  # noqa: SLF001 (this module's own class)
    return AssumptionSets(sets, bases, isinstance(assumptions, Mapping))
