"""The manual as a site. Its source is the whole clone, so that links work there and here alike."""

import json
import shutil
from pathlib import Path

from sphinx.application import Sphinx

project = "svm-zoo"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["*.md", "docs/*.md", "examples/*.md", "examples/notebooks/**.ipynb"]
nb_execution_mode = "off"  # the notebooks hold their outputs: see examples/build_notebooks.py
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "alphabetical"
autodoc_preserve_defaults = True
napoleon_use_param = False  # or an entry for several arguments is repeated for each
html_theme = "furo"
html_title = project
html_static_path = html_css_files = ["site.css"]
html_show_copyright = False
html_copy_source = False

_MANUAL = (
    "start policy-note data usage results identifying applied figures forecasts comparison "
    "long-runs models zoo declaring whole-models samplers performance replication limits api "
    "development"
)
# Added as the pages are read, since a code host would show them as stray text.
_CONTENTS = {
    "README": ["examples/README", *(f"docs/{page}" for page in _MANUAL.split()), "CHANGELOG"],
    "examples/README": ["notebooks/*", "lecturers"],
    "examples/lecturers": ["notebooks/solutions/*"],
}
_DOCSTRINGS = """
## {module} in full

```{{eval-rst}}
.. automodule:: {module}
   :members:
   :no-inherited-members:
```
"""


def _prepare(_: Sphinx, page: str, source: list[str]) -> None:
    if page.startswith("examples/notebooks/"):
        notebook = json.loads(source[0])
        name = f"{Path(page).name}.ipynb"
        notebook["cells"][0]["source"].insert(
            1, f"\n{{download}}`Download this notebook <{name}>`\n"
        )
        source[0] = json.dumps(notebook)
    if page == "docs/api":
        for module in "svm_zoo", "svm_zoo.zoo", "custom_steps":
            source[0] += _DOCSTRINGS.format(module=module)
    if page in _CONTENTS:
        source[0] += "\n".join(["\n```{toctree}", ":hidden:", ":glob:", *_CONTENTS[page], "```"])


def _add_index(app: Sphinx, error: Exception | None) -> None:
    if (front := Path(app.outdir, "README.html")).exists() and error is None:
        shutil.copy(front, front.with_name("index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", _prepare)
    app.connect("build-finished", _add_index)
