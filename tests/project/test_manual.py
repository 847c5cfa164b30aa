"""What the manual says of the product, and of itself, is so."""

import re
import shlex

import pytest

import openmm_refined
from openmm_refined.cli._parser import make_parser
from support.manual import PAGES, ROOT, blocks_of, text_of

MANUAL = "".join(map(text_of, PAGES))


def anchors_of(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_in_the_docs_lead_somewhere(page):
    prose = re.sub("```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors_of(target), f"{name}#{anchor}"


def test_the_manual_names_each_quantity_of_a_summary():
    for name in openmm_refined.readRun(ROOT / "tests/samples/plugin-1.csv").summary:
        assert f"`{name}`" in text_of("command-line.md")


def test_each_command_in_the_manual_is_one_that_the_parser_takes():
    scripts = "".join(block for page in PAGES for block in blocks_of(page, "sh"))
    commands = re.findall(r"(?:^|&& )openmm-refined ([^>#&\n]*)", scripts.replace("\\\n", ""), re.M)
    assert len(commands) > 10
    for command in commands:
        make_parser().parse_args(shlex.split(command))


def test_each_message_that_the_manual_quotes_is_one_that_the_product_gives():
    """A quotation is in curly quotes, with dots for what varies."""
    paths = [*ROOT.glob("openmm_refined/**/*.py"), *ROOT.glob("plugin/**/*.cpp")]
    source = "".join(path.read_text("utf-8") for path in paths)
    source = re.sub(r'"\s*\n\s*f?"', "", source)  # a string that goes on in the next line
    quotations = re.findall("“(.*?)”", text_of("troubleshooting.md") + text_of("verdict.md"))
    assert len(quotations) > 40
    parts = [part.strip() for quotation in quotations for part in quotation.split("…")]
    assert [part for part in parts if part not in source] == []


def test_each_benchmark_and_example_is_cited_or_serves_one_that_is():
    scripts = list(ROOT.glob("benchmarks/*/*.py"))
    code = "".join(path.read_text("utf-8") for path in scripts)
    imported = re.findall(r"^from (benchmarks\.\w+)\.(\w+)", code, re.MULTILINE)
    for folder, names in re.findall(r"^from (benchmarks\.\w+) import (.*)", code, re.MULTILINE):
        imported += [(folder, name) for name in names.split(", ")]
    cited = re.findall(r"\b(benchmarks[./]\w+)[./](\w+)", MANUAL)
    used = {f"{folder.replace('/', '.')}.{name}" for folder, name in (*imported, *cited)}
    assert {f"benchmarks.{path.parent.name}.{path.stem}" for path in scripts} == used
    assert [path.name for path in ROOT.glob("examples/*.py") if path.name not in MANUAL] == []


def test_the_manual_shows_the_schemes_as_they_are_written():
    source = (ROOT / "plugin/stepping/Schemes.cpp").read_text("utf-8")
    (block,) = blocks_of("architecture.md", "cpp")
    for function in block.split("\n\n"):
        assert function.strip() in source
