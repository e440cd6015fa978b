"""A draft is right, or it does not run."""

import re
import shutil
import tomllib
from pathlib import Path

import pytest
from books import DATE, frame, run_file, swiss

from valuation import Basis, InputError, draft_run_file, run, value

DATA = Path(__file__).parents[2] / "data"


def draft(folder, text):
    (folder / "book.csv").write_text(text, encoding="utf-8")
    return draft_run_file(folder / "book.csv", folder=folder)


def with_basis(text):
    return re.sub(r"# (table|interest|close)", r"\1", text).replace("2717", "34024").replace("2716", "34023")


def test_first_steps(tmp_path):
    """The manual's: the draft of the sample extract, with its questions answered, is the sample run file."""
    folder = shutil.copytree(DATA, tmp_path / "data", ignore=shutil.ignore_patterns("out*"))
    path, text = folder / "draft.toml", with_basis(draft_run_file(folder / "synthetic_extract.csv", folder=folder))
    path.write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=r"(?s)2 TODOs left.*codes.product. K1.*Risikozuschlag"):
        run(path)
    text = re.sub(r"K1 = .*", 'K1 = "endowment"', re.sub(r".*TODO.*Risikozuschlag.*\n", "", text))
    path.write_text(re.sub(r"(\[columns\].*)", r'\1\nextra_mortality = "Risikozuschlag"', text), encoding="utf-8")
    by_hand = frame(
        {"birth_date": "1971-04-12", "issue_date": "2001-07-01", "term": 30, "sum_insured": 100_000, "sex": "M"},
        {"birth_date": "1980-11-03", "issue_date": "2004-03-01", "term": 25, "sum_insured": 42_500, "sex": "F"},
        {"birth_date": "1985-06-21", "issue_date": "2020-01-01", "term": 25, "sum_insured": 150_000, "sex": "M"},
    ).assign(
        product=["endowment", "endowment", "term"],
        status=[None, "paid_up", None],
        premium_term=[30, 25, 20],
        premium_frequency=[1, 1, 12],
        extra_mortality=[0, 0, 0.5],
    )
    due = value(by_hand, Basis({"M": "soa:34024", "F": "soa:34023"}, 0.025), "2026-09-30").reserve.tolist()
    for each in (path, folder / "extract.toml"):
        result = run(each, report=False)
        assert result.reserves.reserve.tolist() == pytest.approx(due, rel=1e-12) and result.warnings == []


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "POL_NO,PROD_CD,ENTRY_AGE,DUR_MTHS,TERM_M,SA_000,MTHLY_PREM,PREM_MODE,NO_OF_POLS,MORT_MULT\n"
            "1,Whole Life,40,30,9999,50,20,M,3,100\n2,Term 20,41,31,240,75,30,A,1,150\n",
            {
                "columns": "policy_id product issue_age duration_months term sum_insured gross_premium "
                "premium_frequency policy_count mortality_multiple",
                "scale": {"term": "1/12", "sum_insured": 1000, "gross_premium": 12, "mortality_multiple": 0.01},
                "codes": {
                    "product": {"Term 20": "term"},
                    "term": {"9999": ""},
                    "premium_frequency": {"A": "1", "M": "12"},
                },
            },
        ),
        (
            "N° de contrat;Produit;État du contrat;Date de naissance;Date d'effet;"
            "Durée (ans);Capital assuré;Fractionnement\n"
            "1;Mixte;En cours;13/01/1970;14/02/2010;25;50 000,00;Mensuel\n2;?;Racheté;;;7;;x\n",
            {
                "columns": "policy_id product status birth_date issue_date term sum_insured premium_frequency",
                "scale": {},
                "codes": {"product": {"Mixte": "endowment"}},
            },
        ),
        (
            "VSNR;Erreichtes Alter;Monatsrente;Zahlweise\n1;70;800;12\n",
            {
                "columns": "policy_id attained_age sum_insured annuity_frequency",
                "scale": {"sum_insured": 12},
                "defaults": {"product": "annuity"},
            },
        ),
    ],
)
def test_guesses(tmp_path, text, expected):
    drafted = draft(tmp_path, text)
    keys, headers = tomllib.loads(drafted), re.split("[,;]", text.splitlines()[0])
    assert keys["columns"] == dict(zip(expected.pop("columns").split(), headers, strict=True))
    assert {name: keys[name] for name in expected} == expected
    assert all("# guess" in line for line in drafted.partition("[columns]")[2].splitlines() if re.match(r"\w", line))
    (tmp_path / "run.toml").write_text(with_basis(drafted), encoding="utf-8")
    assert run(tmp_path / "run.toml", report=False).manifest["rows"]["valued"] >= 1


@pytest.mark.parametrize(
    ("changes", "question"),
    [
        ({"status": "ST9"}, r"codes.status. ST9"),
        ({"product": "Decreasing term"}, "codes.product"),
        ({"term": 120}, "months"),
        ({"term": 65}, "an age"),
        ({"benefit_growth": 0.2}, "per cent"),
        ({"Nombre de têtes": 2}, "second life"),
        ({"sum_insured": 50}, "thousands"),
        ({"Zahlweise": 3}, "months between"),
        ({"Dynamik_Kz": "J"}, "Dynamik"),
        ({"term": None, "Restlaufzeit": 12}, "Restlaufzeit"),
        ({"issue_age": None, "Alter": 40}, "Alter"),
        ({"issue_date": "01/02/2015"}, "date_order"),
        ({"issue_date": 20000}, "date_origin"),
    ],
)
def test_what_cannot_be_known_stops_the_run(tmp_path, changes, question):
    book = frame({"issue_age": 30, "term": 25, "issue_date": "2015-03-01"} | changes).dropna(axis=1)
    (tmp_path / "run.toml").write_text(with_basis(draft(tmp_path, book.to_csv(index=False))), encoding="utf-8")
    with pytest.raises(InputError, match=f"(?s)TODOs? left.*{question}"):
        run(tmp_path / "run.toml")


def test_the_word_todo_alone_is_no_open_question(tmp_path):
    book = frame({"issue_age": 30, "term": 25, "duration": 3, "sex": "M"})
    book.assign(product="TODO").to_csv(tmp_path / "book.csv", index=False)
    path = run_file(tmp_path, "book.csv", 'codes.product.TODO = "endowment"  # TODO: a product')
    assert run(path, report=False).reserves.reserve.tolist() == value(book, Basis(**swiss()), DATE).reserve.tolist()
