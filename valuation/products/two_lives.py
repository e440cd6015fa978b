"""Two lives: a leg is laid on the paths x, y and xy, each with a weight.

What is paid in full while x lives, and then at the share s while y does, is x + s·(y − xy). The last of two deaths is
s = 1, and the first is xy alone. A life that has died takes its paths with it.
"""

from itertools import pairwise

import numpy as np

from valuation.core.arrays import Bools, Floats, Ints, any_of, as_slice, take
from valuation.products.legs import FIRST, JOINT, NOBODY, SECOND, Leg

LIVES = ["", "first_death", "last_death"]
ONE_LIFE, FIRST_DEATH, LAST_DEATH, SURVIVOR = range(4)
"""How the lives count. SURVIVOR is for a row with `survivor_share`."""
ALIVE = ["both", "first", "second", "none"]
BOTH_ALIVE, FIRST_ALIVE, SECOND_ALIVE, NONE_ALIVE = range(4)


def life_weights(lives: Ints, alive: Ints, share: Floats) -> Floats:
    """[life, contract], for FIRST, SECOND, JOINT and NOBODY."""
    both, either = alive == BOTH_ALIVE, lives != FIRST_DEATH
    x, y = both | (alive == FIRST_ALIVE), both | (alive == SECOND_ALIVE)
    weights = np.zeros((4, len(lives)))
    weights[FIRST], weights[SECOND] = either & x, (either & y) * share
    weights[JOINT] = (both & ~either) - both * weights[SECOND]
    return weights


def on_lives(leg: Leg, lives: Ints, alive: Ints, share: Floats, started: Bools) -> list[Leg]:
    """A certain leg of a contract that had `started` to pay is due in full: what no life carries falls to NOBODY."""
    rows = as_slice(leg.rows)
    lives, alive = take(lives, rows), take(alive, rows)
    if not any_of(lives) and not any_of(alive):
        return [leg]
    mine = life_weights(lives, alive, take(share, rows))
    if leg.certain_from is not None:
        left = 1 - (mine[FIRST] + (mine[SECOND] + mine[JOINT]))
        mine[NOBODY] = left * (take(started, rows) & (alive != BOTH_ALIVE))
    if not len(carried := np.flatnonzero(mine != 0)):
        return []
    firsts = len(lives) * np.arange(len(mine) + 1)
    bounds = carried.searchsorted(firsts)
    entries = carried - firsts[:-1].repeat(np.diff(bounds))
    follows = tuple((life, slice(*part)) for life, part in enumerate(pairwise(bounds.tolist())) if part[0] < part[1])
    return [leg.take(entries, amount=take(leg.amount, entries) * mine.take(carried), follows=follows)]


def has_ended(lives: Ints, alive: Ints) -> Bools:
    """Whether the death that ends the cover has happened."""
    return (alive == NONE_ALIVE) | ((lives == FIRST_DEATH) & (alive != BOTH_ALIVE))
