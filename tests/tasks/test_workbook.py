"""The auditor's workbook, recalculated by LibreOffice in one call."""

import shutil
import subprocess

import openpyxl
import oracle
import pandas as pd
import pytest
from books import DATE, PRODUCTS, T, frame, random_policies, swiss
from contracts import OWN_PRODUCTS, as_bases, random_bases, random_contracts, summed
from pytest import approx
from python_calamine import CalamineWorkbook

from valuation import Basis, Book, InputError, explain
from valuation.products.benefits import Annuity, AtMaturity, OnDeath
from valuation.products.catalogue import BUILT_IN, Product

KEYS = {
    "net": swiss(),
    "zillmer": swiss(zillmer={"rate": 0.02, "base": "premium_sum"}, admin_cost=0.002, floor="zero"),
    "preliminary": swiss(preliminary_term=True, rating_on="force"),
    "repriced": swiss(interest=0.01, premium_basis="net", zillmer={"rate": 0.03}, admin_cost=0.001),
    "own_rate": swiss(interest_column="rate", collection_cost=0.05, surrender_charge=0.1, floor="surrender_value"),
    **random_bases(11, 10),
}
BASES = as_bases(KEYS)
PLAIN = {"product": "endowment", "sum_insured": 1e5, "sex": "M", "issue_age": 40, "term": 20, "basis": "own_rate"}
EDITED = PLAIN | {"policy_id": "edited", "duration": 5, "benefit_shape": "loan", "loan_rate": 0.04, "bonus_sum": 900}
EDITS = {"loan_rate": 0.07, "benefit_growth": 0.02, "premium_growth": 0.03, "bonus_sum": 50, "policy_count": 3}
BY_HAND = {
    "counted": {"duration": 5, "rate": 0.01, "policy_count": 2.5},
    "both_refunds": {"duration": 5, "extra_mortality": 1, "extra_refund": True, "premium_refund": 0.5},
    "stopped": {"product": "annuity", "issue_age": 75, "annuity_frequency": 4, "issue_date": DATE.replace(2006, 12, 1)},
    "last_year": {"product": "whole_life", "term": None, "issue_age": 60, "issue_date": DATE.replace(1986, 2, 1)},
}


def features(policy):
    """Each column and key, and the value of those that name a way of working."""
    basis = KEYS[policy["basis"]]
    found = {(name, value if isinstance(value, str) else "") for name, value in (policy | basis).items()}
    found |= {("zillmer", str(basis.get("zillmer"))), ("stepped", isinstance(basis["interest"], list))}
    return {each for each in found if each[0] not in ("policy_id", "basis")}


def contracts():
    """A few random contracts that between them use every column and key."""
    offered, chosen = random_contracts(11, 300, bases=random_bases(11, 10), months=0.5, dated=0.7), []
    wanted = set().union(*map(features, offered))
    while wanted:
        chosen.append(max(offered, key=lambda policy: len(features(policy) & wanted)))
        wanted -= features(chosen[-1])
    return chosen


def classic():
    policies = [p for product in PRODUCTS for p in random_policies(product, 1, products=[product])]
    policies += random_policies(81, 6, rated=True, products=["endowment", "term", "annuity"])
    return [policy | {"basis": list(KEYS)[number % 4]} for number, policy in enumerate(policies)]


def cells(path, sheet="Reserve"):
    return {row[0]: row[1] for row in CalamineWorkbook.from_path(path).get_sheet_by_name(sheet).to_python()}


def gaps(path, due, policy):
    found = cells(path, "Check")
    assert {"reserve", "net_premium", "tariff_premium"} < found.keys()
    return oracle.differences(found, {name: due[name] for name in due.keys() & found.keys()}, policy)


@pytest.fixture(scope="module")
def calculated(tmp_path_factory):
    """The policies, and the folder of their recalculated workbooks."""
    if not shutil.which("soffice"):
        pytest.skip("needs LibreOffice")
    folder = tmp_path_factory.mktemp("workbooks")
    policies = [*classic(), *contracts(), *(PLAIN | row | {"policy_id": name} for name, row in BY_HAND.items())]
    policies = [{name: value for name, value in policy.items() if value is not None} for policy in policies]
    for policy in [*policies, EDITED]:
        names = [policy["basis"], KEYS[policy["basis"]].get("premium_basis")]
        bases = {name: BASES[name] for name in names if name}
        book = Book(
            pd.DataFrame([{"surrender_value": None, "rate": None} | policy]), bases, DATE, products=OWN_PRODUCTS
        )
        explain(book, policy["policy_id"], xlsx=folder / f"{policy['policy_id']}.xlsx")

    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(BUILT_IN, "income_plan", Product([Annuity(), OnDeath((5.0,)), AtMaturity(2.0)]))
        policy = frame(product="income_plan", issue_age=60, term=3, issue_date="2025-04-01", premium_term=1)
        explain(Book(policy, Basis(T, 0.25), DATE, day_count="30/360"), "P0", xlsx=folder / "seventh.xlsx")

    edited = openpyxl.load_workbook(folder / "edited.xlsx")
    for name, cell, _ in edited["Reserve"].rows:
        cell.value = EDITS.get(name.value, cell.value)
    edited["Years"]["D7"] = 0.04
    edited.save(folder / "edited.xlsx")
    edited = openpyxl.load_workbook(folder / "pure_endowment-0000.xlsx")
    for (cell,) in edited["Years"].iter_rows(min_row=7, min_col=3, max_col=3):
        cell.value = 0
    edited.save(folder / "no_deaths.xlsx")

    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "calculated"]
    subprocess.run([*command, *folder.glob("*.xlsx")], check=True, capture_output=True, timeout=300)
    return {policy["policy_id"]: policy for policy in policies}, folder / "calculated"


def test_libreoffice_rebuilds_every_result(calculated):
    policies, folder = calculated
    for name, policy in policies.items():
        assert cells(folder / f"{name}.xlsx")["difference"] == approx(0, abs=1e-6), policy
        assert not gaps(folder / f"{name}.xlsx", summed(policy, KEYS), policy), policy
    assert cells(folder / "stopped.xlsx")["straight_line"] < 0
    assert cells(folder / "both_refunds.xlsx")["refund"] > 0


def test_a_seventh_product_by_hand(calculated):
    last_year = 1000 + 0.8 * (0.5 * 5000 + 0.5 * 2000)
    opening = 1000 + 0.8 * (0.2 * 5000 + 0.8 * last_year)
    assert cells(calculated[1] / "seventh.xlsx")["reserve"] == approx((opening + last_year) / 2 - 500)


def test_the_formulas_are_live(calculated):
    policies, folder = calculated
    due = summed(EDITED | EDITS | {"rate": 0.04}, KEYS)
    assert not gaps(folder / "edited.xlsx", due, EDITED)
    # With no deaths, a pure endowment's premium is that of a savings plan.
    saver = policies["pure_endowment-0000"]
    annuity = sum(1.025**-k for k in range(saver.get("premium_term", saver["term"])))
    premium = cells(folder / "no_deaths.xlsx")["net_premium"]
    assert premium == approx(saver["sum_insured"] * 1.025 ** -saver["term"] / annuity)


def test_the_workbook_holds_formulas_and_overwrites_nothing(tmp_path):
    book, path = Book(pd.DataFrame(random_policies(82, 1)), BASES["net"], DATE), tmp_path / "policy.xlsx"
    explain(book, "82-0000", xlsx=path)
    assert {row[0]: row[1] for row in openpyxl.load_workbook(path)["Reserve"].values}["reserve"].startswith("=")
    with pytest.raises(InputError, match="exists already"):
        explain(book, "82-0000", xlsx=path)
