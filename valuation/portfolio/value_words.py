"""What a column may be, by its values, and our words for theirs. For drafts and warnings, never for figures."""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from valuation.core.arrays import Floats
from valuation.core.words import fold
from valuation.portfolio.columns import CODES
from valuation.portfolio.header_words import ideas_in, plain, words_of
from valuation.portfolio.statuses import STATUS_WORDS
from valuation.portfolio.vocabulary import (
    END,
    EXIT,
    FREQUENCY,
    GROWTH,
    PREMIUM_TERM,
    RATE,
    RATING,
    SECOND,
    SHAPE,
    STATUS,
    TIMING,
    Meaning,
)


def _key(word: str) -> str:
    return plain(fold(word)).replace("'", "")


def _each(**names: str) -> dict[str, str]:
    return {_key(theirs): ours for ours, words in names.items() for theirs in words.split()}


_PRODUCT_STEMS = {
    "endowment": r"(?<!pure )\bendow|gemischt|^gem\b|kapital ?(leben|vers)|\bklv\b|\bmixte",
    "term": r"(?<!fixed )(?<!long )(?<!short )\bterm\b(?! ?fix)|\brisiko|^ris\b|\brlv\b|temporaire deces|^temporaire$",
    "pure_endowment": r"pure ?endow|^(reine )?erlebensfall|capital differe",
    "whole_life": r"whole ?(of )?life|\bwo?l\b|^lebenslanglich$|sterbegeld|vie entiere",
    "fixed_term": r"term ?fix|terme fixe",
    "annuity": r"annuity|rente\b|\brentenvers|^pension$",
}
_VARIANTS = {"shape", "loan", "second", "which_death", "growth", "refund", "guarantee", "disabled", "deferment"}
_VARIANTS |= {"single", "paid_up", "premium_term", "paying"}
_OTHER_PRODUCTS = (
    r"\b(sp|unit|linked|variable|universal|critical|ci|family|double|anticipated)\b|tempor\w+ (annuity|rente)"
    r"|rente tempor|fonds|zeitrente|unites de compte|teilauszahl|abgekurzt|pflege"
)
"""A plan with such words in its name needs more than a product, so no product is guessed for it."""
_VALUES = {
    "frequency": _each(
        **{
            "1": "annual annually yearly year jährlich annuel annuelle",
            "2": "half_yearly semi_annual semi_annually halbjährlich semestriel semestrielle",
            "4": "quarterly quarter vierteljährlich quartalsweise trimestriel trimestrielle",
            "12": "monthly month monatlich mensuel mensuelle",
        }
    ),
    "annuity_timing": _each(
        advance="advance in_advance due vorschüssig à_échoir terme_à_échoir d'avance",
        arrears="arrears in_arrears arrear nachschüssig à_terme_échu terme_échu",
    ),
    "benefit_shape": _each(
        level="level konstant gleichbleibend constant",
        linear="linear straight_line linear_fallend linéaire",
        loan="loan mortgage repayment annuitätisch annuitätisch_fallend",
    ),
    "lives": _each(
        first_death="first_death first_to_die erster_tod premier_décès",
        last_death="last_death last_survivor second_death second_to_die letzter_tod dernier_décès",
    ),
}
_INITIALS = _each(**{"1": "a y j", "2": "h", "4": "q v t", "12": "m"})
_VALUES |= dict.fromkeys(["premium_frequency", "annuity_frequency"], _VALUES["frequency"])


def our_word(column: str, theirs: str) -> str | None:
    """Our value for a usual word that needs `[codes]`."""
    if column == "product":
        varies = ideas_in(theirs) & _VARIANTS
        fitting = [name for name, stems in _PRODUCT_STEMS.items() if re.search(stems, words_of(theirs))]
        varies -= {"deferment"} if fitting == ["pure_endowment"] else set()  # capital différé
        is_other = re.search(_OTHER_PRODUCTS, words_of(theirs))
        return fitting[0] if len(fitting) == 1 and not varies and not is_other else None
    return (_VALUES.get(column, {}) | (_INITIALS if column.endswith("frequency") else {})).get(_key(theirs))


_NOTHING = "false no n f nein falsch non faux none nil - keine kein ohne aucun aucune sans néant"
_IDLE_WORDS = {
    STATUS: " ".join(word for word, code in STATUS_WORDS.items() if code == 0) + " a if inf alive normal",
    FREQUENCY: "annual annually yearly year jährlich annuel annuelle a y j "
    "direct_debit cheque check card cash transfer lastschrift überweisung rechnung prélèvement virement chèque",
    TIMING: "advance in_advance due vorschüssig à_échoir terme_à_échoir d'avance",
    RATING: "standard std normal ordinary",
    SECOND: "both single single_life sl s einzel einzelleben une_tête",
    GROWTH: "level flat konstant gleichbleibend constant",
    SHAPE: "level flat konstant gleichbleibend constant",
}
_IDLE_WORDS[EXIT] = _IDLE_WORDS[STATUS]


@lru_cache(maxsize=64)
def _idle_words(topic: str, yes: bool) -> frozenset[str]:
    flags = "true yes y ja j wahr oui o vrai" if yes else _NOTHING  # T may be "terminated"
    return frozenset(map(_key, f"{flags} {_IDLE_WORDS.get(topic, '')}".split()))


def is_idle_word(word: str, meaning: Meaning) -> bool:
    """Whether it says what leaving the column out says too. Under `active` or `advance`, that is "yes"."""
    if meaning.column.startswith("sex"):  # F is not "false"
        return False
    return _key(word) in _idle_words(meaning.topic, meaning.topic in (STATUS, TIMING) and meaning.idle == (1,))


_TELLING = [
    (Meaning("status", STATUS, ()), {*map(_key, STATUS_WORDS), *_each(_="if inf dth lap laps sur surr canc")}),
    (
        Meaning("premium_frequency", FREQUENCY, (1,)),
        {*_VALUES["frequency"], *map(_key, ["single_premium", "einmalig"])},
    ),
    (Meaning("premium_term", PREMIUM_TERM), set(_each(_="single_premium einmalbeitrag einmalprämie prime_unique"))),
    (Meaning("annuity_timing", TIMING), set(_VALUES["annuity_timing"])),
    (
        Meaning("lives", SECOND),
        {*_VALUES["lives"], *_each(_="single_life joint joint_life verbundene_leben deux_têtes")},
    ),
    (
        Meaning("benefit_shape", SHAPE),
        set(_each(_="level decreasing increasing reducing fallend steigend dégressif décroissant croissant")),
    ),
    (Meaning("extra_mortality", RATING), set(_each(_="substandard rated impaired erschwert aggravé"))),
]


END_AGES = (55, 60, 62, 63, 65, 67, 70, 75, 80, 85, 90, 99, 100)


def by_values(words: Sequence[str]) -> Meaning | None:
    """By a column's distinct values: half of them must be words of one kind."""
    keys = set(map(_key, words))
    if "both" in keys and keys <= {"both", "first", "second", "none"}:
        return Meaning("alive", SECOND)
    for meaning, known in _TELLING:
        if keys and 2 * len(keys & known) >= len(keys):
            return meaning
    if keys & set(_each(_="single unique sp")) and keys & set(_each(_="regular périodique limited rp")):
        return Meaning("premium_term", PREMIUM_TERM)
    if {"1", "12"} < keys <= {"0", "1", "2", "4", "12"}:
        return Meaning("premium_frequency", FREQUENCY, (1, 0))
    return None


def by_numbers(header: str, numbers: Floats) -> Meaning | None:
    """By a column's few distinct numbers: the usual ages of retirement, or rates in steps of 0.05 %."""
    numbers = numbers[numbers != 0]
    if not 0 < len(numbers) <= 12:
        return None
    if "age" in ideas_in(header) and len(numbers) > 1 and np.isin(numbers, END_AGES).all():
        return Meaning("term", END)
    if ((numbers >= 0.0025) & (numbers <= 0.08) & np.isclose(numbers * 2000, np.rint(numbers * 2000))).all():
        return Meaning("", RATE)
    return None


def code_of(column: str, word: str) -> int | None:
    """What a word would be read as in one of our columns, if need be with the help of `[codes]`."""
    known = {fold(each): code for each, code in CODES[column][1].items()}
    return known.get(fold(our_word(column, word) or word))
