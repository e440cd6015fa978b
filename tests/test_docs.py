"""The examples and `valuation` commands of the README and docs/ work, in the order in which each page gives them."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import valuation

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


@pytest.fixture(scope="module")
def small_demo(tmp_path_factory):
    valuation.demo(folder := tmp_path_factory.mktemp("demo"), 300)
    return folder


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "valuation" in str(blocks(page))], ids=lambda page: page.stem
)
def test_examples(page, small_demo, cli, tmp_path, monkeypatch, capsys):
    shutil.copytree(small_demo, tmp_path / "demo")
    shutil.copytree(ROOT / "data", tmp_path / "data", ignore=shutil.ignore_patterns("out*"))
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in blocks(page):
        if language == "python":
            exec(code, names)
            printed = capsys.readouterr().out
            assert all(shown in printed for shown in re.findall(r"^print\(.*\)  # (.*)$", code, re.MULTILINE))
        for line in code.splitlines() if language == "sh" else ():
            if line.startswith("valuation ") and "tcp://" not in line:  # test_scale_out.py brings its own cluster
                done = cli(*shlex.split(line, comments=True)[1:])
                assert done.status == ("exits 1" in line), f"{line}\n{done.err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
