"""Every notebook runs. As a script (`make notebooks`), this file stores their outputs afresh."""

from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))


def executed(notebook):
    return NotebookClient(notebook, timeout=300, record_timing=False).execute(cwd=NOTEBOOKS[0].parent)


def test_they_run_and_warn_of_nothing():
    """In one kernel, which saves starting seven. Each notebook begins with no names defined."""
    cells = []
    for path in NOTEBOOKS:
        sources = [cell.source for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code"]
        cells += map(new_code_cell, ["%reset -f", *sources])
    outputs = [output for cell in executed(new_notebook(cells=cells)).cells for output in cell.get("outputs", [])]
    assert len(outputs) > len(NOTEBOOKS) and not [each.text for each in outputs if each.get("name") == "stderr"]


if __name__ == "__main__":
    for each in NOTEBOOKS:
        nbformat.write(executed(nbformat.read(each, as_version=4)), each)
