"""The example notebook, in a real kernel."""

import nbformat
import pytest
from nbclient import NotebookClient

from tests.support.systems import CONFIGS

FAULTY = """async def faulty(node):
    return node.tabel

try:
    boolmesh.solve(rules, method=faulty)
except boolmesh.RunError as error:
    print(error)
"""


@pytest.mark.slow
def test_the_notebook_runs(tmp_path):
    notebook = nbformat.read(CONFIGS / "study.ipynb", 4)
    notebook.cells.append(nbformat.v4.new_code_cell(FAULTY))
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    ours, own, plot, audit, error = (c.outputs[-1] for c in notebook.cells if c.cell_type == "code")
    assert "Satisfiable: 1 solution" in ours.data["text/html"]
    assert "<td>1</td><td>1</td><td>0</td>" in own.data["text/html"]
    assert "image/png" in plot.data
    assert "Leak" in audit.data["text/html"] and "promises nothing" in audit.data["text/html"]
    assert "line 2, `return node.tabel`: AttributeError" in error.text
