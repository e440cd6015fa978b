"""What one cell says when it is an age, a year, a duration or a sex."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

from valuation.core.limits import FIRST_YEAR, LAST_YEAR, MAX_AGE
from valuation.files.layouts import vocabulary as words
from valuation.files.layouts.vocabulary import plain

Rows: TypeAlias = Literal["issue age", "attained age"]

_BELOW_ONE = re.compile(r"(?:<|y ?lt|under|less than|unter|moins d.|menos de|menor\w* de|meno di)\s*(?:1|one|un)\D*")
_AGE = re.compile(
    r"(?:[≤≥]|[<>]=|y(?: ?ge)?|[xq] ?=?|(?:ages?|alter|edad|idade|eta)\W*)?\s*(\d{1,3})(?:[.,]0+)?"
    r"(?:\s*(?:[-–—]+|to|bis(?: unter)?|a|tot)\s*(\d{1,3}))?(?:[^\d.,]\D{0,24}|\.\D{0,24})?(?:\(?\d\))?"
)
_YEAR = re.compile(r"(\D{0,24}?)\(?(\d{4})\)?(\s*\+|\s+(?:and|und|et|y|e|en|&) \w+)?")
_DURATION = re.compile(r"(\D{0,24}?)(\d{1,3})(\s*\+|\s+(?:and|und|et|y|e|en|or|&) \w+)?")


def age_of(text: str) -> float:
    """The age of `7`, `7–8`, `7 years`, `110+` or `≤ 20`, and the first age of a group. NaN for other text."""
    text = plain(text)
    if _BELOW_ONE.fullmatch(text):
        return 0
    found = _AGE.fullmatch(text)
    return int(found[1]) if found and int(found[1]) <= MAX_AGE and not words.UNDER_A_YEAR.search(text) else math.nan


class Year(NamedTuple):
    year: int
    holds_on: bool
    rest: str


@lru_cache(maxsize=4096)
def year_of(text: str) -> Year | None:
    """`2034`, `2034+` or `qx 2034`, but not the period `2020-22`."""
    found = _YEAR.fullmatch(text.strip())
    if not found or not FIRST_YEAR - MAX_AGE <= int(found[2]) <= LAST_YEAR:
        return None
    holds_on = bool(words.AND_OVER.search(plain(found[1] + (found[3] or ""))))
    return Year(int(found[2]), holds_on, found[1].strip(" _"))


class Duration(NamedTuple):
    """`number` is None for a bare `ultimate`. `rows` is what the notation says of the ages beside it."""

    number: int | None
    ultimate: bool = False
    rows: Rows | None = None
    bare: bool = False
    """A number with no word that makes it a duration."""
    prefix: str = ""


@lru_cache(maxsize=4096)
def duration_of(text: str) -> Duration | None:
    """`3`, `Duration 3`, `2+`, `Ult.`, `q[x]+1`, `q[x−1]+1` or `q(x+2)`."""
    text = plain(text).replace("−", "-").replace("–", "-")
    tight = re.sub(r"[ (){}]", "", text)
    if found := re.search(r"\[[xy](-\d+)?\](?:\+(\d+))?", tight):
        return Duration(int(found[2] or 0), rows="attained age" if found[1] else "issue age" if found[2] else None)
    if found := re.fullmatch(r"\d*[ql][xy]\+(\d+)", tight):
        return Duration(int(found[1]), True, "issue age")
    if found := _DURATION.fullmatch(text):
        is_named = any(pattern.search(found[1]) for pattern in (words.DURATION, words.YEAR, words.SELECT))
        is_ultimate = bool(found[3] or words.ULTIMATE.search(text))
        prefix = "" if is_named else found[1].strip()
        return Duration(int(found[2]), is_ultimate, bare=not is_named and not is_ultimate, prefix=prefix)
    if words.ULTIMATE.search(text) and not words.SELECT.search(text):
        return Duration(None, True)
    return Duration(0) if words.SELECT.fullmatch(text) else None


def sex_of(labels: Iterable[str], titles: Iterable[str] = ()) -> str:
    """By the first text that names one. A label that names both means them together; a title may mean each."""
    said = [*map(_sex, labels), *(sex for sex in map(_sex, titles) if sex != "both")]
    return next(filter(None, said), "").replace("both", "unisex")


@lru_cache(maxsize=4096)
def _sex(text: str) -> str:
    text = plain(text)
    male, female = bool(words.MALE.search(text)), bool(words.FEMALE.search(text))
    if words.UNISEX.search(text):
        return "unisex"
    return "both" if male and female else "male" if male else "female" if female else ""


def says(pattern: re.Pattern[str], texts: Iterable[str]) -> bool:
    return any(pattern.search(plain(text)) for text in texts)


def unit_of(texts: Iterable[str]) -> int | None:
    """What a rate of 1 is printed as, by the first text that says so."""
    return next((unit for text in texts for unit, said in words.UNITS.items() if said.search(plain(text))), None)
