"""A plugin for pytest that shares the suite between a bare machine and an equipped one.

The first run lists the tests that pass, and the second takes all others. So the second has every
test that the first skipped, deselected or never collected. A test that passes on a bare machine,
but checks more where there are devices, is marked `sees_devices` and runs in both.
"""

import re
from pathlib import Path

import pytest


def pytest_addoption(parser):
    parser.addoption("--list-passed", type=Path, metavar="FILE", help="list the tests that pass")
    parser.addoption("--omit-listed", type=Path, metavar="FILE", help="leave out those in a list")


def pytest_configure(config):
    config.addinivalue_line("markers", "sees_devices: passes anywhere, but checks each device")


def name_of(test):
    """Its ID, without the name of the group that xdist may have added."""
    return re.sub(r"@\w+$", "", test.nodeid)


def pytest_terminal_summary(terminalreporter, config):
    if path := config.getoption("list_passed"):
        passed = terminalreporter.getreports("passed")
        names = [name_of(test) for test in passed if "sees_devices" not in test.keywords]
        path.write_text("\n".join(sorted(names)), "utf-8")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    if path := config.getoption("omit_listed"):
        listed = set(path.read_text("utf-8").splitlines())
        config.hook.pytest_deselected(items=[item for item in items if name_of(item) in listed])
        items[:] = [item for item in items if name_of(item) not in listed]
