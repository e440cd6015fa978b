"""A run that fails leaves the earlier results whole, and touches nothing that it did not write."""

import errno
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from books import random_policies, run_file

from valuation import Book, run, verify
from valuation.runs import sinks
from valuation.runs.folder import OutputFolder

POLICIES = pd.DataFrame(random_policies(111, 50))
KILLED = """
import os, signal, sys
import valuation

name, calls = sys.argv[2], [int(sys.argv[3])]
real = getattr(os, name)

def doomed(*arguments):
    calls[0] -= 1
    if not calls[0]:
        os.kill(os.getpid(), signal.SIGKILL)
    return real(*arguments)

book = valuation.Book.from_run_file(sys.argv[1], date="2026-12-31", batch_size=10)
setattr(os, name, doomed)
valuation.run(book, report=False)
"""


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and ".valuation" not in str(path.relative_to(folder)))
    return {path.relative_to(folder): path.read_bytes() for path in files}


@pytest.fixture
def finished(tmp_path):
    path = run_file(tmp_path, POLICIES)
    run(Book.from_run_file(path, batch_size=7), report=False)
    return path, tmp_path / "out", contents(tmp_path / "out")


def test_a_run_killed_while_it_writes(finished):
    path, out, before = finished
    assert subprocess.run([sys.executable, "-c", KILLED, path, "replace", "3"]).returncode == -9
    assert contents(out) == before
    assert len(run(path, report=False).reserves) == 50 and not list(out.glob(".*"))


@pytest.mark.parametrize("renames", [1, 3, 6, 8])
def test_a_run_killed_while_it_publishes(finished, renames):
    path, out, before = finished
    assert subprocess.run([sys.executable, "-c", KILLED, path, "rename", str(renames)]).returncode == -9
    assert contents(out) == before or not (out / "manifest.json").exists()
    assert (verify(out).status == "ok").all() and contents(out) == before


@pytest.mark.parametrize("writes", [0, 1, 2])
def test_a_full_disk(finished, cli, monkeypatch, writes):
    path, out, before = finished
    left, write = [writes], Path.write_bytes

    def filling(self, data):
        left[0] -= 1
        if left[0] < 0:
            write(self, bytes(data)[:10])
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(self, data)

    monkeypatch.setattr(Path, "write_bytes", filling)
    monkeypatch.setattr(sinks, "write_through", filling)
    done = cli("run", path, "--date", "2027-12-31")
    assert done.status == 2 and "No space left" in done.err
    assert contents(out) == before and not list(out.glob(".*"))


def test_invalid_input_leaves_the_earlier_results(finished, cli):
    path, out, before = finished
    run_file(path.parent, POLICIES.assign(sum_insured=-1))
    assert cli("run", path).status == 2 and contents(out) == before


def test_a_rerun_leaves_nothing_stale_and_keeps_other_files(finished):
    path, out, _ = finished
    run(path)
    (out / "notes.txt").write_text("mine")
    (out / "summary.csv").write_text("edited")
    run(run_file(path.parent, POLICIES[:3]), report=False)
    assert len(pd.read_parquet(out / "reserves.parquet")) == 3 and not (out / "report.html").exists()
    assert (out / "notes.txt").read_text() == "mine"
    assert [kept.read_text() for kept in out.glob("summary.edited-*.csv")] == ["edited"]


@pytest.mark.parametrize("name", ["summary.csv", "manifest.json", "report.html", "reserves.parquet/mine.parquet"])
def test_a_file_of_somebody_elses_is_not_overwritten(cli, tmp_path, name):
    mine = tmp_path / "out" / name
    mine.parent.mkdir(parents=True)
    mine.write_text("mine")
    assert cli("run", run_file(tmp_path, POLICIES)).status == 2
    assert contents(tmp_path / "out") == {Path(name): b"mine"}


def test_an_input_is_not_overwritten_even_if_we_wrote_it(cli, tmp_path):
    path, points = run_file(tmp_path, POLICIES), tmp_path / "points"
    assert cli("compress", path, "--points", 10, "--out", points).status == 0
    before = contents(points)
    done = cli("compress", path, "--portfolio", points / "model_points.parquet", "--out", points)
    assert done.status == 2 and "is an input" in done.err and contents(points) == before


def test_two_runs_cannot_mix(finished, cli):
    path, out, before = finished
    with OutputFolder(out):
        second = subprocess.run([sys.executable, "-m", "valuation", "run", path], capture_output=True, text=True)
    assert second.returncode == 2 and "Another run" in second.stderr
    assert "holds the results of `run`" in cli("compare", path, "--out", out).err
    assert contents(out) == before


def test_verify(finished, cli, tmp_path_factory):
    path, out, _ = finished
    assert cli("verify", shutil.copytree(path.parent, tmp_path_factory.mktemp("moved") / "q3") / "out").status == 0
    run_file(path.parent, POLICIES[:3])
    (out / "summary.csv").unlink()
    (out / "reserves.parquet" / "more.parquet").touch()
    wrong = verify(out).query("status != 'ok'").set_index("path").status.to_dict()
    assert wrong == {
        "../policies.parquet": "changed",
        "summary.csv": "missing",
        "reserves.parquet/more.parquet": "unlisted",
    }
    assert cli("verify", out).status == 1 and cli("verify", path.parent).status == 2


@pytest.mark.parametrize("change", [{"format_version": 2}, {"outputs": [{"path": "../run.toml", "sha256": "0"}]}])
def test_a_manifest_that_is_not_ours_to_act_on(finished, cli, change):
    path, out, _ = finished
    (out / "manifest.json").write_text(json.dumps(json.loads((out / "manifest.json").read_text()) | change))
    assert cli("run", path).status == cli("verify", out).status == 2 and path.exists()


def test_results_reach_the_disk_before_the_manifest_moves_in(finished, monkeypatch):
    path, out, _ = finished
    events, fsync, rename = [], os.fsync, os.rename
    monkeypatch.setattr(os, "fsync", lambda handle: (events.append(os.fstat(handle).st_ino), fsync(handle)))
    monkeypatch.setattr(os, "rename", lambda old, new: (events.append(Path(new)), rename(old, new)))
    run(Book.from_run_file(path, batch_size=20), report=False)
    last = events.index(out / "manifest.json")
    assert {each.stat().st_ino for each in out.rglob("*")} <= set(events[:last])
    assert events[last - 1] == events[last + 1] == out.stat().st_ino


def test_a_part_that_the_run_was_not_told_of_is_not_published(finished, monkeypatch):
    path, out, _ = finished
    publish = OutputFolder.publish

    def with_a_stray(folder, *arguments):
        (part,) = (folder.results / "reserves.parquet").iterdir()
        shutil.copy(part, part.with_name("part-stray.parquet"))
        publish(folder, *arguments)

    monkeypatch.setattr(OutputFolder, "publish", with_a_stray)
    assert len(run(path, report=False).reserves) == 50 and (verify(out).status == "ok").all()


def test_an_edit_is_kept_even_if_its_time_is_put_back(finished):
    path, out, _ = finished
    part = min((out / "reserves.parquet").iterdir())
    before = part.stat()
    part.write_bytes(b"x" * before.st_size)
    os.utime(part, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert "had been edited" in run(path, report=False).warnings[-1]
