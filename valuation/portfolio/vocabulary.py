"""What a column may be, by the words of its header. For drafts and warnings, never for figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from valuation.core.words import fold, nearest
from valuation.portfolio.header_words import ideas_in, says_only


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
    ("exit -sum -rate -timing -advance -mortality", "status?", EXIT, (0,)),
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
    ("advance (timing annuity paying)", "annuity_timing", TIMING, (1,)),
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


def by_spelling(header: str, names: Sequence[str]) -> str | None:
    """`premum_term` for `premium_term`, `flat_extra` for `flat_extra_per_mille`."""
    typed = fold(header)
    begun = (
        name
        for name in names
        if min(len(typed), len(fold(name))) >= 9 and (typed.startswith(fold(name)) or fold(name).startswith(typed))
    )
    return nearest(header, names, 0.82) or next(begun, None)
