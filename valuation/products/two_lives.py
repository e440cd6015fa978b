"""Two lives: a leg is laid on the paths x, y and xy, each with a weight.

What is paid in full while x lives, and then at the share s while y does, is x + s·(y − xy). The last of two deaths is
s = 1, and the first is xy alone. A life that has died takes its paths with it.
"""

from dataclasses import replace

import numpy as np

from valuation.core.arrays import Bools, Floats, Ints, differs
from valuation.products.legs import FIRST, JOINT, NOBODY, SECOND, Leg

LIVES = ["", "first_death", "last_death"]
ONE_LIFE, FIRST_DEATH, LAST_DEATH, SURVIVOR = range(4)
"""How the lives count. SURVIVOR is for a row with `survivor_share`."""
ALIVE = ["both", "first", "second", "none"]
BOTH_ALIVE, FIRST_ALIVE, SECOND_ALIVE, NONE_ALIVE = range(4)


def life_weights(lives: Ints, alive: Ints, share: Floats) -> Floats:
    """[life, contract], for FIRST, SECOND, JOINT and NOBODY."""
    both, either = ~differs(alive, BOTH_ALIVE), lives != FIRST_DEATH
    x, y = both | (alive == FIRST_ALIVE), both | (alive == SECOND_ALIVE)
    weights = np.zeros((4, len(lives)))
    weights[FIRST], weights[SECOND], weights[JOINT] = (
        either & x,
        (either & y) * share,
        both * (~either - either * share),
    )
    return weights


def on_lives(legs: list[Leg], weights: Floats, started: Bools) -> list[Leg]:
    """A certain leg of a contract that has `started` to pay is due in full: what no life carries falls to NOBODY."""
    laid = []
    for leg in legs:
        mine = weights.take(leg.rows, axis=1)
        if leg.certain_from is not None:
            mine[NOBODY] = (1 - (mine[FIRST] + (mine[SECOND] + mine[JOINT]))) * started.take(leg.rows)
        for life in np.flatnonzero(mine.any(axis=1)).tolist():
            laid += replace(leg, life=life, amount=leg.amount * mine[life]).where(mine[life] != 0)
    return laid


def has_ended(lives: Ints, alive: Ints) -> Bools:
    """Whether the death that ends the cover has happened."""
    return (alive == NONE_ALIVE) | ((lives == FIRST_DEATH) & (alive != BOTH_ALIVE))
