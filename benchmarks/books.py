"""The synthetic books of the benchmarks. `python -m benchmarks.books FOLDER SIZE NAME` writes one and its run file."""

import re
import sys
from collections.abc import Callable
from importlib import resources
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

import valuation

DATE, INTEREST, TABLES = "2026-09-30", 0.025, {"M": "soa:34024", "F": "soa:34023"}
_HEAD = f'valuation_date = {DATE}\nportfolio = "PORTFOLIO"\n[bases.main]\ninterest = {INTEREST}\nclose_table = true\n'
PLAIN = _HEAD + 'table = { M = "soa:34024", F = "soa:34023" }\n'
STATIC = _HEAD + 'table = { M = "soa:2585", F = "soa:2586" }\n'
IMPROVED = STATIC + 'improvement = { model = "scale", table = { M = "soa:3610", F = "soa:3609" }, base_year = 2012 }\n'
MIXED = (
    (resources.files("valuation.tasks.demo") / "demo.toml")
    .read_text()
    .replace("synthetic_policies.parquet", "PORTFOLIO")
)
_EVERY_KEY = r"""interest = [\1, \1, \1, \1, \1, \1, \1, \1, 0.015]
death_timing = "immediate"
reference_interest = { rate = 0.0157, years = 15 }
net_premium_cap = 1"""
STATUTORY = (
    re.sub(r"(?m)^interest = (.*)$", _EVERY_KEY, MIXED)
    .replace('floor = "zero"', 'floor = "zero"\nfloor_excludes_unearned = true')
    .replace('"premium_sum"', '"premium_sum", max_years = 35')
    .replace("[bases.tariff_2017]", "[bases.tariff_2017]\ncrvm = true\nclose_table = true")
)


def endowments(size: int, first: int = 0) -> pd.DataFrame:
    """Level-premium endowments, all in force, issued on any day."""
    random = np.random.default_rng(first)
    term = random.integers(10, 36, size)
    issue = np.datetime64(DATE) - (random.random(size) * term * 365).astype(int)
    ids = pc.utf8_lpad(pa.array(np.arange(first, first + size)).cast(pa.string()), 9, "0")
    columns = {
        "policy_id": ids,
        "product": pa.repeat("endowment", size),
        "sex": pa.array(["M", "F"]).take(random.integers(0, 2, size)),
        "issue_age": random.integers(18, 61, size),
        "issue_date": issue.astype("datetime64[ms]"),
        "term": term,
        "sum_insured": np.round(random.lognormal(11, 0.8, size), -2),
    }
    return pa.table(columns).to_pandas()


def annuities(size: int) -> pd.DataFrame:
    """Monthly annuities for life, from age 65."""
    book = endowments(size)
    age = book.issue_age + 12
    return book.drop(columns="term").assign(
        product="annuity", issue_age=age, deferment=np.maximum(65 - age, 0), annuity_frequency=12
    )


def mixed(size: int, rated: float = 0.05) -> pd.DataFrame:
    return valuation.synthetic_book(size, rated=rated).policies


def rated(size: int, share: float) -> pd.DataFrame:
    """Endowments with a share on the demo's rating steps. With a share of 0 they have the same columns, empty."""
    steps = mixed(size, 0.8).filter(regex="^(extra_mortality|flat_extra|age_rating)")
    steps = steps[steps.notna().any(axis=1)].sample(int(share * size), random_state=1)
    return endowments(size).join(steps.set_axis(np.random.default_rng(1).permutation(size)[: len(steps)]))


def later(size: int) -> pd.DataFrame:
    """The mixed book a quarter on, in another order: 1 % have left, 1 % are new and 0.5 % are altered."""
    book, luck = mixed(size), np.random.default_rng(3).random(size)
    book.loc[luck < 0.01, "policy_id"] += "N"
    book.loc[luck > 0.995, "sum_insured"] *= 1.2
    return book.sample(frac=1, random_state=1)


def with_gross_premiums(size: int) -> pd.DataFrame:
    """The mixed book, each policy with a gross premium near its net one, so that the cap binds for some."""
    book = valuation.synthetic_book(size)
    net = valuation.value(book.policies, book.bases, book.date).net_premium
    return book.policies.assign(gross_premium=(net * np.random.default_rng(1).uniform(0.95, 1.3, size)).round(2))


def couples(size: int) -> pd.DataFrame:
    """Annuities with a survivor's share, on generational tables."""
    random = np.random.default_rng(1)
    second = {"issue_age_2": random.integers(25, 80, size), "sex_2": random.choice(["M", "F"], size)}
    return annuities(size).assign(**second, survivor_share=0.6)


def loans(size: int) -> pd.DataFrame:
    return endowments(size).assign(product="term", benefit_shape="loan", loan_rate=np.linspace(0.005, 0.08, size))


BOOKS: dict[str, tuple[Callable[[int], pd.DataFrame], str]] = {
    "plain": (endowments, PLAIN),
    "mixed": (mixed, MIXED),
    "later": (later, MIXED.replace(DATE, "2026-12-31").replace("= 0.0075", "= 0.005")),
    "unrated": (lambda size: rated(size, 0), PLAIN),
    "rated": (lambda size: rated(size, 0.1), PLAIN),
    "mixed_unrated": (lambda size: mixed(size, 0), MIXED),
    "mixed_rated": (lambda size: mixed(size, 0.1), MIXED),
    "own": (lambda size: endowments(size // 5).assign(extra_mortality=np.linspace(0.1, 3, size // 5)), PLAIN),
    "contracts": (lambda size: valuation.synthetic_book(size, contracts=0.3).policies, MIXED),
    "statutory": (with_gross_premiums, STATUTORY),
    "couples": (lambda size: couples(size // 5), IMPROVED),
    "loans": (lambda size: loans(size // 5), PLAIN),
    "static": (annuities, STATIC),
    "improved": (annuities, IMPROVED),
}


def _german(book: pd.DataFrame, path: Path) -> None:
    """Semicolons, 31.12.2020 and 1.234,50, in Windows-1252 with CRLF."""
    sums = book.sum_insured.astype("category")
    swap = str.maketrans(",.", ".,")
    columns = {
        "sum_insured": sums.cat.rename_categories(lambda amount: f"{amount:,.2f}".translate(swap)),
        "issue_date": book.issue_date.astype("category").cat.rename_categories(lambda day: f"{day:%d.%m.%Y}"),
        "sex": book.sex.map({"M": "männlich", "F": "weiblich"}),
    }
    options = arrow_csv.WriteOptions(delimiter=";", quoting_style="none")
    arrow_csv.write_csv(pa.Table.from_pandas(book.assign(**columns)), text := pa.BufferOutputStream(), options)
    path.write_bytes(text.getvalue().to_pybytes().decode().replace("\n", "\r\n").encode("cp1252"))


def write(folder: Path, size: int, name: str) -> None:
    portfolio, run_file = folder / f"{name}.parquet", PLAIN
    if name == "german":
        _german(endowments(size), portfolio := folder / "german.csv")
    elif name == "tenfold":
        portfolio.mkdir(exist_ok=True)
        for part in range(10):
            endowments(size, part * size).to_parquet(portfolio / f"part-{part}.parquet", index=False)
    else:
        make, run_file = BOOKS[name]
        make(size).to_parquet(portfolio, index=False)
    (folder / f"{name}.toml").write_text(run_file.replace("PORTFOLIO", portfolio.name))


if __name__ == "__main__":
    write(Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
