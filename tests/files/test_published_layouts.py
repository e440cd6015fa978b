"""Small synthetic files in publishers' layouts: their specs, what is never guessed, and the limits."""

import json
import math

import pytest
import xlsxwriter
from books import frame
from pytest import approx
from table_layouts import cells_of, write_text, write_workbook

from valuation import Basis, InputError, ValuationWarning, list_tables, load_table, run, table_warnings, value
from valuation.files.soa import soa_path

AGES = range(20, 101)


def q(age, level=1.0):
    return round(level * -math.expm1(-0.0002 - 0.00002 * 1.1**age), 6)


def lives(age, level=1.0):
    return 100_000 * math.prod(1 - q(x, level) for x in range(20, age))


def names(path):
    return [spec.partition("#")[2] for spec in list_tables(path).spec]


def at(spec, *key):
    return cells_of(load_table(spec))[key]


@pytest.fixture
def csv(tmp_path):
    return lambda rows, delimiter=",": write_text(tmp_path / "t.csv", rows, delimiter)


@pytest.fixture
def orders(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "dav.xlsx") as book:
        sheet = book.add_worksheet("Tafel")
        sheet.write("A1", "Synthetische Sterbetafel")
        sheet.merge_range("A3:A4", "Alter")
        sheet.merge_range("B3:C3", "1. Ordnung")
        sheet.merge_range("D3:E3", "2. Ordnung")
        sheet.write_row("B4", ["Männer", "Frauen"] * 2)
        for row, age in enumerate(AGES, 4):
            sheet.write_row(row, 0, [age, *(q(age, level) for level in (1.3, 0.9, 1, 0.6))])
    return tmp_path / "dav.xlsx"


def test_specs_are_the_files_own_words(orders):
    assert names(orders) == ["male 1st order", "female 1st order", "male 2nd order", "female 2nd order"]
    for choice in ("female 2nd order", "2. Ordnung Frauen", "2nd female", "sheet=Tafel&female 2nd"):
        assert at(f"{orders}#{choice}", 60) == q(60, 0.6)
    with pytest.raises(InputError, match=r"holds 2 tables(.|\n)*dav.xlsx#male 2nd order"):
        load_table(f"{orders}#male")
    with pytest.raises(InputError, match='Did you mean "male 1st order"'):
        load_table(f"{orders}#male 1st ordre")


def test_the_reading_is_shown_and_recorded(orders, tmp_path, cli):
    reading = "sheet Tafel, cells B5:B85: q as fractions, by age"
    assert "#female 2nd order" in cli("tables", "list", orders).out
    assert reading in cli("tables", "show", f"{orders}#male 1st order").out
    frame(issue_age=30, term=10, duration=2).to_csv(tmp_path / "book.csv", index=False)
    (tmp_path / "run.toml").write_text(
        'valuation_date = 2026-09-30\nportfolio = "book.csv"\n'
        '[bases.main]\ntable = "dav.xlsx#male 1st order"\ninterest = 0.01\n'
    )
    run(tmp_path / "run.toml", out=tmp_path / "out")
    assert json.loads((tmp_path / "out/manifest.json").read_text())["tables"][0]["reading"] == reading


def test_a_plot_of_several_tables(orders, tmp_path, cli):
    plot = tmp_path / "q.svg"
    assert cli("tables", "show", f"{orders}#male 1st order", "soa:2360", "--plot", plot).status == 0
    assert "dav.xlsx#male 1st order" in plot.read_text() and "soa:2360, first year" in plot.read_text()
    assert "no q to draw" in cli("tables", "show", "soa:2583", "--plot", tmp_path / "scale.svg").err


def test_aligned_text_of_life_tables_by_year(tmp_path):
    lines = ["Synthetic, Life tables (period 1x1), Total\tLast modified: 2020", "", "  Year   Age  mx  qx  lx  Lx  ex"]
    for year, level in [(2000, 1), (2001, 0.9), (2002, 0.8)]:
        for x in AGES:
            rate, alive = q(x, level), lives(x, level)
            cells = [rate / (1 - rate / 2), rate if x < 100 else 1, alive, alive * (1 - rate / 2), 101 - x]
            lines.append(f"  {year} {str(x) + '+' * (x == 100):>5}" + "".join(f"{cell:15.6f}" for cell in cells))
    lines += [f"  2003 {x:5}" + f"{'.':>15}" * 5 for x in AGES]
    (path := tmp_path / "t.txt").write_text("\n".join(lines))
    assert names(path) == ["by calendar year", "2000", "2001", "2002"]
    assert at(f"{path}#2001", 60) == at(f"{path}#by calendar year", 60, "year", 2001) == q(60, 0.9)


def test_short_lines_keep_their_columns(tmp_path):
    lines = [f"{x:4}  {q(x) if x <= 70 else '':>10}  {q(x, 1.2) if x >= 50 else '':>10}" for x in AGES]
    (path := tmp_path / "t.txt").write_text("\n".join([" Age      Active     Retired", *lines]))
    assert load_table(f"{path}#active").age.max() == 70
    assert at(f"{path}#retired", 90) == q(90, 1.2)


def test_a_key_may_name_the_measure(csv):
    measures = {"Survivors (lx)": lives, "Death probability (qx)": q, "Margin of error (qx)": lambda x, f: q(x, f) / 9}
    rows = [
        [f"{x} years", sex, name, measure(x, level), 5]
        for x in AGES
        for sex, level in (("M", 1), ("F", 0.6))
        for name, measure in measures.items()
    ]
    path = csv([["Age", "Sex", "Element", "Value", "Decimals"], *rows])
    assert names(path) == ["male", "female"]
    assert at(f"{path}#female", 60) == q(60, 0.6)


def test_pages_side_by_side_are_one_table(csv):
    path = csv([["x", "1000 qx"] * 2, *([x, q(x) * 1000, x + 40, q(x + 40) * 1000] for x in range(20, 60))], ";")
    assert cells_of(load_table(path)) == approx({(x,): q(x) for x in range(20, 100)})


def test_a_unit_is_settled_by_the_rates_with_a_warning_or_left_to_the_user(csv):
    with pytest.warns(ValuationWarning, match="only as per mille"):
        assert at(csv([["x", "q"], *([x, q(x) * 1000] for x in AGES)]), 60) == approx(q(60))
    path = csv([["x", "q"], *([x, q(x, 0.6) * 1000] for x in range(30, 56))])
    assert names(path) == ["per cent", "per mille"]
    assert at(f"{path}#per mille", 40) == approx(q(40, 0.6))


def test_years_that_nothing_explains_give_both_readings(csv):
    path = csv([["Age", *range(1990, 1996)], *([x, *(q(x, 1 - k / 50) for k in range(6))] for x in AGES)])
    assert names(path) == ["by calendar year", "by year of birth"]
    assert at(f"{path}#by year of birth", 60, "birth_year", 1995) == at(f"{path}#1995", 60) == q(60, 0.9)


def test_survivors_by_generation_are_valued_along_their_column(csv):
    def printed(age, born):
        start, level = 2000 - born, 1 - (born - 1950) / 50
        return f"{lives(age, level) / lives(start, level) * 1e5:.4f}" if start <= age <= 100 else " - "

    years = range(1950, 1961)
    path = csv([["Age", *years], *([x, *(printed(x, born) for born in years)] for x in range(40, 102))])
    with pytest.warns(ValuationWarning, match="read as years of birth"):
        valued = value(
            frame(product="annuity", issue_age=65, duration=6, sum_insured=1), Basis(path, 0.02), date="2026-12-31"
        )
    direct = sum(float(printed(x, 1955)) / 1.02 ** (x - 71) for x in range(71, 101)) / float(printed(71, 1955))
    assert valued.net_reserve[0] == approx(direct, rel=1e-12)


def test_an_open_last_year_holds_on(csv):
    rows = [[x, q(x), q(x, 0.9)] for x in AGES]
    assert Basis(csv([["Age / year", 2025, "2026+"], *rows]), 0.02).period_table(2050).qx[40] == q(60, 0.9)


def test_select_rows_of_unknown_meaning_give_both_readings(csv):
    path = csv([["Age", "Duration 0", "Duration 1", "Durations 2+"], *([x, q(x, 0.5), q(x, 0.8), q(x)] for x in AGES)])
    assert names(path) == ["by issue age", "by attained age"]
    assert at(f"{path}#by issue age", 61, 60, 2) == q(60, 0.8)
    assert at(f"{path}#by attained age", 61, 60, 2) == q(61, 0.8)
    assert at(f"{path}#by issue age", 62) == at(f"{path}#by attained age", 60) == q(60)


def test_select_survivors(csv):
    rows = [[x, lives(x + 1) / (1 - q(x, 0.5)), lives(x + 1), x + 1] for x in AGES]
    path = csv([["x", "l[x]", "lx+1", "x+1"], *rows])
    assert (at(path, 60, 60, 1), at(path, 60)) == approx((q(60, 0.5), q(60)))


def test_select_and_ultimate_on_sheets_of_their_own(tmp_path):
    select = [["Issue age", 1, 2], *([x, q(x, 0.5), q(x + 1, 0.8)] for x in range(20, 80))]
    path = write_workbook(
        tmp_path / "t.xlsx", {"Select": select, "Ultimate": [["Age", "Rate"], *([x, q(x)] for x in AGES)]}
    )
    assert list_tables(path).kind.tolist() == ["select mortality", "mortality"]
    assert (at(f"{path}#select", 61, 60, 2), at(f"{path}#select", 100)) == (q(61, 0.8), q(100))


@pytest.mark.parametrize("headers", [["PY1", "PY2", "Ult."], ["q[x]", "q[x]+1", "qx+2"], ["qx_0", "qx_1", "qx_2+"]])
def test_ways_to_write_a_duration(csv, headers):
    path = csv([["Issue age", *headers], *([x, q(x, 0.5), q(x + 1, 0.8), q(x + 2)] for x in AGES)])
    assert (at(path, 61, 60, 2), at(path, 60)) == (q(61, 0.8), q(60))


def test_words_and_numbers_that_only_look_like_something_else(csv):
    rows = [[x, q(x), q(x, 1.1), q(x, 1.2), q(x, 1.3)] for x in AGES]
    path = csv([["Age", "Contingent survivor", "Class 1", "Class 2", "Class 3"], *rows])
    assert names(path) == ["contingent survivor", "class 1", "class 2", "class 3"]


def test_a_short_header_row_stays_over_its_columns(csv):
    rows = [[x, *(round(q(x, f) * 1e5) for f in (1, 0.6)), *(round(lives(x, f)) for f in (1, 0.6))] for x in AGES]
    path = csv([["Âge", "Quotient pour 100 000", "", "Survivants"], ["", *["Hommes", "Femmes"] * 2], *rows], ";")
    assert names(path) == ["male", "female"]
    assert at(f"{path}#female", 60) == approx(q(60, 0.6), abs=5e-6)


def test_our_own_form_stays_one_table_with_further_columns(csv):
    rows = [[q(x), "", x, "", "note"] for x in AGES]
    rows += [[q(x, 0.5), k, "", x, ""] for x in range(20, 50) for k in (1, 2)]
    path = csv([["qx", "duration", "age", "issue_age", "remark"], *rows])
    assert names(path) == [""]
    assert at(path, 31, 30, 2) == q(30, 0.5)


def test_a_unit_in_the_title_holds_for_our_own_headers(csv):
    path = csv([["Rates per 1000"], ["age", "qx"], *([x, q(x) * 1000] for x in range(20, 30))])
    assert at(path, 25) == approx(q(25))


def test_a_rate_with_no_age_is_named(csv):
    path = csv([["Age", "Men"], *([x, q(x)] for x in AGES), ["1o1", 0.3]])
    with pytest.warns(ValuationWarning, match="cell B83 is left out"):
        load_table(path)


def test_keys_that_differ_in_case_are_one(csv):
    rows = [[sex.upper() if x == 20 else sex, x, q(x)] for sex in ("Male", "Female") for x in AGES]
    assert names(csv([["Sex", "Age", "q"], *rows])) == ["male", "female"]


def test_rates_stacked_by_year(csv):
    rows = [[x, 2020 + k, q(x, 1 - k / 10)] for x in AGES for k in range(3)]
    path = csv([["age", "year", "qx"], *rows])
    assert at(path, 60, "year", 2021) == at(f"{path}#2021", 60) == q(60, 0.9)
    path = csv([["sex", "age", "year", "qx"], *([sex, *row] for sex in "MF" for row in rows)])
    assert names(path)[:5] == [
        "male by calendar year",
        "male 2020",
        "male 2021",
        "male 2022",
        "female by calendar year",
    ]


def test_a_closing_age_group_is_named(csv):
    path = csv([["Idade", "Homens"], *([x, q(x)] for x in range(20, 80)), ["80 ou mais", 1]])
    assert "ends every life at that age" in table_warnings(load_table(path))[0]


def test_a_damaged_table_is_neither_listed_nor_passed_over(csv):
    path = csv([["Age", "Men", "Women"], *([x, q(x), "0.0o4" if x == 60 else q(x, 0.6)] for x in AGES)])
    with pytest.warns(ValuationWarning, match="cell C42 is not a number"):
        assert names(path) == ["male"]
    with pytest.raises(InputError, match="Pick one"):
        load_table(path)


def test_cells_stated_by_hand(csv):
    path = csv([["?", "", 2001, 2002], [60, "a", 11, 10], [61, "b", 13, 12]])
    assert cells_of(load_table(f"{path}#range=A2:C3&columns=age,-,qx&unit=1000")) == {(60,): 0.011, (61,): 0.013}
    assert at(f"{path}#range=A1:D3&columns=age,-,qx&across=birth_year&unit=100", 61, "birth_year", 2002) == 0.12
    for choice, message in [
        ("range=A1:C3&columns=age,qx,-", '"a" in cell B2 is no qx'),
        ("range=A2:C3&columns=age,qx", "has 3 columns"),
        ("range=A2:C3", "give both"),
        ("range=A2:Z3&columns=age,qx", "end at D3"),
    ]:
        with pytest.raises(InputError, match=message):
            load_table(f"{path}#{choice}")


def test_the_soa_sites_workbook(tmp_path):
    rows = [["Table Name:", "Synthetic"], ["Content Type:", "Insured Lives Mortality"], [], ["Table # ", 1]]
    rows += [["Scaling Factor:", 0], ["Row, Column (if applicable)->AxisName:", "Age"], [], ["Row\\Column", 1]]
    assert at(write_workbook(tmp_path / "t.xlsx", {"S": rows + [[x, q(x)] for x in AGES]}), 60) == q(60)


def test_a_fix_for_an_soa_file_needs_its_provider_too(tmp_path):
    text = soa_path("3601").read_text(encoding="utf-8")
    (path := tmp_path / "t.xml").write_text(text, encoding="utf-8")
    assert at(path, 15) == 0.00068
    provider = text.partition("<ProviderName>")[2].partition("<")[0]
    path.write_text(text.replace(provider, "An insurer"), encoding="utf-8")
    assert at(path, 0) == 0.00068


@pytest.mark.parametrize(
    ("factor", "unit", "loads"), [(3, 1000, True), (-3, 1000, True), (3, 1, False), (5, 100, False)]
)
def test_a_scaling_factor_is_applied_only_where_the_rates_bear_it_out(tmp_path, factor, unit, loads):
    about = f"<MetaData><ScalingFactor>{factor}</ScalingFactor><AxisDef><AxisName>Age</AxisName></AxisDef></MetaData>"
    cells = "".join(f'<Y t="{x}">{q(x) * unit}</Y>' for x in AGES)
    (path := tmp_path / "t.xml").write_text(
        f"<XTbML><Table>{about}<Values><Axis>{cells}</Axis></Values></Table></XTbML>"
    )
    with pytest.warns(ValuationWarning, match="scaling") if loads else pytest.raises(InputError, match="scaling"):
        assert at(path, 60) == approx(q(60))


def test_grids_of_the_soa_collection():
    assert at("soa:1578", 49, "birth_year", 1948) == approx(1 - 99_628 / 99_818)


def test_a_sheet_past_the_limit_is_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        book.add_worksheet().write("XFD1000000", 1)
    (tmp_path / "t.csv").write_text("," * 3000 + "\n" + "1,2\n" * 3000)
    for name in ("t.xlsx", "t.csv"):
        with pytest.raises(InputError, match="limit of 4,000,000"):
            list_tables(tmp_path / name)
