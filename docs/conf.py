"""How Sphinx builds this folder into a site. The site needs no network, to build or to read."""

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml

import distinv

project, release = "distinv", distinv.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["examples"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes_action = "D"  # only dashes, so that a warning can be searched for as it was printed

default_role = "literal"  # docstrings mark code with single backticks, as Markdown does
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_param = napoleon_attr_annotations = False
napoleon_use_ivar = True

html_theme = "furo"
html_title = f"distinv {release}"
html_show_copyright = html_copy_source = False
html_show_search_summary = False  # a browser cannot fetch the summaries from a folder
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_math_renderer = "mathml"  # Sphinx's default would have the browser fetch MathJax


def write_mathml(writer, node):
    markup = tex2mathml(node.astext(), as_block=isinstance(node, nodes.math_block))
    writer.body.append(markup)
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
