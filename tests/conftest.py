import os
import tempfile

# Set before OpenMM and NumPy load. The tests run side by side, each on one core.
os.environ.setdefault("OPENMM_CPU_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OPENMM_DEFAULT_PLATFORM", "CPU")
os.environ.setdefault("POCL_CACHE_DIR", os.path.join(tempfile.gettempdir(), "openmm-refined-pocl"))

from support import device_calls

device_calls.install()  # before OpenMM

from support import cuda_standin  # noqa: E402

cuda_standin.load()  # before our plugin

import pytest  # noqa: E402
from hypothesis import HealthCheck, settings  # noqa: E402

from openmm_refined._native import platform_names  # noqa: E402
from support.native_tools import needed  # noqa: E402
from support.systems import Target, available_devices  # noqa: E402

pytest_plugins = ["support.two_runs"]

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")

PRECISIONS = ("single", "mixed", "double")
# A plain `pytest` runs these. They cover each precision once, and CUDA in its default.
USUAL_DEVICES = [Target("CUDA", "single"), Target("CUDA", "double"), Target("OpenCL", "mixed")]


def pytest_addoption(parser):
    parser.addoption(
        "--devices",
        choices=("usual", "rest", "all"),
        default="usual",
        help="which GPU platforms and precisions to test; `rest` runs only what `usual` leaves out",
    )


def pytest_collection_modifyitems(config, items):
    def is_usual(item):
        values = item.callspec.params.values() if hasattr(item, "callspec") else ()
        devices = [value for value in values if isinstance(value, Target) and value.is_device]
        return all(device in USUAL_DEVICES for device in devices)

    if (choice := config.getoption("devices")) != "all":
        wanted = choice == "usual"
        config.hook.pytest_deselected(items=[item for item in items if is_usual(item) != wanted])
        items[:] = [item for item in items if is_usual(item) == wanted]


def device_targets():
    """CUDA and OpenCL are always listed, so that CI fails without them."""
    names = ["CUDA", "OpenCL", *(["HIP"] if "HIP" in platform_names() else [])]
    return [Target(name, precision) for name in names for precision in PRECISIONS]


def checked(target):
    if target.is_device:
        needed(target.name in available_devices(), f"a device for {target.name}")
    return target


@pytest.fixture(params=[Target("Reference"), Target("CPU"), *device_targets()], ids=str)
def target(request):
    """Every platform and precision."""
    return checked(request.param)


@pytest.fixture(params=device_targets(), ids=str)
def device(request):
    """Every GPU platform and precision."""
    return checked(request.param)


@pytest.fixture(params=[Target("CUDA", precision) for precision in PRECISIONS], ids=str)
def cuda(request):
    """CUDA in every precision, for what PoCL cannot run."""
    return checked(request.param)


@pytest.fixture
def quirks():
    """`cuda_standin.quirks`, for a test that has no meaning on a real GPU."""
    checked(Target("CUDA"))
    if not cuda_standin.load():
        pytest.skip("needs the stand-in driver")
    return cuda_standin.quirks


@pytest.fixture(autouse=True)
def _no_call_breaks_a_rule_of_cuda():
    """OpenMM ignores the results of many calls, so the stand-in is asked."""
    before = cuda_standin.refusals()
    yield
    assert cuda_standin.refusals() == before
