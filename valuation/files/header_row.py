"""Finding the header among the first rows of a CSV file or worksheet."""

from collections.abc import Collection, Sequence

from valuation.core.words import fold


def known_headers(row: Sequence[object], known: Collection[str]) -> int:
    return len({fold(cell) for cell in row if isinstance(cell, str) and len(cell) < 200} & set(map(fold, known)))


def filled(row: Sequence[object]) -> int:
    return sum(str(cell).strip() != "" for cell in row)


def find_header(rows: Sequence[Sequence[object]], known: Collection[str]) -> int:
    """The first row with the most known names; if none has two, the first that is about as full as the fullest."""
    scores = [known_headers(row, known) for row in rows]
    if max(scores, default=0) >= 2:
        return scores.index(max(scores))
    widths = [filled(row) for row in rows]
    return next((number for number, width in enumerate(widths) if width > 0.6 * max(widths)), 0)
