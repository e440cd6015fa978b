"""Usual German, French and English words for our columns and codes. They give drafts and warnings, never values."""

import unicodedata

from valuation.core.words import fold


def _each(**names: str) -> dict[str, str]:
    return {theirs: ours for ours, words in names.items() for theirs in words.split()}


HEADERS = _each(
    policy_id="policy policy_no policy_number id policennummer police police_nr vertragsnummer numéro_de_police",
    product="plan produkt produit versicherungsart",
    sum_insured="sum_assured face_amount versicherungssumme summe capital capital_assuré",
    basis="tariff tarif tarifgeneration",
    sex="gender geschlecht sexe",
    issue_age="entry_age age_at_entry eintrittsalter âge_d'entrée",
    birth_date="dob date_of_birth geburtsdatum date_de_naissance",
    issue_date="start_date inception_date beginn versicherungsbeginn date_d'effet",
    term="policy_term laufzeit dauer versicherungsdauer durée",
    status="policy_status statut vertragsstatus zustand",
    premium_term="premium_paying_term payment_term prämiendauer beitragszahlungsdauer durée_de_paiement",
    premium_frequency="payment_frequency premium_mode zahlweise zahlungsweise fractionnement",
    deferment="aufschub aufschubzeit différé",
    extra_mortality="übersterblichkeit surmortalité",
    gross_premium="bruttoprämie prime_brute",
    surrender_value="rückkaufswert valeur_de_rachat",
    booked_reserve="deckungskapital provision_mathématique",
)
WORDS = _each(
    endowment="gemischt gemischte mixte",
    term="risiko temporaire",
    pure_endowment="erlebensfall capital_différé",
    whole_life="lebenslänglich vie_entière",
    fixed_term="termfix terme_fixe",
    annuity="rente leibrente",
    in_force="active aktiv en_vigueur",
    paid_up="prämienfrei beitragsfrei libérée",
    advance="vorschüssig",
    arrears="nachschüssig",
)


def _bare(header: str) -> str:
    return unicodedata.normalize("NFKD", fold(header).replace("'", "")).encode("ascii", "ignore").decode()


_BARE_HEADERS = {_bare(usual): name for usual, name in HEADERS.items()}


def usual_header(header: str) -> str | None:
    """Our name for a usual header, with or without its accents."""
    return _BARE_HEADERS.get(_bare(header))
