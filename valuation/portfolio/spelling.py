"""German and French words as systems without accents write them."""

import unicodedata

_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


def without_accents(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text.replace("ß", "ss")) if not unicodedata.combining(c))


def spellings(word: str) -> list[str]:
    """
    >>> spellings("rückkauf")
    ['rückkauf', 'rueckkauf', 'ruckkauf']
    """
    return list(dict.fromkeys([word, without_accents(word.translate(_UMLAUTS)), without_accents(word)]))
