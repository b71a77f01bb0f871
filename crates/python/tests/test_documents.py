"""The example notebook and the manual's code run."""

import re
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from traitlets.config import Config

PACKAGE = Path(__file__).parents[1]


def test_the_notebook_runs_and_shows_its_results(tmp_path):
    notebook = nbformat.read(PACKAGE / "tour.ipynb", as_version=4)
    loopback = Config({"KernelManager": {"ip": "127.0.0.1"}})
    runner = NotebookClient(notebook, config=loopback, startup_timeout=300, resources={"metadata": {"path": tmp_path}})
    runner.execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/svg+xml" in data for data in shown) == 1
    assert sum("<iframe" in data.get("text/html", "") for data in shown) == 3


def test_the_first_example_of_the_manual_prints_what_it_says(capsys):
    code = re.search(r"```python\n(.*?)```", (PACKAGE.parents[1] / "docs/python.md").read_text("utf-8"), re.DOTALL)[1]
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*  # (.*)", code)
