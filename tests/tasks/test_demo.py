"""The demo's quarter."""

import pandas as pd
from pytest import approx


def test_the_report_finds_the_one_difference_in_the_ledger(demo, cli, tmp_path):
    lists = ["--exits", demo / "synthetic_exits.csv", "--ledger", demo / "synthetic_ledger.csv"]
    done = cli("movement", demo / "previous.toml", demo / "run.toml", *lists, "--out", tmp_path)
    assert done.status == 1 and "Mortality profit" in done.out and "premium_basis" in done.err
    assert pd.read_csv(tmp_path / "ledger.csv").difference.tolist() == approx([0, 0, 25_000, 0, 0], abs=0.01)
    assert "surrenders by +25,000.00" in (tmp_path / "report.html").read_text()
    whole = pd.read_csv(tmp_path / "deaths.csv").iloc[-1]
    assert whole.deaths > 5 and whole.low < 1 < whole.high
    exits = pd.read_csv(demo / "synthetic_exits.csv")
    assert exits.date.between("2026-07-01", "2026-09-30").all() and (exits.amount >= 0).all()
