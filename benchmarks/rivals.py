"""The plain endowment book valued by hand in other tools. `python -m benchmarks.rivals TOOL BOOK RESULTS`.

Each does the least that gives the same result columns: it works out the dates once for each distinct issue date, and
the unit values once for each sex, age, term and duration, and joins them on. None checks its input, looks for
duplicate ids, totals or hashes anything. Each reads its commutation columns from a file beside the book.
"""

import datetime as dt
import math
import sys
from pathlib import Path

DATE, INTEREST = dt.date(2026, 9, 30), 0.025
D = INTEREST / (1 + INTEREST)
ZEROS = ["extra_premium", "extra_reserve", "zillmer_adjustment", "admin_reserve", "floor_adjustment"]
ZEROS += ["bonus_reserve", "deficiency_reserve", "interest_reserve"]
EMPTY = ["tariff_surrender_value", "paid_up_sum"]
COLUMNS = ["policy_id", "duration", "year_fraction", "net_premium", "terminal_reserve", "unearned_premium"]
COLUMNS += ["net_reserve", *ZEROS, "reserve", "tariff_premium", *EMPTY]


def position(issue: dt.date) -> tuple[int, float]:
    def anniversary(years: int) -> dt.date:
        try:
            return issue.replace(year=issue.year + years)
        except ValueError:
            return dt.date(issue.year + years, 2, 28)

    t = DATE.year - issue.year
    t -= anniversary(t) > DATE
    return t, ((DATE - anniversary(t)).days + 1) / (anniversary(t + 1) - anniversary(t)).days


def with_pandas(book: Path, columns: Path, results: Path) -> None:
    import pandas as pd

    policies, table = pd.read_parquet(book), pd.read_parquet(columns)
    days = pd.DataFrame({"issue_date": policies.issue_date.unique()})
    days[["duration", "year_fraction"]] = [position(day.date()) for day in days.issue_date]
    policies = policies.merge(days.astype({"duration": int}), how="left")
    cells = policies[["sex", "issue_age", "term", "duration"]].drop_duplicates(ignore_index=True)

    def at(years: "pd.Series | int") -> pd.DataFrame:
        return cells[["sex"]].assign(age=cells.issue_age + years).merge(table, how="left")

    a0, a1, a2 = ((at(t).Nx - at(cells.term).Nx) / at(t).Dx for t in (0, cells.duration, cells.duration + 1))
    p = policies.merge(cells.assign(premium=1 / a0 - D, start=1 - a1 / a0, end=1 - a2 / a0), how="left")
    p["net_premium"], p["terminal_reserve"] = p.sum_insured * p.premium, p.sum_insured * p.start
    p["unearned_premium"] = (1 - p.year_fraction) * p.net_premium
    p["reserve"] = p.terminal_reserve + p.year_fraction * p.sum_insured * (p.end - p.start) + p.unearned_premium
    p = p.assign(net_reserve=p.reserve, tariff_premium=p.net_premium, **dict.fromkeys(EMPTY, math.nan))
    p.assign(**dict.fromkeys(ZEROS, 0.0))[COLUMNS].to_parquet(results, index=False)


def with_duckdb(book: Path, columns: Path, results: Path) -> None:
    import duckdb

    zeros = ", ".join(f"0::double as {name}" for name in ZEROS)
    empty = ", ".join(f"'nan'::double as {name}" for name in EMPTY)
    duckdb.sql(f"""
        create view policies as from '{book}';
        create table c as from '{columns}';
        create table days as
            with issues as (select distinct issue_date, issue_date::date as day from policies),
            years as (select *, {DATE.year} - year(day) as y from issues),
            whole as (select *, y - (day + to_years(y::int) > date '{DATE}')::int as t from years),
            ends as (select *, (day + to_years(t::int))::date as a, (day + to_years(t::int + 1))::date as b from whole)
            select issue_date, t as duration, (date '{DATE}' - a + 1) / (b - a) as year_fraction from ends;
        create table units as
            with annuities as (
                select x.sex, x.age as issue_age, s.age - x.age as term, t.age - x.age as duration,
                    (x.Nx - s.Nx) / x.Dx as a0, (t.Nx - s.Nx) / t.Dx as a1, (u.Nx - s.Nx) / u.Dx as a2
                from c x join c s on s.sex = x.sex and s.age - x.age between 10 and 35 and x.age between 18 and 60
                join c t on t.sex = x.sex and t.age between x.age and s.age - 1
                join c u on u.sex = x.sex and u.age = t.age + 1)
            select sex, issue_age, term, duration, 1 / a0 - {D} as premium, 1 - a1 / a0 as v, 1 - a2 / a0 as w
            from annuities;
        copy (
            select policy_id, duration, year_fraction, sum_insured * premium as net_premium,
                sum_insured * v as terminal_reserve, (1 - year_fraction) * net_premium as unearned_premium,
                sum_insured * (v + year_fraction * (w - v)) + unearned_premium as net_reserve, {zeros},
                net_reserve as reserve, net_premium as tariff_premium, {empty}
            from policies join days using (issue_date) join units using (sex, issue_age, term, duration)
        ) to '{results}' (format parquet)
    """)


def with_polars(book: Path, columns: Path, results: Path) -> None:
    import polars as pl

    policies, table, c = pl.scan_parquet(book), pl.read_parquet(columns), pl.col
    issues = policies.select(c.issue_date.unique()).collect()
    rows = [position(day.date()) for day in issues["issue_date"]]
    days = issues.hstack(pl.DataFrame(rows, ["duration", "year_fraction"], orient="row"))
    grid = [(sex, x, n, t) for sex in "MF" for x in range(18, 61) for n in range(10, 36) for t in range(n)]
    keys = ["sex", "issue_age", "term", "duration"]
    cells = pl.DataFrame(grid, keys, orient="row")

    def at(years: "pl.Expr | int") -> pl.DataFrame:
        ages = cells.select("sex", age=c.issue_age + years)
        return ages.join(table, ["sex", "age"], "left", maintain_order="left")

    a0, a1, a2 = ((at(t)["Nx"] - at(c.term)["Nx"]) / at(t)["Dx"] for t in (0, c.duration, c.duration + 1))
    units = cells.with_columns(premium=1 / a0 - D, start=1 - a1 / a0, end=1 - a2 / a0)
    unearned = (1 - c.year_fraction) * c.sum_insured * c.premium
    reserve = c.sum_insured * (c.start + c.year_fraction * (c.end - c.start)) + unearned
    (
        policies.join(days.lazy(), "issue_date", "left", maintain_order="left")
        .join(units.lazy(), keys, "left", maintain_order="left")
        .with_columns(
            net_premium=c.sum_insured * c.premium,
            terminal_reserve=c.sum_insured * c.start,
            unearned_premium=unearned,
            net_reserve=reserve,
            reserve=reserve,
            tariff_premium=c.sum_insured * c.premium,
            **dict.fromkeys(ZEROS, 0.0),
            **dict.fromkeys(EMPTY, math.nan),
        )
        .select(COLUMNS)
        .sink_parquet(results, compression="snappy")
    )


def write_columns(path: Path) -> None:
    """Commutation columns from the raw rates, so that the rivals owe nothing to the kernel."""
    import pandas as pd

    import valuation
    from benchmarks.books import TABLES

    frames = []
    for sex, spec in TABLES.items():
        table = valuation.load_table(spec)
        discounted = ((1 - table.qx) / (1 + INTEREST)).cumprod().shift(fill_value=1.0)
        frames.append(table[["age"]].assign(sex=sex, Dx=discounted, Nx=discounted[::-1].cumsum()))
    pd.concat(frames).to_parquet(path, index=False)


def require_equal(ours: Path, theirs: Path) -> None:
    import pandas as pd

    one, other = (pd.read_parquet(path).sort_values("policy_id", ignore_index=True) for path in (ours, theirs))
    gap = (one[COLUMNS[1:-2]] - other[COLUMNS[1:-2]]).abs().max(axis=None, skipna=False)
    if not (one.policy_id.equals(other.policy_id) and gap < 1e-6):
        raise SystemExit(f"{theirs.name} differs from our reserves by {gap}.")


if __name__ == "__main__":
    tool, first, second = sys.argv[1], Path(sys.argv[2]), Path(sys.argv[-1])
    if tool == "columns":
        write_columns(first.with_name("columns.parquet"))
    elif tool == "check":
        require_equal(first, second)
    else:
        tools = {"pandas": with_pandas, "DuckDB": with_duckdb, "Polars": with_polars}
        tools[tool](first, first.with_name("columns.parquet"), second)
