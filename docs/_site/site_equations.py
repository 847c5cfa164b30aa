"""Equations become MathML when the site is built, so a reader needs no script and no network."""

import re
import shutil
from importlib.resources import files
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

_FONT = files("ziamath") / "fonts" / "STIXTwoMath-Regular.ttf"
_THIN = '<mspace width="0.167em"/>'
_AS_IN_TEX = [  # where a browser would space or stretch the converter's output otherwise
    (r"<mo>([/∂])</mo>", r"<mi>\1</mi>"),
    (r"<mi>Δ", '<mi mathvariant="normal">Δ'),
    (r"(?<=[(=]</mo>)<mo>−", '<mo form="prefix">−'),
    (r"<mi>±</mi>", "<mo>±</mo>"),
    (r"((?<!⟨)</mi>|</msub>|</mfrac>)(?=<mi>(?:log|ln|sin|cos)<)", rf"\1{_THIN}"),
    (r"<mi>(?:log|ln|sin|cos)</mi>", rf"\g<0>{_THIN}"),
]


def _mathml(node: nodes.Element, display: str) -> str:
    mathml = convert(node.astext().strip(), display=display)
    mathml = re.sub("&#x0(?!0026|003[CE])([0-9A-F]{4});", lambda c: chr(int(c[1], 16)), mathml)
    for command in re.findall(r"\\[a-zA-Z]+", mathml):  # it passes unknown ones through
        logging.getLogger(__name__).warning(f"{command} cannot be typeset", location=node)
    for pattern, replacement in _AS_IN_TEX:
        mathml = re.sub(pattern, replacement, mathml)
    return mathml


def _inline(writer: HTML5Translator, node: nodes.math) -> None:
    writer.body.append(_mathml(node, "inline"))
    raise nodes.SkipNode


def _block(writer: HTML5Translator, node: nodes.math_block) -> None:
    writer.body.append(f'<div class="equation">{_mathml(node, "block")}</div>')
    raise nodes.SkipNode


def _hold_punctuation(app: Sphinx, document: nodes.document, page: str) -> None:
    """A browser would start a line with the comma that follows a formula."""
    for formula in list(document.findall(nodes.math)):
        after, parent = formula.next_node(descend=False, siblings=True), formula.parent
        if isinstance(after, nodes.Text) and after[:1] in tuple(".,;:)"):
            place = parent.index(formula)
            held = nodes.inline("", "", formula, nodes.Text(after[0]), classes=["formula"])
            parent[place : place + 2] = [held, nodes.Text(after[1:])]


def _copy_font(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.format == "html":
        shutil.copyfile(str(_FONT), Path(app.outdir, "_static", _FONT.name))


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_inline, None), (_block, None))
    app.connect("doctree-resolved", _hold_punctuation)
    app.connect("build-finished", _copy_font)
