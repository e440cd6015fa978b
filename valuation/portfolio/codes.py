"""One `[codes]` section of a run file."""

from collections import defaultdict
from collections.abc import Mapping

from valuation.core.words import fold


class Codes:
    """Their code → our value. An exact match wins. Otherwise case and spacing are ignored, unless that confuses two."""

    def __init__(self, codes: Mapping[str, object]) -> None:
        self.exact = {str(code): str(value) for code, value in codes.items()}
        alike = defaultdict(set)
        for code, value in self.exact.items():
            alike[fold(code)].add(value)
        self._folded = {code: values.pop() for code, values in alike.items() if len(values) == 1}

    def find(self, word: str) -> str | None:
        return self.exact[word] if word in self.exact else self._folded.get(fold(word))

    def translate(self, word: str) -> str:
        return word if (ours := self.find(word)) is None else ours
