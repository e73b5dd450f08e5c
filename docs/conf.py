"""The site that `make docs` builds. It loads nothing from a network, even to search."""

from lyl_rbridge import __version__

project, release = "lyl_rbridge", __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_show_copyright = "furo", False
default_role = "literal"
myst_heading_anchors = 3
autodoc_member_order, autodoc_typehints = "bysource", "none"
napoleon_custom_sections = [("Columns", "params_style")]
napoleon_use_param = False
