"""What the manual's drawings share. They are narrow and on white, to suit a phone and any theme."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

FOLDER = Path(__file__).parent
OURS, THEIRS, INK = "#0072b2", "#6e6e6e", "#1a1a1a"
WIDTH = 5.4  # inches
_SETTINGS = {
    "font.size": 11,
    "text.color": INK,
    "svg.hashsalt": "",  # or each drawing would get new identifiers
}


@contextmanager
def drawing(name: str, height: float, description: str) -> Iterator[Figure]:
    """A figure that is then saved here as SVG. The file holds the description too."""
    with matplotlib.rc_context(_SETTINGS):
        figure = Figure((WIDTH, height), layout="constrained")
        figure.get_layout_engine().set(w_pad=0.12, h_pad=0.1)
        yield figure
        about = {"Description": description, "Date": None, "Creator": None}
        figure.savefig(FOLDER / name, metadata=about)
