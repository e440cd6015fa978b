"""The auditor's workbook, recalculated by LibreOffice."""

import shutil
import subprocess

import openpyxl
import oracle
import pandas as pd
import pytest
from books import DATE, PRODUCTS, random_policies, swiss
from pytest import approx

from valuation import Basis, Book, InputError, explain

KEYS = {
    "net": swiss(),
    "zillmer": swiss(zillmer={"rate": 0.02, "base": "premium_sum"}, admin_cost=0.002, floor="zero"),
    "preliminary": swiss(preliminary_term=True, rating_on="force"),
    "repriced": swiss(interest=0.01, premium_basis="net", zillmer={"rate": 0.03}, admin_cost=0.001),
}
BASES = {name: Basis(**keys) for name, keys in KEYS.items()}


def cells(path, **options):
    return {row[0]: row[1] for row in openpyxl.load_workbook(path, **options)["Reserve"].values}


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_libreoffice_rebuilds_the_reserve(tmp_path):
    policies = [p for product in PRODUCTS for p in random_policies(product, 4, products=[product])]
    policies += random_policies(81, 12, rated=True, products=["endowment", "term", "annuity"])
    policies = [policy | {"basis": list(KEYS)[number % 4]} for number, policy in enumerate(policies)]
    assert any("extra_refund" in policy for policy in policies)
    book, engine = Book(pd.DataFrame(policies), BASES, DATE), {}
    for policy in policies:
        name = policy["policy_id"]
        engine[name] = explain(book, name, xlsx=tmp_path / f"{name}.xlsx").manifest["totals"]["reserve"]

    # The formulas are live: with no deaths, a pure endowment's premium is that of a savings plan.
    edited = openpyxl.load_workbook(tmp_path / "pure_endowment-0000.xlsx")
    for (cell,) in edited["Years"].iter_rows(min_row=7, min_col=3, max_col=3):
        cell.value = 0
    edited.save(tmp_path / "edited.xlsx")

    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", tmp_path / "calculated"]
    subprocess.run([*command, *tmp_path.glob("*.xlsx")], check=True, capture_output=True, timeout=240)
    for policy in policies:
        found = cells(tmp_path / "calculated" / f"{policy['policy_id']}.xlsx", data_only=True)["reserve"]
        basis = KEYS[policy["basis"]]
        assert found == approx(engine[policy["policy_id"]], abs=1e-6, rel=0), policy
        assert found == approx(
            oracle.value(policy, basis, DATE, KEYS.get(basis.get("premium_basis")))["reserve"], abs=1e-6
        )
    saver = policies[8]
    annuity = sum(1.025**-k for k in range(saver.get("premium_term", saver["term"])))
    premium = cells(tmp_path / "calculated" / "edited.xlsx", data_only=True)["net_premium"]
    assert premium == approx(saver["sum_insured"] * 1.025 ** -saver["term"] / annuity)


def test_the_workbook_holds_formulas_and_overwrites_nothing(tmp_path):
    book, path = Book(pd.DataFrame(random_policies(82, 1)), BASES["net"], DATE), tmp_path / "policy.xlsx"
    explain(book, "82-0000", xlsx=path)
    assert cells(path)["reserve"].startswith("=")
    with pytest.raises(InputError, match="exists already"):
        explain(book, "82-0000", xlsx=path)
