"""Exited rows, `[defaults]`, `[scale]` and `[control]`."""

import datetime as dt

import pandas as pd
import pytest
from books import DATE, frame, run_file, swiss

from valuation import Basis, Book, InputError, check, explain, run, value

BASIS = Basis(**swiss())
BOOK = frame({}, {}, {}, product="endowment", sum_insured=1500, issue_age=30, term=25, issue_date="2015-03-01", sex="M")
HEADER = "policy_id;product;status;sex;issue_age;issue_date;term;sum_insured;premium_frequency;Bonus"


def reserves(policies, **options):
    return value(policies, BASIS, DATE, **options).reserve.tolist()


def from_lines(folder, *lines, **options):
    (folder / "book.csv").write_text("\n".join([HEADER, *lines, ""]), encoding="utf-8")
    return run(Book(folder / "book.csv", BASIS, DATE, **options))


@pytest.mark.parametrize(
    ("reason", "words"),
    [
        ("lapsed", ["LAPSE", "Storno", "déchu"]),
        ("surrendered", ["Surrender", "Rückkauf", "RUECKKAUF", "Racheté", "rachete"]),
        ("dead", ["Death", "verstorben", "DECES"]),
        ("matured", ["Maturity", "abgelaufen", "Échu"]),
        ("cancelled", ["Canceled", "Not taken up", "widerrufen", "résilié"]),
    ],
)
def test_usual_statuses_need_no_codes(reason, words):
    statuses = ["Active", "en vigueur", "beitragsfrei", *words]
    found = value(pd.concat([BOOK[:1].assign(policy_id=word, status=word) for word in statuses]), BASIS, DATE)
    assert found.reason[3:].tolist() == [reason] * len(words)
    assert found.reserve[:3].tolist() == reserves(BOOK.assign(status=["in_force", "in_force", "paid_up"]))


@pytest.mark.parametrize("batch_size", [1, None])
def test_nothing_in_an_exited_row_need_be_valid(tmp_path, batch_size):
    exited = [
        "A;?;Lapsed;x;old;12/31/2001;0;2,000.50;7;9",
        ";;dead;;;;;;;",
        ";;dead;;;;;-1;;",
        "1e+05;term;surrendered;M;30;42000;1.5;USD 3;12;",
    ]
    live = ["A;endowment;;M;30;01/03/2015;25;1.500;;", "B;endowment;aktiv;M;30;13/03/2015;25;1.500,00;;0"]
    result = from_lines(tmp_path, *exited, *live, batch_size=batch_size)
    assert result.reserves.reserve.tolist() == reserves(BOOK[:2].assign(issue_date=["2015-03-01", "2015-03-13"]))
    assert result.excluded.reason.tolist() == ["lapsed", "dead", "dead", "surrendered"] and result.warnings == []


def test_live_duplicates_are_still_found():
    book = BOOK.assign(policy_id="A", status=["active", "dead", "active"])
    assert value(book, BASIS, DATE, skip_invalid=True).reason.str[:7].tolist() == ["invalid", "dead", "invalid"]


def test_a_status_mapped_to_nothing_warns():
    result = run(Book(BOOK.assign(status="Lapsed"), BASIS, DATE, codes={"status": {"Lapsed": ""}}))
    assert 'maps "Lapsed" to ""' in result.warnings[0]


def test_the_terminal_counts_rows_by_cause(cli, tmp_path):
    BOOK.assign(status=["active", "dead", "lapsed"]).to_csv(tmp_path / "book.csv", index=False)
    for command in ("check", "run"):
        assert "1 lapsed, 1 dead" in cli(command, run_file(tmp_path, "book.csv")).out


def test_defaults_fill_absent_columns_and_empty_cells():
    theirs = BOOK.drop(columns=["product", "issue_date", "sex"]).assign(term=[None, 20, "NA"], extra_mortality=None)
    defaults = {"product": "term", "issue_date": dt.date(2015, 3, 1), "sex": "F", "term": 30, "extra_mortality": "50%"}
    ours = BOOK.assign(product="term", sex="F", term=[30, 20, 30], extra_mortality=0.5)
    assert reserves(theirs, defaults=defaults) == reserves(ours)


def test_a_default_gives_way_to_what_the_row_says_in_another_column():
    theirs = BOOK.drop(columns="term").assign(maturity_date=["2035-03-01", None, None], mortality_multiple=[None, 3, 1])
    ours = BOOK.assign(term=[20, 30, 30], extra_mortality=[0.5, 2, 0])
    assert reserves(theirs, defaults={"term": 30, "extra_mortality": 0.5}) == reserves(ours)


@pytest.mark.parametrize("twelfth", ["1/12", 1 / 12])
def test_only_a_bare_number_is_scaled(twelfth):
    theirs = BOOK.assign(term=[348, 9999, 300], sum_insured=[1.5, None, 0.25], extra_mortality=["50", "50%", "B"])
    keys = {
        "scale": {"term": twelfth, "sum_insured": 1000, "extra_mortality": 0.01},
        "codes": {"term": {9999: 60}, "extra_mortality": {"B": 2}},
        "defaults": {"sum_insured": 700},
    }
    ours = BOOK.assign(term=[29, 60, 25], sum_insured=[1500, 700, 250], extra_mortality=[0.5, 0.5, 2])
    assert reserves(theirs, **keys) == reserves(ours)


def test_a_column_of_rates_takes_codes_a_scale_and_a_default():
    keys = {"scale": {"Zins": 0.01}, "codes": {"Zins": {"A": 0.04}}, "defaults": {"Zins": 0.01}}
    found = value(BOOK.assign(Zins=["3,5", "A", ""]), BASIS.replace(interest_column="Zins"), DATE, **keys).reserve
    due = [value(BOOK[:1], BASIS.replace(interest=rate), DATE).reserve.item() for rate in (0.035, 0.04, 0.01)]
    assert found.tolist() == pytest.approx(due, rel=1e-12)


def test_none_alive_is_not_an_empty_cell():
    book = BOOK.assign(product="annuity", guarantee_years=20, alive=["none", None, "first"])
    assert reserves(book, defaults={"alive": "first"}) == reserves(book.fillna("first"))


def test_codes_leave_true_numbers_as_they_are():
    keys = {"codes": {"sum_insured": {-1: 500}}, "input": {"decimal": ","}}
    assert reserves(BOOK.assign(sum_insured=[1.125, -1, 7]), **keys) == reserves(
        BOOK.assign(sum_insured=[1.125, 500, 7])
    )


def test_one_header_may_feed_two_columns():
    keys = {"columns": {"term": "n", "premium_term": "n"}, "codes": {"term": {"x": 20}, "premium_term": {"x": 1}}}
    theirs = BOOK.drop(columns="term").assign(n=["x", "25", "x"])
    assert reserves(theirs, **keys) == reserves(BOOK.assign(term=[20, 25, 20], premium_term=[1, 25, 1]))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"defaults": {"prodct": "term"}}, 'Did you mean "product"'),
        ({"defaults": {"product": "terms"}}, r"\[defaults\] product: .terms. is not"),
        ({"defaults": {"premium_term": 2.5}}, r"\[defaults\] premium_term: .2.5. is not a whole"),
        ({"defaults": {"gross_premium": -1}}, "is negative"),
        ({"defaults": {"term": [20]}}, "one word, number or date"),
        ({"defaults": {"duration": 1, "duration_months": 3}}, "the same thing"),
        ({"scale": {"term": "1/12"}}, '"25" times 1/12 is not a whole number of years'),
        ({"scale": {"term": "1/0"}}, "positive number"),
        ({"scale": {"gross_premium": 12}}, "has no column"),
        ({"scale": {"issue_date": 12}}, "not a column of numbers"),
        ({"control": {"rows": 4}}, "rows = 4, but 3 were read"),
        ({"control": {"sum_insured": 4501}}, "have 4,500.00"),
        ({"control": {"row": 3}}, "unknown key"),
    ],
)
def test_a_wrong_key(keys, message):
    with pytest.raises(InputError, match=message):
        reserves(BOOK, **keys)


def test_control_totals_cover_every_row_and_catch_a_cut_file(tmp_path):
    lines = [f"{at};term;{status};M;30;2015-03-01;25;1,5;;" for at, status in enumerate(["", "dead", ""])]
    for total in (4.5, 4500):
        keys = {"scale": {"sum_insured": 1000}, "control": {"sum_insured": total}}
        assert from_lines(tmp_path, *lines, **keys).manifest["settings"]["control"]["sum_insured"] == total
        with pytest.raises(InputError, match=r"does not agree with \[control\]"):
            from_lines(tmp_path, *lines[:2], **keys)
    assert len(reserves(BOOK.assign(policy_count=2), control={"rows": 3, "sum_insured": 9000})) == 3


def test_check_and_explain_show_what_was_read():
    book = Book(BOOK.drop(columns="product"), BASIS, DATE, defaults={"product": "term"}, scale={"sum_insured": 1000})
    columns = check(book).columns.set_index("column")
    assert columns.loc["product"].tolist() == ["", "default", "", "term"]
    assert columns.loc["sum_insured"].tolist() == ["sum_insured", "numbers, times 1000", "1500", "1500000.0"]
    assert "term" in explain(book, "P0").inputs.to_string().partition("product")[2].splitlines()[0]


def test_rows_without_ids_are_named_by_their_place(tmp_path):
    BOOK.drop(columns="policy_id").to_csv(tmp_path / "a.csv", index=False)
    result = run(Book(tmp_path / "a.csv", BASIS, DATE, columns={"policy_id": ""}))
    assert result.reserves.policy_id.tolist() == ["a.csv:2", "a.csv:3", "a.csv:4"]
    assert reserves(BOOK.drop(columns="policy_id"), columns={"policy_id": ""}) == reserves(BOOK)
