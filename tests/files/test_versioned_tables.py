"""Folders that keep their earlier versions: only the current one may be read."""

import base64
import json
import struct
import sys

import deltalake
import pandas as pd
import pyarrow as pa
import pytest
from books import DATE, frame, run_file, swiss

from valuation import Basis, Book, InputError, run, value, verify

BASIS = Basis(**swiss())
BOOK = frame(*({"product": product} for product in ["endowment", "term"] * 3), issue_age=35, term=20, duration=7)
BOOK = BOOK.assign(sex="F", region=["a b", "x=y", "50%/ü", None, "a b", "a b"])


def write(path, book=BOOK, **options):
    deltalake.write_deltalake(path, pa.Table.from_pandas(book, preserve_index=False), **options)
    return deltalake.DeltaTable(path)


def assert_reads(source, book, **options):
    result = run(Book(source, BASIS, DATE, **options))
    expected = value(book, BASIS, DATE)
    assert result.reserves.set_index("policy_id").reserve.to_dict() == expected.set_index("policy_id").reserve.to_dict()
    assert not result.warnings
    return result


def actions(path):
    return [json.loads(line) for line in (path / "_delta_log" / f"{0:020}.json").read_text().splitlines()]


def commit(path, *entries):
    (path / "_delta_log" / f"{1:020}.json").write_text("".join(json.dumps(entry) + "\n" for entry in entries))


def protocol(feature):
    features = {"readerFeatures": [feature], "writerFeatures": [feature]}
    return {"protocol": {"minReaderVersion": 3, "minWriterVersion": 7, **features}}


@pytest.mark.parametrize("partitions", [None, ["product"], ["product", "region", "term"]])
def test_the_current_version_is_read(tmp_path, partitions):
    table = write(tmp_path / "my book", partition_by=partitions)
    table.delete("policy_id = 'P1'")
    table.update({"sum_insured": "5000.0"}, predicate="policy_id = 'P2'")
    table.create_checkpoint()
    current = BOOK.assign(sum_insured=[1000, 0, 5000, 1000, 1000, 1000]).drop(1)
    for source in (tmp_path / "my book", tmp_path, tmp_path / "my*", tmp_path / "my book" / "**" / "*.parquet"):
        result = assert_reads(source, current, summary_by=["region"])
        assert set(result.summary.region) == {"a b", "50%/ü", ""}
    if partitions:
        assert_reads(tmp_path / "my book" / "product=term", current[current["product"] == "term"])


def test_a_path_that_leaves_a_table(tmp_path):
    write(tmp_path / "table", BOOK[:1])
    (tmp_path / "plain").mkdir()
    BOOK.to_parquet(tmp_path / "plain" / "book.parquet")
    assert_reads(tmp_path / "table" / ".." / "plain", BOOK)


def test_one_file_of_a_table_gets_a_warning(tmp_path):
    write(tmp_path)
    assert "superseded" in run(Book(next(tmp_path.glob("*.parquet")), BASIS, DATE)).warnings[0]


def test_a_column_added_later_is_empty_in_older_files(tmp_path):
    write(tmp_path, BOOK[:3])
    write(tmp_path, later := BOOK[3:].assign(extra_mortality=1.0), mode="append", schema_mode="merge")
    assert_reads(tmp_path, pd.concat([BOOK[:3], later]))


@pytest.mark.parametrize("batch_size", [1, 4, None])
def test_rows_deleted_by_a_deletion_vector(tmp_path, batch_size):
    """Rows 1 and 4, as an inline bitmap of the Delta protocol's section "Deletion Vector Format"."""
    write(tmp_path)
    (add,) = (action["add"] for action in actions(tmp_path) if "add" in action)
    bitmap = struct.pack("<IQIIIHHIHH", 1681511377, 1, 0, 12346, 1, 0, 1, 16, 1, 4)
    letters = b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz!#$%&()*+-;<=>?@^_`{|}~"
    z85 = b"0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#"
    inline = base64.b85encode(bitmap).translate(bytes.maketrans(letters, z85)).decode()
    vector = {"storageType": "i", "pathOrInlineDv": inline, "sizeInBytes": len(bitmap), "cardinality": 2}
    removal = {"remove": {"path": add["path"], "dataChange": True}}
    commit(tmp_path, protocol("deletionVectors"), removal, {"add": add | {"deletionVector": vector}})
    assert_reads(tmp_path, BOOK.drop([1, 4]), batch_size=batch_size)


def test_columns_go_by_their_names_in_the_log(tmp_path):
    """With column mapping, a file keeps the names of columns that were renamed or dropped."""
    write(
        tmp_path,
        BOOK.assign(extra_mortality=2.0).rename(columns={"term": "n", "sex": "status"}),
        partition_by=["status"],
    )
    (metadata,) = (action["metaData"] for action in actions(tmp_path) if "metaData" in action)
    schema = json.loads(metadata["schemaString"])
    schema["fields"] = [field for field in schema["fields"] if field["name"] != "extra_mortality"]
    for number, field in enumerate(schema["fields"], 1):
        field["metadata"] = {"delta.columnMapping.id": number, "delta.columnMapping.physicalName": field["name"]}
        field["name"] = {"n": "term", "status": "sex"}.get(field["name"], field["name"])
    mapping = {"delta.columnMapping.mode": "name", "delta.columnMapping.maxColumnId": "20"}
    metadata |= {"schemaString": json.dumps(schema), "configuration": mapping, "partitionColumns": ["sex"]}
    commit(tmp_path, protocol("columnMapping"), {"metaData": metadata})
    assert_reads(tmp_path, BOOK)


def test_verify_follows_the_log(tmp_path):
    table = write(tmp_path / "book", partition_by=["product"])
    table.delete("policy_id = 'P0'")
    run(run_file(tmp_path, "book"), out=tmp_path / "out")
    assert set(verify(tmp_path / "out").status) == {"ok"}
    deltalake.DeltaTable(tmp_path / "book").delete("product = 'term'")  # changes the log, and no other file
    found = verify(tmp_path / "out")
    assert found[found.status != "ok"].path.tolist() == [f"../book/_delta_log/{2:020}.json"]


def test_tables_that_are_refused(tmp_path, monkeypatch):
    write(tmp_path / "emptied").delete()
    write(tmp_path / "incomplete", partition_by=["product"])
    next((tmp_path / "incomplete").glob("*/*.parquet")).unlink()
    write(tmp_path / "damaged")
    (tmp_path / "damaged" / "_delta_log" / f"{1:020}.json").write_text('{"remove": {"pa')
    write(tmp_path / "newer")
    commit(tmp_path / "newer", protocol("notYetInvented"))
    for name, message in {"emptied": "no rows", "incomplete": "not there", "damaged": "log", "newer": "Delta"}.items():
        with pytest.raises(InputError, match=message):
            assert_reads(tmp_path / name, BOOK)
    monkeypatch.setitem(sys.modules, "deltalake", None)
    with pytest.raises(InputError, match=r"valuation\[delta\]"):
        assert_reads(tmp_path / "emptied", BOOK)


@pytest.mark.parametrize(("kind", "mark"), [("Iceberg", "metadata/v1.metadata.json"), ("Hudi", ".hoodie/properties")])
def test_iceberg_and_hudi_are_refused(tmp_path, kind, mark):
    for path in (tmp_path / "book" / mark, tmp_path / "book" / "data" / "1.parquet"):
        path.parent.mkdir(parents=True)
        BOOK.to_parquet(path)
    for source in ("", "book", "book/data", "book/data/*.parquet"):
        with pytest.raises(InputError, match=kind):
            assert_reads(tmp_path / source, BOOK)
