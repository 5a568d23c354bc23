"""Runs the scripts into ``notebooks``: ``python examples/build_notebooks.py [FILE ...]``.

With ``--text``, a script whose code has not changed keeps its outputs, and is not run.
"""

import re
import sys
import time
from pathlib import Path

import jupytext
import nbclient
import nbformat

FOLDER = Path(__file__).resolve().parent
SCRIPTS = sorted(FOLDER.glob("[0-9]*.py")) + sorted(FOLDER.glob("solutions/[0-9]*.py"))
_HELPER = re.compile(r"^from (course_\w+) import .*\n", re.MULTILINE)
_FOLDED = {"tags": ["hide-input"], "jupyter": {"source_hidden": True}}
_INSTALL = """\
# On Colab, this asks for the wheel or the zip file of svm-zoo, and installs it.
# Where the library is installed already, it does nothing.
import importlib.util

if importlib.util.find_spec("svm_zoo") is None:
    from google.colab import files

    (package,) = files.upload()
    %pip install --quiet "./{package}"\
"""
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
            source = (FOLDER / f"{name}.py").read_text("utf-8").strip()
            cells.append(
                nbformat.v4.new_code_cell(
                    source.replace('"""', "# ", 1).replace('"""', "", 1), metadata=_FOLDED
                )
            )
        cell.source = _HELPER.sub("", cell.source)
        cell.metadata = {}
        cells.append(cell)
    cells.insert(1, nbformat.v4.new_code_cell(_INSTALL, metadata=_FOLDED))
    return cells


def build(script: Path, is_text_only: bool = False) -> None:
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook = nbformat.v4.new_notebook(cells=cells_of(script), metadata={"kernelspec": kernel})
    if not (is_text_only and _take_outputs(notebook, notebook_path(script))):
        notebook.cells.insert(0, nbformat.v4.new_code_cell(_SETUP))
        nbclient.execute(notebook, record_timing=False, coalesce_streams=True)
        del notebook.cells[0]
    notebook.metadata.pop("widgets", None)
    for i, cell in enumerate(notebook.cells):
        cell.id = str(i)
        if cell.cell_type == "code":
            cell.outputs = [x for x in cell.outputs if not _is_progress_bar(x)]
    notebook_path(script).parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, notebook_path(script))


def _take_outputs(notebook: nbformat.NotebookNode, path: Path) -> bool:
    """From the notebook at this path, if it has the same code."""
    if not path.exists():
        return False
    earlier = nbformat.read(path, 4)
    old, new = ([x for x in each.cells if x.cell_type == "code"] for each in (earlier, notebook))
    if [x.source for x in old] != [x.source for x in new]:
        return False
    notebook.metadata = earlier.metadata
    for before, cell in zip(old, new, strict=True):
        cell.update(outputs=before.outputs, execution_count=before.execution_count)
    return True


def _is_progress_bar(output: nbformat.NotebookNode) -> bool:
    return output.output_type == "display_data" and "image/png" not in output.data


if __name__ == "__main__":
    for script in [Path(x).resolve() for x in sys.argv[1:] if x != "--text"] or SCRIPTS:
        started = time.perf_counter()
        build(script, is_text_only="--text" in sys.argv)
        print(f"{script.relative_to(FOLDER)}: {time.perf_counter() - started:.0f} s", flush=True)
