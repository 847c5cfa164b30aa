"""A digest of the plugin's sources. The build runs this file: `_sources.py FOLDER OUTPUT`."""

import hashlib
import sys
from pathlib import Path

_ENDINGS = (".h", ".cpp", ".cc", ".in")


def digest_of(folder: Path) -> str:
    """It changes with any source file in or below the folder."""
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*")):
        if path.suffix in _ENDINGS and not path.name.startswith(".") and path.is_file():
            digest.update(path.read_bytes())
    return digest.hexdigest()


if __name__ == "__main__":
    Path(sys.argv[2]).write_text(digest_of(Path(sys.argv[1])))
