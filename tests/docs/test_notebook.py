"""examples/study.ipynb, run from top to bottom in a real kernel."""

import re
from pathlib import Path

import nbformat
from nbclient import NotebookClient

NOTEBOOK = Path(__file__).parents[2] / "examples" / "study.ipynb"

ITS_CONCLUSION = """
means = call.groupby("interval")[["sniping_profit", "delay"]].mean()
assert means.sniping_profit.max() < 0.1 * book.sniping_profit.mean()
assert means.delay[2] > max(means.delay[0.1], book.delay.mean())
"""


def test_it_runs_and_draws_what_it_concludes(tmp_path):
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(ITS_CONCLUSION))
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 2


def test_its_links_lead_somewhere():
    prose = "".join(cell.source for cell in nbformat.read(NOTEBOOK, as_version=4).cells)
    targets = re.findall(r"\]\((\.\./[^)#]+)", prose)
    assert targets and [each for each in targets if not (NOTEBOOK.parent / each).exists()] == []
