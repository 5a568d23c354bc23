"""Runs the scripts into ``notebooks``: ``python examples/build_notebooks.py [FILE ...]``."""

import re
import sys
import time
from pathlib import Path

import jupytext
import nbclient
import nbformat

FOLDER = Path(__file__).resolve().parent
SCRIPTS = sorted(FOLDER.glob("[01]*.py")) + sorted(FOLDER.glob("solutions/[01]*.py"))
_HELPER = re.compile(r"^from (course_\w+) import .*\n", re.MULTILINE)
# Unseen by the reader. A warning would otherwise name the folders of the machine that ran it.
_SETUP = """
import logging, sys, warnings
warnings.showwarning = lambda message, *_, **__: print(f"Warning: {message}", file=sys.stderr)
import pymc
logging.getLogger("pymc").setLevel(logging.WARNING)
%matplotlib inline
"""


def notebook_path(script: Path) -> Path:
    return FOLDER / "notebooks" / script.relative_to(FOLDER).with_suffix(".ipynb")


def cells_of(script: Path) -> list[nbformat.NotebookNode]:
    """The course's helpers are written into a notebook, so that it runs wherever it is saved."""
    cells = []
    for cell in jupytext.read(script).cells:
        for name in _HELPER.findall(cell.source):
            folded = {"tags": ["hide-input"], "jupyter": {"source_hidden": True}}
            source = (FOLDER / f"{name}.py").read_text("utf-8").strip()
            cells.append(
                nbformat.v4.new_code_cell(
                    source.replace('"""', "# ", 1).replace('"""', "", 1), metadata=folded
                )
            )
        cell.source, cell.metadata = _HELPER.sub("", cell.source), {}
        cells.append(cell)
    return cells


def build(script: Path) -> None:
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    cells = [nbformat.v4.new_code_cell(_SETUP), *cells_of(script)]
    notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
    nbclient.execute(notebook, record_timing=False, coalesce_streams=True)
    del notebook.cells[0]
    notebook.metadata.pop("widgets", None)
    for i, cell in enumerate(notebook.cells):
        cell.id = str(i)
        if cell.cell_type == "code":
            cell.outputs = [x for x in cell.outputs if not _is_progress_bar(x)]
    notebook_path(script).parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, notebook_path(script))


def _is_progress_bar(output: nbformat.NotebookNode) -> bool:
    return output.output_type == "display_data" and "image/png" not in output.data


if __name__ == "__main__":
    for script in [Path(x).resolve() for x in sys.argv[1:]] or SCRIPTS:
        started = time.perf_counter()
        build(script)
        print(f"{script.relative_to(FOLDER)}: {time.perf_counter() - started:.0f} s", flush=True)
