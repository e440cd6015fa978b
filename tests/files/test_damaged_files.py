"""Truncated and corrupt files give exit 2, never a traceback."""

import gzip
import io
import random

import pandas as pd
import pytest
from books import random_policies, run_file

BOOK = pd.DataFrame(random_policies(101, 40, rated=True))


def saved(name):
    file = io.BytesIO()
    if name.endswith("parquet"):
        BOOK.to_parquet(file, write_page_checksum=name.startswith("checked"))
    elif name.endswith("xlsx"):
        BOOK.to_excel(file, index=False)
    else:
        BOOK.to_csv(file, index=False, encoding="utf-16" if name.startswith("wide") else "utf-8")
    return gzip.compress(file.getvalue(), mtime=0) if name.endswith("gz") else file.getvalue()


def outcome(cli, folder, name, content):
    (folder / name).write_bytes(content)
    return cli("run", run_file(folder, name), "--no-report")


@pytest.mark.parametrize("name", ["book.parquet", "book.xlsx", "book.csv.gz"])
def test_a_truncated_file(cli, tmp_path, name):
    content = saved(name)
    for length in [0, 1, 3, 8, len(content) - 1, *random.Random(1).sample(range(len(content)), 10)]:
        done = outcome(cli, tmp_path, name, content[:length])
        assert done.status == 2 and name in done.err and not (tmp_path / "out").exists()


def test_a_csv_cut_in_the_middle_of_a_line(cli, tmp_path):
    content = saved("book.csv")
    done = outcome(cli, tmp_path, "book.csv", content[: content.rindex(b"101-") + 12])
    assert done.status == 2 and "line 41" in done.err and "cut short" in done.err
    assert outcome(cli, tmp_path, "wide.csv", saved("wide.csv")[:-1]).status == 2
    assert "no line end" in outcome(cli, tmp_path, "book.csv", content[:-1]).err


def test_a_stray_quotation_mark_swallows_no_row(cli, tmp_path):
    content = saved("book.csv").replace(b"101-0003", b'"101-0003')
    for damaged in (content, content.replace(b"101-0009", b'101-0009"')):
        done = outcome(cli, tmp_path, "book.csv", damaged)
        assert done.status == 2 and "quotation mark" in done.err


@pytest.mark.parametrize(
    "name", ["book.parquet", "checked.parquet", "book.xlsx", "book.csv.gz", "book.csv", "wide.csv"]
)
def test_corrupt_bytes(cli, tmp_path, name):
    """Where the format has checksums, damage is refused or harmless. Elsewhere it can pass for other data."""
    content, draw = saved(name), random.Random(2)
    sound, refused = outcome(cli, tmp_path, name, content), 0
    for _ in range(25):
        at = draw.randrange(len(content) - 8)
        done = outcome(cli, tmp_path, name, content[:at] + draw.randbytes(8) + content[at + 8 :])
        refused += done.status == 2
        assert done.status in (0, 2)
        if name.endswith(("xlsx", "gz")) or name.startswith("checked"):
            assert done.status == 2 or done.out == sound.out or "not used" in done.err
    assert sound.status == 0 and refused
