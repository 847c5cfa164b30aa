"""The sidebar. Sphinx warns of a page that is missing here, and so fails the build."""

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

GROUPS = {
    "Getting started": {
        "installing": "Installing",
        "rigid-water": "Rigid water: NHC and CSVR",
        "protein": "A protein at 10 fs",
    },
    "Running": {
        "equilibration": "Equilibration and restraints",
        "membrane": "Membranes",
        "cluster": "Cluster jobs",
        "trajectories": "Trajectories",
        "choosing-a-step": "Choosing a step",
    },
    "Free energies": {
        "free-energy": "Free energies and replica exchange",
        "umbrella-sampling": "Umbrella sampling",
        "openmmtools": "openmmtools",
        "openfe": "OpenFE",
    },
    "Help": {
        "troubleshooting": "Errors and warnings",
        "verdict": "The verdict",
        "limits": "Limits",
    },
    "How it works": {
        "method": "The method",
        "inertia": "Inertia",
        "long-step-corrections": "Corrections at long steps",
        "rescue": "Rescue from rare blow-ups",
    },
    "Measurements": {
        "performance": "Performance",
        "stability": "Stability and motion",
        "validation": "Validation",
        "platforms": "Platforms",
    },
    "Reference": {
        "reference": "The Python reference",
        "integrators": "Integrators",
        "command-line": "The command line",
        "table": "The table",
        "glossary": "Glossary",
        "architecture": "Architecture",
    },
}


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
    if (root := app.env.docname) == app.config.root_doc:
        for caption, pages in GROUPS.items():
            entries = [(label, page) for page, label in pages.items()]
            document.next_node(nodes.section).append(hidden_tree(root, entries, caption))


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", _add_groups, priority=400)  # before Sphinx collects the trees
