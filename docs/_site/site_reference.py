"""A page for each public name, from its docstrings, and links to those pages.

reference.md lists the names in the order of the sidebar. Code that is a public name, such as
`readRun` or `Run.average`, becomes a link wherever it stands.
"""

import importlib
import inspect
import re
from functools import cache
from pathlib import Path
from typing import Any

from docutils import nodes
from site_files import FOLDER, write_pages
from site_navigation import hidden_tree
from sphinx.application import Sphinx
from sphinx.ext.autodoc.mock import mock
from sphinx.util import logging

PACKAGE = "openmm_refined"
MODULES = (PACKAGE, f"{PACKAGE}.openmmtools", f"{PACKAGE}.openfe")
INDEX = "reference"
_NAME = re.compile(rf"(?:{PACKAGE}\.(?:openfe\.|openmmtools\.)?)?((\w+)(?:\.\w+)?)(?:\(.*\))?")


@cache
def _public(mocked: tuple[str, ...]) -> dict[str, tuple[str, Any]]:
    """Each public name's module and value."""
    with mock(list(mocked)):
        modules = [importlib.import_module(name) for name in MODULES]
    return {name: (m.__name__, getattr(m, name)) for m in modules for name in m.__all__}


def _names(app: Sphinx) -> dict[str, tuple[str, Any]]:
    return _public(tuple(app.config.autodoc_mock_imports))


def _members(kind: type) -> list[str]:
    """Ours, from private bases too, and none of OpenMM's or a host's. The class's own lead."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith(PACKAGE)]
    found = {name: inspect.getattr_static(kind, name) for base in ours for name in vars(base)}
    return [
        name
        for name, member in found.items()
        if not name.startswith("_") and hasattr(member, "__get__")
    ]


def _arguments(kind: type) -> str:
    """Autodoc would show a mocked base's. If the constructor is not ours, the docstring tells."""
    if getattr(kind.__init__, "__module__", "").startswith(PACKAGE):
        _, *parameters = inspect.signature(kind.__init__).parameters.values()
        return str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters]))
    listed = re.search(r"^Parameters\n-+\n((?:.+\n)*)", inspect.getdoc(kind), re.MULTILINE)
    names = re.findall(r"^[*\w]+", listed[1], re.MULTILINE) if listed else []
    return f"({', '.join(names)})"


def _page(name: str, module: str, value: Any) -> str:
    lines = [name, "=" * len(name), "", ".. code-block:: python", ""]
    lines += [f"   from {module} import {name}", "", f".. currentmodule:: {module}", ""]
    if not inspect.isclass(value):
        return "\n".join([*lines, f".. autofunction:: {name}", ""])
    kind = "exception" if issubclass(value, Exception) else "class"
    lines += [f".. auto{kind}:: {name}{_arguments(value)}", ""]
    for member in _members(value):
        is_property = not callable(getattr(value, member))
        lines += [f"   .. auto{'property' if is_property else 'method'}:: {member}", ""]
    foreign = next(base for base in value.__mro__ if not base.__module__.startswith(PACKAGE))
    if foreign is not object:
        host = foreign.__module__.partition(".")[0]
        lines += [f"It derives from ``{foreign.__name__}`` in ``{host}``, and has its methods."]
    return "\n".join(lines)


def _write_reference(app: Sphinx) -> None:
    pages = {f"{name}.rst": _page(name, *found) for name, found in _names(app).items()}
    title = "Units, and the examples' setup"
    pages[f"{PACKAGE}.rst"] = f"{title}\n{'=' * len(title)}\n\n.. automodule:: {PACKAGE}\n"
    write_pages(Path(app.srcdir, FOLDER, INDEX), pages)


def _keep_colon(app: Sphinx, what: str, name: str, value: Any, _: Any, lines: list[str]) -> None:
    """Napoleon takes all before the first colon of a property's docstring for its type."""
    if what == "property" and lines:
        lines[0] = f": {lines[0]}"


def _cite_setup(app: Sphinx, what: str, name: str, value: Any, _: Any, lines: list[str]) -> None:
    has_setup = what != "module" and not name.startswith(f"{PACKAGE}.openfe.")
    if has_setup and (title := ".. rubric:: Examples") in lines:
        place = lines.index(title) + 1
        lines[place:place] = ["", f"This goes on from :doc:`the examples' setup <{PACKAGE}>`."]


def _list_in_sidebar(app: Sphinx, document: nodes.document) -> None:
    if app.env.docname != INDEX:
        return
    listed = [_code_in(item)[0].astext() for item in document.findall(nodes.list_item)]
    for name in sorted(set(listed) ^ set(_names(app))):
        problem = "is not public" if name in listed else "is missing"
        logging.getLogger(__name__).warning(f"{name} {problem}", location=INDEX)
    entries = [(name, f"{FOLDER}/{INDEX}/{name}") for name in listed if name in _names(app)]
    entries.insert(0, ("Units and examples", f"{FOLDER}/{INDEX}/{PACKAGE}"))
    document.next_node(nodes.section).append(hidden_tree(INDEX, entries))


def _code_in(node: nodes.Element) -> list[nodes.literal]:
    return list(node.findall(nodes.literal))


def _may_link(code: nodes.Node) -> bool:
    while code := code.parent:
        if isinstance(code, nodes.reference | nodes.title):
            return False
    return True


def _link_names(app: Sphinx, document: nodes.document, page: str) -> None:
    names, targets = _names(app), app.env.domains.python_domain.objects
    for code in _code_in(document):
        found = _NAME.fullmatch(code.astext())
        if not found or found[2] not in names or not _may_link(code):
            continue
        target = targets.get(f"{names[found[2]][0]}.{found[1]}")
        if target and target.docname != page:
            address = app.builder.get_relative_uri(page, target.docname)
            anchor = f"#{target.node_id}" if found[1] != found[2] else ""
            link = nodes.reference(refuri=address + anchor, internal=True)
            code.parent.replace(code, link)
            link += code


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", _write_reference)
    app.connect("autodoc-process-docstring", _keep_colon, priority=400)  # before napoleon
    app.connect("autodoc-process-docstring", _cite_setup, priority=600)  # after napoleon
    app.connect("doctree-read", _list_in_sidebar, priority=400)
    app.connect("doctree-resolved", _link_names)
