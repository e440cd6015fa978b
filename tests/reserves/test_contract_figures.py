"""Contracts and statutory bases against other software's figures. See tests/figures/README.md."""

import json
from pathlib import Path

import oracle
import pandas as pd
import pytest
from books import swiss
from contracts import OWN_PRODUCTS

from valuation import Basis, value

FOLDER = Path(__file__).parents[1] / "figures" / "contracts"
FILES = ["annuities", "costs", "own-products", "premium-refund", "statutory", "two-lives", "varying-benefits"]


def by_kernel(policies, keys):
    return value(policies, Basis(**keys), products=OWN_PRODUCTS)


def by_summation(policies, keys):
    rows = [{name: cell for name, cell in row.items() if not pd.isna(cell)} for row in policies.to_dict("records")]
    return pd.DataFrame([oracle.value(row, keys, products=OWN_PRODUCTS) for row in rows], policies.index)


@pytest.mark.parametrize("method", [by_kernel, by_summation])
@pytest.mark.parametrize("name", FILES)
def test_every_figure(name, method):
    figures = pd.read_csv(FOLDER / f"{name}.csv")
    wanted = figures.filter(like="want_")
    policies = figures.drop(columns=[*wanted, "contract", "basis_keys", "source"]).convert_dtypes()
    policies["policy_id"] = [f"line {row + 2}" for row in figures.index]
    groups = policies.groupby(figures.basis_keys)
    found = pd.concat(method(rows, swiss(**json.loads(keys))) for keys, rows in groups).sort_index()
    for column, want in wanted.items():
        got = found[column.removeprefix("want_")]
        wrong = want.notna() & ~((got - want).abs() <= 1e-8 * figures.sum_insured)
        assert not wrong.any(), policies.assign(found=got, want=want)[wrong].to_string()
