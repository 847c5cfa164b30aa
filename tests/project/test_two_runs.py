"""CI's two runs lose no test between them, and repeat only those that ask for it."""

import os
import subprocess
import sys

from support.places import TESTS

SUITE = """
import os
import pytest

EQUIPPED = os.environ["MACHINE"] == "equipped"

@pytest.fixture(autouse=True)
def note(request):
    yield
    with open(os.environ["MACHINE"], "a") as file:
        print(request.node.name, file=file)

def test_plain(): pass

@pytest.mark.xdist_group("some")
def test_grouped(): pass

def test_skipped():
    if not EQUIPPED:
        pytest.skip()

@pytest.mark.parametrize("name", ["CPU", "GPU"] if EQUIPPED else ["CPU"])
def test_each(name): pass

@pytest.mark.sees_devices
def test_marked(): pass
"""


def test_the_second_run_takes_what_the_first_has_not_settled(tmp_path):
    (tmp_path / "test_suite.py").write_text(SUITE)
    command = [sys.executable, "-m", "pytest", "-p", "support.two_runs", "-p", "xdist.plugin"]
    variables = {"PYTHONPATH": str(TESTS), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    for machine, option in (("bare", "--list-passed"), ("equipped", "--omit-listed")):
        subprocess.run(
            [*command, "-n1", "--dist=loadgroup", f"{option}=passed.txt"],
            cwd=tmp_path,
            env=os.environ | variables | {"MACHINE": machine},
            check=True,
        )
    taken = sorted((tmp_path / "equipped").read_text().split())
    assert taken == ["test_each[GPU]", "test_marked", "test_skipped"]
