"""Which OpenMM the build takes and requires, and what the packages say of themselves.

`.ci/installs` and `.ci/conda` make real installs.
"""

import json
import os
import subprocess
import sys
import tomllib
import venv

import pytest
import yaml

from support.places import ROOT

SUPPORT = ROOT / "build_support"
ASK = "import json, backend; print(json.dumps(backend.{}))"
TO_BRING, REQUIRED = (
    ASK.format("get_requires_for_build_wheel()"),
    ASK.format("dynamic_metadata({}, {})"),
)


def environment(prefix):
    """A virtual environment with nothing in it, and the folder of its packages."""
    venv.create(prefix, symlinks=True)
    (packages,) = prefix.glob("lib/python*/site-packages")
    return packages


def add_openmm(packages, version, release=None, prefix=None):
    """The files that the build looks at. With a prefix they lie as conda's do."""
    root = prefix or packages / "OpenMM.libs"
    files = {
        packages / "openmm/__init__.py": "raise ImportError",
        packages / "openmm/version.py": (
            f"short_version = {version!r}\nopenmm_library_path = {str(root / 'lib')!r}"
        ),
        root / "include/OpenMM.h": "",
        root / "lib/libOpenMM.so": "",
        root / "lib/libOpenMM.dylib": "",
    }
    if release:
        files[packages / f"openmm-{release}.dist-info/METADATA"] = (
            f"Name: OpenMM\nVersion: {release}"
        )
    for path, text in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)


@pytest.fixture
def user(tmp_path):
    return environment(tmp_path / "user")


@pytest.fixture
def build(tmp_path, user):
    """Runs the user's Python as pip runs a backend: with the user's packages hidden."""
    hidden = tmp_path / "pip-build-env-1"
    (hidden / "scikit_build_core").mkdir(parents=True)
    (hidden / "scikit_build_core/build.py").write_text(
        "get_requires_for_build_wheel = lambda _: []"
    )
    (hidden / "sitecustomize.py").write_text(
        f"import sys; sys.path[:] = [p for p in sys.path if p != {str(user)!r}]"
    )

    def run(*arguments):
        command = [tmp_path / "user/bin/python", *arguments]
        variables = {"PYTHONPATH": str(hidden), "PYTHONNOUSERSITE": "1"}
        return subprocess.run(
            command, env=os.environ | variables, cwd=SUPPORT, capture_output=True, text=True
        )

    return run


def answer(done):
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("release", ["8.4.0.post2", None], ids=["known to pip", "unknown to pip"])
def test_the_users_openmm_is_taken_and_no_other_is_asked_for(user, build, tmp_path, release):
    add_openmm(user, "8.4.0", release, tmp_path / "user")
    assert answer(build("-c", TO_BRING)) == []
    assert answer(build("-c", REQUIRED))["dependencies"] == (
        ["openmm==8.4.0.post2"] if release else []
    )
    assert build("find_openmm.py").stdout.startswith(f"8.4.0;{tmp_path}/user/include;")


def test_with_no_openmm_the_one_that_pip_brings_is_required(build, tmp_path):
    assert answer(build("-c", TO_BRING)) == ["openmm>=8.2,<8.7"]
    add_openmm(tmp_path / "pip-build-env-1", "8.3.1", "8.3.1")
    assert answer(build("-c", REQUIRED))["dependencies"] == ["openmm==8.3.1"]


@pytest.mark.parametrize("version", ["7.7.0", "8.1.1", "8.7.0", "8.20.0", "9.2.0"])
def test_an_unsupported_openmm_gets_one_sentence(user, build, version):
    add_openmm(user, version, version)
    (line,) = build("-c", TO_BRING).stderr.splitlines()
    assert f"needs OpenMM 8.2 to 8.6, but this environment has {version}" in line
    assert 'pip install "openmm>=8.2,<8.7"' in line


@pytest.mark.skipif(sys.platform != "linux", reason="of Linux's C libraries")
@pytest.mark.parametrize(
    ("machine", "library", "has_wheel"),
    [
        ("x86_64", ("glibc", "2.17"), False),
        ("x86_64", ("glibc", "2.28"), True),
        ("x86_64", ("", ""), False),
        ("aarch64", ("glibc", "2.28"), False),
        ("aarch64", ("glibc", "2.34"), True),
        ("ppc64le", ("glibc", "2.39"), False),
    ],
)
def test_only_a_machine_that_has_no_wheel_is_sent_to_conda(build, machine, library, has_wheel):
    pretence = f"platform.libc_ver = lambda: {library}; platform.machine = lambda: {machine!r}"
    done = build("-c", f"import platform; {pretence}; {TO_BRING}")
    if has_wheel:
        assert answer(done) == ["openmm>=8.2,<8.7"]
    else:
        assert "conda install -c conda-forge" in done.stderr


def test_an_openmm_without_headers_is_named(user, build):
    add_openmm(user, "8.6.1", "8.6.1")
    (user / "OpenMM.libs/include/OpenMM.h").unlink()
    assert "OpenMM.h, which the plugin needs" in build("find_openmm.py").stderr


def test_a_build_in_a_bare_environment_finds_the_active_one(user, tmp_path):
    """As under uv, or `python -m build`."""
    add_openmm(user, "8.5.2", "8.5.2")
    environment(tmp_path / "bare")
    path = os.pathsep.join(str(tmp_path / name / "bin") for name in ("bare", "user"))
    command = [tmp_path / "bare/bin/python", SUPPORT / "find_openmm.py"]
    assert subprocess.check_output(command, env={"PATH": path}, text=True).startswith("8.5.2;")


@pytest.fixture
def pyproject():
    return tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))


@pytest.fixture
def recipe():
    return yaml.safe_load((ROOT / "recipe/recipe.yaml").read_text("utf-8"))


def test_the_recipe_and_the_citation_describe_this_release(pyproject, recipe):
    project = pyproject["project"]
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert project["version"] == recipe["context"]["version"] == citation["version"]
    assert project["description"] == recipe["about"]["summary"] == citation["abstract"]
    assert project["license"] == recipe["about"]["license"] == citation["license"]


def test_conda_installs_what_pip_does(pyproject, recipe):
    def in_pips_words(lines):
        return {line.replace(" ", "").replace("matplotlib-base", "matplotlib") for line in lines}

    project, needs = pyproject["project"], recipe["requirements"]
    _python, _openmm, *others = needs["run"]
    assert in_pips_words(others) == set(project["dependencies"])
    assert in_pips_words(needs["host"]) >= set(pyproject["build-system"]["requires"])
    assert project["requires-python"] == f">={recipe['context']['python_min']}"
    commands = recipe["build"]["python"]["entry_points"]
    assert dict(line.split(" = ") for line in commands) == project["scripts"]
