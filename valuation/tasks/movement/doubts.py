"""Warnings on some policies, which add up over batches."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from valuation.core.arrays import Floats, Ints
from valuation.core.words import count, quoted


class _Found(NamedTuple):
    policies: float
    amount: float
    example: str


@dataclass
class Doubts:
    """In a text, {policies} stands for their number and an example, and {amount} for the total at stake."""

    found: dict[str, _Found] = field(default_factory=dict)

    def note(self, text: str, ids: pa.Array, counts: Floats, rows: Ints, amounts: Floats | float = 0.0) -> None:
        """`amounts` is for one policy of each of the `rows`."""
        if len(rows) and (some := counts[rows]).any():
            self._add(text, _Found(some.sum(), np.sum(some * amounts), ids[int(rows[(some > 0).argmax()])].as_py()))

    def _add(self, text: str, more: _Found) -> None:
        before = self.found.get(text, _Found(0.0, 0.0, more.example))
        self.found[text] = _Found(before.policies + more.policies, before.amount + more.amount, before.example)

    def __add__(self, other: "Doubts") -> "Doubts":
        both = Doubts(dict(self.found))
        for text, more in other.found.items():
            both._add(text, more)
        return both

    def lines(self) -> list[str]:
        return [
            text.format(
                policies=f"{count(found.policies, 'policy')}, such as {quoted(found.example)}", amount=found.amount
            )
            for text, found in sorted(self.found.items())
        ]
