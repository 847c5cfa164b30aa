"""LongStepIntegrator's private copy of the bonded forces and restraints."""

import numpy as np
import openmm
import pytest

from openmm_refined._native import inner_forces
from support.long_step_systems import long_step
from support.systems import REFERENCE, Setup, molecule, positions

BOX = 3 * np.eye(3)
WATER, FROZEN, CHAIN, HYDROGEN = [0, 1, 2], 3, [4, 5, 6, 7, 8], 9
WAVE = np.cos(np.linspace(0, 2 * np.pi, 13))


def bonded(kind, word, *terms):
    """Terms are what the force's `add` method takes. A custom force comes ready made."""
    force = kind() if isinstance(kind, type) else kind
    for term in terms:
        getattr(force, f"add{word}")(*term)
    return force


def custom(force, word, *terms):
    force.addGlobalParameter("lam", 0.5)
    getattr(force, f"addPer{word}Parameter")("k")
    if word != "Particle":
        force.addEnergyParameterDerivative("lam")
    return bonded(force, word, *terms)


def every_kind():
    """Each force's last term is between atoms of the chain."""
    a, b, c, d, e = CHAIN
    maps = bonded(openmm.CMAPTorsionForce, "Torsion", (1, a, b, c, d, b, c, d, e))
    for scale in (1, 3):
        maps.addMap(12, scale * np.add.outer(WAVE[1:], WAVE[:-1]).ravel())
    compound = openmm.CustomCompoundBondForce(2, "lam*k*wave(distance(p1, p2))")
    compound.addTabulatedFunction("wave", openmm.Continuous1DFunction(WAVE, 0, 0.25, True))
    forces = [
        bonded(openmm.HarmonicBondForce, "Bond", (FROZEN, a, 0.15, 1e4), (b, c, 0.15, 2e5)),
        bonded(openmm.HarmonicAngleForce, "Angle", (HYDROGEN, e, d, 2, 300), (a, b, c, 2, 400)),
        bonded(openmm.PeriodicTorsionForce, "Torsion", (a, b, c, d, 3, 0.5, 4)),
        bonded(openmm.RBTorsionForce, "Torsion", (b, c, d, e, 1, 2, 3, 4, 5, 6)),
        maps,
        custom(openmm.CustomBondForce("lam*k*(r-0.15)^2"), "Bond", (c, d, [1e5])),
        custom(openmm.CustomAngleForce("lam*k*(theta-2)^2"), "Angle", (b, c, d, [200])),
        custom(openmm.CustomTorsionForce("lam*k*cos(theta)"), "Torsion", (a, b, c, d, [5])),
        custom(compound, "Bond", ([a, d], [3])),
    ]
    for force in forces:
        force.setUsesPeriodicBoundaryConditions(True)
    hold = openmm.CustomExternalForce("lam*k*periodicdistance(x, y, z, 1.3, 1, 1)^2")
    return [*forces, custom(hold, "Particle", (c, [500]))]


def chain():
    """One atom of the chain lies in the next box."""
    setup = Setup()
    setup.system.setDefaultPeriodicBoxVectors(*BOX)
    setup.add(*molecule("water", (2, 2, 2)))
    x = 1 + np.array([[0.12 * i, 0.09 * (i % 2), 0.05 * np.sin(i * i)] for i in range(7)])
    x[3] += BOX[1]
    setup.add([0, 12, 14, 12, 16], x[:5], [])
    setup.add([12, 1], x[5:])
    for group, force in enumerate(every_kind()):
        force.setForceGroup(group)
        setup.system.addForce(force)
    return setup


def running(setup):
    context = setup.context(integrator := long_step(0.001))
    integrator.step(1)
    return context


def forces_of(context, groups=-1):
    return context.getState(forces=True, groups=groups).getForces(asNumpy=True)._value


def assert_copies(context, groups=-1):
    found = inner_forces(context.getIntegrator(), BOX, positions(context))
    assert found == pytest.approx(forces_of(context, groups), rel=1e-10, abs=1e-9)


def test_the_copy_has_every_kind_of_bonded_force_and_no_other_term():
    setup = chain()
    slow = [
        bonded(openmm.HarmonicBondForce, "Bond", (WATER[0], CHAIN[0], 1, 100)),
        bonded(openmm.HarmonicBondForce, "Bond", (CHAIN[-1], HYDROGEN, 0.1, 100)),  # constrained
        bonded(openmm.CustomExternalForce("x"), "Particle", (FROZEN,), (WATER[1],)),
    ]
    for force in slow:
        force.setForceGroup(20)
        setup.system.addForce(force)
    context = running(setup)
    assert all(np.abs(forces_of(context, {group})).max() > 0.1 for group in (*range(10), 20))
    assert_copies(context, set(range(10)))


def test_the_copy_leaves_out_the_groups_that_the_integrator_does():
    context = running(chain())
    context.getIntegrator().setIntegrationForceGroups({0, 4, 9})
    context.getIntegrator().step(1)
    assert_copies(context, {0, 4, 9})


def test_the_copy_follows_a_global_parameter():
    context = running(chain())
    context.setParameter("lam", 0.9)
    assert_copies(context)


@pytest.mark.parametrize("index", range(10), ids=[force.getName() for force in every_kind()])
def test_the_copy_follows_a_terms_parameters(index):
    context = running(setup := chain())
    force, before = setup.system.getForce(index), forces_of(context)
    word = next(w for w in ("Bond", "Angle", "Torsion", "Particle") if hasattr(force, f"add{w}"))
    last = getattr(force, f"getNum{word}s")() - 1
    term = list(getattr(force, f"get{word}Parameters")(last))
    if isinstance(force, openmm.CMAPTorsionForce):
        term[0] = 0
    else:
        term[-1] = [2 * term[-1][0]] if isinstance(term[-1], tuple) else 2 * term[-1]
    getattr(force, f"set{word}Parameters")(last, *term)
    force.updateParametersInContext(context)
    assert np.abs(forces_of(context) - before).max() > 0.1
    assert_copies(context)


def test_the_copy_follows_maps_and_tables():
    context = running(setup := chain())
    maps, compound = setup.system.getForce(4), setup.system.getForce(8)
    maps.setMapParameters(1, 12, 7 * np.outer(WAVE[1:], WAVE[1:]).ravel())
    compound.getTabulatedFunction(0).setFunctionParameters(-WAVE, 0, 0.2)
    for force in (maps, compound):
        force.updateParametersInContext(context)
    assert_copies(context)


def test_the_copy_keeps_what_the_context_keeps_until_it_is_reinitialized():
    context = running(setup := chain())
    system, (a, b, c, d, e) = setup.system, CHAIN
    system.getForce(0).addBond(d, e, 0.1, 1e5)
    system.getForce(1).setAngleParameters(1, c, d, e, 1, 50)
    system.getForce(5).setEnergyFunction("k*r")
    system.getForce(5).setBondParameters(0, c, d, [7])
    system.removeForce(3)
    system.addForce(bonded(openmm.HarmonicBondForce, "Bond", (a, b, 0.1, 1e4)))
    (torsions := system.getForce(2)).setTorsionParameters(0, a, b, c, d, 2, 0, 9)
    torsions.updateParametersInContext(context)

    # A Context may not be asked for its forces once one has been deleted, so its twin is.
    twin = chain()
    twin.system.getForce(2).setTorsionParameters(0, a, b, c, d, 2, 0, 9)
    twin.x = positions(context)
    expected = forces_of(twin.context(openmm.VerletIntegrator(0.001), REFERENCE))
    assert inner_forces(context.getIntegrator(), BOX, twin.x) == pytest.approx(expected, abs=1e-7)
    context.reinitialize(preserveState=True)
    assert_copies(context)
