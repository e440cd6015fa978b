"""One mortality table in every form, and tables that must be refused."""

import gzip

import pandas as pd
import pytest
from books import frame
from pytest import approx

from valuation import Basis, InputError, ValuationWarning, fit_makeham, load_table, value

RATES = {60: 0.01234, 61: 0.0205, 62: 0.5, 63: 1.0}


def text(header="age,qx", row="{},{}", end="\n", rates=RATES):
    return end.join([header, *(row.format(age, q) for age, q in rates.items())]) + end


def xtbml(prolog=""):
    cells = "".join(f'<Y t="{age}">{q}</Y>' for age, q in RATES.items())
    axis = '<MetaData><AxisDef id="Age"><AxisName>Age</AxisName></AxisDef></MetaData>'
    return f"{prolog}<XTbML><Table>{axis}<Values><Axis>{cells}</Axis></Values></Table></XTbML>"


EXPORT = "Table Name:,Synthetic – test\nContent Type:,Population Mortality\n\nTable # ,1\n"
EXPORT += '"Row, Column (if applicable)->AxisName:",Age\n\n' + text("Row\\Column,1")
FORMS = {
    "plain.csv": text().encode(),
    "bom.csv": text(end="\r\n").encode("utf-8-sig"),
    "utf16.txt": text("Age\tQX", "{}\t{}").encode("utf-16"),
    "german.csv": ("Sterbetafel Männer\n\n" + text("Alter;qx", "{};{}").replace(".", ",")).encode("cp1252"),
    "sep.csv": ("sep=|\n" + text("age|qx", "{}.0|{}", "\r")).encode(),
    "packed.csv.gz": gzip.compress(text().encode()),
    "per_mille.csv": text(row="{},{}‰", rates={60: 12.34, 61: 20.5, 62: 500, 63: 1000}).encode(),
    "reversed.csv": text(rates=dict(reversed(RATES.items()))).encode(),
    "table.xml": xtbml().encode(),
    "utf16.xml": xtbml('<?xml version="1.0" encoding="utf-16"?>').encode("utf-16"),
    "export.csv": EXPORT.encode("cp1252"),
}


def rates(spec):
    return load_table(spec).set_index("age").qx.to_dict()


@pytest.mark.parametrize("name", FORMS)
def test_text_forms(tmp_path, name):
    (tmp_path / name).write_bytes(FORMS[name])
    assert rates(tmp_path / name) == RATES


def test_parquet_excel_and_survivors(tmp_path):
    table = pd.DataFrame(RATES.items(), columns=["age", "qx"])
    table.astype({"qx": "float32"}).to_parquet(tmp_path / "t.parquet")
    with pd.ExcelWriter(tmp_path / "t.xlsx") as book:
        table.assign(qx=0.5).to_excel(book, sheet_name="women", index=False)
        table.to_excel(book, sheet_name="men", startrow=2, startcol=1, index=False)
    assert rates(tmp_path / "t.parquet") == rates(f"{tmp_path}/t.xlsx#men") == rates(table.set_index("age")) == RATES
    with pytest.raises(InputError, match="#sheet="):
        load_table(tmp_path / "t.xlsx")
    assert rates(pd.DataFrame({"age": [60, 61, 62], "lx": [1000, 900, 0]})) == approx({60: 0.1, 61: 1})


def test_a_select_table_survives_a_file(tmp_path):
    load_table("soa:2360").to_csv(tmp_path / "am92.csv", index=False)
    pd.testing.assert_frame_equal(load_table(tmp_path / "am92.csv"), load_table("soa:2360"), check_exact=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text(rates={60: 12.34, 61: 20.5}), "per mille"),
        (text(rates={60: 0.1, 65: 0.2}), "every single year"),
        (text(rates={60: 0.1, 61: "", 62: 0.2}), "every single year"),
        (text(rates={60: 0.1, 61: "high"}), "line 3"),
        (text() + "61,0.3\n", "stands twice"),
        (text(rates={60: 0.1, 61: -0.1}), "not from 0 to 1"),
        (text("years,deaths"), "needs the columns age and qx"),
        ("age;lx\n60;1.000\n61;900\n", "#decimal="),
        (xtbml('<!DOCTYPE x [<!ENTITY a "b">]>'), "entities"),
        (xtbml()[:-20], "not whole XML"),
    ],
)
def test_refusals(tmp_path, content, message):
    (tmp_path / "table").write_text(content)
    with pytest.raises(InputError, match=message):
        load_table(tmp_path / "table")


def test_implausible_bases_warn():
    policy = frame(issue_age=30, term=10, duration=0)
    with pytest.warns(ValuationWarning, match="by age last birthday"):
        value(policy, Basis("soa:30003", 0.02))
    with pytest.warns(ValuationWarning, match="per cent or per mille"):
        value(policy, Basis(load_table("soa:34024").query("age < 45").eval("qx = qx * 100").query("age > 5"), 0.02))


def test_makehams_law_is_recovered():
    law = fit_makeham(load_table("makeham:0.00022,2.7e-6,1.124"))
    assert law == approx((0.00022, 2.7e-6, 1.124), rel=1e-6)
    assert load_table(law.spec).qx[60] == approx(0.003398, abs=5e-7)  # the Standard Ultimate Life Table's
