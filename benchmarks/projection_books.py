"""The books of the projection's cases. `python -m benchmarks.projection_books FOLDER SIZE NAME` writes one.

SIZE is that of the other benchmarks. These books have a fifth of it, and lifelib's kind a fiftieth.
"""

import re
import sys
from importlib import resources
from pathlib import Path

import numpy as np
import pandas as pd

import valuation
from benchmarks.books import MIXED

FIGURES = Path(__file__).parents[1] / "tests" / "figures" / "projection"
"""lifelib's tables and assumptions in our form."""
ASSUMPTIONS = (resources.files("valuation.tasks.demo") / "assumptions.toml").read_text()


def term_policies(size: int) -> pd.DataFrame:
    """Drawn as the model points of lifelib's BasicTerm_ME are, but all issued. Premiums follow in the rival."""
    random = np.random.default_rng(1)
    term, age = random.choice([10, 15, 20], size), random.integers(20, 60, size)
    sum_insured = 1000.0 * random.integers(10, 1001, size)
    return pd.DataFrame(
        {
            "policy_id": np.arange(1, size + 1).astype(str),
            "product": "term",
            "issue_age": age,
            "term": term,
            "sum_insured": sum_insured,
            "policy_count": random.integers(1, 101, size),
            "duration_months": random.integers(0, 12 * term),
            "premium_frequency": 12,
            "gross_premium": 12 * np.round(sum_insured * 1e-5 * 1.06**age, 2),
        }
    )


def with_surrenders(size: int) -> tuple[pd.DataFrame, str]:
    """The demo's book with a gross premium on each policy and a surrender value on each basis."""
    book = valuation.synthetic_book(size)
    tariff = valuation.value(book.policies, book.bases, book.date).tariff_premium
    policies = book.policies.assign(gross_premium=(tariff * np.random.default_rng(1).uniform(1, 1.2, size)).round(2))
    bases = re.sub(r"(?m)^surrender_charge.*\n", "", MIXED)
    return policies, re.sub(r"(?m)^(interest = .*)$", r"\1\nsurrender_charge = 0.05", bases)


def write(folder: Path, size: int, name: str) -> None:
    if name.startswith("project_term"):
        policies = term_policies(size // (50 if name.endswith("points") else 5))
        run_file = (FIGURES / "lifelib-run.toml").read_text().replace("lifelib-policies.csv", "PORTFOLIO")
        run_file = run_file.replace('"lifelib-', f'"{FIGURES.as_posix()}/lifelib-')
    else:
        plain = name == "project_demo"
        policies, bases = (valuation.synthetic_book(size // 5).policies, MIXED) if plain else with_surrenders(size // 5)
        run_file = bases + ASSUMPTIONS
    policies.to_parquet(folder / f"{name}.parquet", index=False)
    (folder / f"{name}.toml").write_text(run_file.replace("PORTFOLIO", f"{name}.parquet"))


if __name__ == "__main__":
    write(Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
