"""Between Python and the plugin: lengths are checked, and checks reach their Context."""

import gc
import pickle
import shutil
import subprocess
import sys
import threading
import weakref
from pathlib import Path

import numpy as np
import openmm
import pytest

import openmm_refined as refined
from openmm_refined import _native
from openmm_refined._native._calls import numbers
from openmm_refined.model._conditions import COOL, HOT
from openmm_refined.model._masses import HEAVIEST_HYDROGEN
from openmm_refined.stability._resonance import MODEL_STEP
from support.long_step_systems import long_step, menagerie
from support.places import ROOT
from support.systems import dimers, make, positions


def test_python_and_the_plugin_agree_on_the_constants_that_both_have():
    *values, most_inner_steps = _native.constants()
    assert values == [_native.STEPS_PER_SAMPLE, MODEL_STEP, COOL, HOT, HEAVIEST_HYDROGEN]
    long_step(innerSteps=int(most_inner_steps))
    with pytest.raises(ValueError, match="innerSteps"):
        long_step(innerSteps=int(most_inner_steps) + 1)


@pytest.mark.parametrize(("extra", "words"), [(-1, "too few"), (1, "too many")])
def test_a_list_of_the_wrong_length_is_refused(extra, words):
    setup = menagerie()
    _context = setup.context(integrator := long_step())
    with pytest.raises(openmm.OpenMMException, match=words):
        _native.inner_forces(integrator, 3 * np.eye(3), np.ones((len(setup.x) + extra, 3)))


@pytest.mark.parametrize("count", [0.5, np.nan, 1e300])
def test_so_is_a_count_that_is_not_whole(count):
    _context = menagerie().context(integrator := long_step())
    with pytest.raises(openmm.OpenMMException, match="for a count"):
        numbers("refinedExpectReport", integrator, count)


def test_a_loan_in_a_users_xml_is_an_error():
    _context = menagerie().context(integrator := long_step())
    _native.BoundContext(integrator).getSystem()
    for tag in ("System", "State", "Integrator"):
        with pytest.raises(openmm.OpenMMException, match="holds no object"):
            openmm.XmlSerializer.deserialize(f'<{tag} type="RefinedLoan"/>')


def test_the_stand_in_shows_what_the_context_does(target):
    context = menagerie().context(integrator := long_step(0.002), target)
    integrator.step(3)
    bound = _native.BoundContext(integrator)
    assert int(bound.getSystem().this) == int(context.getSystem().this)
    assert bound.getMolecules() == list(map(list, context.getMolecules()))
    assert (bound.getStepCount(), bound.getParameters()) == (3, {"lam": 0.25})
    assert bound.getPlatform().getName() == target.name
    bound.setPositions(moved := positions(context) + 0.125)
    assert positions(context) == pytest.approx(moved, abs=1e-6)
    ours, theirs = (each.getState(energy=True, groups=2) for each in (bound, context))
    assert ours.getPotentialEnergy() == theirs.getPotentialEnergy()


@pytest.fixture
def frozen():
    """Call it to hide all objects so far from the garbage collector."""
    yield gc.freeze
    gc.unfreeze()


def test_a_resonant_step_is_refused_also_after_gc_freeze(frozen):
    _context = dimers(4e6).context(integrator := make("langevin", 0.01, innerSteps=3))
    frozen()
    with pytest.raises(openmm.OpenMMException, match="inner steps resonate"):
        integrator.step(1)


def test_the_route_without_the_plugin_says_that_its_context_is_hidden(frozen):
    setup = dimers(1e3)
    _context = setup.context(stock := make("verlet", rotation="constraints", system=setup.system))
    frozen()
    with pytest.raises(openmm.OpenMMException, match=r"gc.freeze\(\) has hidden"):
        stock.step(1)


@pytest.mark.parametrize("rotation", ["exact", "constraints"])
def test_a_first_step_holds_no_object_of_another_thread(rotation):
    """Python cannot shrink a tuple that it is still filling, if anything else refers to it."""
    setup, errors, is_done = dimers(1e3), [], threading.Event()
    options = {"rotation": rotation, "system": setup.system, "thermometer": "force"}
    contexts = [setup.context(make("csvr", 0.006, **options)) for _ in range(5)]

    def fill_tuples():
        while not is_done.is_set():
            try:
                tuple(float(value) for value in range(3000))
            except SystemError as error:
                errors.append(error)

    (thread := threading.Thread(target=fill_tuples)).start()
    try:
        for context in contexts:
            context.getIntegrator().step(1)
    finally:
        is_done.set()
        thread.join()
    assert errors == []


def test_what_is_kept_for_a_context_goes_when_it_has_ended():
    class Value:
        pass

    kept, first, second = _native.PerBinding(), long_step(), long_step()
    contexts = [dimers(1e3).context(integrator) for integrator in (first, second)]
    value = weakref.ref(kept.keep(first, Value()))
    assert (kept.get(first), kept.get(second)) == (value(), None)
    contexts[0].reinitialize()
    assert kept.get(first) is None
    kept.keep(second, Value())
    assert value() is None


@pytest.mark.parametrize("change", ["interface", "source"])
def test_a_library_from_another_build_is_refused_at_import(change, tmp_path):
    package = shutil.copytree(Path(refined.__file__).parent, tmp_path / "openmm_refined")
    shutil.copytree(_native.library_folder(), package / "lib", dirs_exist_ok=True)
    if change == "interface":
        file = package / "_native" / "_library.py"
        file.write_text(file.read_text().replace("\nINTERFACE = ", "\nINTERFACE = 1 + "))
    else:
        shutil.copytree(ROOT / "tests" / "support", tmp_path / "plugin" / "bindings")
    script = "import openmm_refined; print('imported'); openmm_refined.KLNIntegrator(300, 1, 0.001)"
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == "imported\n"
    assert done.stderr.count("is from another build") == done.stderr.count("`pip install .`") == 2


def test_a_pickled_snapshot_of_the_last_release_finds_its_class():
    stored = b"copenmm_refined.model.snapshots._processed_positions\nProcessedSnapshot\n."
    assert pickle.loads(stored) is refined.ProcessedSnapshot
