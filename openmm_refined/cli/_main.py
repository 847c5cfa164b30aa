"""The entry point."""

import importlib
import sys
import warnings
from collections.abc import Sequence

import openmm

from ._output import say
from ._parser import make_parser


def main(argv: Sequence[str] | None = None) -> int:
    """Runs a command. Errors and warnings go to standard error."""
    args = make_parser().parse_args(argv)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # for a terminal that has no ± or é
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}", stderr=True)
        try:
            return int(importlib.import_module(f"._{args.command}", __package__).main(args))
        except (ValueError, OSError, openmm.OpenMMException) as error:
            say(f"error: {error}", stderr=True)
            return 1
        except MemoryError as error:
            say(f"error: {str(error) or 'There is not enough memory.'}", stderr=True)
            return 1
        except KeyboardInterrupt:
            say("Interrupted. The same command resumes from here.", stderr=True)
            return 130
