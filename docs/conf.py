"""Sphinx's settings. `website.py` gathers the pages that it reads."""

import logging
from importlib import metadata

# Unless this comes first, the theme's a11y_pygments turns on every library's INFO messages.
logging.basicConfig(level=logging.WARNING)

project = html_title = "misrecall"
release = metadata.version("misrecall")
extensions = ["myst_parser", "sphinx_gallery.gen_gallery"]
exclude_patterns = ["examples"]
myst_heading_anchors = 4
smartquotes = False  # it would turn --seed into a dash

html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_copy_source = False

sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"[/\\][123]_\w+\.py$",  # the examples that train no network
    "within_subsection_order": "FileNameSortKey",
    "abort_on_example_error": True,
    "capture_repr": (),
    "download_all_examples": False,
    "min_reported_time": 10**6,  # a resumed training would give a false one
    "remove_config_comments": True,
    "write_computation_times": False,
}
