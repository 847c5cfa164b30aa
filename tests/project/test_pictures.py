"""The manual's charts show the figures that its tables have."""

import importlib
from xml.etree import ElementTree

import pytest

from support.places import ROOT

PICTURES = ROOT / "docs" / "pictures"


@pytest.mark.parametrize("name", ["motion.svg", "ramp.svg"])
def test_a_chart_was_drawn_from_the_present_table(name, monkeypatch):
    monkeypatch.syspath_prepend(PICTURES)
    read, *_ = importlib.import_module("comparisons").PICTURES[name]
    shown = ElementTree.parse(PICTURES / name).findtext(".//{*}description")
    assert shown == repr(read()), "Run python docs/pictures/comparisons.py"
