"""What a row's `status` may say, in English, German and French."""

from valuation.core.words import fold
from valuation.portfolio.spelling import spellings

EXITS = ["lapsed", "surrendered", "dead", "matured", "cancelled"]
STATUSES = ["in_force", "paid_up", *EXITS]
PAID_UP = STATUSES.index("paid_up")

# Only words with one meaning. "Inactive", "claim" or a single letter may or may not need a reserve.
_SPELT = {
    "in_force": """active live premium_paying in_payment
        aktiv in_kraft laufend bestand im_bestand lebend beitragspflichtig prämienpflichtig rentenbezug
        actif en_vigueur en_cours en_service en_portefeuille""",
    "paid_up": """pup reduced_paid_up rpu fully_paid fully_paid_up
        beitragsfrei prämienfrei beitragsfreigestellt prämienfreigestellt beitragsfreistellung prämienfreistellung
        libéré libérée réduit réduite réduction mis_en_réduction mise_en_réduction""",
    "lapsed": """lapse lapses forfeited
        storno verfallen verfall erloschen
        déchu déchue déchéance chute chuté chutée caduc caduque tombé_en_déchéance""",
    "surrendered": """surrender surrenders full_surrender cash_surrender
        rückkauf rückgekauft zurückgekauft gekündigt kündigung
        rachat rachat_total racheté rachetée""",
    "dead": """death deaths died deceased death_claim
        tod tot todesfall verstorben gestorben sterbefall
        décès décédé décédée mort""",
    "matured": """maturity maturities expired expiry
        ablauf abgelaufen erleben
        échu échue échéance expiré expirée arrivé_à_terme arrivée_à_terme arrivé_à_échéance arrivée_à_échéance""",
    "cancelled": """canceled cancel cancellation terminated void voided not_taken not_taken_up ntu rescinded
        storniert annulliert widerruf widerrufen rücktritt aufgehoben aufgelöst beendet
        annulé annulée annulation résilié résiliée résiliation renonciation sans_effet""",
}
STATUS_WORDS = {
    spelt: code
    for code, name in enumerate(STATUSES)
    for word in (name, *_SPELT[name].split())
    for spelt in spellings(word)
}
"""Word → status. The first word of each is ours."""

_FOLDED = {fold(word): code for word, code in STATUS_WORDS.items()}


def status_of(word: str) -> int | None:
    return _FOLDED.get(fold(word))
