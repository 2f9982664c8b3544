"""`make docs` builds the manual into build/site. Nothing is fetched, when it is built or when it is read."""

import sys
from pathlib import Path

from isotruth import __version__

sys.path.insert(0, str(Path(__file__).parent / "extensions"))

project = html_title = "isotruth"
release = __version__
extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinx.ext.viewcode",
    "sphinx-mathjax-offline",
    "sphinx_copybutton",
    "pictures",
    "plain_text",
    "source_links",
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
myst_url_schemes = ["http", "https", "source"]  # source_links.py writes the last, and resolves it.
smartquotes = False  # It would turn the two hyphens of a flag into a dash.
highlight_language = "text"
# By default MathJax prints an unknown command in red. As an error, it is found by the browser test.
mathjax3_config = {"tex": {"packages": {"[-]": ["noundefined"]}}}

default_role = "literal"  # Docstrings put code between single backticks, as Markdown does.
# A class shows what it inherits, unless that is from one of these.
autodoc_default_options = {"members": True, "inherited-members": "BaseException, tuple, str"}
autodoc_preserve_defaults = True
autosummary_generate = False
numpydoc_show_class_members = False
maximum_signature_line_length = 80
python_use_unqualified_type_names = True
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_copy_source = html_show_copyright = html_show_sphinx = False
copybutton_exclude = ".linenos, .gp, .go"
