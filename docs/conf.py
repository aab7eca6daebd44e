"""The settings of Sphinx, which `make docs` runs."""

from pathlib import Path

import enter_gym

project = "enter-gym"
release = enter_gym.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

html_theme = "furo"
html_title = f"enter-gym {release}"
html_show_copyright = False
html_static_path = [str(Path(__file__).with_name("static"))]
html_css_files = ["tables.css"]

myst_heading_anchors = 3
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # many are aliases from internal modules, which would lead nowhere
napoleon_use_ivar = True
default_role = "literal"  # docstrings mark code with single backticks
napoleon_attr_annotations = False
