"""`valuation.project` against other projections of term policies, from a DataFrame in memory to present values.

`python -m benchmarks.projection_rivals RIVAL RUN.toml ROUNDS` checks the results equal, and prints both times.
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import valuation
from benchmarks.projection_books import FIGURES

COMPARED = ["pv_premiums", "pv_death_benefits", "pv_expenses", "pv_commission"]
Rival = Callable[[], np.ndarray]
"""Returns the COMPARED values by [policy, column]."""


def basic_term_me(policies: pd.DataFrame) -> Rival:
    """Loading the model is not timed. The policies take its premiums."""
    import lifelib
    import modelx

    model = modelx.read_model(Path(lifelib.__file__).parent / "libraries" / "basiclife" / "BasicTerm_ME")
    theirs = {"issue_age": "age_at_entry", "term": "policy_term", "sum_insured": "sum_assured"}
    space = model.Projection
    space.model_point_table = policies.rename(columns=theirs | {"duration_months": "duration_mth"})
    policies["gross_premium"] = 12 * space.premium_pp().to_numpy()

    def run() -> np.ndarray:
        model.clear_all()
        return space.result_pv().to_numpy()[:, :4]

    return run


def numpy_loop(policies: pd.DataFrame) -> Rival:
    """What an actuary would write: monthly rates worked out once, then one step a month for all policies."""
    table = valuation.load_table(FIGURES / "lifelib-mortality.csv")
    select = table.dropna(subset="duration").astype({"issue_age": int, "duration": int})
    q = table[table.duration.isna()].set_index("age").qx.reindex(range(121), fill_value=0).to_numpy()
    q = q[np.minimum(np.arange(100)[:, None] + np.arange(21), 120)]  # [issue age, policy year]
    select = select[(select.issue_age < 100) & (select.duration <= 21)]
    q[select.issue_age, select.duration - 1] = select.qx
    dying = 1 - (1 - q) ** (1 / 12)
    lapsing = 1 - (1 - np.maximum(0.1 - 0.02 * np.arange(21), 0.02)) ** (1 / 12)
    curve = pd.read_csv(FIGURES / "lifelib-curve.csv")
    discount = np.append(1, (1 + curve.spot) ** -curve.term)

    def run() -> np.ndarray:
        age, sum_insured = policies.issue_age.to_numpy(), policies.sum_insured.to_numpy()
        month, last = policies.duration_months.to_numpy().copy(), 12 * policies.term.to_numpy()
        premium, in_force = policies.gross_premium.to_numpy() / 12, policies.policy_count.to_numpy(float)
        values = np.zeros((4, len(policies)))
        values[2] = 300 * in_force * (month == 0)
        for j in range((last - month).max()):
            in_force = in_force * (month < last)
            year = np.minimum(month // 12, 20)
            deaths, premiums = in_force * dying[age, year], discount[j] * premium * in_force
            values[0] += premiums
            values[1] += discount[j] * sum_insured * deaths
            values[2] += discount[j] * 5 * 1.01 ** (j / 12) * in_force
            values[3] += premiums * (year == 0)
            in_force = (in_force - deaths) * (1 - lapsing[year])
            month += 1
        return values.T

    return run


def main(name: str, run_file: Path, rounds: int) -> None:
    policies = pd.read_parquet(run_file.with_suffix(".parquet"))
    rival = {"lifelib": basic_term_me, "numpy": numpy_loop}[name](policies)
    book = valuation.Book.from_run_file(run_file, portfolio=policies)
    seconds, results = np.empty((rounds, 2)), [np.empty(0)] * 2
    for turn in range(rounds):
        for at, work in enumerate((lambda: valuation.project(book).best_estimate[COMPARED].to_numpy(), rival)):
            start = time.perf_counter()
            results[at] = work()
            seconds[turn, at] = time.perf_counter() - start
    np.testing.assert_allclose(*results, rtol=1e-9, atol=1e-6)
    print(*np.median(seconds, axis=0))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), int(sys.argv[3]))
