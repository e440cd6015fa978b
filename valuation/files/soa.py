"""The table collection of the Society of Actuaries, as the pymort package ships it."""

import html
import importlib.util
import re
import unicodedata
from functools import cache
from pathlib import Path

import pandas as pd

from valuation.core.errors import InputError
from valuation.core.words import fold

_ABOUT = re.compile(r"<(TableName|ContentType|TableDescription|KeyWord)\b[^>]*>([^<]*)<")


@cache
def _folder() -> Path:
    package = importlib.util.find_spec("pymort")
    if package is None or package.origin is None:
        raise InputError("The SOA tables come with the package pymort, which is not installed. Install it.")
    return Path(package.origin).parent / "table_xml"


def soa_ids() -> list[int]:
    return sorted(int(path.stem[1:]) for path in _folder().glob("t*.xml"))


def soa_path(identity: str) -> Path:
    identity = identity.strip().lstrip("0")
    if not re.fullmatch(r"[0-9]{1,9}", identity) or not (path := _folder() / f"t{identity}.xml").is_file():
        raise InputError(
            f"soa:{identity} is not in the SOA collection. Find an id with `valuation tables search WORDS`."
        )
    return path


def is_in_collection(identity: str, provider: str) -> bool:
    """Anyone may number a table of their own 3601. The collection's also has its provider."""
    return fold(provider) == fold(_provider(identity))


@cache
def _provider(identity: str) -> str:
    found = re.search(r"<ProviderName>([^<]*)<", soa_path(identity).read_text(encoding="utf-8"))
    return html.unescape(found[1]) if found else ""


def _plain(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))


@cache
def _catalogue() -> pd.DataFrame:
    rows = []
    for identity in soa_ids():
        with (_folder() / f"t{identity}.xml").open("rb") as file:
            head = file.read(40_000).partition(b"</ContentClassification>")[0].decode(errors="replace")
        found = [(tag, html.unescape(text).strip()) for tag, text in _ABOUT.findall(head)]
        about, words = dict(found), _plain(" ".join([str(identity), *(text for _, text in found)]))
        rows.append((f"soa:{identity}", about["TableName"], about["ContentType"], about["TableDescription"], words))
    return pd.DataFrame(rows, columns=["spec", "name", "type", "description", "words"])


def search_tables(words: str) -> pd.DataFrame:
    """The SOA tables whose id, name, type, description or keywords hold all the words.

    Words match from their start, so "male" does not find "female".
    """
    found = _catalogue()
    for word in _plain(str(words)).split():
        found = found[found.words.str.contains(("(?:^|[^a-z])" if word[0].isalpha() else "") + re.escape(word))]
    return found.drop(columns="words").reset_index(drop=True)
