"""Exact and grouped reserves for life insurance portfolios.

Everything public is named here. The sub-packages are private.
"""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from valuation.core.errors import InputError, ValuationWarning
from valuation.core.version import __version__

if TYPE_CHECKING:
    from valuation.files.assumptions import Assumptions
    from valuation.files.basis import Basis
    from valuation.files.soa import search_tables
    from valuation.files.tables import list_tables, load_table
    from valuation.mortality.laws import fit_makeham
    from valuation.mortality.tables import table_warnings
    from valuation.papers import jecklin, leepin, moser, schuler, zwinggi
    from valuation.runs.book import Book
    from valuation.runs.result import Result
    from valuation.tasks.basis_change.function import basis_change
    from valuation.tasks.check.draft import draft_run_file
    from valuation.tasks.check.function import check
    from valuation.tasks.compare.function import auxiliary_numbers, compare, group_totals, value_groups
    from valuation.tasks.compress.function import compress
    from valuation.tasks.demo.function import demo, synthetic_book
    from valuation.tasks.explain.function import explain
    from valuation.tasks.group.function import group
    from valuation.tasks.movement.function import movement
    from valuation.tasks.project.function import project
    from valuation.tasks.reconcile.function import reconcile
    from valuation.tasks.reconcile.sample import audit_sample
    from valuation.tasks.run.frame import value
    from valuation.tasks.run.function import run, run_off
    from valuation.tasks.sensitivity.function import sensitivity
    from valuation.tasks.verify.function import verify

# Each name is imported on first use, so that `valuation --help` does not wait for pandas.
_HOMES = {
    "files.assumptions": "Assumptions",
    "files.basis": "Basis",
    "files.soa": "search_tables",
    "files.tables": "list_tables load_table",
    "mortality.laws": "fit_makeham",
    "mortality.tables": "table_warnings",
    "papers": "jecklin leepin moser schuler zwinggi",
    "runs.book": "Book",
    "runs.result": "Result",
    "tasks.basis_change.function": "basis_change",
    "tasks.check.draft": "draft_run_file",
    "tasks.check.function": "check",
    "tasks.compare.function": "auxiliary_numbers compare group_totals value_groups",
    "tasks.compress.function": "compress",
    "tasks.demo.function": "demo synthetic_book",
    "tasks.explain.function": "explain",
    "tasks.group.function": "group",
    "tasks.movement.function": "movement",
    "tasks.project.function": "project",
    "tasks.reconcile.function": "reconcile",
    "tasks.reconcile.sample": "audit_sample",
    "tasks.run.frame": "value",
    "tasks.run.function": "run run_off",
    "tasks.sensitivity.function": "sensitivity",
    "tasks.verify.function": "verify",
}

__all__ = [
    "Assumptions", "Basis", "Book", "InputError", "Result", "ValuationWarning", "__version__", "audit_sample",
    "auxiliary_numbers", "basis_change", "check", "compare", "compress", "demo", "draft_run_file", "explain",
    "fit_makeham", "group", "group_totals", "jecklin", "leepin", "list_tables", "load_table", "moser", "movement",
    "project", "reconcile", "run", "run_off", "schuler", "search_tables", "sensitivity", "synthetic_book",
    "table_warnings", "value", "value_groups", "verify", "zwinggi",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    homes = {each: f"valuation.{home}" for home, names in _HOMES.items() for each in names.split()}
    if name not in homes:
        raise AttributeError(f"module 'valuation' has no attribute {name!r}")
    from valuation.core.arguments import guard

    home = importlib.import_module(homes[name])
    if hasattr(home, "__path__"):
        importlib.import_module(f"{homes[name]}.{name}")
    if hasattr(sys.modules.get(homes["Book"]), "Book"):  # functions hand their options on to it
        guard(sys.modules[homes["Book"]], "Book")
    return guard(home, name)


def __dir__() -> list[str]:
    return __all__
