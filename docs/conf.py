"""Sphinx's settings for `make docs`. The site is the repository's Markdown, README.md first.

The pages hold nothing that only Sphinx can read. What the site has beyond them is added here.
"""

import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

from spikelet_shared import __version__

project = html_title = "Spikelet"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx_click"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**"]
exclude_patterns = [".*", "out", "tests"]  # only so that they are not walked

myst_heading_anchors = 4  # as a repository's viewer makes them
default_role = "literal"  # docstrings quote names as Markdown does
highlight_language = "text"
smartquotes = False  # they would turn --option into a dash
autodoc_default_options = {"undoc-members": True}
autodoc_member_order = "bysource"
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_show_copyright = html_show_sphinx = html_copy_source = False

COMMANDS = """
## Every option

```{eval-rst}
.. click:: spikelet.cli:spikelet
   :prog: spikelet
   :nested: full
```
"""


def _contents(markdown: str, caption: str = "", *more: str) -> str:
    """The navigation for the pages that head the rows of a table."""
    pages = re.findall(r"^\| \[(.+?)\]\((.+?)\.md\)", markdown, re.MULTILINE)
    entries = [f"{title} <{page}>" for title, page in pages]
    options = [":hidden:", *([f":caption: {caption}"] if caption else [])]
    return "\n".join(["", "```{toctree}", *options, "", *entries, *more, "```", ""])


def _add_to_page(app: Sphinx, page: str, source: list[str]) -> None:
    if page == root_doc:
        for part in source[0].split("\n## The manual\n")[1].split("\n### ")[1:]:
            caption = part.splitlines()[0]
            source[0] += _contents(part, caption, *["docs/api"] * (caption == "Reference"))
    elif page == "docs/measurements/index":
        source[0] += _contents(source[0])
    elif page == "docs/commands":
        source[0] += COMMANDS


def _write_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_to_page)
    app.connect("build-finished", _write_index)
