"""What is refused, or warned of, before the first step."""

import copy
import warnings
from contextlib import contextmanager

import numpy as np
import openmm
import pytest
from openmm import app

import openmm_refined as refined
from openmm_refined._native import BoundContext, is_checked
from openmm_refined.stability import _resonance
from openmm_refined.workflows._minimize import minimize
from support.long_step_systems import long_step
from support.systems import Setup, dimers, liquid, make, tripeptide


@contextmanager
def silence():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        yield


def dry_peptide(**options):
    model = tripeptide()
    model.topology.setPeriodicBoxVectors(None)
    model.addHydrogens(field := app.ForceField("amber99sbildn.xml"), platform=reference())
    system = field.createSystem(model.topology, **{"constraints": app.HBonds} | options)
    setup = Setup(system, np.array(model.positions._value))
    minimize(context := setup.context(make("verlet")), 50)
    setup.x = context.getState(positions=True).getPositions(asNumpy=True)._value
    return setup


def reference():
    return openmm.Platform.getPlatformByName("Reference")


@pytest.fixture(scope="module")
def peptide():
    return dry_peptide()


def test_velocities_for_the_natural_masses_get_a_warning_when_a_state_brings_them():
    natural = liquid()
    state = natural.context(make("verlet")).getState(positions=True, velocities=True)
    prepared = Setup(refined.prepareSystem(natural.system), natural.x).thermalize()
    context = prepared.context(integrator := make("langevin", 0.005))
    with silence():
        integrator.step(1)
    context.setState(state)
    with pytest.warns(UserWarning, match=r"start the run at [5-7]\d\d K.*setVelocitiesToTemp"):
        integrator.step(1)


def test_a_step_that_prepared_masses_cannot_bear_gets_one_warning(peptide):
    setup = Setup(refined.prepareSystem(peptide.system), peptide.x)
    context = setup.context(integrator := make("langevin", innerSteps=3))
    integrator.setStepSize(refined.suggestStepSize(context))
    with silence():
        integrator.step(1)
    integrator.setTemperature(450)
    with pytest.warns(UserWarning, match=r"450 K .* a step of 6\.\d fs.* LongStepIntegrator"):
        integrator.step(1)
    integrator.setStepSize(0.01)
    with silence():
        integrator.step(1)


def test_a_resonance_of_free_hydrogens_asks_for_constraints():
    setup = dimers(4.6e5)
    setup.system.setParticleMass(1, 4)
    with pytest.raises(openmm.OpenMMException, match=r"resonate.*constraints=HBonds"):
        setup.simulation(make("langevin", 0.01, innerSteps=3)).step(1)


@pytest.mark.parametrize("leaks", [True, False])
def test_pme_on_the_cpu_is_refused_where_inner_steps_would_count_it_twice(leaks, monkeypatch):
    """OpenMM 8.2 gives its forces to any choice of groups, which is mimicked here.

    In 8.6 the property has no effect, since a kernel that it needs does not compile.
    """
    setup = dimers(1e5)
    setup.x[1, 0] += 0.001
    simulation, state_of = setup.simulation(make("langevin", innerSteps=2)), BoundContext.getState
    monkeypatch.setattr(BoundContext, "platform_properties", lambda _: {"UseCpuPme": "true"})
    if leaks:
        monkeypatch.setattr(
            BoundContext, "getState", lambda it, groups=-1, **parts: state_of(it, **parts)
        )
    with pytest.raises(openmm.OpenMMException, match="UseCpuPme") if leaks else silence():
        simulation.step(1)


def test_long_step_warns_of_free_hydrogens_and_not_of_constrained_ones(peptide):
    with silence():
        peptide.simulation(long_step()).step(1)
    with pytest.warns(UserWarning, match=r"of the hydrogens.* not constrained.*HBonds"):
        dry_peptide(constraints=None).simulation(long_step(0.006)).step(1)


def scaled_bond():
    setup, bond = dimers(), openmm.CustomBondForce("scale*k*(r - 0.15)^2/2")
    bond.addGlobalParameter("scale", 1)
    bond.addPerBondParameter("k")
    bond.addBond(*setup.add([12, 12], [[0, 0, 0], [0.15, 0, 0]], []), [1e5])
    setup.system.addForce(bond)
    return setup, bond


@pytest.mark.parametrize("by", ["setParameter", "updateParametersInContext"])
def test_long_step_refuses_a_resonance_that_a_new_parameter_brings(by):
    """With a reduced mass of 6 amu, three inner steps of 10 fs resonate from k = 5.4e5 on."""
    setup, bond = scaled_bond()
    context = setup.context(integrator := long_step())
    integrator.step(10)
    if by == "setParameter":
        context.setParameter("scale", 6)
    else:
        bond.setBondParameters(0, 0, 1, [6e5])
        bond.updateParametersInContext(context)
    with pytest.raises(openmm.OpenMMException, match=r"from 9\.49 fs on.* step of 8\.5 fs"):
        integrator.step(10)
    integrator.setStepSize(0.0085)
    integrator.step(10)


def test_a_state_that_has_passed_is_not_checked_again_until_a_force_changes():
    setup, bond = scaled_bond()
    context = setup.context(integrator := long_step())
    for visit, scale in enumerate([1, 2, 1, 2]):
        context.setParameter("scale", scale)
        assert is_checked(integrator) == (visit >= 2)
        integrator.step(10)
    bond.setBondParameters(0, 0, 1, [3e5])
    bond.updateParametersInContext(context)
    context.setParameter("scale", 1)
    integrator.step(10)
    context.setParameter("scale", 2)
    with pytest.raises(openmm.OpenMMException, match=r"from 9\.49 fs on"):
        integrator.step(10)


def restrained(peptide, shift):
    """Every atom is pulled to a place this far from its own, in nm."""
    setup = Setup(copy.deepcopy(peptide.system), peptide.x)
    restraint = openmm.CustomExternalForce("k*((x - x0)^2 + (y - y0)^2 + (z - z0)^2)/2")
    restraint.addGlobalParameter("k", 4000)
    for name in ("x0", "y0", "z0"):
        restraint.addPerParticleParameter(name)
    for atom, x in enumerate(setup.x):
        restraint.addParticle(atom, x + shift)
    setup.system.addForce(restraint)
    return setup


def test_a_restraint_that_was_made_too_stiff_is_not_taken_for_a_clash(peptide):
    context = restrained(peptide, 0.02).context(integrator := long_step())
    context.setParameter("k", 4e6)
    with pytest.raises(openmm.OpenMMException, match=r"resonate[^\n]*\d\. Take a step.* softer"):
        integrator.step(1)


def test_a_restraint_that_pulls_from_afar_is_named_as_the_cause_of_a_blow_up(peptide):
    simulation = restrained(peptide, 1e4).simulation(make("verlet", 0.002))
    with pytest.raises(refined.BlowUpError, match=r"^At the start.*from CustomExternalForce"):
        simulation.step(100)


def test_long_step_seeks_the_mode_seldom_though_a_parameter_changes_in_every_step(monkeypatch):
    context = scaled_bond()[0].context(integrator := long_step())
    searches, search = [], _resonance._search
    monkeypatch.setattr(_resonance, "_search", lambda *given: searches.append(1) or search(*given))
    for step in range(1500):
        context.setParameter("scale", 1 + step / 1500)
        integrator.step(1)
    assert 3 <= len(searches) <= 10
