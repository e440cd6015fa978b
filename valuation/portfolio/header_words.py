"""The ideas that a header's words express, in English, German and French, written out or abbreviated.

In the lists, `*` stands for any letters and `_` for a gap that may be missing. Other entries are whole words.
"""

import re
from functools import cache

from valuation.portfolio.spelling import without_accents

_IDEAS = {
    # What a column is about, where that is not the contract
    "aside": """name names *name nom noms prenom surname *region* *agent* *agenc* *agentur* broker* *makler* *vermittl*
        *vertret* *berater* courtier* conseiller* apporteur* advis* branch filiale channel* *kanal canal *vertrieb*
        sales city town ort wohnort ville *address* addr *adresse* street *strasse rue zip* post_code postal plz *phone*
        tel *telefon* *mail* country county land bundesland pays kanton canton departement comment* note notes remark*
        bemerk* notiz* iban bic bank* account* konto* compte marital civil familienstand zivilstand matrimonial*
        familial* employ* commission* provisionssatz courtage credit_rating credit_score score tax* steuer* fiscal* fx
        exchange *wechselkurs* taux_de_change child* kinder* enfant* kg height updated modified created loaded load_date
        load_ts timestamp etl batch login user* language sprache langue marketing campaign* consent* kyc aml gdpr
        newsletter survey satisfaction contact* complaint* visit* call calls letter* statement* review* row zeile ligne
        page version unnamed reinsur* *rückvers* reassur* ceded household* salary method methode moyen zahlweg
        zahlungsweg card passport quarter quartal* period_end paid_to paid_until bezahlt_bis next_due prochain* nächst*
        dependants dependents expense* fee fees frais line_no vente discount_code issue_state state_code residen*
        citizen* migrat* document* doc_count distribut* partner_code business_partner centre center *verband place
        geburtsort lieu ledger treaty quality print* postleitzahl vat comm retention""",
    "client": "customer* client* kunde* *holder* owner* souscripteur* versicherungsnehmer* beneficiar* begünstigt*",
    "habit": "occupation* beruf profession* job *smok* *raucher* fumeur* tabac tobacco bmi",
    "currency": "currency ccy curr *währung* waehr devise monnaie",
    "extract": """portfolio valuation val extract* report* as_of as_at snapshot *stichtag* bestandsdatum bewertung*
        arrete inventaire""",
    # Grammar and units
    "policy": """pol policy police policen* contract contrat vertrag vertrags* vers versicherung* versicherte* cover
        coverage point poind mp model insured assured assure assuree life annuitant member person rentier""",
    "filler": """of at the in per de d du des la le l a au en der zum bei beim im pp init initial code cd kz flag ind
        indicator type typ main 1 eur chf usd gbp euro amount amt betrag montant value if inforce to_date""",
    "id": "id no nr num number *nummer numero ref reference key n vsnr vnr polno polnum polid policyid policyno *nr",
    "two": "2",
    "other": "rest* remain* outstanding residu* unfall* accident* risikosumme zusatz* vorjahr* vormonat* *dynami*",
    "date": "date* *date dt dat *datum* dte",
    "year": "year years yr yrs y yy yyyy *jahr *jahre jahren j an ans annee annees",
    "month": "month months mth mths mo mos mon m mm *monat *monate monaten mois",
    "day": "day dd tag *tag jour",
    "monthly": "monthly mthly monats* monatl* mtl mensuel*",
    "annual": "annual* ann yearly pa jahres* jährl* annuel*",
    "thousand": "k 000 000s 1000 1000s thousand* tsd tausend* teur tchf keur kchf kusd millier* ke",
    "percent": "pct pc percent* perc *prozent* proz pourcent*",
    "rate": "rate rt *satz taux tx",
    "current": "current cur aktuell* akt actuel* courant* attained att erreicht* atteint",
    "second": """2nd second* joint* jl jt spouse* partner* depend* survivor* surviving widow* reversion* revers
        co_insured zweit* vp_2 *ehegatt* ehepartner* *hinterblieb* witwe* mitversichert* verbunden* conjoint* deuxieme
        2e 2eme co_assure* life_2 insured_2 assure_2 tete_2 person_2 annuitant_2 ehefrau ehemann wife husband epou*
        übergang* tx_rev taux_rev reversib* beneficiary_age beneficiary_dob sec contingent continuation js sj mvp cjt
        other_life jnt surv""",
    # The contract
    "product": "*product* *produkt* produit* prod plan versicherungsart versart vertragsart",
    "tariff": "tarif* basis",
    "sum": """sum sa si face *summe vs vsu capital capitaux benefit ben *leistung sumassured suminsured sumins sumass
        prestation* cover_amount coverage_amount insured_amount""",
    "annuity": "annuity annuities pension income *rente rentes renten* arrerage*",
    "premium": "prem* prm *prämie* *beitrag* beitr btg prime primes cotis* contribution*",
    "single": "single einmal* unique",
    "gross": "gross office brutto* brut brute modal_prem*",
    "paying": "pay* pmt pymt paiement* versement* *zahlung* zahl instal* billing pmts paie",
    "sex": "sex sexe gender *geschlecht* geschl",
    "age": "age ages *alter issueage entryage",
    "birth": "*birth* dob born *geburt* geb gebdat naiss* ddn",
    "start": """issue* iss entry start* incept* commenc* eff effective effet *beginn* beg eintritt* abschluss* entree
        souscription adhesion debut emission doc""",
    "end": """end ends ending enddate *expir* exp matur* mat cess* ceas* until stop *ablauf* *ende enddatum endalter bis
        fin echeance* terme erlebensfall* to_age schlussalter xpry abl survival_benefit capital_vie endowment_amount""",
    "term": "term trm period* length *dauer *laufzeit* lfz duree* polterm premterm",
    "elapsed": """dur duration* elapsed months_in_force years_in_force months_if abgelaufen* verstrichen*
        bestandsdauer ecoule* anciennete""",
    "premium_term": """ppt ppp bzd limited_pay* pay_to_age bzdauer ppterm last_prem* premper beitragsend* npay sp_ind
        sp_flag rp_sp sp_rp eb_kz pay_up* ltd_pay*""",
    "deferment": """defer* aufschub* aufgeschoben* differe* vesting rentenbeginn* retirement liquidation waiting
        wartezeit abruf* pensionsalter pensionier* renteneintritt* rentenalter nra age_depart retraite def_per*
        first_payment_date first_pay_date first_pmt_dt""",
    "count": """count counts polcount policycount headcount cnt *cnt nb nbr nbre nombre *anzahl* anz stück* stk weight*
        wgt wt gewicht* poids ponder* effectif* pols npol* policies contracts verträge contrats polices qty quantit* nop
        multiplicity no_of number_of num_of units exposure stückzahl vertragszahl fallzahl policenzahl personenzahl
        kopfzahl n_pol certs certificates members bestandszahl grossing_up gross_up num_if no_if cert_ct pol_ct""",
    "which_death": "first_death last_death second_death last_survivor to_die premier_deces dernier_deces",
    "lives": "lives tetes leben",
    "status": """*status* stat vstat sts stts statut* state etat situation *zustand* bestandsk* bestandsart
        vertragsstand""",
    "active": "active aktiv actif in_force alive en_vigueur",
    "exit": """*lapse* surrender* surr death dead died deceased dod dth cancel* canc cxl laps lps terminat* exit* leav*
        withdrawn claim closed term_date term_dt *storn* *kündig* rückkauf* tod tot todes* sterbedatum sterbetag
        verstorben abgang* austritt* beendig* deces decede* rachat* rachete* resili* sortie* annul annule* annulation
        chute decheance sinistre termn dt_term date_term decrement* off_date sterbedat abg resil ended deleted inactive
        inaktiv inactif off_risk void* erlösch* erlosch* cloture* radiation radie* ruhend suspend* ntu forfeit*
        ausgeschieden ausscheid* commuted""",
    "paid_up": "paid_up pup rpu eti extended_term *beitragsfrei* *prämienfrei* bfr reduction reduit* libere*",
    "disabled": "disab* waiver wop invalid* berufsunf* exoneration",
    "worth": "value val *wert valeur csv rkw sv charge* penalt* *abzug",
    "reserve": "reserve* *deckungskapital* *rückstellung* provision pm dk",
    "frequency": """*freq* frq mode modal periodicit* zahlweise* *zahlweise *zahlungsweise* zw zahlungsrhythmus
        *rhythmus turnus *intervall* interval *periodizität* fractionn* fract ratenzahl* per_year par_an pro_jahr
        instalments installments zahlw pmode zahlart zahlungsart zahlungsperiode raten frac per_yr per_annum payments_pa
        inkassoperiode cycle cadence rythme zahlperiode unterjähr*""",
    "timing": "timing arrear* *schüssig* fälligkeit zahlungszeitpunkt echu adv_arr",
    "advance": "advance in_adv vorschüssig* a_echoir annuity_due",
    "mortality": "*mortal* mort *sterblich* qx em",
    "extra": """extra extras extramort* extraprem* xtra em load loading* surcharge* substandard substd impair*
        *zuschlag* zuschl* übersterb* *erschwer* surmort* surprime* majoration* aggrav* xmort rate_up age_up rizu majo
        age_adj* age_offset age_shift age_setback setback set_forward alterserh* altersversch* decalage vieillissement
        debits riszu years_to_age""",
    "rating": """rating* rated rtg uw_class risk_class table_rat* risikoklasse* risikogruppe* classe_de_risque
        health_class rate_class uw_decision risikoeinstuf* classe_risque enhanced pct_table table_no""",
    "factor": "mult* factor* fac *faktor* facteur* coef* ratio",
    "flat": "flat mille permille *promille*",
    "growth": """*growth* escal* esc *index* idx increas* incr inc_pc inc_pct inc_rate uplift* inflation* rpi cpi lpi
        cola *dynami* dyn *steigerung* *erhöhung* *anpassung* revalo* croissance progression augmentation indice step_up
        wertsicher* teuerung* progressiv* reval""",
    "guarantee": "*guarant* guar gtee gtd gte certain* *garantie* garant* rgz gar guarper cert_per*",
    "bonus": """*bonus* boni bon bons decb reversionary_bonus dividend* pua paid_up_add* profit* *überschuss* *gewinn*
        participation* pb excedent* rb div_accum üb_summe rb_to_date divs üb_guth *guthaben* acc_div übersch*
        additions""",
    "interest": """interest int *zins* rz interet* technique technical tech discount* disc tmg reserving valuation_rate
        pricing credited yield hrz gir actualisation tx_actu""",
    "loan": "loan* mortgage* sched* *darlehen* *kredit* hypothek* pret emprunt*",
    "shape": """shape decreas* reducing amorti* *verlauf* fallend* degressi* decroiss* restschuld* restant_du crd dta
        outstanding_balance tilgung* pattern outstanding_sum* outstanding_cover restsumme""",
    "refund": """refund* rop brg prg money_back return_of_prem* *rückgewähr* *rückerstatt* contre_assurance
        remboursement* value_protect* capital_protect* prem_return premium_return capital_reserve rückg contre_ass""",
    "share": "share fraction proportion *anteil* *quote part quotite",
}


def plain(text: str) -> str:
    """In lower case, with ä and ae alike."""
    return re.sub(r"(?<=[aou])e", "", without_accents(text).lower())


def words_of(header: str) -> str:
    """
    >>> words_of("PremFreq2 (%)")
    'prem freq 2 pct'
    """
    text = without_accents(header[:200]).replace("%", " pct ").replace("‰", " mille ").replace("°", "o ")
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=[A-Za-z])(?=\d)", " ", text)
    text = re.sub(r"(?<=[A-Za-z] \d)(?=[A-Z])", " ", text)  # Life2DOB
    return " ".join(re.findall(r"[a-z0-9]+", plain(text)))


@cache
def _entries() -> dict[str, list[tuple[str, str]]]:
    """Each idea's entries, longest first, with the letters that each begins with."""
    return {
        idea: [(each, each.strip("*").partition("_")[0]) for each in sorted(plain(words).split(), key=len)[::-1]]
        for idea, words in _IDEAS.items()
    }


def _spans(idea: str, words: str) -> list[tuple[int, int]]:
    """Where the words express the idea. Only the entries that might fit are compiled, since that takes time."""
    either = "|".join(entry for entry, letters in _entries()[idea] if letters in words)
    pattern = rf"\b(?:{either.replace('*', '[a-z]*').replace('_', ' ?')})\b"
    return [found.span() for found in re.finditer(pattern, words)] if either else []


@cache
def _stems() -> frozenset[str]:
    stems = {word.strip("*") for entries in _entries().values() for word, _ in entries}
    return frozenset(stem for stem in stems if len(stem) > 2 or stem in ("no", "nb", "dt", "id"))


def _parts(word: str, most: int = 3) -> list[str]:
    """The stems that a word is made of, or none."""
    if word in _stems():
        return [word]
    for at in range(len(word) - 2, 1, -1) if most > 1 else ():
        if word[:at] in _stems() and (rest := _parts(word[at:], most - 1)):
            return [word[:at], *rest]
    return []


def _readings(header: str) -> set[str]:
    """Its words, and the same with those taken apart that are run together, as in POLSTAT."""
    words = words_of(header)
    return {words, " ".join(part for word in words.split() for part in _parts(word) or [word])}


def ideas_in(header: str) -> set[str]:
    readings = _readings(header)
    return {idea for idea in _IDEAS if any(_spans(idea, words) for words in readings)}


def says_only(header: str, ideas: set[str]) -> bool:
    """Whether every word of the header belongs to one of these ideas."""

    def is_covered(words: str) -> bool:
        spans = [span for idea in ideas for span in _spans(idea, words)]
        return all(any(start <= at < end for start, end in spans) for at, letter in enumerate(words) if letter != " ")

    return any(map(is_covered, _readings(header)))
