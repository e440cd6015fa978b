"""The promises to users. Nothing in public_api.txt is ever renamed or removed; additions are made on purpose."""

import inspect
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import typer

import valuation
from valuation.cli import app
from valuation.mortality import settings
from valuation.portfolio.columns import COLUMNS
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
        yield f"{name} {option.opts[0]} = {option.default}"
    for word, inner in getattr(command, "commands", {}).items():
        yield from flags(inner, f"{name} {word}")


def keys():
    for model in (run_file.RunFile, run_file.Input, settings.BasisSettings, settings.Improvement, settings.Zillmer):
        yield f"keys of {model.__name__}: {' '.join(model.model_fields)}"
    yield f"policy columns: {' '.join(COLUMNS)}"


def result_columns():
    book = valuation.synthetic_book(300, rated=0.3)
    book = valuation.Book(book.policies.assign(booked_reserve=0.0), book.bases, book.date)
    yield f"value: {' '.join(valuation.value(book.policies, book.bases, book.date))}"
    yield f"run_off: {' '.join(valuation.run_off(book))}"
    yield f"auxiliary_numbers: {' '.join(valuation.auxiliary_numbers(book))}"
    yield f"value_groups: {' '.join(valuation.value_groups(valuation.group_totals(book), book.bases))}"
    results = [getattr(valuation, name)(book) for name in ("run", "check", "compare", "reconcile", "sensitivity")]
    results += [valuation.movement(book, book), valuation.basis_change(book, book), valuation.compress(book, 5)]
    for result in [*results, valuation.explain(book, "S00000001")]:
        command = result.manifest["command"]
        yield f"{command} totals: {' '.join(result.manifest['totals'])}".strip()
        yield from (f"{command}.{name}: {' '.join(getattr(result, name))}" for name in result.tables)


def public_api():
    return [*python_names(valuation), *flags(typer.main.get_command(app)), *keys(), *result_columns()]


def words(line):
    return re.findall(r"[^\s(),\[\]']+", line)


def test_nothing_that_was_released_has_gone():
    """A line may gain optional arguments, keys and columns. What it has stays, in its order."""
    present = [words(line) for line in public_api()]

    def kept(line):
        return any(now[0] == line[0] and all(word in rest for rest in [iter(now)] for word in line) for now in present)

    pinned = (HERE / "public_api.txt").read_text(encoding="utf-8").splitlines()
    assert [line for line in pinned if not line.startswith("policy columns") and not kept(words(line))] == []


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
