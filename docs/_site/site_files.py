"""A link to a file outside docs/, such as an example, leads to a page that shows the file."""

import re
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.util import logging

FOLDER = "generated"
_LINK = re.compile(r"(?<=\]\()\.\./([^)#]+)")
_LANGUAGES = {".py": "python", ".cff": "yaml", ".yaml": "yaml", ".toml": "toml", ".cpp": "cpp"}


def write_pages(folder: Path, pages: dict[str, str]) -> None:
    """Leaves these files in the folder and no others. One that is unchanged keeps its date."""
    folder.mkdir(parents=True, exist_ok=True)
    for path in folder.iterdir():
        if path.name not in pages:
            path.unlink()
    for name, text in pages.items():
        if not (path := folder / name).exists() or path.read_text("utf-8") != text:
            path.write_text(text, "utf-8")


def _page_name(file: str) -> str:
    return re.sub(r"\W+", "-", file.removesuffix(".md")).strip("-") + ".md"


def _listing(root: Path, file: str) -> str:
    language = _LANGUAGES.get(Path(file).suffix, "text")
    return f"# {file}\n\n````{language}\n{(root / file).read_text('utf-8')}````\n"


def _readme(root: Path, pending: list[str]) -> str:
    """With its links as seen from its page. The files that they name join `pending`."""

    def moved(link: re.Match[str]) -> str:
        if link[0].startswith("docs/"):
            return "../../" + link[0].removeprefix("docs/")
        pending.append(link[0])
        return _page_name(link[0])

    return re.sub(r"(?<=\]\()(?!https?:)[^)#]+", moved, (root / "README.md").read_text("utf-8"))


def _write_files(app: Sphinx) -> None:
    docs, pages = Path(app.srcdir), {}
    files = [file for page in docs.glob("*.md") for file in _LINK.findall(page.read_text("utf-8"))]
    while files:
        if (name := _page_name(file := files.pop())) in pages:
            continue
        if not (docs.parent / file).is_file():
            logging.getLogger(__name__).warning(f"A link leads to {file}, which is no file.")
            continue
        text = _readme(docs.parent, files) if file == "README.md" else _listing(docs.parent, file)
        pages[name] = f"---\norphan: true\nnosearch: true\n---\n\n{text}"
    write_pages(docs / FOLDER / "files", pages)


def _redirect_links(app: Sphinx, page: str, source: list[str]) -> None:
    if "/" not in page:
        source[0] = _LINK.sub(lambda link: f"{FOLDER}/files/{_page_name(link[1])}", source[0])


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", _write_files)
    app.connect("source-read", _redirect_links)
