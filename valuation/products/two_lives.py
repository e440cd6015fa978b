"""Two lives: a leg is laid on the paths x, y and xy, each with a weight.

What is paid in full while x lives, and then at the share s while y does, is x + s·(y − xy). The last of two deaths is
s = 1, and the first is xy alone. A life that has died takes its paths with it.
"""

from itertools import accumulate

import numpy as np

from valuation.core.arrays import Bools, Floats, Ints, any_of, as_slice, join, take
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
    carried = {life: some for life, each in enumerate(mine != 0) if len(some := np.flatnonzero(each))}
    if not carried:
        return []
    entries, weight = join([*carried.values()]), join([mine[life].take(some) for life, some in carried.items()])
    ends = accumulate(map(len, carried.values()))
    follows = tuple((life, slice(end - len(carried[life]), end)) for life, end in zip(carried, ends, strict=True))
    return [leg.take(entries, amount=take(leg.amount, entries) * weight, follows=follows)]


def has_ended(lives: Ints, alive: Ints) -> Bools:
    """Whether the death that ends the cover has happened."""
    return (alive == NONE_ALIVE) | ((lives == FIRST_DEATH) & (alive != BOTH_ALIVE))
