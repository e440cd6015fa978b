"""Matching the values of a table key, usually the sex, to a basis's tables."""

from valuation.core.words import fold

_SEXES = {
    **dict.fromkeys(["m", "male", "man", "men", "männlich", "maennlich", "mann", "homme", "masculin", "h"], "m"),
    **dict.fromkeys(["f", "female", "woman", "women", "weiblich", "frau", "femme", "féminin", "w"], "f"),
}


def fold_key(key: object, column: str = "sex") -> str:
    """`M`, `male` and `Homme` are one sex. In other columns only case and spaces are ignored."""
    folded = fold(str(key))
    return _SEXES.get(folded, folded) if fold(column) == "sex" else folded
