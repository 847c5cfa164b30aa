"""The pages of the manual, and the code on them."""

import re

from .places import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def text_of(page):
    """A page is a path, or a name in docs/."""
    return (ROOT / "docs" / page).read_text("utf-8")


def blocks_of(page, language="python"):
    return re.findall(rf"```{language}\n(.*?)```", text_of(page), re.DOTALL)
