"""Sphinx's settings. `build.py` gathers the pages that they apply to."""

import re

import flopy_pumptest

project = html_title = "flopy_pumptest"
release = flopy_pumptest.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
include_patterns = ["index.md", "docs/*.md", "gallery/*.md", "api/**"]
smartquotes_action = "D"  # dashes alone: quotes in docstrings are those of Python strings
myst_heading_anchors = 6

# A name between backticks in a docstring is a link if it is public, and otherwise plain code.
default_role = "py:obj"
autosummary_generate = False
autodoc_member_order = "groupwise"
# The docstrings give the types in words, with their units.
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_param = False
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False


def plain_signature(app, what, name, member, options, signature, returns):
    """Users do not build results, whose arguments are private. A function that is a default goes by its name."""
    if what == "class" and (signature or "").startswith("(_"):
        return "", None
    return signature and re.sub(r"<function (\w+)>", r"\1", signature), returns


def setup(app):
    app.connect("autodoc-process-signature", plain_signature)
