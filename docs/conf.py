"""Build with: sphinx-build -W docs docs/_build/html"""

import skfdr

project = "skfdr"
author = "The skfdr developers"
copyright = f"2026, {author}"
release = skfdr.__version__

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
# The gallery takes any README with one of these suffixes for a page of its own, such as
# the benchmarks'. MyST adds ".md" afterwards.
source_suffix = ".rst"
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]
html_theme = "furo"
default_role = "literal"

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

autodoc_typehints = "none"
numpydoc_show_class_members = False

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "ignore_pattern": r"quickstart\.py",
    "abort_on_example_error": True,
    "download_all_examples": False,
}
