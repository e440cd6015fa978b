"""The books of the projection's cases. `python -m benchmarks.projection_books FOLDER SIZE NAME` writes one.

SIZE is that of the other benchmarks. These books have a fifth of it, and lifelib's kind a fiftieth.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import valuation
from valuation.tasks.demo.quarter import with_gross_premiums

FIGURES = Path(__file__).parents[1] / "tests" / "figures" / "projection"
"""lifelib's tables and assumptions in our form."""


def term_policies(size: int) -> pd.DataFrame:
    """Drawn as the model points of lifelib's BasicTerm_ME are, but all issued."""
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


def demo_book(size: int) -> tuple[pd.DataFrame, str]:
    """As `valuation demo` writes it: a fifth with the rarer contracts, gross premiums, and surrender values."""
    with tempfile.TemporaryDirectory() as folder:
        valuation.demo(folder, 100)
        book = valuation.Book.from_run_file(run_file := Path(folder) / "run.toml")
        policies = with_gross_premiums(valuation.synthetic_book(size, contracts=0.2).policies, book.bases, book.date)
        return policies, run_file.read_text().replace("synthetic_policies.parquet", "PORTFOLIO")


def write(folder: Path, size: int, name: str) -> None:
    if name.startswith("project_term"):
        policies = term_policies(size // (50 if name.endswith("points") else 5))
        run_file = (FIGURES / "lifelib-run.toml").read_text().replace("lifelib-policies.csv", "PORTFOLIO")
        run_file = run_file.replace('"lifelib-', f'"{FIGURES.as_posix()}/lifelib-')
    else:
        policies, run_file = demo_book(size // 5)
    policies.to_parquet(folder / f"{name}.parquet", index=False)
    (folder / f"{name}.toml").write_text(run_file.replace("PORTFOLIO", f"{name}.parquet"))


if __name__ == "__main__":
    write(Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
