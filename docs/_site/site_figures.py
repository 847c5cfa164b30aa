"""Keeps a figure on one line with its error, its unit or the other end of its range."""

import re

from docutils import nodes
from sphinx.application import Sphinx

_SPACE = re.compile(r"(?<=\d) (?=±|(?:fs|ps|ns|K|amu|nm)\b)|(?<=±) (?=\d)")
_DASH = re.compile(r"(?<=\d)–(?=\d)")


def _join_figures(app: Sphinx, document: nodes.document, page: str) -> None:
    for text in list(document.findall(nodes.Text)):
        if isinstance(text.parent, nodes.paragraph | nodes.strong | nodes.reference | nodes.inline):
            joined = _DASH.sub("–\N{WORD JOINER}", _SPACE.sub("\N{NO-BREAK SPACE}", text))
            if joined != text:
                text.parent.replace(text, nodes.Text(joined))


def setup(app: Sphinx) -> None:
    app.connect("doctree-resolved", _join_figures)
