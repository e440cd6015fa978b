"""The stresses that model points are fitted to, and those that they are judged by."""

from collections.abc import Iterator

from valuation.mortality.bases import Bases

Stress = tuple[float, float]
"""The relative change of mortality, and the change of interest."""

FITTED_RUN_OFF = [(0.0, 0.0), (0.0, -0.005), (0.2, 0.0), (0.0, 0.005), (-0.2, 0.0)]
FITTED_TODAY = [(0.0, -0.015), (0.0, 0.015), (-0.5, 0.0), (0.5, 0.0), (0.0, -0.0075), (0.0, 0.0075), (0.0, 0.0125)]
FITTED_TODAY += [(-0.35, 0.0), (-0.25, 0.0), (0.4, 0.0)]
FITTED_TODAY += [(mortality, interest) for mortality in (-0.25, 0.25) for interest in (-0.0125, 0.0075)]
FITTED_TODAY += [(-0.35, 0.0125), (-0.35, -0.0075), (0.35, 0.0125)]
UNSEEN = [(0.3, 0.0), (-0.3, 0.0), (0.0, 0.01), (0.0, -0.01), (-0.3, -0.01)]
HELD_PREMIUMS = [*FITTED_RUN_OFF, *UNSEEN, *FITTED_TODAY]
# Whoever edits a basis in the run file, and names no premium_basis, fixes the premiums anew.
REFIXED_PREMIUMS = [*UNSEEN, *FITTED_RUN_OFF[1:], *FITTED_TODAY[:4], (-0.25, -0.0125), (-0.35, -0.0075)]
STRESSES = [*HELD_PREMIUMS, *REFIXED_PREMIUMS]


def stressed_bases(bases: Bases) -> Iterator[Bases]:
    """In the order of STRESSES."""
    yield from (bases.stressed(*stress) for stress in HELD_PREMIUMS)
    yield from (bases.stressed(*stress).repriced() for stress in REFIXED_PREMIUMS)
