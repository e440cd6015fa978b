"""From a function's arguments to checked contracts, through the same intake as a portfolio."""

import datetime as dt
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from valuation.core.arrays import Floats
from valuation.core.errors import InputError
from valuation.files.basis import Basis, as_bases, loaded
from valuation.intake.findings import Findings
from valuation.intake.frames import FrameSheet
from valuation.mortality.bases import Bases
from valuation.portfolio.dates import as_date, calendar
from valuation.portfolio.reader import Layout, Reader
from valuation.reserves.contracts import Contracts
from valuation.reserves.reserves import Valuation, value_policies

Shape = str | Callable[[int], float]


def arguments(**given: Any) -> pd.DataFrame:
    """Numbers and arrays, broadcast against each other, as the first columns of a result."""
    given = {name: value for name, value in given.items() if value is not None}
    try:
        return pd.DataFrame(dict(zip(given, map(np.ravel, np.broadcast_arrays(*given.values())), strict=True)))
    except ValueError:
        raise InputError(f"The arrays among {', '.join(given)} must have one length.") from None


def value_frame(policies: pd.DataFrame, bases: Bases, date: dt.date | str | None) -> Valuation:
    """All the rows valued, or an error. The id, the sum insured and the duration may be left out."""
    defaults = {"policy_id": np.arange(len(policies)), "sum_insured": 1.0, "product": "endowment"}
    defaults |= {} if "issue_date" in policies else {"duration": 0}
    sheet = FrameSheet(policies.assign(**{k: v for k, v in defaults.items() if k not in policies}), "arguments")
    reader = Reader(sheet, Layout(), bases)
    chunk = next(sheet.chunks(0, list(reader.headers.values()), len(policies)))
    findings = Findings(chunk, "row")
    policies = reader.policies(reader.fields(chunk, findings))
    valued = value_policies(policies, bases, None if date is None else calendar(as_date(date), "actual"), findings)
    if len(valued.rows) < len(policies):
        raise InputError("\n".join(findings.errors.lines()) or "The policy is not in force on that date.")
    return valued


def valued_for(
    basis: Basis, policies: pd.DataFrame, key: str | None, shape: Shape = "level", dated: bool = False
) -> Valuation:
    """The policies valued on a basis that the papers' formulas can take, which is also their premium basis."""
    if not isinstance(basis, Basis):
        raise InputError("The first argument must be a valuation.Basis.")
    if not dated and any(each.improves for each in loaded(basis).mortality.values()):
        raise InputError("This formula is for a static table. Build a Basis on basis.cohort_table(birth_year).")
    loaded(basis).one(key, 2000)
    if not (np.ptp(basis.interest) == 0 and basis.death_timing == "year_end") or basis.interest_column:
        raise InputError("This formula is for one rate of interest, and claims paid at the end of the year.")
    if callable(shape):
        basis, shape = basis.replace(rating_shapes={"given": shape}), "given"
    bases = as_bases(basis.replace(premium_basis=None) if basis.premium_basis else basis)
    policies = policies.assign(
        extra_mortality_shape=shape, **{basis.table_key: key or next(iter(loaded(basis).mortality))}
    )
    return value_frame(policies, bases, "2200-01-01" if dated else None)


def contracts_for(
    basis: Basis, policies: pd.DataFrame, key: str | None, shape: Shape = "level", dated: bool = False
) -> tuple[Contracts, Bases]:
    """A contract a row. With `dated`, the column `year` is each life's calendar year at issue."""
    valued = valued_for(basis, policies, key, shape, dated)
    contracts = valued.each_contract()
    return contracts.replace(year=policies["year"].to_numpy(np.int16)) if dated else contracts, valued.bases


def beside(inputs: pd.DataFrame, value: Floats, exact: Floats, **more: Any) -> pd.DataFrame:
    return inputs.assign(**more, value=value, exact=exact, error=value - exact)
