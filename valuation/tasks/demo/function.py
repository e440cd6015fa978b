"""The demo: a synthetic book at two quarter ends, with exits, alterations and booked reserves."""

import json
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
from valuation.tasks.run.function import run, value

_PREVIOUS = "2026-06-30"
_RECORD = ".valuation-demo.json"
_FILES = ["run.toml", "previous.toml", "proposed.toml", "synthetic_policies.parquet", "synthetic_previous.parquet"]
_FILES += ["synthetic_exits.csv", "planted_errors.csv"]
_PLANTED_EACH = 2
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
        _write_books(folder, book)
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
    text = resources.files("valuation.tasks.demo").joinpath("demo.toml").read_text(encoding="utf-8")
    previous = text.replace(str(DATE), _PREVIOUS).replace("_policies", "_previous").replace('"out"', '"out-previous"')
    proposed = text.replace('"out"', '"out-proposed"')
    for old, new in (("34032", "2717"), ("34031", "2716"), ("34034", "2717"), ("34033", "2716")):
        proposed = proposed.replace(f"soa:{old}", f"soa:{new}")
    proposed = proposed.replace("1978/83", "1998/2003").replace("1988/93", "1998/2003")
    previous = previous.replace("mortality_factor = 0.85", "mortality_factor = 0.86")
    for name, content in (("run", text), ("previous", previous), ("proposed", proposed)):
        (folder / f"{name}.toml").write_text(content, encoding="utf-8")


def _write_books(folder: Path, book: Book) -> None:
    random, now = np.random.default_rng(2), book.policies
    old = now.issue_date <= _PREVIOUS
    gone = old & (random.random(len(now)) < 0.008)
    # The previous quarter holds the policies that have left since, and a few with other sums.
    leavers = now[gone].assign(policy_id=now.policy_id[gone].str.replace("S", "X"))
    before = now[old].copy()
    before.loc[random.random(len(before)) < 0.003, "sum_insured"] *= 1.25
    pd.concat([before, leavers]).to_parquet(folder / "synthetic_previous.parquet", index=False)
    causes = random.choice(["death", "surrender"], len(leavers), p=[0.2, 0.8])
    causes[leavers["product"] == "annuity"] = "death"
    leavers[["policy_id"]].assign(cause=causes).to_csv(folder / "synthetic_exits.csv", index=False)
    booked, planted = _booked(book, random)
    now.assign(booked_reserve=booked).to_parquet(folder / "synthetic_policies.parquet", index=False)
    planted.to_csv(folder / "planted_errors.csv", index=False)


def _booked(book: Book, random: np.random.Generator) -> tuple[pd.Series, pd.DataFrame]:
    """Reserves to the cent, as an administration system would book them, but for a few wrong inputs."""
    policies = book.policies
    right = value(policies, book.bases, DATE)
    plain = (policies["product"] == "endowment") & (policies.basis == "tariff_2008") & (policies.sum_insured >= 40_000)
    plain &= (right.duration < policies.premium_term - 3).fillna(False) & (policies.status == "in_force")
    plain &= policies.lives.isna()
    unrated, a_year = plain & (right.extra_premium == 0), pd.DateOffset(years=1)
    mistakes = {
        "age one year higher": (unrated, lambda rows: {"birth_date": rows.birth_date - a_year}),
        "duration one year higher": (
            unrated,
            lambda rows: {"birth_date": rows.birth_date - a_year, "issue_date": rows.issue_date - a_year},
        ),
        "other sex": (unrated, lambda rows: {"sex": rows.sex.map({"M": "F", "F": "M"})}),
        "basis tariff_2017": (unrated, lambda rows: {"basis": "tariff_2017"}),
        "rating ignored": (
            plain & (right.extra_reserve.abs() > 20),
            lambda rows: {"extra_mortality": 0.0, "flat_extra_per_mille": 0.0, "age_rating": 0},
        ),
    }
    booked, free, planted = right.reserve.copy(), pd.Series(True, policies.index), []
    for cause, (suitable, mistake) in mistakes.items():
        rows = policies.loc[random.permutation(policies.index[suitable & free])[:_PLANTED_EACH]]
        booked[rows.index] = value(rows.assign(**mistake(rows)), book.bases, DATE).reserve
        free[rows.index] = False
        planted.append(rows[["policy_id"]].assign(cause=cause))
    return booked.round(2), pd.concat(planted)
