"""The contract columns together with codes, scales, defaults, exits and drafts."""

import tomllib

import pandas as pd
import pytest
from books import DATE, frame, swiss

from valuation import Basis, Book, InputError, draft_run_file, run

BASIS = Basis(**swiss(interest=0.025))
ANNUITY = {"product": "annuity", "sex": "M", "issue_age": 65, "issue_date": "2021-04-01", "term": None}
ENDOWMENT = {"product": "endowment", "sex": "M", "issue_age": 40, "issue_date": "2021-04-01", "term": 20}
COUPLE = ANNUITY | {"issue_age_2": 60, "sex_2": "F", "survivor_share": 0.6}


def result(*rows, **keys):
    return run(Book(frame(*rows), BASIS, DATE, **keys))


def reserves(*rows, **keys):
    return pytest.approx(result(*rows, **keys).reserves.reserve.tolist(), rel=1e-12)


def test_none_alive_is_a_word_in_any_case_and_beside_a_default():
    rows = [ANNUITY | {"guarantee_years": 10, "alive": word} for word in ("none", "NONE", "None")]
    found = result(*rows, defaults={"alive": "both"})
    assert found.reserves.reserve.nunique() == 1 and found.reserves.reserve[:1].tolist() == reserves(rows[0])
    assert len(found.warnings) == 1 and '"None" is taken to say' in found.warnings[0]


def test_the_second_life_takes_the_codes_and_scale_of_the_first():
    """In Spanish, M is a woman."""
    theirs = COUPLE | {"sex": "H", "sex_2": "M", "extra_mortality": 10, "extra_mortality_2": 5}
    found = result(theirs, codes={"sex": {"H": "M", "M": "F"}}, scale={"extra_mortality": 0.01})
    ours = COUPLE | {"extra_mortality": 0.1, "extra_mortality_2": 0.05}
    assert found.reserves.reserve.tolist() == reserves(ours)


def test_a_scale_by_header_is_for_all_that_is_read_from_it():
    columns = {"benefit_growth": "Dyn", "premium_growth": "Dyn"}
    found = result(ENDOWMENT | {"Dyn": 0.2}, columns=columns, scale={"Dyn": 0.01})
    assert found.reserves.reserve.tolist() == reserves(ENDOWMENT | dict.fromkeys(columns, 0.002))


@pytest.mark.parametrize(
    ("row", "keys", "warning"),
    [
        (ENDOWMENT | {"bonus_sum": 8}, {"scale": {"sum_insured": 1000}}, "but not bonus_sum"),
        (ENDOWMENT | {"bonus_sum": 8}, {"scale": {"sum_insured": 1000, "bonus_sum": 1}}, None),
        (ANNUITY | {"guarantee_years": 60}, {}, "counts months"),
        (COUPLE | {"issue_age_2": 0}, {}, "newborn"),
        (COUPLE | {"status": "dead"}, {}, "may still have to be paid"),
        (COUPLE | {"status": "dead", "alive": "none"}, {}, None),
        (ANNUITY | {"status": "dead", "guarantee_years": 10}, {}, "may still have to be paid"),
        (ANNUITY | {"status": "dead", "guarantee_years": 2}, {}, None),
        (ENDOWMENT | {"status": "dead", "product": "fixed_term"}, {}, "may still have to be paid"),
        (ENDOWMENT | {"status": "dead", "guarantee_years": "x", "issue_date": "?"}, {}, None),
    ],
)
def test_what_is_probably_meant_otherwise_gets_a_warning(row, keys, warning):
    found = result(row, ENDOWMENT, **keys).warnings
    assert [warning in text for text in found] == ([True] if warning else [])


def test_totals_by_a_column_that_has_one_of_our_names():
    bands = result(ENDOWMENT | {"attained_age": "41-50"}, summary_by=["attained_age"])
    assert bands.summary.attained_age.tolist() == ["41-50"]
    with pytest.raises(InputError, match="their_lives"):
        result(ENDOWMENT | {"lives": 1}, unused_columns=["lives"], summary_by=["lives"])
    renamed = result(ENDOWMENT | {"lives": 1}, columns={"their_lives": "lives"}, summary_by=["their_lives"])
    assert renamed.summary.their_lives.tolist() == ["1"]


def test_a_draft_looks_at_every_file(tmp_path):
    frame(ENDOWMENT | {"Dynamik_Kz": "N"}).to_csv(tmp_path / "a.csv", index=False)
    frame(ENDOWMENT | {"Dynamik_Kz": "J", "product": "K7"}).to_csv(tmp_path / "b.csv", index=False)
    keys = tomllib.loads(draft_run_file(tmp_path))
    assert "TODO" in keys["unused_columns"][0] and "TODO" in keys["codes"]["product"]["K7"]


def test_a_draft_asks_where_a_name_or_a_number_says_more(tmp_path):
    plans = ["Deferred annuity", "Single premium endowment", "Whole life 20 pay", "Unit-linked endowment", "Zeitrente"]
    book = pd.concat(frame(ANNUITY | {"product": plan, "GTEE_PERIOD": 12 * n}) for n, plan in enumerate(plans))
    book.to_csv(tmp_path / "book.csv", index=False)
    keys = tomllib.loads(draft_run_file(tmp_path / "book.csv"))
    assert all("TODO" in keys["codes"]["product"][plan] for plan in plans)
    assert "months" in keys["scale"]["guarantee_years"]["TODO"]
