"""The accounts' totals for the period, beside what the policies imply."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from valuation.core.errors import InputError
from valuation.core.words import did_you_mean, fold, listing, quoted
from valuation.intake.headers import match_headers
from valuation.intake.sheet import Sheet
from valuation.intake.text import as_text
from valuation.portfolio.spelling import spellings
from valuation.runs.book import Setup
from valuation.tasks.movement.lists import ListCells

LEDGER_HEADERS = ["item", "amount"]
_SPELT = {
    "premiums": """premium gross_premium gross_premiums premium_income premiums_received premiums_due
        gross_written_premiums prämien prämieneinnahmen bruttoprämien beiträge beitragseinnahmen bruttobeiträge
        primes primes_émises cotisations""",
    "death_claims": """death_claim deaths death death_benefits death_claims_paid death_benefits_paid
        todesfälle todesfallleistungen décès capitaux_décès""",
    "surrenders": """surrender surrender_benefits surrender_values surrender_payments surrender_claims surrenders_paid
        rückkäufe rückkaufswerte rückkaufsleistungen rachats""",
    "maturities": """maturity maturity_benefits maturity_payments maturity_claims maturities_paid
        abläufe ablaufleistungen erlebensfallleistungen échéances capitaux_échus""",
    "annuities": """annuity annuity_benefits annuity_payments annuities_paid
        renten rentenzahlungen rentenleistungen rentes arrérages""",
}
ITEMS = list(_SPELT)
_CENT = 0.01


def read_ledger(sheet: Sheet, closing: Setup) -> tuple[dict[str, float], list[str]]:
    """The total of each item that it has, without its sign, and warnings."""
    headers, cells = match_headers(sheet, LEDGER_HEADERS, {}), ListCells(sheet, closing.layout.input)
    if len(headers) < len(LEDGER_HEADERS):
        raise InputError(
            f"{sheet.name}: the ledger needs the columns item and amount. The columns are: {listing(sheet.headers)}."
        )
    known = {fold(each): item for item in ITEMS for word in (item, *_SPELT[item].split()) for each in spellings(word)}
    totals: dict[str, float] = {}
    for chunk in sheet.scan(list(headers.values())):
        amounts = cells.amounts(chunk, headers["amount"])
        cells.refuse(chunk, headers["amount"], np.flatnonzero(~np.isfinite(amounts)), "is no amount. Write 0 for none")
        for word, amount in zip(as_text(chunk.cells[headers["item"]]).to_pylist(), amounts.tolist(), strict=True):
            if not (item := known.get(fold(word))):
                raise InputError(
                    f"{sheet.name}: the item {quoted(word)} is not one of {listing(ITEMS)}.{did_you_mean(word, ITEMS)} "
                    "Rename it, or remove the row."
                )
            totals[item] = totals.get(item, 0.0) + amount
    if not totals:
        raise InputError(f"{sheet.name} holds no amounts. Give a row for each of {listing(ITEMS)}.")
    return {item: abs(amount) for item, amount in totals.items()}, cells.notes()


def tied(booked: Mapping[str, float], implied: Mapping[str, float], tolerance: float) -> pd.DataFrame:
    """An item that the ledger lacks has no difference."""
    table = pd.DataFrame({"item": ITEMS, "ledger": [booked.get(item, np.nan) for item in ITEMS]})
    table["implied"] = [implied[item] + 0.0 for item in ITEMS]
    table["difference"] = table.ledger - table.implied
    table["differs"] = table.difference.abs() > np.maximum(tolerance * table.implied.abs(), _CENT)
    return table
