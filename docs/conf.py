"""The manual as a site: `sphinx-build -W docs build/site`.

The pages are plain Markdown that GitHub shows too. The extensions in `_site/` add the rest.
"""

import sys
import tomllib
from pathlib import Path

_DOCS = Path(__file__).parent
sys.path.insert(0, str(_DOCS / "_site"))

project = "openmm-refined"
release = tomllib.loads((_DOCS.parent / "pyproject.toml").read_text("utf-8"))["project"]["version"]

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "site_equations",
    "site_figures",
    "site_files",
    "site_navigation",
    "site_reference",
]
exclude_patterns = ["_site", "pictures"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4

autodoc_mock_imports = [
    *("gufe", "openfe", "openff", "openmmtools"),
    # These look into their hosts as they load, and would refuse a mock.
    *("openmm_refined.openfe._units", "openmm_refined.openmmtools._host"),
]
autodoc_typehints = "none"  # most would read `Any`, since OpenMM has no types
default_role = "literal"
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"
add_module_names = False

html_theme = "furo"
html_title = project
pygments_dark_style = "github-dark"
html_static_path = ["_site/static"]
html_css_files = ["manual.css"]
html_math_renderer = "mathml"
html_copy_source = False
html_show_copyright = False
html_use_index = False
html_domain_indices = False
copybutton_exclude = ".linenos, .gp, .go"
