"""Runs the worked example of rigid-water.md as a reader would, and renews its plots and output.

python docs/pictures/worked_example.py FOLDER

The run takes a few minutes. If the folder already holds it, only the analysis is repeated.
"""

import argparse
import re
import subprocess
import sys
from pathlib import Path

from drawing import FOLDER
from PIL import Image

PAGE = FOLDER.parent / "rigid-water.md"


def blocks(page: str, language: str) -> list[str]:
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder, page = parser.parse_args().folder, PAGE.read_text("utf-8")
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / "water.csv").exists():
        subprocess.run([sys.executable, "-c", blocks(page, "python")[-1]], cwd=folder, check=True)
    outputs = [
        subprocess.check_output(command, shell=True, cwd=folder, text=True)
        for command in blocks(page, "sh")
    ]
    (shown,) = blocks(page, "text")
    printed = re.sub(" +$", "", outputs[0], flags=re.MULTILINE)
    PAGE.write_text(page.replace(f"```text\n{shown}", f"```text\n{printed}"), "utf-8")
    for name in re.findall(r"!\[.*\]\(pictures/(.*?)\)", page):
        small = Image.open(folder / name).convert("RGB").quantize(64, Image.Quantize.FASTOCTREE)
        small.save(FOLDER / name, optimize=True)


if __name__ == "__main__":
    main()
