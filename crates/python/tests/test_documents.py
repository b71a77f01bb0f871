"""The example notebook and the manual's code run."""

import re
import shutil
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from traitlets.config import Config

PACKAGE = Path(__file__).parents[1]
ROOT = PACKAGE.parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def code_in(page):
    return "".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL))


def test_the_notebook_runs_and_shows_its_results(tmp_path):
    notebook = nbformat.read(PACKAGE / "tour.ipynb", as_version=4)
    loopback = Config({"KernelManager": {"ip": "127.0.0.1"}})
    runner = NotebookClient(notebook, config=loopback, startup_timeout=300, resources={"metadata": {"path": tmp_path}})
    runner.execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/svg+xml" in data for data in shown) == 1
    assert sum("<iframe" in data.get("text/html", "") for data in shown) == 3


@pytest.mark.parametrize("page", [page for page in PAGES if code_in(page)], ids=lambda page: page.name)
def test_the_code_of_a_page_prints_what_it_says(page, client, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shutil.copy(ROOT / "tests/formats/trace.parquet", tmp_path)
    monkeypatch.chdir(tmp_path)
    exec(code_in(page), {"client": client})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*  # (.*)", code_in(page))
