"""The command line of a benchmark that keeps each of its independent runs in a file."""

import argparse
from collections.abc import Callable, Collection
from pathlib import Path


def run_or_show(
    description: str,
    methods: Collection[str],
    runs: int,
    suffix: str,
    run: Callable[[str, int, Path], None],
    show: Callable[[Path], None],
) -> None:
    """`run` takes a method, a seed and the file to write. The methods take turns."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("action", choices=("run", "show"))
    parser.add_argument("folder", type=Path)
    parser.add_argument("--methods", nargs="+", choices=methods, default=list(methods))
    parser.add_argument("--runs", type=int, default=runs)
    args = parser.parse_args()
    if args.action == "show":
        return show(args.folder)
    args.folder.mkdir(parents=True, exist_ok=True)
    for seed in range(1, args.runs + 1):
        for method in args.methods:
            if not (path := args.folder / f"{method}_{seed}{suffix}").exists():
                run(method, seed, path)
