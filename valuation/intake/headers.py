"""Matching a sheet's headers to the names we know."""

from collections.abc import Iterable, Mapping

from valuation.core.errors import InputError
from valuation.core.words import did_you_mean, fold, listing, quoted
from valuation.intake.sheet import Sheet


def match_headers(sheet: Sheet, names: Iterable[str], renamed: Mapping[str, str]) -> dict[str, str]:
    """Our name → their header, for each name that the sheet has.

    `renamed` is `[columns]`. An empty header there says that the sheet does not have the column.
    """
    taken = {fold(header) for header in renamed.values()}
    found = {}
    for name in names:
        wanted = renamed.get(name, name)
        if not wanted or (name not in renamed and fold(name) in taken):
            continue
        matches = [header for header in sheet.headers if fold(header) == fold(wanted)]
        if name in renamed and wanted in matches:
            matches = [header for header in matches if header == wanted]
        if len(matches) > 1:
            raise InputError(
                f"{sheet.name}: {len(matches)} columns could be {name}: {listing(map(quoted, matches))}. "
                "Rename or remove all but one."
            )
        if matches:
            found[name] = matches[0]
        elif name in renamed:
            raise InputError(
                f"{sheet.name}: [columns] says that {name} is {quoted(wanted)}, but there is no such column."
                f"{did_you_mean(wanted, sheet.headers)} The columns are: {listing(sheet.headers)}."
            )
    return found
