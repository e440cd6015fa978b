"""Walk every file of the SOA collection: `python -m benchmarks.soa_collection [--list]`.

A table that loads must also give a whole life table. Anything but a clear refusal ends the walk with a traceback.
"""

import sys
import warnings
from collections import Counter

import valuation

_LEAST_LOADED = 1721


def outcome(spec: str) -> tuple[str, str]:
    try:
        table = valuation.load_table(spec)
    except valuation.InputError as error:
        return "refused with a reason", str(error).splitlines()[0]
    if "qx" not in table:
        return "improvement scales loaded", ""
    born = int(table.birth_year.max()) if "birth_year" in table else None
    columns = valuation.Basis(table, 0.03, close_table=True).commutation(birth_year=born)
    if not (table.qx.between(0, 1).all() and abs(columns.dx.sum() / 100_000 - 1) < 1e-9):
        raise SystemExit(f"{spec} loaded with unusable rates.")
    return "mortality tables loaded", " ".join(valuation.table_warnings(table))


def main() -> None:
    warnings.simplefilter("ignore", valuation.ValuationWarning)  # --list gives them
    specs = valuation.search_tables("").spec
    counts: Counter[str] = Counter()
    for spec in specs:
        kind, detail = outcome(spec)
        counts[kind] += 1
        if "--list" in sys.argv:
            print(spec, kind, detail, sep="\t")
    print(f"{len(specs):,} files: " + ", ".join(f"{number:,} {kind}" for kind, number in counts.items()))
    if counts["mortality tables loaded"] < _LEAST_LOADED:
        raise SystemExit(f"Fewer than {_LEAST_LOADED:,} mortality tables loaded.")


if __name__ == "__main__":
    main()
