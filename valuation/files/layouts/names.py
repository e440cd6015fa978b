"""A short name for each table of a file, made of the file's own words, and the choice of a table by such words."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import TypeVar

from valuation.files.layouts import vocabulary as words
from valuation.files.layouts.found import Found
from valuation.files.layouts.measures import meaning_of
from valuation.files.layouts.vocabulary import plain

_SEXES = ("male", "female", "unisex")
_MOST_TITLE_WORDS = 5
_MOST_SHEET_WORDS = 3
Key = TypeVar("Key")


def split(text: str) -> list[str]:
    """The words of a name. None holds a character that means something in a path or a spec."""
    return list(_split(text))


@lru_cache(maxsize=16384)
def _split(text: str) -> tuple[str, ...]:
    text = words.ORDER.sub(lambda order: (" 1st", " 2nd")[int(order[1]) - 1] + " order", plain(text))
    for pattern, sex in zip((words.MALE, words.FEMALE, words.UNISEX), _SEXES, strict=True):
        text = pattern.sub(sex, text)
    text = re.sub(r"(?<![a-z])([a-z](?:bar)?)\s?(\d?)\s?[(\[]?([xy])[)\]]?(?![a-z])", _symbol, text)
    return tuple(re.findall(r"[^\W_]+(?:(?<=\d)[-.]\d+)*", re.sub(r"(?<=\d)\s?[/–:]\s?(?=\d)", "-", text)))


def _symbol(found: re.Match[str]) -> str:
    return "".join(found.groups()) + " "


def give_names(found: Sequence[Found]) -> None:
    """Sex, sheet and labels; then, only where names would still be alike, remarks, titles and at last the cell."""
    sexes = _sexes(found)
    names: dict[Found, list[str]] = {}
    for sheet, sheet_words in _sheet_words(found).items():
        mine = [table for table in found if table.sheet == sheet]
        labels = _distinctive({table: _label_words(table, sexes[table], remarks=False) for table in mine})
        headings = _distinctive({table: split(" ".join(table.series[0].titles[:1])) for table in mine})
        symbols = {word for each in labels.values() for word in each if word in ("qx", "qbarx")}
        for table in mine:
            is_heading = len(split(" ".join(table.series[0].titles[:1]))) <= _MOST_SHEET_WORDS
            own = [*sheet_words, *headings[table] * is_heading, *labels[table]]
            own = [word for word in own if word not in _SEXES and {word} != symbols]
            if not own and table.measure.column == "rate" and any(t.measure.column != "rate" for t in mine):
                own = ["improvement"]
            names[table] = list(dict.fromkeys([*sexes[table].split(), *own, *split(" ".join(table.variant))]))
    for level in range(6):
        alike: dict[frozenset[str], list[Found]] = {}
        for table, name in names.items():
            alike.setdefault(frozenset(name), []).append(table)
        for group in (group for group in alike.values() if len(group) > 1):
            for table, more in _distinctive({t: _more_words(t, sexes[t], level) for t in group}).items():
                names[table] += [word for word in dict.fromkeys(more) if word not in names[table]][:_MOST_TITLE_WORDS]
    seen: Counter[frozenset[str]] = Counter()
    for table, name in names.items():
        name = name or _label_words(table, "", remarks=True)[:3] or [_kind_word(table)]
        seen[frozenset(name)] += 1
        table.name = " ".join(name + [f"no{seen[frozenset(name)]}"] * (seen[frozenset(name)] > 1))


def _sheet_words(found: Sequence[Found]) -> dict[str, list[str]]:
    """What tells the sheets apart: a few words of their titles, which spell things out, or else their names."""
    firsts = {table.sheet: table.series[0] for table in found[::-1]}
    titles = _distinctive({sheet: split(" ".join(first.header.lasting[::-1])) for sheet, first in firsts.items()})
    titles = {sheet: list(dict.fromkeys(each)) for sheet, each in titles.items()}
    names = _distinctive({sheet: split(sheet) for sheet in firsts})
    is_short = all(0 < len(each) <= _MOST_SHEET_WORDS for each in titles.values())
    has_own_sex = all(len({table.series[0].sex for table in found if table.sheet == sheet}) == 1 for sheet in firsts)
    if is_short and has_own_sex and len(set(map(frozenset, titles.values()))) == len(firsts):
        return titles
    length = next((n for n in range(2, 9) if len({tuple(each[:n]) for each in names.values()}) == len(firsts)), 9)
    return {sheet: each[:length] for sheet, each in names.items()}


def _kind_word(table: Found) -> str:
    return "all years" if "year" in table.layout else "improvement" if table.measure.column == "rate" else "mortality"


def _sexes(found: Sequence[Found]) -> dict[Found, str]:
    """M is male beside F, W or V, but female beside H. A symbol in x is male beside one in y."""
    own = {table: [word for label in table.labels for word in split(label)] for table in found}
    letters = {word for each in own.values() for word in each if len(word) == 1}
    codes = {"m": "male", "f": "female", "w": "female", "v": "female"} if {"m"} < letters & set("mfwv") else {}
    codes = {"h": "male", "f": "female"} if {"h", "f"} <= letters else codes
    codes = {"h": "male", "m": "female"} if {"h", "m"} <= letters and "f" not in letters else codes
    in_y = {(table.sheet, word[:-1]) for table, each in own.items() for word in each if _in(word, "y")}
    sexes = {}
    for table, each in own.items():
        said = [codes[word] for word in each[::-1] if word in codes]
        said += ["female" if _in(w, "y") else "male" for w in each if _in(w, "xy") and (table.sheet, w[:-1]) in in_y]
        sexes[table] = table.series[0].sex or next(iter(said), "")
    return sexes


def _in(word: str, letters: str) -> bool:
    return bool(re.fullmatch(rf"(?:[qlf]|qbar|aa|[a-z]\d)[{letters}]", word))


def _label_words(table: Found, sex: str, remarks: bool) -> list[str]:
    found = []
    for label in table.labels[::-1]:
        if not remarks:
            label = re.sub(r"\s\([^)]{4,}\)", "", label)
        said = split(label)
        if sex == "unisex" and {"male", "female"} <= set(said):
            said = [word for word in said if len(word) > 3 or word.isdecimal()]
        if not remarks and meaning_of(label) in ("q", "survivors") and len(said) > 3:
            said = [word for word in said if word[0].isdigit() and len(word) > 3]
        found += [word for word in said if not words.MORTALITY.search(word) or remarks]
    if sex:
        found = [word[:-1] + "x" if _in(word, "y") else word for word in found]
        found = [word for word in found if not words.SEX.fullmatch(word)]
        found = [word for word in found if word not in set("mfwvh") or table.series[0].sex]
    return found


def _more_words(table: Found, sex: str, level: int) -> list[str]:
    first = table.series[0]
    if level == 0:
        return _label_words(table, sex, remarks=True)
    if level <= 3:
        titles = first.titles[level - 1 : None if level == 3 else level]
        return [word for title in titles for word in split(title) if word not in _SEXES]
    if level == 4:
        return split(_kind_word(table))
    return [first.block.grid.address(first.rows[0], first.columns[0]).lower()]


def _distinctive(said: dict[Key, list[str]]) -> dict[Key, list[str]]:
    """Without the words that all have, unless they go with a number that not all have: table 2, 1st order."""
    common = set.intersection(*map(set, said.values())) if said else set()

    def stays(before: str, word: str, after: str) -> bool:
        counts = after.isdecimal() and len(after) < 3 and after not in common
        return word not in common or counts or (before in ("1st", "2nd") and before not in common)

    return {
        key: [
            word
            for before, word, after in zip(["", *each], each, [*each[1:], ""], strict=False)
            if stays(before, word, after)
        ]
        for key, each in said.items()
    }


def matching(found: Iterable[Found], choice: str) -> list[Found]:
    """The table of this name; else those on the sheet of this name; else those that have all these words."""
    found, wanted = list(found), set(split(choice))
    listed = [table for table in found if table.listed]
    for matches in (
        [table for table in found if choice == table.name],
        [table for table in found if wanted == set(split(table.name))],
        [table for table in listed if plain(table.sheet) == plain(choice)],
        [table for table in listed if wanted <= _all_words(table)],
        [table for table in found if wanted <= _all_words(table)],
    ):
        if matches and wanted:
            return matches
    return []


def _all_words(table: Found) -> set[str]:
    said = split(" ".join([table.sheet, *table.labels, *table.series[0].titles]))
    return {*split(table.name), *(word for word in said if word not in _SEXES)}
