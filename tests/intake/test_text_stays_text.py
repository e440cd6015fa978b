"""Ids and labels are never markup or formulas."""

import base64
import re

import openpyxl
import pandas as pd
from books import frame, run_file

LABELS = ["<b>x</b>", "=1+1", "@SUM(A1)", "[red]$\\frac{$[/", "-2+3", "a\x1b[2Jb"]
SHARED = {"issue_age": 30, "term": 20, "duration": 5, "sex": "M", "booked_reserve": 1.0}


def test_reports_csv_and_the_terminal(cli, tmp_path):
    policies = frame(*({"policy_id": label, "region": label} for label in LABELS), **SHARED)
    path = run_file(tmp_path, policies, 'summary_by = ["region"]')
    assert cli("run", path).status == 0 and cli("reconcile", path).status == 1
    for report in ("out/report.html", "out/reconcile/report.html"):
        html = (tmp_path / report).read_text()
        assert "<b>" not in html and "&lt;b&gt;x" in html
    regions = set(pd.read_csv(tmp_path / "out/summary.csv").region)
    assert {"'=1+1", "'@SUM(A1)", "'-2+3", "<b>x</b>"} <= regions
    assert pd.read_parquet(tmp_path / "out/reserves.parquet").policy_id.tolist() == LABELS
    assert LABELS[3] in cli("explain", path, LABELS[3]).out
    assert "\x1b" not in cli("explain", path, LABELS[5]).out

    assert cli("run", run_file(tmp_path, policies.assign(product=LABELS)), "--skip-invalid").status == 0
    assert "'=1+1" in pd.read_csv(tmp_path / "out/excluded.csv").policy_id.tolist()


def test_charts_and_workbooks(cli, tmp_path):
    path = run_file(tmp_path, frame(policy_id="=$\\frac{$<b>", **SHARED))
    assert cli("basis-change", path, path).status == 0
    charts = re.findall(r'base64,([^"]*)', (tmp_path / "out/basis-change/report.html").read_text())
    assert b"=$\\frac{$&lt;b&gt;" in base64.b64decode(charts[-1])
    assert cli("explain", path, "=$\\frac{$<b>", "--xlsx", tmp_path / "policy.xlsx").status == 0
    title = openpyxl.load_workbook(tmp_path / "policy.xlsx")["Reserve"]["A1"]
    assert title.data_type == "s" and title.value.endswith("<b>")
