"""The sidebar, from the lists and tables of index.md.

Each section is a group. It holds the pages that the first links of its items and rows lead to.
"""

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx


def _entries(section: nodes.section, seen: set[str]) -> list[tuple[str, str]]:
    entries = []
    for item in section.findall(lambda node: isinstance(node, nodes.list_item | nodes.row)):
        link = next(item.findall(addnodes.pending_xref), None)
        if link is None or link["refdomain"] != "doc" or link["reftargetid"]:
            continue
        if (page := link["reftarget"]) not in seen and "/" not in page:
            seen.add(page)
            entries.append((link.astext(), page))
    return entries


def hidden_tree(
    parent: str, entries: list[tuple[str, str]], caption: str | None = None
) -> addnodes.toctree:
    """Puts these pages, each with its label, under a page in the sidebar."""
    return addnodes.toctree(
        parent=parent,
        entries=entries,
        includefiles=[page for _, page in entries],
        caption=caption,
        rawcaption=caption,
        hidden=True,
        maxdepth=-1,
        glob=False,
        includehidden=False,
        numbered=0,
        titlesonly=True,
    )


def _add_groups(app: Sphinx, document: nodes.document) -> None:
    if (page := app.env.docname) != app.config.root_doc:
        return
    seen = {page}
    for section in list(document.findall(nodes.section))[1:]:
        if entries := _entries(section, seen):
            section += hidden_tree(page, entries, section[0].astext())


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", _add_groups, priority=400)  # before Sphinx collects the trees
