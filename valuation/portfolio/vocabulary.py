"""What a column may be, by the words of its header and by its values. For drafts and warnings, never for figures."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from valuation.core.arrays import Floats
from valuation.core.words import fold, nearest
from valuation.portfolio.columns import CODES
from valuation.portfolio.header_words import ideas_in, plain, says_only, words_of
from valuation.portfolio.statuses import STATUS_WORDS


@dataclass(frozen=True)
class Meaning:
    """`column` is ours for it, if we have one. `topic` is empty where leaving it out cannot go unnoticed.

    `idle` lists numbers that may mean "nothing special" in such a column, and `usual` is a word that does. `sure`
    says that the header has no word which the column leaves unexplained.
    """

    column: str
    topic: str = ""
    idle: tuple[float, ...] = (0,)
    sure: bool = False
    usual: str = ""


COUNT, STATUS, EXIT, END = "a count of policies", "a status", "an exit", "an end date"
FREQUENCY, TIMING, INTEREST = "a frequency of payment", "a timing of payment", "a rate of interest"
RATING, SECOND, GROWTH, SHAPE = "a rating", "a second life", "a rate of growth", "a benefit that changes"
RATE = "a rate or a share"
PREMIUM_TERM, TERM, CURRENCY = "a premium term", "a term", "a currency that differs between rows"

USUAL_HEADERS = """policy policy_no policy_number id plan sum_assured face_amount gender entry_age age_at_entry dob
    date_of_birth start_date policy_term policennummer police vertragsnummer produkt tarif versicherungssumme geschlecht
    eintrittsalter geburtsdatum beginn versicherungsbeginn laufzeit dauer zahlweise numéro_de_police produit capital
    capital_assuré sexe date_de_naissance date_d'effet durée statut""".split()  # noqa: SIM905
"""Enough to tell the header row from the titles above it."""

# The first rule that fits wins. A header needs each idea, one of those joined by |, and none that has a minus.
# Ideas in brackets may be there. A column with "?" is only a suggestion.
_RULES: list[tuple[str, str, str, tuple[float, ...]]] = [
    ("currency -sum -premium", "", CURRENCY, ()),
    ("extract date|day -end", "valuation_date", "", ()),
    ("bonus -date -id (sum second)", "bonus_sum?", "a bonus", (0,)),
    ("bonus filler -id", "bonus_sum?", "a bonus", (0,)),
    ("refund (premium)", "premium_refund?", "a refund of premiums", (0,)),
    ("which_death", "lives?", SECOND, (0,)),
    ("second|two exit|status|active", "alive?", SECOND, (0,)),
    ("second|two birth (date)", "birth_date_2", SECOND, (0,)),
    ("second|two age -current (start)", "issue_age_2", SECOND, (0,)),
    ("second|two sex", "sex_2", SECOND, (0,)),
    ("second|two extra (mortality)", "extra_mortality_2?", SECOND, (0,)),
    ("second|two rating|mortality (factor)", "mortality_multiple_2?", SECOND, (0, 1, 100)),
    ("second share|percent|rate -interest -growth", "survivor_share", SECOND, (0,)),
    ("second annuity|sum -id", "survivor_share?", SECOND, (0,)),
    ("second -id", "lives?", SECOND, (0,)),
    ("lives -count", "lives?", SECOND, (1,)),
    ("count lives", "policy_count?", COUNT, (1,)),
    ("paid_up -sum", "status?", STATUS, (0,)),
    ("exit worth -date", "surrender_value", "", ()),
    ("exit -sum -rate -timing -mortality", "status?", EXIT, (0,)),
    ("disabled date|status", "status?", STATUS, (0,)),
    ("status -date -premium -paying (current)", "status", STATUS, (1, 0)),
    ("status -date", "status?", STATUS, (1, 0)),
    ("loan rate|interest|percent", "loan_rate", SHAPE, (0,)),
    ("shape (sum)", "benefit_shape", SHAPE, (0,)),
    ("extra age (year)", "age_rating?", RATING, (0,)),
    ("growth premium (rate percent)", "premium_growth", GROWTH, (0,)),
    ("growth rate|percent|sum|annuity -id -date (annual)", "benefit_growth", GROWTH, (0,)),
    ("growth -id -date", "benefit_growth?", GROWTH, (0,)),
    ("interest -date (rate percent guarantee)", "interest_column", INTEREST, ()),
    ("guarantee|extract rate", "interest_column?", INTEREST, ()),
    ("guarantee term|year|month|elapsed (annuity)", "guarantee_years", "a guarantee", (0,)),
    ("guarantee -sum -product", "guarantee_years?", "a guarantee", (0,)),
    ("timing (annuity paying)", "annuity_timing", TIMING, (0,)),
    ("frequency annuity (paying)", "annuity_frequency", FREQUENCY, (1, 0)),
    ("frequency -gross (premium paying)", "premium_frequency", FREQUENCY, (1, 0)),
    ("count paying|premium -term", "premium_frequency?", FREQUENCY, (1, 0)),
    ("flat term|year|elapsed (extra)", "flat_extra_years", RATING, (0,)),
    ("flat (extra premium)", "flat_extra_per_mille?", RATING, (0,)),
    ("rating age (year)", "age_rating?", RATING, (0,)),
    ("extra|rating term|year|elapsed (mortality)", "extra_mortality_years?", RATING, (0,)),
    ("extra mortality (percent rate)", "extra_mortality", RATING, (0,)),
    ("extra", "extra_mortality?", RATING, (0,)),
    ("mortality|rating factor (percent)", "mortality_multiple", RATING, (1, 100, 0)),
    ("mortality|rating -tariff", "mortality_multiple?", RATING, (0, 1, 100)),
    ("premium|paying end -age (date)", "premium_end_date", PREMIUM_TERM, (0,)),
    ("premium|paying end", "premium_term?", PREMIUM_TERM, (0,)),
    ("premium|paying term|elapsed (year month)", "premium_term", PREMIUM_TERM, (0,)),
    ("premium paying year|month", "premium_term", PREMIUM_TERM, (0,)),
    ("premium_term (year month)", "premium_term", PREMIUM_TERM, (0,)),
    ("premium|paying year -annual -start -sum", "premium_term?", PREMIUM_TERM, (0,)),
    ("single premium", "premium_term?", PREMIUM_TERM, (0,)),
    ("annuity start -sum -annual -monthly", "deferment?", "a deferment", (0,)),
    ("deferment -date -age -start (term year month)", "deferment", "a deferment", (0,)),
    ("deferment", "deferment?", "a deferment", (0,)),
    ("end sum|worth -date", "maturity_benefit?", "a sum at maturity", (0,)),
    ("end age|year|month", "term?", END, (0,)),
    ("end -elapsed (date)", "maturity_date", END, (0,)),
    ("count -year -month -day -term (active)", "policy_count", COUNT, (1,)),
    ("active -elapsed -sum -premium -year -month -date", "status?", STATUS, (1,)),
    ("birth -year -month (date day)", "birth_date", "", ()),
    ("age start", "issue_age", "", ()),
    ("age current", "attained_age", "", ()),
    ("age", "issue_age?", "", ()),
    ("start year", "issue_year", "", ()),
    ("start month", "issue_month", "", ()),
    ("start day", "issue_day", "", ()),
    ("start -sum -premium -annuity (date)", "issue_date", "", ()),
    ("elapsed month (active term)", "duration_months", "", ()),
    ("elapsed active|current (year term)", "duration", "", ()),
    ("elapsed (year term)", "duration?", "", ()),
    ("term (year month sum)", "term", TERM, (0,)),
    ("reserve", "booked_reserve?", "", ()),
    ("sum current", "current_sum_insured", "", ()),
    ("sum -premium (thousand start guarantee annual annuity)", "sum_insured", "", ()),
    ("annuity annual|monthly", "sum_insured", "", ()),
    ("premium annual|monthly|month (gross thousand)", "gross_premium", "", ()),
    ("premium -date (gross)", "gross_premium?", "", ()),
    ("annuity -product -id", "sum_insured?", "", ()),
    ("factor", "policy_count?", "a factor", (1,)),
    ("rate|percent -tariff -id", "?", RATE, (0, 1, 100)),
    ("sex", "sex", "", ()),
    ("product", "product", "", ()),
    ("tariff", "basis?", "", ()),
    ("id", "policy_id", "", ()),
]


@lru_cache(maxsize=4096)
def by_header(header: str) -> Meaning | None:
    """A meaning without a column or a topic is that of a name, a region and the like."""
    ideas = ideas_in(header)
    if "aside" in ideas or ("client" in ideas and ideas.isdisjoint({"second", "exit", "birth", "sex", "age"})):
        return Meaning("")
    if "habit" in ideas and ideas.isdisjoint({"extra", "factor", "rating"}):
        return Meaning("")
    if "rate" in ideas and says_only(header, {"rate", "percent", "tariff", "policy", "filler"}):
        return Meaning("interest_column", INTEREST, ())
    if fold(header) in ("index", "idx") or header.startswith("__index"):  # a DataFrame's
        return Meaning("")
    for rule, column, topic, idle in _RULES:
        needed, _, optional = rule.rstrip(")").partition("(")
        wanted = [set(term.split("|")) for term in needed.split() if term[0] != "-"]
        if all(ideas & each for each in wanted) and not any(f"-{idea}" in needed.split() for idea in ideas):
            explained = says_only(header, {"policy", "filler", *optional.split()}.union(*wanted))
            return Meaning(column.rstrip("?"), topic, idle, explained and "other" not in ideas and "?" not in column)
    return None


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
    """Whether it says what leaving the column out says too. In a column such as `active`, that is "yes"."""
    if meaning.column.startswith("sex"):  # F is not "false"
        return False
    return _key(word) in _idle_words(meaning.topic, meaning.topic == STATUS and meaning.idle == (1,))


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


_END_AGES = (55, 60, 62, 63, 65, 67, 70, 75, 80, 85, 90, 99, 100)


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
    if "age" in ideas_in(header) and len(numbers) > 1 and np.isin(numbers, _END_AGES).all():
        return Meaning("term", END)
    if ((numbers >= 0.0025) & (numbers <= 0.08) & np.isclose(numbers * 2000, np.rint(numbers * 2000))).all():
        return Meaning("", RATE)
    return None


def code_of(column: str, word: str) -> int | None:
    """What a word would be read as in one of our columns, if need be with the help of `[codes]`."""
    known = {fold(each): code for each, code in CODES[column][1].items()}
    return known.get(fold(our_word(column, word) or word))


def by_spelling(header: str, names: Sequence[str]) -> str | None:
    """`premum_term` for `premium_term`, `flat_extra` for `flat_extra_per_mille`."""
    typed = fold(header)
    begun = (
        name
        for name in names
        if min(len(typed), len(fold(name))) >= 9 and (typed.startswith(fold(name)) or fold(name).startswith(typed))
    )
    return nearest(header, names, 0.82) or next(begun, None)
