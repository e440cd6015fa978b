"""The promises to users. Nothing in public_api.txt is ever renamed or removed; additions are made on purpose."""

import inspect
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import typer

import valuation
from valuation.cli import application
from valuation.mortality import settings
from valuation.portfolio.control import Control
from valuation.portfolio.stand_ins import ALL_COLUMNS
from valuation.projection.settings import AssumptionSettings, Expenses
from valuation.runs import run_file

HERE = Path(__file__).parent


def signature(name, function):
    found = inspect.signature(function)
    plain = [each.replace(annotation=each.empty) for each in found.parameters.values()]
    return f"{name}{found.replace(parameters=plain, return_annotation=found.empty)}"


def python_names(module, prefix=""):
    for name in module.__all__:
        thing = getattr(module, name)
        if inspect.ismodule(thing):
            yield from python_names(thing, f"{name}.")
        elif not callable(thing) or name in ("Result", "SignChange", "InputError", "ValuationWarning"):
            yield prefix + name
        else:
            yield signature(prefix + name, thing)
        if inspect.isclass(thing) and not issubclass(thing, Exception):
            for member, value in inspect.getmembers(thing):
                if not member.startswith("_"):
                    yield signature(f"{name}.{member}", value) if callable(value) else f"{name}.{member}"


def flags(command, name="valuation"):
    for option in command.params:
        default = ",".join(option.default) if isinstance(option.default, list) else option.default
        yield f"{name} {option.opts[0]} = {default}"
    for word, inner in getattr(command, "commands", {}).items():
        yield from flags(inner, f"{name} {word}")


def keys():
    models = [run_file.RunFile, run_file.Input, Control, AssumptionSettings, Expenses, settings.BasisSettings]
    for model in (*models, settings.Improvement, settings.Zillmer, settings.ReferenceInterest):
        yield f"keys of {model.__name__}: {' '.join(model.model_fields)}"
    yield f"policy columns: {' '.join(ALL_COLUMNS)}"


def result_columns():
    book = valuation.synthetic_book(300, rated=0.3)
    assumed = valuation.Assumptions("soa:2717", 0.02)
    book = valuation.Book(book.policies.assign(booked_reserve=0.0), book.bases, book.date, assumptions=assumed)
    yield f"value: {' '.join(valuation.value(book.policies, book.bases, book.date))}"
    yield f"run_off: {' '.join(valuation.run_off(book))}"
    yield f"auxiliary_numbers: {' '.join(valuation.auxiliary_numbers(book))}"
    yield f"value_groups: {' '.join(valuation.value_groups(valuation.group_totals(book), book.bases))}"
    results = [getattr(valuation, name)(book) for name in ("run", "check", "compare", "reconcile", "sensitivity")]
    few = valuation.Book(book.policies[:5], book.bases, book.date)
    results += [valuation.basis_change(book, book), valuation.compress(few)]
    exits = pd.DataFrame({"policy_id": ["S00000001"], "cause": "death", "date": book.date})
    ledger, fewer = (
        pd.DataFrame({"item": ["premiums"], "amount": 0}),
        valuation.Book(book.policies[1:], book.bases, book.date),
    )
    results += [valuation.movement(book, fewer, exits=exits, ledger=ledger)]
    results += [valuation.group(book), valuation.project(book, shocks="solvency2")]
    yield f"list_tables: {' '.join(valuation.list_tables('soa:2717'))}"
    for result in [*results, valuation.explain(book, "S00000001", projection=True)]:
        command = result.manifest["command"]
        yield f"{command} totals: {' '.join(result.manifest['totals'])}".strip()
        yield from (f"{command}.{name}: {' '.join(getattr(result, name))}" for name in result.tables)


def public_api():
    return [*python_names(valuation), *flags(typer.main.get_command(application())), *keys(), *result_columns()]


def test_the_public_api_is_pinned():
    assert sorted(public_api()) == sorted((HERE / "public_api.txt").read_text(encoding="utf-8").splitlines())


def test_results_and_run_files_of_format_1_still_open(tmp_path):
    folder = shutil.copytree(HERE / "stored" / "format_1", tmp_path / "quarter")
    stored = pd.read_parquet(folder / "out" / "reserves.parquet")
    assert (valuation.verify(folder / "out").status == "ok").all()
    pd.testing.assert_frame_equal(
        valuation.run(folder / "run.toml", report=False).reserves[stored.columns], stored, rtol=1e-12
    )


def test_help_imports_neither_pandas_nor_matplotlib():
    command = [sys.executable, "-X", "importtime", "-m", "valuation", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported and not imported & {"pandas", "matplotlib", "numpy"}
