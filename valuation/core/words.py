"""Comparing names as people type them, and wording messages."""

import difflib
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache


@lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """The form in which names are compared: `Sum Insured`, `sum-insured` and `SumInsured` are one name."""
    folded = unicodedata.normalize("NFKC", name).casefold().strip()
    if whole := re.fullmatch(r"(\d+)[.,]0+", folded):
        return whole[1]
    folded = re.sub(r"(?<=\d)[\s_-]+(?=\d)", "\0", folded)  # 1-11 is not 11-1
    return re.sub(r"(?<=.)[\s_-]+(?=.)", "", folded).replace("\0", "_")


def composed(text: str) -> str:
    """Labels that look the same are the same, however their accents and spaces are stored."""
    return text if text.isascii() else unicodedata.normalize("NFC", text).replace("\u00a0", " ")


def nearest(name: str, known: Iterable[str], cutoff: float = 0.7) -> str | None:
    by_fold = {fold(each): each for each in known}
    found = difflib.get_close_matches(fold(name), by_fold, n=1, cutoff=cutoff)
    return by_fold[found[0]] if found else None


def did_you_mean(name: str, known: Iterable[str]) -> str:
    known, short = list(known), fold(name).rstrip(".")
    longer = [each for each in known if len(short) >= 4 and fold(each).startswith(short)]
    found = nearest(name, known) or (longer[0] if len(longer) == 1 else None)
    return f" Did you mean {quoted(found)}?" if found else ""


def quoted(text: object, most: int = 60) -> str:
    """Text from a user's file, short and without control characters."""
    shown = "".join(c if c.isprintable() else " " for c in str(text)[: most + 1])
    return f'"{shown[:most]}…"' if len(shown) > most else f'"{shown}"'


def listing(names: Iterable[object], most: int = 12) -> str:
    shown = [quoted(name)[1:-1] for name in names]
    return ", ".join(shown[:most]) + (", …" if len(shown) > most else "")


def count(number: float, noun: str) -> str:
    plural = noun[:-1] + "ies" if noun.endswith("y") else noun + "s"
    return f"{how_many(number)} {noun if number == 1 else plural}"


def how_many(number: float) -> str:
    """A count, which a `policy_count` may have made a fraction."""
    return f"{number:,.2f}".rstrip("0").removesuffix(".")
