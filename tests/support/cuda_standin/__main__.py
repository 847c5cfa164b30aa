"""Runs a script on the stand-in: PYTHONPATH=tests python -m support.cuda_standin SCRIPT"""

import runpy
import sys
from pathlib import Path

from . import load

if not load():
    sys.exit(
        "The stand-in needs x86-64 Linux, no real CUDA platform, and OPENMM_REFINED_GPU_PACKAGES."
    )
del sys.argv[0]
sys.path.insert(0, str(Path(sys.argv[0]).parent))
runpy.run_path(sys.argv[0], run_name="__main__")
