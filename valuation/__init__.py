"""Exact and grouped reserves for life insurance portfolios.

Everything public is named here. The sub-packages are private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from valuation.core.errors import InputError, ValuationWarning
from valuation.core.version import __version__

if TYPE_CHECKING:
    from valuation.api.audit import audit_sample, basis_change, explain, movement, reconcile, sensitivity
    from valuation.api.demo import demo, synthetic_book
    from valuation.api.grouping import auxiliary_numbers, compare, compress, group_totals, value_groups
    from valuation.api.intake import check, draft_run_file
    from valuation.api.reserves import run, run_off, value
    from valuation.approximations import jecklin, moser, schuler, zwinggi
    from valuation.files.basis import Basis
    from valuation.files.soa import search_tables
    from valuation.files.tables import load_table
    from valuation.mortality.laws import fit_makeham
    from valuation.mortality.tables import table_warnings
    from valuation.runs.book import Book
    from valuation.runs.result import Result
    from valuation.runs.verify import verify

# Each name is imported on first use, so that `valuation --help` does not wait for pandas.
_HOMES = {
    "api.audit": "audit_sample basis_change explain movement reconcile sensitivity",
    "api.demo": "demo synthetic_book",
    "api.grouping": "auxiliary_numbers compare compress group_totals value_groups",
    "api.intake": "check draft_run_file",
    "api.reserves": "run run_off value",
    "approximations": "jecklin moser schuler zwinggi",
    "files.basis": "Basis",
    "files.soa": "search_tables",
    "files.tables": "load_table",
    "mortality.laws": "fit_makeham",
    "mortality.tables": "table_warnings",
    "runs.book": "Book",
    "runs.result": "Result",
    "runs.verify": "verify",
}

__all__ = [
    "Basis", "Book", "InputError", "Result", "ValuationWarning", "__version__", "audit_sample", "auxiliary_numbers",
    "basis_change", "check", "compare", "compress", "demo", "draft_run_file", "explain", "fit_makeham", "group_totals",
    "jecklin", "load_table", "moser", "movement", "reconcile", "run", "run_off", "schuler", "search_tables",
    "sensitivity", "synthetic_book", "table_warnings", "value", "value_groups", "verify", "zwinggi",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names.split():
            if home == "approximations":
                return importlib.import_module(f"valuation.{home}.{name}")
            return getattr(importlib.import_module(f"valuation.{home}"), name)
    raise AttributeError(f"module 'valuation' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
