"""What differs on Windows, as far as it can be simulated."""

import sys

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pytest
import typer
from books import T, frame, random_policies, run_file

from valuation import Basis, value
from valuation.report.terminal import typed


def test_a_quoted_glob_is_not_expanded(cli, tmp_path, monkeypatch):
    pd.DataFrame(random_policies(1, 3)).to_csv(tmp_path / "a.csv", index=False)
    call, given = typer.Typer.__call__, {}
    monkeypatch.setattr(typer.Typer, "__call__", lambda app, **options: (given.update(options), call(app, **options)))
    assert cli("check", run_file(tmp_path, "none.csv"), "--portfolio", tmp_path / "*.csv").status == 0
    assert given["windows_expand_args"] is False


@pytest.mark.parametrize(
    ("platform", "path", "shown"),
    [
        ("win32", r"demo\run.toml", r"demo\run.toml"),
        ("win32", r"C:\Q3 & Q4\run.toml", r'"C:\Q3 & Q4\run.toml"'),
        ("linux", "Q3 & Q4/run.toml", "'Q3 & Q4/run.toml'"),
    ],
)
def test_hints_are_quoted_for_the_shell(monkeypatch, platform, path, shown):
    monkeypatch.setattr(sys, "platform", platform)
    assert typed(path) == shown


def test_time_zones_where_pyarrow_has_none(monkeypatch):
    def no_database(_):
        raise pa.ArrowInvalid("Cannot locate timezone")

    monkeypatch.setattr(pc, "local_timestamp", no_database)
    policy = frame(issue_age=60, term=3, issue_date=pd.Timestamp("2025-10-01", tz="Pacific/Auckland"))
    result = value(policy, Basis(T, 0.25), "2026-09-30")
    assert (result.duration[0], result.year_fraction[0]) == (0, 1)
