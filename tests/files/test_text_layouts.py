"""Prophet's model-point files and R's tables, with synthetic policies."""

import datetime as dt

import pytest
from books import DATE, frame, swiss

from valuation import Basis, Book, InputError, run, value

BASIS = Basis(**swiss())
BOOK = frame({"sum_insured": 1.125}, {}, {}, sex="F", issue_age=35, term=20, issue_date=dt.date(2019, 2, 3))
NAMES = "policy_id,product,sum_insured,sex,issue_age,term,issue_date"
MODEL_POINTS = f"""OUTPUT_FORMAT, test
NUMLINES,    3
VARIABLE_TYPES,T1,T2,T9,N,T1,I,I,Dmm/dd/yyyy
!,{NAMES}
&,{NAMES}
*,"P0","endowment",1.125,"F",35,20,2/3/2019
*,"P1","endowment",1000,"F",35,20,2/3/2019
*,"P2","endowment",1000,"F",35,20,2/3/2019

##END##
Made from a synthetic extract, for a test, on one, two, three, four lines
"""


def read(folder, content, name="C1.PRO", **options):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    result = run(Book(folder if name.endswith("PRO") else folder / name, BASIS, DATE, **options))
    assert result.reserves.reserve.tolist() == value(BOOK, BASIS, DATE).reserve.tolist()
    assert result.reserves.policy_id.tolist() == ["P0", "P1", "P2"]
    return result.warnings


@pytest.mark.parametrize("batch_size", [1, None])
@pytest.mark.parametrize(
    "content",
    [
        MODEL_POINTS,
        MODEL_POINTS.replace("\n", "\r\n") + "\x1a",
        MODEL_POINTS.replace("\n", "\r"),
        MODEL_POINTS.encode("utf-16"),
        MODEL_POINTS.replace(",", "\t").replace("1.125", "1.1250"),
        MODEL_POINTS.replace(f"!,{NAMES}\n", ""),
        MODEL_POINTS.replace("NUMLINES,    3\n", ""),
        MODEL_POINTS.replace("NUMLINES,    3", "NUMLINES,3,,,,,,").replace("##END##", "##END##,,,,,,,"),
        MODEL_POINTS.partition("\n##END")[0],
        MODEL_POINTS.partition("##END")[0] + "Created by a test",
        MODEL_POINTS.replace('*,"P1', '*** a comment ***\n*,"P1'),
        MODEL_POINTS.replace("mm/dd", "dd/mm").replace("2/3/", "3/2/"),
    ],
    ids=range(12),
)
def test_model_point_files(tmp_path, content, batch_size):
    assert not read(tmp_path, content, batch_size=batch_size)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (MODEL_POINTS.partition('*,"P2')[0], "NUMLINES is 3, but the file has 2 lines"),
        (MODEL_POINTS.partition("*")[0], "NUMLINES is 3, but the file has 0 lines"),
        (MODEL_POINTS.replace("    3", "2"), "NUMLINES is 2, but the file has 3 lines"),
        (MODEL_POINTS.replace("    3", "many"), "NUMLINES is not followed"),
        (MODEL_POINTS * 2, "after ##END##"),
        (MODEL_POINTS.replace('*,"P2', '!,other,names\n*,"P2'), "two different headers"),
        (MODEL_POINTS.replace('"P2","endowment"', '"P2","x"'), "line 8, policy P2"),
        (MODEL_POINTS.replace('"P2","endowment"', '"P2"'), "line 8 has 7 fields"),
    ],
    ids=range(8),
)
def test_model_point_files_that_are_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_a_policy_without_its_mark_is_named(tmp_path):
    (warning,) = read(tmp_path, MODEL_POINTS.replace("\n\n", "\n,P3,endowment,1000,F,35,20,2/3/2019\n"))
    assert "do not start with *" in warning and "P3" in warning


def as_r_writes(delimiter, names="123", quote='"'):
    lines = [[f"{quote}{name}{quote}" for name in BOOK]]
    for name, row in zip(names, BOOK.to_numpy(), strict=True):
        cells = [f"{quote}{cell}{quote}" if isinstance(cell, str) else str(cell) for cell in [name, *row]]
        lines.append(cells)
    return "".join(delimiter.join(line) + "\n" for line in lines)


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
def test_a_header_that_r_leaves_one_field_short(tmp_path, delimiter):
    assert not read(tmp_path, as_r_writes(delimiter), "book.txt")
    assert not read(tmp_path, as_r_writes(delimiter, ["7", "12", "3"]), "book.txt")


def test_row_names_may_be_the_ids(tmp_path):
    content = as_r_writes(",", ["P0", "P1", "P2"]).replace("policy_id", "other")
    read(tmp_path, content, "book.csv", columns={"policy_id": "row.names"})


def test_a_short_header_without_the_marks_of_r(tmp_path):
    (warning,) = read(tmp_path, as_r_writes(",", quote=""), "book.csv")
    assert "one field short" in warning
    with pytest.raises(InputError, match="has 8 fields, but the header has 7"):
        read(tmp_path, BOOK.to_csv(index=False).replace(".", ","), "book.csv")
