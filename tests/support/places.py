"""Where the tests find files."""

from pathlib import Path

TESTS = Path(__file__).parent.parent
ROOT, SAMPLES = TESTS.parent, TESTS / "samples"
