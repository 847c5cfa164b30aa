"""Which collective variables, centroids and restraints on water take inner steps."""

import numpy as np
import openmm
import pytest

from openmm_refined._native import inner_forces
from openmm_refined.mechanics._mobility import Mobility
from openmm_refined.model._inertia import Inertia
from support.long_step_systems import (
    centroids,
    collective,
    kept_outer,
    lengths,
    long_step,
    transferred,
)
from support.systems import Setup, molecule

BOX = 3 * np.eye(3)
WATER, CHAIN = [0, 1, 2], [3, 4, 5, 6, 7]
A, B, C, D, E = CHAIN


def chain(*forces):
    """A water and five light atoms, of which one lies in the next box."""
    setup = Setup()
    setup.system.setDefaultPeriodicBoxVectors(*BOX)
    setup.add(*molecule("water", (2, 2, 2)))
    x = 1 + np.array([[0.12 * i, 0.09 * (i % 2), 0.05 * np.sin(i * i)] for i in range(5)])
    x[4] += BOX[1]
    setup.add([12, 14, 12, 16, 12], x, [])
    for force in forces:
        setup.system.addForce(force)
    return setup


def term(force, word, *arguments, periodic=False, per_term=(), **defaults):
    for name in per_term:
        getattr(force, f"addPer{word}Parameter")(name)
    for name, value in defaults.items():
        force.addGlobalParameter(name, value)
    getattr(force, f"add{word}")(*arguments)
    if periodic:
        force.setUsesPeriodicBoundaryConditions(True)
    return force


def torsion(*atoms, energy="theta"):
    return term(openmm.CustomTorsionForce(energy), "Torsion", *atoms)


def nearest(first, second):
    return term(openmm.CustomBondForce("r"), "Bond", first, second, periodic=True)


def tabulated():
    force = term(openmm.CustomCompoundBondForce(2, "f(distance(p1, p2)) + z2"), "Bond", [B, D])
    force.addTabulatedFunction("f", openmm.Continuous1DFunction([0, 3, 1, 4], 0, 1))
    return force


def mapped():
    force = openmm.CMAPTorsionForce()
    force.addTorsion(force.addMap(4, np.arange(16.0) % 5), A, B, C, D, B, C, D, E)
    return force


def scaled_bond(atoms, k):
    force = openmm.CustomBondForce("s*k*d^2; d = r - 1e-1")
    return term(force, "Bond", *atoms, [k], per_term=["k"], s=0.5)


def standard():
    return collective(
        "a*b + c^2 + d",
        a=term(openmm.HarmonicBondForce(), "Bond", A, B, 0.1, 900),
        b=term(openmm.HarmonicAngleForce(), "Angle", A, B, C, 1, 7),
        c=term(openmm.PeriodicTorsionForce(), "Torsion", A, B, C, D, 2, 0.3, 4),
        d=term(openmm.RBTorsionForce(), "Torsion", B, C, D, E, 1, 2, 3, 4, 5, 6),
    )


def contacts(*pairs):
    (force := lengths(*pairs)).setEnergyFunction(f"1/(1 + exp(50*(r - 0.3)))/{len(pairs)}")
    return force


def position(energy):
    return term(openmm.CustomExternalForce(energy), "Particle", E)


INNER = {
    "two torsions": lambda: collective(
        "9*cos(theta - 1) + k*sin(psi)",
        {"k": 4},
        theta=torsion(A, B, C, D),
        psi=torsion(B, C, D, E),
    ),
    "names that both use": lambda: collective(
        "d*k + x1; d = 2*r",
        r=scaled_bond((A, B), 70),
        k=scaled_bond((B, D), 300),
        x1=lengths((A, C)),
    ),
    "a parameter named as a coordinate": lambda: collective(
        "5e4*(r - x1)^2", {"x1": 0.4}, r=lengths((A, C))
    ),
    "standard forces": standard,
    "a position": lambda: collective("500*(h - 1)^2", h=position("z + y")),
    "a periodic position": lambda: collective(
        "500*d^2", d=position("periodicdistance(x,y,z,1,1,1)")
    ),
    "a periodic distance": lambda: collective("500*d^2", d=nearest(A, E)),
    "one of each": lambda: collective("5e4*(d - e)^2", d=nearest(A, E), e=lengths((B, E))),
    "a variable with a table": lambda: collective("7*v^2", v=tabulated()),
    "a sum": lambda: collective("5e4*(s - 0.2)^2", s=lengths((A, C), (B, D), (A, D))),
    "native contacts": lambda: collective("2e4*(q - 0.8)^2", q=contacts((A, C), (B, D), (A, D))),
    "seven variables": lambda: collective(
        "+".join(f"1e4*(d{i} - 0.2)^2" for i in range(7)),
        **{f"d{i}": lengths((A, CHAIN[1 + i % 3])) for i in range(7)},
    ),
    "a map": lambda: collective("m*r + 5e4*r^2", m=mapped(), r=lengths((A, C))),
    "a centroid and a torsion": lambda: collective(
        "1e5*(d - 0.2)^2 + 5*cos(phi)",
        phi=torsion(A, B, C, D),
        d=centroids("distance(g1, g2) + z1/10", [A, B], {C: 1, D: 3}),
    ),
    "stiff centroids": lambda: centroids("1e5*(distance(g1, g2) - 1)^2", [A, B], WATER),
    "a stiff distance to water": lambda: collective("1e5*(d - 1)^2", d=lengths((A, WATER[0]))),
    "bonds in a transfer": lambda: transferred(scaled_bond((A, B), 1e5), chain().system),
    "an umbrella in a transfer": lambda: transferred(INNER["two torsions"](), chain().system),
}


def on_all(energy, atoms):
    force = openmm.CustomExternalForce(energy)
    for atom in atoms:
        force.addParticle(atom)
    return force


OUTER = {
    "a tabulated bias": lambda: kept_outer(torsion(A, B, C, D, energy="9*cos(theta)")),
    "an RMSD": lambda: collective("1e4*d^2", d=openmm.RMSDForce(1.1 * chain().x, CHAIN)),
    "soft centroids": lambda: centroids("2000*(distance(g1, g2) - 1)^2", [A, B], [C, D]),
    "a soft umbrella on centroids": lambda: collective(
        "2000*(d - 1)^2", d=centroids("distance(g1, g2)", [A, B], [C, D])
    ),
    "a field on water": lambda: on_all("1e3*z", WATER),
    "a soft wall for water": lambda: on_all("1e3*max(0, z - 1)^2", WATER),
    "a soft sum": lambda: collective("500*(s - 0.2)^2", s=lengths((A, C), (B, D), (A, D))),
    "a sum over water": lambda: collective("1e5*s^2", s=lengths((A, B), (A, WATER[0]))),
    "a bend of rigid water": lambda: term(
        openmm.CustomCompoundBondForce(3, "1e5*distance(p1, p2)^2"), "Bond", WATER
    ),
    "a restraint in a transfer": lambda: transferred(position("1e4*x^2"), chain().system),
}


def both_forces(context, x):
    """Those of the private copy, and OpenMM's own."""
    own = context.getState(forces=True).getForces(asNumpy=True)._value
    assert np.abs(own).max() > 1
    return inner_forces(context.getIntegrator(), BOX, x), own


@pytest.mark.parametrize("name", INNER)
def test_the_copy_has_the_forces_of(name):
    setup = chain(INNER[name]())
    context = setup.context(long_step())
    for parameter, value in dict(context.getParameters()).items():
        context.setParameter(parameter, 1.1 * value)
    found, expected = both_forces(context, setup.x)
    assert found == pytest.approx(expected, rel=1e-9, abs=1e-7)


@pytest.mark.parametrize("name", OUTER)
def test_inner_steps_are_not_spent_on(name):
    setup = chain(OUTER[name]())
    assert not both_forces(setup.context(long_step()), setup.x)[0].any()
    assert not Inertia.of(setup.system, 0.01, 300).is_solute.any()


def test_the_copy_follows_the_parameters_of_a_centroid_bond():
    force = openmm.CustomCentroidBondForce(2, "k*distance(g1, g2)^2")
    force.addPerBondParameter("k")
    for group in ([E], [A, B], [C, D]):
        force.addGroup(group)
    force.addBond([2, 1], [1e5])
    context = (setup := chain(force)).context(long_step())
    force.setBondParameters(0, [2, 1], [3e4])
    force.updateParametersInContext(context)
    found, expected = both_forces(context, setup.x)
    assert found == pytest.approx(expected, rel=1e-9)


def weights(force):
    return Inertia.of(chain(force).system, 0.01, 300).weight


def plain_bonds(k, *pairs):
    force = openmm.HarmonicBondForce()
    for pair in pairs:
        force.addBond(*pair, 0.15, k)
    return force


EQUIVALENTS = {
    "an umbrella": lambda: (
        collective("1e4*(1 - cos(phi - 1))", phi=torsion(A, B, C, D)),
        torsion(A, B, C, D, energy="1e4*(1 - cos(theta - 1))"),
    ),
    "scaled bonds": lambda: (
        collective("2*lam*bonds", {"lam": 0.3}, bonds=plain_bonds(5e5, (A, B), (B, C))),
        plain_bonds(1e6, (A, B), (B, C)),
    ),
    "centroids of one atom": lambda: (
        centroids("5e5*(distance(g1, g2) - 0.15)^2", [A], [B]),
        plain_bonds(1e6, (A, B)),
    ),
    "centroids of two": lambda: (
        centroids("1e6*(distance(g1, g2) - 0.15)^2", {A: 1, B: 1}, {C: 1, D: 1}),
        plain_bonds(1e6, (A, C), (B, D)),
    ),
    "a transfer": lambda: (
        transferred(plain_bonds(1e6, (A, B)), chain().system),
        plain_bonds(1e6, (A, B)),
    ),
}


@pytest.mark.parametrize("name", EQUIVALENTS)
def test_it_adds_the_inertia_of_the_same_springs_written_plainly(name):
    force, plain = EQUIVALENTS[name]()
    expected = weights(plain)
    assert not np.allclose(expected, weights(openmm.HarmonicBondForce()))
    assert weights(force) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("held", [WATER[:1], WATER[1:2], WATER])
def test_a_restrained_water_vibrates_below_the_resonance(held):
    """ω² is the largest eigenvalue of k times the held atoms' mobility."""
    k = 4e6
    setup = chain(on_all(f"{k}/2*(x^2 + y^2 + z^2)", held))
    inertia = Inertia.of(setup.system, 0.01, 300)
    mobility, pushes = Mobility(inertia, setup.x), np.eye(setup.x.size).reshape(-1, 8, 3)
    roots = np.array([mobility.whiten(pushes[3 * atom + i]) for atom in held for i in range(3)])
    assert 150 < np.sqrt(k * np.linalg.eigvalsh(roots @ roots.T)[-1]) < 275
    assert list(np.flatnonzero(inertia.is_solute)) == WATER


@pytest.mark.parametrize(
    ("group", "message"), [([9], "names atom 9"), ({A: 1, B: -1}, "must not add up to 0")]
)
def test_a_bad_group_is_refused_with_its_cause(group, message):
    with pytest.raises(openmm.OpenMMException, match=f"Group 0 of CustomCentroid.*{message}"):
        weights(centroids("x1^2", group))
