"""The demo: a synthetic book at two quarter ends, with exits, alterations, a ledger and booked reserves."""

import json
import re
from importlib import resources
from pathlib import Path

import numpy as np
import pandas as pd

from valuation.core.errors import InputError
from valuation.files.writers import sha256
from valuation.portfolio.synthetic import DATE, synthetic_policies
from valuation.portfolio.synthetic_contracts import with_contracts
from valuation.runs.book import Book, PathLike
from valuation.runs.result import Result
from valuation.tasks.demo.booked import booked_reserves
from valuation.tasks.demo.quarter import PREVIOUS, accounts, previous_quarter, with_gross_premiums
from valuation.tasks.run.function import run

_RECORD = ".valuation-demo.json"
_FILES = ["run.toml", "previous.toml", "proposed.toml", "synthetic_policies.parquet", "synthetic_previous.parquet"]
_FILES += ["synthetic_exits.csv", "synthetic_ledger.csv", "planted_errors.csv"]
_SURRENDER_CHARGE = "surrender_charge = 0.05\n"
_CONTRACTS = 0.2


def synthetic_book(policies: int = 20_000, *, seed: int = 1, rated: float = 0.05, contracts: float = 0.0) -> Book:
    """A synthetic book at 30 September 2026, on the demo's bases.

    About the share `rated` of its lives is rated, and about the share `contracts` has a second life, varying amounts,
    a guarantee, a refund or a bonus.
    """
    if policies < 1:
        raise InputError("The number of policies must be at least 1.")
    if not (0 <= rated <= 1 and 0 <= contracts <= 1):
        raise InputError("rated and contracts are shares of the book, from 0 to 1.")
    frame = synthetic_policies(policies, seed, rated)
    frame = with_contracts(frame, seed, contracts) if contracts else frame
    with resources.as_file(resources.files("valuation.tasks.demo") / "demo.toml") as path:
        return Book(frame, Book.from_run_file(path).bases, DATE)


def demo(folder: PathLike, policies: int = 20_000) -> Result:
    """Write the demo's books and run files into `folder`, run both quarters, and return the later one."""
    folder = Path(folder)
    book = synthetic_book(policies, contracts=_CONTRACTS)
    _claim(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _write_run_files(folder)
        _write_books(folder, book.policies)
    except OSError as error:
        raise InputError(
            f"The demo could not be written to {folder}: {error.strerror}. Choose another folder."
        ) from None
    finally:
        if written := {name: sha256(folder / name) for name in _FILES if (folder / name).is_file()}:
            (folder / _RECORD).write_text(json.dumps(written))
    if (pd.read_parquet(folder / "synthetic_previous.parquet", columns=["policy_id"])).size:
        run(folder / "previous.toml")
    return run(folder / "run.toml")


def _claim(folder: Path) -> None:
    try:
        ours = json.loads((folder / _RECORD).read_text())
    except (OSError, ValueError):
        ours = {}
    for name in _FILES:
        if (path := folder / name).exists() and not (path.is_file() and sha256(path) == ours.get(name)):
            raise InputError(f"{path} is not as the demo wrote it, and would be overwritten. Choose another folder.")


def _write_run_files(folder: Path) -> None:
    text, assumptions = (
        resources.files("valuation.tasks.demo").joinpath(name).read_text(encoding="utf-8")
        for name in ("demo.toml", "assumptions.toml")
    )
    text = re.sub(r"(?m)^interest = .*\n", rf"\g<0>{_SURRENDER_CHARGE}", text)
    previous = (
        text.replace(str(DATE), str(PREVIOUS)).replace("_policies", "_previous").replace('"out"', '"out-previous"')
    )
    proposed = text.replace('"out"', '"out-proposed"')
    for old, new in (("34032", "2717"), ("34031", "2716"), ("34034", "2717"), ("34033", "2716")):
        proposed = proposed.replace(f"soa:{old}", f"soa:{new}")
    proposed = proposed.replace("1978/83", "1998/2003").replace("1988/93", "1998/2003")
    previous = previous.replace("mortality_factor = 0.85", "mortality_factor = 0.86")
    for name, content in (("run", text + assumptions), ("previous", previous), ("proposed", proposed)):
        (folder / f"{name}.toml").write_text(content, encoding="utf-8")


def _write_books(folder: Path, policies: pd.DataFrame) -> None:
    random, bases = np.random.default_rng(2), Book.from_run_file(folder / "run.toml").bases
    now = with_gross_premiums(policies, bases, DATE)
    before, exits = previous_quarter(policies, bases, random)
    before.to_parquet(folder / "synthetic_previous.parquet", index=False)
    booked, planted = booked_reserves(Book(now, bases, DATE), random)
    now.assign(booked_reserve=booked).to_parquet(folder / "synthetic_policies.parquet", index=False)
    planted.to_csv(folder / "planted_errors.csv", index=False)
    opening = Book.from_run_file(folder / "previous.toml", portfolio=before)
    exits, ledger = accounts(opening, Book(now, bases, DATE), exits)
    exits.to_csv(folder / "synthetic_exits.csv", index=False)
    ledger.to_csv(folder / "synthetic_ledger.csv", index=False)
