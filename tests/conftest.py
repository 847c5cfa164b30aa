import os
import tempfile

# Set before OpenMM and NumPy load. The tests run side by side, each on one core.
os.environ.setdefault("OPENMM_CPU_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OPENMM_DEFAULT_PLATFORM", "CPU")
os.environ.setdefault("POCL_CACHE_DIR", os.path.join(tempfile.gettempdir(), "openmm-refined-pocl"))

import pytest
from hypothesis import HealthCheck, settings
from systems import Target, available_devices

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")

PRECISIONS = ("single", "mixed", "double")


def device_targets():
    """OpenCL is always listed, so that CI fails without it. CUDA and HIP join where they work."""
    names = sorted({"OpenCL", *available_devices()})
    return [Target(name, precision) for name in names for precision in PRECISIONS]


def checked(target):
    if target.is_device and target.name not in available_devices():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{target.name} has no device here")
    return target


@pytest.fixture(params=[Target("Reference"), Target("CPU"), *device_targets()], ids=str)
def target(request):
    """Every platform and precision."""
    return checked(request.param)


@pytest.fixture(params=device_targets(), ids=str)
def device(request):
    """Every GPU platform and precision."""
    return checked(request.param)
