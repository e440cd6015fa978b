"""The general words of life tables, in the languages of the larger publishers. Patterns match `plain` text."""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=16384)
def plain(text: str) -> str:
    """Lower case, without accents, and with hyphenated words joined."""
    text = re.sub(r"(?<=[^\W\d_]{2})[-\u00ad]\s*(?=[a-zäöü]{2})|(?<=\b[Nn]on)[- ](?=[A-Za-z])", "", text[:400])
    letters = unicodedata.normalize("NFKD", apart(text).casefold().replace("_", " "))
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())


def apart(text: str) -> str:
    """`MaleQx` and `trendM` are two words each."""
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|[MFWU]\b)|(?<=[ql][xy])(?=[A-Z]|[mf]\b)", " ", text)


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])")


# What rows and columns run by
AGE = _words(
    r"ages?|\w*alter|alters?(?:jahre?|gruppe|klasse)|edad(?:es)?|idades?|eta|leeftijd(?:en)?|alder|ika|wiek|vek|"
    r"(?:issue|attained|entry|exact)age|ageyears|an[bl]|alb|^\W*[xy]\W*$|^x\W+y$"
)
ISSUE_AGE = _words(
    r"iss|issue(?:age)?|entry(?:age)?|selection|eintritts?\w*|beitritts\w*|entree|souscription|emision|entrada|"
    r"ingresso|aanvangs\w*|\[x\]"
)
ATTAINED_AGE = _words(r"attd?|attained(?:age)?|current|erreicht\w*|atteint|alcanzada|atingida|raggiunta|bereikte?")
DURATION = _words(
    r"dur|py|durations?|policy ?years?|select(?:ion)? (?:year|period)|dauer|versicherungsjahr|selektionsjahr|duree|"
    r"anciennete|duracion|duracao|(?:anti)?durata|duur"
)
SELECT = _words(r"select|sel")
AGE_SYMBOL = re.compile(r"^\d* ?[ql]\W*[xy]\W*$")
ULTIMATE = _words(r"ult|ultim\w*|endtafel|schlusstafel")
YEAR = _words(r"years?|yr|jahre?|annees?|anos?|ann[oi]|jaar|jaren|time|ref date|ar")
CALENDAR_YEAR = _words(r"calend\w*|kalender\w*|period\w*|du moment|annee civile|projection year|beobachtungsjahr")
BIRTH_YEAR = _words(
    r"(?:years?|date) ?of ?birth|birth ?(?:years?|cohorts?)|born in|yob|geburtsjahr\w*|jahrg[a]ng\w*|"
    r"annees? de naissance|ano de nasc?imi?ento|ano de nacimiento|anno di nascita|geboortejaar"
)
COHORT = _words(r"cohorte?s?|kohorte\w*|coort[ei]|generations?|generation(?:en|s)\w+|generaci\w+|generazion\w|geracao")
AND_OVER = re.compile(
    r"[+≥>]|(?<![a-z])(?:over|older|above|more|later|after|mehr|alter|spater|plus|mas|mais|oltre|piu|ouder|meer|ge)"
    r"(?![a-z])"
)
CONTINUED = _words(
    r"cont|continu\w*|conclu\w*|fortsetzung|noch|suite|fin|segue|vervolg|page|seite|pagina|notes?|notas?|sources?|"
    r"quelle|fonte|fuente|bron|anmerkung\w*|see"
)
UNDER_A_YEAR = _words(
    r"days?|weeks?|months?|tage?|wochen?|monate?|jours?|semaines?|mois|dias?|semanas?|mes(?:es|[ei])?|giorn[oi]|"
    r"dag(?:en)?|weken|maand(?:en)?"
)
TOTAL = _words(r"total\w*|totaal|sum|summe|insgesamt|ensemble|all")
MISSING = re.compile(r"[^\w%‰]*|_+|#?n[./]?[ad]\.?|nan|null|none|nil|k\.a\.|x|\[[a-z]\]", re.IGNORECASE)

# Who the lives are
SEX = _words(r"sexe?s?|gender|geschlecht|sexo|sesso|geslacht")
MALE = _words(
    r"males?|m[ae]n|mann(?:er|lich\w*|en)?|maenn(?:er|lich)|hommes?|masculin[oa]?s?|hombres?|varones|homens|homem|"
    r"maschi(?:o|le)?|uomini|maend|menn"
)
FEMALE = _words(
    r"females?|wom[ae]n|frau(?:en)?|weiblich\w*|femmes?|feminin[oa]?s?|femenin[oa]|mujer(?:es)?|mulher(?:es)?|"
    r"femmin(?:e|a|ile)|donne|vrouw(?:en)?|kvinn[eo]r|kvinder"
)
UNISEX = _words(r"unisex\w*|both sexes|beide geschlechter|(?:les )?deux sexes|ambos (?:os |los )?sexos")
ORDER = re.compile(r"\b([12])\.? ?(?:ord(?:nung)?|(?:er|do|o)\.? orden)\b")

# What the numbers are
SYMBOL = re.compile(
    r"(?<![A-Za-z])n?([qQlLdDpPeETtmMμµaANCSRi])(?:bar)?(?:_?[(\[{]|_| \()?\s?([xyXY])(?![A-Za-z])|^\s*([qlm])\s*$"
)
NEVER_A_RATE = _words(
    r"m\.e\.|s\.e\.|^se|^sd|std\w*|errors?|\w*fehler|variance|varianz|deviation|confidence|konfidenz\w*|ci|[lu]cl|"
    r"(?:lower|upper)(?: (?:bound|limit|\d+)|$)|ratios?|\w*fa[ck]tor(?:s|en)?|facteurs?|\w*anteil|shares?|weights?|"
    r"\w*ubersterblichkeit|differen[cz]e?|a/e|log|ln|logit|cumul\w*"
)
CENTRAL_RATE = _words(r"central\w*|force|hazard|mu|intensit\w*|sterbeziffer\w*|deathrate")
DEATH_RATE = _words(r"death rates?|sterberaten?|tasas? de mortalidad|taxas? de mortalidade|tass[oi] di mortalita")
PROBABILITY = _words(r"prob\w*|\w*wahrscheinlichkeit\w*|\w*kans(?:en)?|quotients?|riesgo|risk|cociente")
DEATH = re.compile(r"death|dying|mortal|morte|morir|muerte|deces|sterb|sterft|obito|fallec")
SURVIVAL = re.compile(r"surviv|uberleb|ueberleb|lebende|sopravviv|superviv|sobreviv|levend|overlev|alive|lives|living")
YEARLY_SURVIVAL = _words(
    r"p ?[(\[]?([xy])[)\]]?|prob\w* (?:\w+ )?(?:survi|sopravviv|superviv|sobreviv)\w*|survival prob\w*|"
    r"ue?berlebenswahrscheinlichkeit\w*|overlevingskans\w*"
)
MORTALITY = re.compile(r"mortal|sterblich|sterbetafel|sterberate|sterftetafel|death rate|life table")
OTHER_COUNT = _words(
    r"deaths|dying|dead|died|\w*storben\w*|tote|\w*falle|deces|decessi|defunciones|obitos|overleden\w*|expecta\w*|"
    r"\w*erwartung|esperan\w+|speranza|\w*verwachting|lapses?|storno\w*|withdrawals?|incidence|\w*marriage|"
    r"premiums?|\w*pramie|interest|zins\w*|reserves?|shift|\w*verschiebung"
)
YEARS_LIVED = _words(
    r"person ?years|lived|\w*lebte|vissuti|vividos|vecues|exposures?|exposed|exposition|population|poblacion|"
    r"populacao|popolazione|bevolkerung|station\w+"
)
IMPROVEMENT = _words(
    r"improv\w*|\w*trend\w*|scales?|lambda|λ|mi|aa[xy]|reductions?|\w*verbesserung\w*|amelioration|mejoras?|melhoria|"
    r"miglioramento|\w*verbetering|reductie\w*"
)
_PER = r"(?<![a-z])(?:per|pro|por|pour|je|par|op|auf|x|in|en)\s*|[×*/]\s*"
UNITS = {
    1_000_000: re.compile(rf"(?:{_PER})(?:1[ ,.']?000[ ,.']?000|million)(?!\d)"),
    100_000: re.compile(rf"(?:{_PER})100[ ,.']?000(?!\d)|100[ ,.']?000\s*[*×]?\s*q"),
    10_000: re.compile(rf"(?:{_PER})10[ ,.']?000(?!\d)"),
    1000: re.compile(
        rf"‰|0/00|(?:{_PER})(?:1[ ,.']?000(?!\d)|(?:mill?e?|thousand|tausend|duizend)(?![a-z]))|"
        r"1[ ,.']?000\s*[*×·]?\s*q"
    ),
    100: re.compile(r"(?<!\d)(?<!\d )(?:%|per ?cent|pro[zc]ent|pour ?cent(?! mille)|por ?ci?ento)|per 100(?![\d,.' ])"),
}
"""What a rate of 1 is printed as, and the words that say so."""
