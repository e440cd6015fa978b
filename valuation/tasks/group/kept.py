"""The policies that are kept one by one: a clean portfolio that can be moved to a later date."""

import datetime as dt

import numpy as np
import pyarrow as pa

from valuation.core.arrays import Array, Ints
from valuation.mortality.ratings import BASIS_RATE
from valuation.portfolio.dates import whole_months
from valuation.products.benefits import growing
from valuation.reserves.batch import Batch
from valuation.tasks.group.quarters import quarter_of


def _with(table: pa.Table, name: str, values: Array, kind: pa.DataType) -> pa.Table:
    column = pa.array(values, from_pandas=True).cast(kind)
    return table.drop_columns([name] * (name in table.column_names)).append_column(name, column)


def _numbers(table: pa.Table, name: str) -> Array:
    if name not in table.column_names:
        return np.full(len(table), np.nan)
    column = table[name].cast(pa.int32()) if pa.types.is_date(table[name].type) else table[name]
    return column.cast(pa.float64()).to_numpy()


def clean_rows(batch: Batch, rows: Ints) -> pa.Table:
    """With the sum and the age at issue, in place of those of the year in progress."""
    valued, bases, r = batch.valued, batch.valued.bases, batch.policies.take(rows)
    table = batch.reader.table(batch.fields, batch.policies, rows)
    for name, stand_in, kind in (
        ("sum_insured", "current_sum_insured", pa.float64()),
        ("issue_age", "attained_age", pa.int64()),
    ):
        if stand_in in table.column_names:
            worked_back = valued.spread(getattr(valued.policies, name))[rows]
            given = np.where(np.isnan(given := _numbers(table, name)), _numbers(table, stand_in), given)
            values = np.where(np.isnan(worked_back), given, np.where(worked_back < 0, np.nan, worked_back))
            table = _with(table.drop_columns(stand_in), name, values, kind)
    named = bases.setting("interest_column")
    for name in {*named} & {*table.column_names}:
        rate = np.where(named.take(r.slot) == name, r.own_interest, r.premium_interest)
        table = _with(table, name, np.where(rate == BASIS_RATE, np.nan, rate), pa.float64())
    if bases.named and "basis" not in table.column_names:
        table = table.append_column("basis", r.column("basis", bases))
    if "duration" not in table.column_names and (r.duration >= 0).any():  # an annuity by its attained age alone
        table = table.append_column("duration", r.column("duration", bases))
    return table


def moved(table: pa.Table, start: dt.date, end: dt.date) -> pa.Table:
    """The same policies as an extract of the later date would state them."""
    issue, years, months = (_numbers(table, name) for name in ("issue_date", "duration", "duration_months"))
    has_date, passed = ~np.isnan(issue), 3 * (quarter_of(end) - quarter_of(start))
    months = np.where(has_date, np.nan, np.where(np.isnan(years), months, 12 * years))
    if "premium_growth" in table.column_names and "gross_premium" in table.column_names:
        issued = np.nan_to_num(issue).astype(np.intp)
        last = np.nan_to_num(_numbers(table, "premium_term"), nan=np.inf) - 1
        before, after = (
            np.where(has_date, whole_months(issued, (date - dt.date(1970, 1, 1)).days), months + ahead) // 12
            for date, ahead in ((start, 0), (end, passed))
        )
        factor = growing(after.clip(0, last), np.nan_to_num(_numbers(table, "premium_growth")), before.clip(0, last))
        table = _with(table, "gross_premium", _numbers(table, "gross_premium") * factor, pa.float64())
    if not passed or not {"duration", "duration_months"} & {*table.column_names}:
        return table
    table = table.drop_columns(["duration"] * ("duration" in table.column_names))
    return _with(table, "duration_months", months + passed, pa.int64())
