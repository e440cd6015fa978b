"""The run files to copy, in data/."""

import datetime as dt
import tomllib
from pathlib import Path

import oracle
import pandas as pd
import pytest
from books import DATE, table

import valuation

DATA = Path(__file__).parents[2] / "data"


@pytest.mark.parametrize("name", ["german", "swiss", "british", "us"])
def test_each_runs_without_a_warning_and_matches_direct_summation(name, tmp_path):
    result = valuation.run(DATA / f"{name}.toml", out=tmp_path, report=False)
    (keys,) = tomllib.loads((DATA / f"{name}.toml").read_text(encoding="utf-8"))["bases"].values()
    keys["table"] = {sex: table(spec) for sex, spec in keys["table"].items()}
    rows = pd.read_csv(
        DATA / "synthetic_contracts.csv", dtype={"term": "Int64"}, converters={"issue_date": dt.date.fromisoformat}
    )
    policies = [{column: cell for column, cell in row.items() if pd.notna(cell)} for row in rows.to_dict("records")]
    oracle.assert_agrees(result.reserves, policies, keys, DATE)
    assert result.warnings == []
