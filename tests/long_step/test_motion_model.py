"""The inertia that LongStepIntegrator gives a System, from its parameters alone."""

import itertools
from functools import cache
from pathlib import Path

import numpy as np
import openmm
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openmm import app, unit

from openmm_refined.model._inertia import Inertia, Role
from openmm_refined.model._inertia_text import describe

SQUARE = 270**2  # of the frequency that the rule allows, in rad/ps
STIFF = 8e5  # kJ/mol/nm², at which the rule outweighs a carbon
LONE_BOND = 2.2 * STIFF / SQUARE  # amu, by the formula of docs/inertia.md
TERM = {"Bond": 2, "Angle": 3, "Torsion": 4}


def system_of(masses, *forces, constraints=()):
    system = openmm.System()
    for mass in masses:
        system.addParticle(mass)
    for force in forces:
        system.addForce(force)
    for constraint in constraints:
        system.addConstraint(*constraint)
    return system


def model(masses, *forces, constraints=(), step=0.01):
    return Inertia.of(system_of(masses, *forces, constraints=constraints), step, 500)


def harmonic(kind, *terms):
    force = getattr(openmm, f"Harmonic{kind}Force")()
    for term in terms:
        getattr(force, f"add{kind}")(*term)
    return force


def torsion(kind, *parameters):
    force = kind()
    force.addTorsion(0, 1, 2, 3, *parameters)
    return force


def custom(kind, energy, **defaults):
    """One term, on the first atoms. A number for a kind is a compound bond's number of atoms."""
    if kind == "External":
        (force := openmm.CustomExternalForce(energy)).addParticle(0)
    elif kind in TERM:
        force = getattr(openmm, f"Custom{kind}Force")(energy)
        getattr(force, f"add{kind}")(*range(TERM[kind]))
    else:
        (force := openmm.CustomCompoundBondForce(kind, energy)).addBond(range(kind))
    for name, value in defaults.items():
        force.addGlobalParameter(name, value)
    return force


def skeleton(k=2e5):
    """Bonds that keep four atoms from being ions."""
    return harmonic("Bond", *((i, i + 1, 0.15, k) for i in range(3)))


def weights(*forces):
    return model([1] * 4, skeleton(), *forces).weight


def water(masses=(15.9994, 1.008, 1.008), leg=0.09572, base=0.15139, first=0):
    return masses, [(first, first + 1, leg), (first, first + 2, leg), (first + 1, first + 2, base)]


@cache
def villin():
    pdb = app.PDBFile(str(Path(app.__file__).parent / "data" / "test.pdb"))
    modeller = app.Modeller(pdb.topology, pdb.positions)
    modeller.delete(list(modeller.topology.residues())[40:])  # leaves two ions and three waters
    return app.ForceField("amber14/protein.ff14SB.xml", "amber14/tip3p.xml"), modeller.topology


@cache
def villin_system(hydrogen=None, constraints=app.HBonds):
    field, topology = villin()
    return field.createSystem(topology, constraints=constraints, hydrogenMass=hydrogen)


def assert_same(found, expected, tolerance=1e-12):
    for name, values in vars(expected).items():
        np.testing.assert_allclose(getattr(found, name), values, tolerance, err_msg=name)


def test_each_atom_of_a_protein_in_water_has_the_role_that_its_topology_implies():
    topology, inertia = villin()[1], Inertia.of(villin_system(), 0.01, 500)
    parents = {a: b for bond in topology.bonds() for a, b in (bond, bond[::-1])}
    for atom in topology.atoms():
        residue = list(atom.residue.atoms())
        if len(residue) <= 3:
            expected = Role.ION if len(residue) == 1 else Role.WATER, residue[0].index, False
        elif atom.element.symbol == "H":
            expected = Role.ROD_END, parents[atom].index, True
        else:
            expected = Role.POINT, atom.index, True
        i = atom.index
        assert (inertia.role[i], inertia.leader[i], inertia.is_solute[i]) == expected
    assert set(inertia.role) == {Role.POINT, Role.ROD_END, Role.ION, Role.WATER}
    assert set(inertia.inertia[inertia.role == Role.ROD_END]) == {30}
    natural = sum(atom.element.mass / unit.dalton for atom in list(topology.atoms())[:582])
    assert 1.1 < inertia.weight[inertia.is_solute].sum() / natural < 1.3


def test_repartitioning_changes_nothing():
    assert_same(Inertia.of(villin_system(4), 0.01, 500), Inertia.of(villin_system(), 0.01, 500))


def test_a_hydrogen_that_outweighs_its_parent_is_still_the_end_of_the_rod():
    def of(masses):
        return model(masses, harmonic("Bond", (1, 2, 0.14, 3e5)), constraints=[(0, 1, 0.1)])

    assert list(of([8, 5, 12]).role) == [Role.ROD_END, Role.POINT, Role.POINT]
    assert_same(of([8, 5, 12]), of([1, 12, 12]))


def test_a_rod_is_never_lighter_than_its_end():
    inertia = model([35.45, 79.9], constraints=[(0, 1, 0.214)])
    assert list(inertia.role) == [Role.ROD_END, Role.POINT]
    assert list(inertia.inertia) == [35.45, 0]
    assert inertia.weight == pytest.approx([0, 115.35])


@pytest.mark.parametrize(
    ("masses", "leg", "base", "hydrogen"),
    [
        ((15.9994, 1.008, 1.008), 0.09572, 0.15139, 1.008),
        ((10.0154, 4, 4), 0.1, 0.1633, 1.008),  # SPC, repartitioned
        ((15.9994, 2.014, 2.014), 0.08724, 0.13712, 2.014),  # heavy OPC
    ],
)
def test_water_is_a_sphere_about_its_natural_centre(masses, leg, base, hydrogen):
    for order in itertools.permutations(range(3)):
        constraints = [(order[i], order[j], d) for i, j, d in water(masses, leg, base)[1]]
        inertia = model(np.array(masses)[np.argsort(order)], constraints=constraints)
        assert list(inertia.role) == [Role.WATER] * 3
        assert inertia.weight[list(order)] == pytest.approx([15.9994, hydrogen, hydrogen])
        assert list(inertia.inertia) == [0.04] * 3


def test_another_rigid_body_keeps_its_masses_but_where_a_spring_pulls():
    masses, constraints = water((32.06, 1.008, 1.008), 0.134, 0.193)
    bonds = harmonic("Bond", (0, 1, 0.134, 1e7), (2, 3, 0.2, STIFF))  # the first cannot stretch
    inertia = model([*masses, 12], bonds, constraints=constraints)
    assert list(inertia.role) == [Role.BODY] * 3 + [Role.POINT]
    assert inertia.weight == pytest.approx([32.06, 1.008, LONE_BOND, LONE_BOND])
    assert list(inertia.inertia) == [0.04] * 3 + [0]
    assert list(inertia.is_inner) == [False, False, True, True]
    assert inertia.is_solute.all()


@pytest.mark.parametrize(
    ("step", "scale", "ion"),
    [(0.002, 1, 40), (0.01, 1, 40), (0.0125, 1.5625, 62.5), (0.02, 4, 62.5)],
)
def test_inertia_grows_as_the_square_of_a_step_over_10_fs(step, scale, ion):
    masses, constraints = water(first=4)
    bond = harmonic("Bond", (0, 2, 0.12, STIFF))
    inertia = model(
        [12, 1, 12, 23, *masses], bond, constraints=[(0, 1, 0.1), *constraints], step=step
    )
    assert inertia.weight == pytest.approx([scale * LONE_BOND, 0, scale * LONE_BOND, ion, *masses])
    assert inertia.inertia == pytest.approx(scale * np.array([0, 30, 0, 0, 0.04, 0.04, 0.04]))


def test_an_ion_stays_one_under_an_umbrella_and_a_restraint():
    inertia = model([7, 35], harmonic("Bond", (0, 1, 0.5, 4184)), custom("External", "2e5*x^2"))
    assert list(inertia.role) == [Role.ION] * 2
    assert list(inertia.weight) == [40, 40]
    assert inertia.is_solute.all()


def test_terms_on_sites_within_a_water_or_on_frozen_atoms_alone_are_not_inner():
    masses, constraints = water(first=5)
    pairs = [(0, 1), (1, 2), (3, 4), (5, 6)]
    bonds = harmonic("Bond", *((*pair, 0.1, STIFF) for pair in pairs))
    system = system_of([0, 0, 12, 12, 0, *masses], bonds, constraints=[(0, 1, 0.1), *constraints])
    system.setVirtualSite(4, openmm.TwoParticleAverageSite(2, 3, 0.5, 0.5))
    inertia = Inertia.of(system, 0.01, 500)
    assert list(inertia.leader) == [-1, -1, 2, 3, -1, 5, 5, 5]
    assert list(np.flatnonzero(inertia.is_inner)) == [1, 2]
    assert list(np.flatnonzero(inertia.is_solute)) == [2]


added_springs = st.tuples(
    st.sampled_from(["Bond", "Angle", "Torsion", "External"]),
    st.permutations(range(6)),
    st.floats(0, 7),
)


@settings(max_examples=30)
@given(st.lists(added_springs, min_size=1, max_size=8))
def test_an_added_spring_never_lowers_a_mass(springs):
    system = system_of([1] * 6, skeleton(3e7), constraints=[(0, 4, 0.1), (0, 5, 0.1)])
    before = Inertia.of(system, 0.01, 500)
    for kind, atoms, exponent in springs:
        if kind == "External":
            (force := openmm.CustomExternalForce(f"{10**exponent}*x^2")).addParticle(atoms[0])
        elif kind == "Torsion":
            (force := openmm.PeriodicTorsionForce()).addTorsion(*atoms[:4], 2, 0, 10**exponent)
        else:
            force = harmonic(kind, (*atoms[: TERM[kind]], 0.5, 10**exponent))
        system.addForce(force)
        after = Inertia.of(system, 0.01, 500)
        assert (after.weight >= before.weight).all()
        assert (after.inertia >= before.inertia).all()
        before = after


def fastest_frequency(system, positions):
    """In rad/ps, of free atoms with the model's masses."""
    platform = openmm.Platform.getPlatformByName("Reference")
    context = openmm.Context(system, openmm.VerletIntegrator(0.001), platform)

    def forces(shift):
        context.setPositions(positions + shift.reshape(-1, 3))
        return context.getState(forces=True).getForces(asNumpy=True)._value.ravel()

    hessian = np.array([forces(-dx) - forces(dx) for dx in 1e-6 * np.eye(positions.size)]) / 2e-6
    roots = np.repeat(Inertia.of(system, 0.01, 500).weight, 3) ** 0.5
    return np.linalg.eigvalsh(hessian / np.outer(roots, roots))[-1] ** 0.5


@pytest.mark.parametrize("degrees", [109.5, 120, 179])
@pytest.mark.parametrize(
    ("bond", "angle", "restraint"), [(1.1e6, 300, 0), (3e5, 3e4, 0), (4e5, 600, 1e6)]
)
def test_three_atoms_vibrate_just_below_the_resonance(degrees, bond, angle, restraint):
    theta = np.radians(degrees)
    system = system_of(
        [1] * 3,
        harmonic("Bond", (0, 1, 0.14, bond), (0, 2, 0.14, 3e5)),
        harmonic("Angle", (1, 0, 2, theta, angle)),
        custom("External", f"{restraint}*(x^2+y^2+z^2)"),
    )
    positions = 0.14 * np.array([[0, 0, 0], [1, 0, 0], [np.cos(theta), np.sin(theta), 0]])
    assert 200 < fastest_frequency(system, positions) < 275


def bond(k):
    return harmonic("Bond", (0, 1, 0.15, k))


def angle(k):
    return harmonic("Angle", (0, 1, 2, 2, k))


def twist(k):
    return torsion(openmm.PeriodicTorsionForce, 1, 0, k)


def tabulated_bond():
    force = custom(2, "table(distance(p1, p2))")
    values = STIFF / 2 * (np.linspace(0.1, 0.2, 101) - 0.15) ** 2
    force.addTabulatedFunction("table", openmm.Continuous1DFunction(values, 0.1, 0.2))
    return force


def stepwise_bond():
    """Its table has no value past 0.4 nm."""
    force = custom(2, "k(floor(5*r))/2*(r-0.15)^2; r=distance(p1, p2)")
    force.addTabulatedFunction("k", openmm.Discrete1DFunction([STIFF, 1e5]))
    return force


def cmap():
    force, wave = openmm.CMAPTorsionForce(), np.cos(np.linspace(0, 2 * np.pi, 48, endpoint=False))
    force.addTorsion(force.addMap(48, np.tile(9000 * wave, 48)), 0, 1, 2, 3, 3, 2, 1, 0)
    return force


# Curvatures where the energy is 2.5 kJ/mol above its minimum, on the stiffer side.
MORSE = 2 * 400 * 20**2 * (2 * (y := 1 + (2.5 / 400) ** 0.5) ** 2 - y)
GROMOS = 2.5e6 * (8 * 0.15**2 + 12 * (2.5 / 2.5e6) ** 0.5)
CUBIC = 4e5 * (1 - 75 * min(np.roots([-25 * 2e5, 2e5, 0, -2.5])))
# A force, its plain equivalent, and the error of the differences that measure its curvature.
EQUIVALENTS = {
    "bond": lambda: (custom("Bond", "k/2*(r-0.15)^2", k=STIFF), bond(STIFF), 1e-8),
    "long bond": lambda: (custom("Bond", "k/2*(r-15)^2", k=STIFF), bond(STIFF), 1e-8),
    "flat bottom": lambda: (custom("Bond", "k/2*max(0, r-1)^2", k=STIFF), bond(STIFF), 1e-8),
    "Morse": lambda: (custom("Bond", "400*(1-exp(-20*(r-0.15)))^2"), bond(MORSE), 1e-3),
    "GROMOS bond": lambda: (custom("Bond", "2.5e6*(r^2-0.15^2)^2"), bond(GROMOS), 1e-3),
    "cubic bond": lambda: (custom("Bond", "2e5*d^2*(1-25*d); d=r-0.15"), bond(CUBIC), 1e-3),
    "FENE": lambda: (custom("Bond", "-2e5*log(1-(r-0.15)^2)"), bond(4e5), 1e-3),
    "table": lambda: (tabulated_bond(), bond(STIFF), 1e-6),
    "discrete table": lambda: (stepwise_bond(), bond(STIFF), 1e-8),
    "angle": lambda: (custom("Angle", "2500*(theta-2)^2"), angle(5000), 1e-8),
    "GROMOS angle": lambda: (custom("Angle", "2500*cos(theta)^2"), angle(5000), 1e-4),
    "torsion": lambda: (custom("Torsion", "1000*(1+cos(3*theta-1))"), twist(9000), 1e-4),
    "CHARMM improper": lambda: (
        custom("Torsion", "4500*min(d, 2*pi-d)^2; d=abs(theta-pi); pi=3.14159265358979"),
        twist(9000),
        1e-8,
    ),
    "Ryckaert-Bellemans": lambda: (
        torsion(openmm.RBTorsionForce, 0, -3000, 0, 4000, 0, 0),  # 1000 cos 3ψ
        twist(9000),
        1e-12,
    ),
    "CMAP": lambda: (cmap(), twist(9000), 2e-3),
    "compound bond": lambda: (custom(2, "4e5*(distance(p1,p2)-0.15)^2"), bond(STIFF), 1e-8),
    "compound angle": lambda: (
        custom(3, "2500*(pointangle(x1,y1,z1,x2,y2,z2,x3,y3,z3)-2)^2"),
        angle(5000),
        1e-8,
    ),
    "compound torsion": lambda: (custom(4, "9000*cos(dihedral(p1,p2,p3,p4))"), twist(9000), 1e-4),
}


@pytest.mark.parametrize("name", EQUIVALENTS)
def test_a_custom_term_weighs_as_its_plain_equivalent(name):
    force, plain, tolerance = EQUIVALENTS[name]()
    expected = weights(plain)
    assert (expected > 1.2 * weights()).any()
    assert weights(force) == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize(
    ("energy", "stiffness"),
    [
        ("k*((x-a)^2+(y-a)^2+(z-a)^2)", 2),
        ("k*(x^2-2*a*x+a^2)", 2),
        ("k*periodicdistance(x,y,z,a,a,a)^2", 2),
        ("k*periodicdistance(x,y,z,x,y,a)^2", 2),
        ("k*max(0, periodicdistance(x,y,z,a,a,a)-0.3)^2", 2),
        ("k*(step(z-a)*(z-a)^2+step(-z)*z^2)", 2),
        ("k*(x+y+z)^2", 6),
        ("k*z", 0),
        ("k*abs(z-a)", 0),
    ],
)
def test_a_restraint_adds_the_mass_that_keeps_it_at_the_allowed_frequency(energy, stiffness):
    added = weights(custom("External", energy, k=1e5, a=7.3)) - weights()
    assert added == pytest.approx([stiffness * 1e5 / SQUARE, 0, 0, 0], abs=1e-4)


def test_each_term_has_its_own_stiffness():
    force = openmm.CustomExternalForce("k*(x-x0)^2")
    force.addPerParticleParameter("x0"), force.addPerParticleParameter("k")
    for atom, parameters in enumerate([(1, 1e5), (2, 1e5), (2, 3e5), (500, 0)]):
        force.addParticle(atom, parameters)
    assert weights(force) - weights() == pytest.approx(np.array([2e5, 2e5, 6e5, 0]) / SQUARE)


@pytest.mark.parametrize("switches", [1, 2, 6])
@pytest.mark.parametrize("window", [0, 0.3, 1])
def test_every_lambda_window_has_the_masses_of_the_stiffer_end(window, switches):
    names = [f"lambda{i}" for i in range(switches)]
    energy = f"((1-s)*2e5+s*{STIFF})/2*(r-0.15+0.02*s)^2; s={'*'.join(names)}"
    force = custom("Bond", energy, **dict.fromkeys(names, window))
    assert weights(force) == pytest.approx(weights(bond(STIFF)), rel=1e-8)


@pytest.mark.parametrize(("on", "off"), list(itertools.permutations(range(6), 2)))
def test_of_many_switches_any_one_may_be_on_while_another_is_off(on, off):
    names = [f"lambda{i}" for i in range(6)]
    energy = f"lambda{on}*(1-lambda{off})*{STIFF}/2*(r-0.15)^2 + 0*{'*'.join(names)}"
    force = custom("Bond", energy, **dict.fromkeys(names, 0))
    assert weights(force) == pytest.approx(weights(bond(STIFF)), rel=1e-8)


@pytest.mark.parametrize(
    "energy",
    [
        "4*0.8*((0.33/r)^12-(0.33/r)^6)",
        "4*0.19*((0.04/r)^12-(0.04/r)^6)",  # two of CHARMM's polar hydrogens
        "-138.9*0.3/r",
        "4*0.3*((0.17/r)^12-(0.17/r)^6)-138.9*0.3/r",
        "4*s*0.8*(1/x^2-1/x)-s*138.9*0.2/r; x=0.5*(1-s)+(r/0.33)^6",
        "-138.9*0.3*erfc(3*r)/r+(0.1/r)^12",
    ],
)
def test_a_pair_that_does_not_bind_adds_next_to_no_mass(energy):
    assert weights(custom("Bond", energy, s=0.5)) == pytest.approx(weights(), abs=0.05)
    assert list(model([23, 23], custom("Bond", energy, s=0.5)).role) == [Role.ION] * 2


GROMACS = """
[ defaults ]
1 1 no 1 1
[ atomtypes ]
C C 6 15.035 0 A 0.0096 2.7e-5
O O 8 15.9994 0 A 0.0023 1.5e-6
H H 1 1.008 0 A 0 0
[ moleculetype ]
MOL 3
[ atoms ]
1 C 1 MOL C 1 0.266 15.035
2 O 1 MOL O 1 -0.674 15.9994
3 H 1 MOL H 1 0.408 1.008
[ bonds ]
1 2 2 0.143 2e7
2 3 2 0.1 1.57e7
[ angles ]
1 2 3 2 109.5 450
[ system ]
methanol
[ molecules ]
MOL 2
"""


def test_a_gromos_topology_weighs_as_its_harmonic_equivalent(tmp_path):
    (path := tmp_path / "methanol.top").write_text(GROMACS)
    found = Inertia.of(
        app.GromacsTopFile(str(path)).createSystem(constraints=app.HBonds), 0.01, 500
    )
    assert list(found.leader) == [0, 1, 1, 3, 4, 4]
    plain = harmonic("Bond", (0, 1, 0.143, 2 * 2e7 * 0.143**2)), angle(400)
    expected = model([15.035, 15.9994, 1.008], *plain, constraints=[(1, 2, 0.1)]).weight
    assert expected[0] > 20
    assert found.weight == pytest.approx(np.tile(expected, 2), rel=0.07)


@pytest.mark.parametrize("constraints", [app.AllBonds, app.HAngles])
def test_chains_of_constraints_are_refused(constraints):
    with pytest.raises(openmm.OpenMMException, match=r"atoms \d+, \d+ .* chain .*=HBonds"):
        Inertia.of(villin_system(None, constraints), 0.01, 500)


def test_an_atom_with_more_rods_than_two_methanes_is_refused():
    system = openmm.System()
    for atom in range(10):
        system.addParticle(1 if atom else 12)
    for end in range(1, 10):
        system.addConstraint(0, end, 0.1)
    with pytest.raises(openmm.OpenMMException, match="9 constraints on atom 0"):
        Inertia.of(system, 0.01, 500)


def short_of_parameters():
    (force := custom("Bond", "k*r^2")).addPerBondParameter("k")
    return force


@pytest.mark.parametrize(
    ("constraints", "force", "message"),
    [
        ([(0, 6, 0.1)], None, "atoms 0, 6, joins an atom with a mass to one without"),
        ([(0, 7, 0.1)], None, "atoms 0, 7, does not join"),
        ([(0, 1, 0)], None, "positive length"),
        ([], lambda: harmonic("Bond", (0, 9, 0.1, 1)), "HarmonicBondForce names atom 9"),
        ([], lambda: bond(np.inf), "atoms 0, 1.*not finite"),
        ([], lambda: bond(np.nan), "atoms 0, 1.*not finite"),
        ([], lambda: custom("Bond", "k*r"), "CustomBondForce.*unknown variable, 'k'"),
        ([], lambda: custom("Angle", "(theta"), "CustomAngleForce.*parenthes"),
        ([], short_of_parameters, "0 parameters, and needs 1"),
    ],
)
def test_a_bad_system_is_refused_with_its_cause(constraints, force, message):
    with pytest.raises(openmm.OpenMMException, match=message):
        model([12] * 6 + [0], *([force()] if force else []), constraints=constraints)


def test_the_description_has_the_figures_of_each_kind_of_mover():
    masses, constraints = water(first=4)
    system = system_of(
        [12, 1, 80, 23, *masses],
        harmonic("Bond", (0, 2, 0.12, STIFF)),
        constraints=[(0, 1, 0.1), *constraints],
    )
    text = describe("LongStepIntegrator", Inertia.of(system, 0.01, 500), system, 0.01, 500)
    for phrase in (
        "step of 10 fs",
        "weighed 30 amu",
        f"It weighs {LONE_BOND:.2f} amu, in place of 13.",
        "weight of 18.02 amu",
        "0.04 amu nm²",
        "It weighs 40 amu, in place of 23.",
        f"{(LONE_BOND + 80) / 93:.2f} times",
        "inner steps (3)",
    ):
        assert phrase in text
    assert "rigid bodies" not in text
