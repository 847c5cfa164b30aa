"""The inner force groups, and `prepareSystem`."""

import tempfile
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import openmm
import pytest
from openmm import app, unit

import openmm_refined as refined
from openmm_refined import prepareSystem
from openmm_refined.model._added_mass import added_mass, read_notes
from openmm_refined.model._inner import inner_groups
from openmm_refined.systems._model import Model
from openmm_refined.systems._model import prepared as prepared_model
from support.places import SAMPLES
from support.systems import Target, dimers, make, molecule, peptide


def grouped(*forces):
    system = openmm.System()
    for force, group in forces:
        force.setForceGroup(group)
        system.addForce(force)
    return system


def with_parameter():
    force = openmm.CustomBondForce("k*r^2")
    force.addGlobalParameter("k", 1)
    return force


def with_reciprocal_group(group):
    force = openmm.NonbondedForce()
    force.setReciprocalSpaceForceGroup(group)
    return force


@pytest.mark.parametrize(
    ("neighbour", "group", "expected"),
    [
        (openmm.NonbondedForce(), 0, 1 << 31),
        (openmm.NonbondedForce(), 31, 0),
        (with_reciprocal_group(31), 0, 0),
        (with_parameter(), 31, 0),
        (openmm.CustomExternalForce("x"), 31, 0),
        (openmm.CustomBondForce("r"), 2, 1 << 31 | 1 << 2),
        (openmm.CMMotionRemover(), 31, 1 << 31),
        (openmm.MonteCarloBarostat(1, 300), 3, 1 << 31),
    ],
)
def test_an_inner_group_holds_only_bonded_forces_without_parameters(neighbour, group, expected):
    system = grouped((openmm.HarmonicAngleForce(), 31), (neighbour, group))
    assert inner_groups(system, -1) == expected
    assert inner_groups(system, 0b11) == 0


def masses(system):
    return np.array([system.getParticleMass(i) / unit.amu for i in range(system.getNumParticles())])


def energy(system, positions, groups=-1):
    reference = openmm.Platform.getPlatformByName("Reference")
    context = openmm.Context(system, openmm.VerletIntegrator(0.001), reference)
    context.setPositions(positions)
    state = context.getState(energy=True, groups=groups)
    return state.getPotentialEnergy() / unit.kilojoule_per_mole


@cache
def amber_files():
    folder = Path(find_spec("openmmtools").origin).parent / "data" / "alanine-dipeptide-explicit"
    pdb = app.PDBFile(str(folder / "alanine-dipeptide.pdb"))
    return app.AmberPrmtopFile(str(folder / "alanine-dipeptide.prmtop")), pdb


@cache
def dipeptide(water):
    """Alanine dipeptide and five waters."""
    pdb = amber_files()[1]
    modeller = app.Modeller(pdb.topology, pdb.positions)
    modeller.delete(list(pdb.topology.residues())[8:])
    field = app.ForceField("amber99sb.xml", f"{water}.xml")
    modeller.addExtraParticles(field)
    return field, modeller


def from_force_field(water="tip3p", **options):
    field, modeller = dipeptide(water)
    options = {"constraints": app.HBonds} | options
    return field.createSystem(modeller.topology, **options), modeller.topology, modeller.positions


def from_amber(**options):
    prmtop, pdb = amber_files()
    system = prmtop.createSystem(app.CutoffPeriodic, 0.6, app.HBonds, **options)
    return system, prmtop.topology, pdb.positions


CHARMM_PARAMETERS = """* Methanol and water, with made-up constants and Urey-Bradley terms
*
ATOMS
MASS 1 C 12.011
MASS 2 O 15.999
MASS 3 H 1.008
MASS 4 OT 15.999
MASS 5 HT 1.008
BONDS
C H 300 1.11
C O 400 1.42
O H 500 0.96
OT HT 450 0.9572
HT HT 0 1.5139
ANGLES
H C H 35 108 5 1.80
H C O 45 109 20 2.07
C O H 55 106
HT OT HT 55 104.52
DIHEDRALS
H C O H 0.2 3 0
NONBONDED
C 0 -0.08 2.0
O 0 -0.15 1.8
H 0 -0.02 0.5
OT 0 -0.15 1.8
HT 0 -0.04 0.2
END
"""


def from_charmm(**options):
    kinds = [("C", 12.011), ("O", 15.999), *[("H", 1.008)] * 4]
    kinds += [("OT", 15.999), ("HT", 1.008), ("HT", 1.008)]
    atoms = [
        f"{i} A {1 + (i > 6)} {'TIP3' if i > 6 else 'MEOH'} {kind}{i} {kind} 0.0 {mass} 0"
        for i, (kind, mass) in enumerate(kinds, 1)
    ]
    sections = [
        "PSF",
        "1 !NTITLE\n* Methanol and water",
        "\n".join(["9 !NATOM", *atoms]),
        "8 !NBOND\n1 2 1 3 1 4 1 5 2 6 7 8 7 9 8 9",
        "8 !NTHETA\n3 1 4 3 1 5 4 1 5 3 1 2 4 1 2 5 1 2 1 2 6 8 7 9",
        "3 !NPHI\n3 1 2 6 4 1 2 6 5 1 2 6",
        *(f"0 !{name}\n" for name in ("NIMPHI", "NDON", "NACC", "NNB")),
    ]
    with tempfile.TemporaryDirectory() as folder:
        (structure := Path(folder) / "a.psf").write_text("\n\n".join(sections) + "\n\n")
        (parameters := Path(folder) / "a.prm").write_text(CHARMM_PARAMETERS)
        psf = app.CharmmPsfFile(str(structure))
        system = psf.createSystem(
            app.CharmmParameterSet(str(parameters)), constraints=app.HBonds, **options
        )
    return system, psf.topology, np.random.default_rng(0).uniform(0, 1, (9, 3))


SOURCES = {
    "ForceField": from_force_field,
    "repartitioned": partial(from_force_field, hydrogenMass=4),
    "four sites": partial(from_force_field, "tip4pew"),
    "no constraints": partial(from_force_field, constraints=None, rigidWater=False),
    "constrained angles": partial(from_force_field, constraints=app.HAngles, hydrogenMass=3),
    "constrained bonds kept": partial(from_force_field, flexibleConstraints=True),
    "Amber": partial(from_amber, hydrogenMass=3 * unit.amu),
    "CHARMM": from_charmm,
    "CHARMM, repartitioned": partial(from_charmm, hydrogenMass=4 * unit.amu),
}


@pytest.mark.parametrize("source", SOURCES)
def test_masses_follow_the_elements_and_the_energy_is_kept(source):
    """The topology, which prepareSystem never sees, says what each atom is."""
    system, topology, positions = SOURCES[source]()
    before = openmm.XmlSerializer.serialize(system)
    prepared = prepareSystem(system)
    assert openmm.XmlSerializer.serialize(system) == before

    expected = {("H", False): 4, ("H", True): 4, ("O", True): 18.015 - 8, (None, True): 0}
    for atom, mass in zip(topology.atoms(), masses(prepared), strict=True):
        kind = (atom.element and atom.element.symbol, atom.residue.name in ("HOH", "TIP3"))
        assert mass == pytest.approx(expected.get(kind, 22), abs=0.002), atom

    assert energy(prepared, positions) == pytest.approx(energy(system, positions), rel=1e-12)
    inner = inner_groups(prepared)
    for force in prepared.getForces():
        if isinstance(force, openmm.NonbondedForce):
            assert not inner >> force.getForceGroup() & 1
        elif isinstance(force, openmm.HarmonicAngleForce | openmm.PeriodicTorsionForce):
            assert inner >> force.getForceGroup() & 1

    twice = prepareSystem(prepared)
    assert openmm.XmlSerializer.serialize(twice) == openmm.XmlSerializer.serialize(prepared)


def test_none_leaves_masses_alone_and_keywords_set_them():
    system = from_force_field(hydrogenMass=2)[0]
    alone = {"hydrogenMass": None, "heavyAtomMass": None, "waterHydrogenMass": None}
    assert np.array_equal(masses(prepareSystem(system, **alone)), masses(system))
    chosen = masses(prepareSystem(system, hydrogenMass=3, heavyAtomMass=15, waterHydrogenMass=2))
    # A methyl hydrogen, its carbon, a carbonyl oxygen, and a water
    assert chosen[[0, 1, 5, 22, 23]] == pytest.approx([3, 15, 15.999, 14.015, 2], abs=0.002)


def test_ions_and_fixed_atoms_keep_their_masses():
    system = from_force_field()[0]
    system.setParticleMass(4, 0)
    lithium = system.addParticle(6.94)
    assert masses(prepareSystem(system))[[4, lithium]].tolist() == [0, 6.94]


def test_custom_pairs_are_no_bonds_and_a_force_on_water_stays_on_the_outer_step():
    system = from_force_field()[0]
    pairs, restraint = openmm.CustomBondForce("1/r^12"), openmm.CustomBondForce("r^2")
    pairs.addBond(0, 5)
    restraint.addBond(8, 22)
    indices = [system.addForce(force) for force in (pairs, restraint, with_parameter())]
    prepared = prepareSystem(system)
    assert [prepared.getForce(index).getForceGroup() for index in indices] == [31, 0, 0]
    assert masses(prepared)[[0, 22, 23]] == pytest.approx([4, 10.015, 4], abs=0.002)


def test_forces_stay_in_the_groups_that_the_user_gave_them():
    system = from_force_field()[0]
    forces = {type(force): force for force in system.getForces()}
    forces[openmm.PeriodicTorsionForce].setForceGroup(31)
    forces[openmm.HarmonicAngleForce].setForceGroup(2)
    forces[openmm.NonbondedForce].setReciprocalSpaceForceGroup(2)
    with pytest.warns(UserWarning, match="HarmonicAngleForce shares force group 2"):
        prepared = prepareSystem(system)
    groups = {type(force): force.getForceGroup() for force in prepared.getForces()}
    assert groups[openmm.HarmonicBondForce] == 30
    assert groups[openmm.PeriodicTorsionForce] == 31
    assert groups[openmm.HarmonicAngleForce] == 2
    assert groups[openmm.NonbondedForce] == 0


@pytest.mark.parametrize("nested", [False, True])
def test_a_restraint_between_centres_of_mass_keeps_its_energy(nested):
    system, _, positions = from_force_field()
    force = openmm.CustomCentroidBondForce(2, "1000*distance(g1, g2)")
    force.addBond([force.addGroup([0, 1, 5]), force.addGroup([22, 23])])
    if nested:
        force, variable = openmm.CustomCVForce("2*d"), force
        force.addCollectiveVariable("d", variable)
    system.addForce(force)
    expected = energy(system, positions)
    assert energy(prepareSystem(system), positions) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"hydrogenMass": 0}, ValueError),
        ({"hydrogenMass": 4 * unit.nanometer}, TypeError),
        ({"waterHydrogenMass": 9}, ValueError),
        ({"heavyAtomMass": float("nan")}, ValueError),
    ],
)
def test_a_bad_mass_is_refused_by_name(options, error):
    with pytest.raises(error, match=next(iter(options))):
        prepareSystem(openmm.System(), **options)


def test_a_tables_mass_is_that_of_the_real_molecules(tmp_path):
    """So the density is too."""
    setup = peptide()
    natural = setup.masses.sum()
    once = refined.prepareSystem(setup.system, heavyAtomMass=18)
    setup.system = openmm.XmlSerializer.clone(refined.prepareSystem(once))
    assert setup.masses.sum() > natural + 200
    simulation = setup.simulation(refined.RefinedLangevinIntegrator(300, 1, 0.001), Target("CPU"))
    simulation.reporters.append(refined.RefinedEnergyReporter(tmp_path / "run.csv", 1))
    simulation.step(4)
    table = refined.readRun(tmp_path / "run.csv", discard=0).table
    assert table["Mass (Da)"].to_numpy() == pytest.approx(natural)


def real_mass(system):
    return masses(system).sum() - added_mass(system, masses(system))


def test_the_copy_has_the_originals_forces_and_no_other():
    """So an index, and the last place, mean the same force in both."""
    system = from_force_field()[0]
    system.addForce(with_parameter())
    prepared = prepareSystem(system)
    assert [f.getName() for f in prepared.getForces()] == [f.getName() for f in system.getForces()]
    while prepared.getNumForces():
        prepared.removeForce(0)
    assert real_mass(prepared) == pytest.approx(masses(system).sum(), abs=1e-4)


def test_bonds_keep_a_group_of_their_own_even_if_it_is_0():
    system = from_force_field()[0]
    for group, force in enumerate(system.getForces()):
        force.setForceGroup(group)
    assert isinstance(system.getForce(0), openmm.HarmonicBondForce)
    prepared = prepareSystem(system)
    groups = [force.getForceGroup() for force in prepared.getForces()]
    assert groups == list(range(system.getNumForces()))


def test_group_0_is_left_free_if_no_groups_were_chosen():
    system = dimers(1e5).system
    system.getForce(0).setForceGroup(0)
    prepared = prepareSystem(system)
    assert prepared.getForce(0).getForceGroup() == 31


def test_an_atom_that_is_frozen_afterwards_takes_its_added_mass_with_it():
    system = from_force_field()[0]
    prepared = prepareSystem(system)
    for atom in range(10):
        prepared.setParticleMass(atom, 0)
    assert real_mass(prepared) == pytest.approx(masses(system)[10:].sum(), abs=1e-4)


def test_no_real_mass_is_taken_for_a_note():
    symbols = app.Element._elements_by_symbol
    elements = np.array([element.mass / unit.amu for element in symbols.values()])
    moved = [elements + n * (h - 1.007947) for n in (-3, -2, -1) for h in (1.5, 3, 3.024, 4)]
    real = np.concatenate([elements, elements.astype(np.float32), elements.round(3), *moved])
    assert np.array_equal(read_notes(real)[1], real)


def test_a_system_that_the_first_release_prepared_is_understood_and_its_runs_are_known():
    """The sample is that release's `prepareSystem(dimers(1e5, 4e5).system)`."""
    stored = (SAMPLES / "prepared-1.xml").read_text()
    system = openmm.XmlSerializer.deserialize(stored)
    assert real_mass(system) == real_mass(prepareSystem(system)) == 36
    assert real_mass(prepareSystem(system, heavyAtomMass=30)) == pytest.approx(36, abs=1e-6)
    setup = dimers(1e5, 4e5)
    model = prepared_model(Model(openmm.XmlSerializer.serialize(setup.system), setup.x), True, 3)
    assert model.fingerprint() == Model(stored, setup.x).fingerprint()


def left_out(setup, integrator):
    integrator.setIntegrationForceGroups({0})


def scaled(setup, integrator):
    setup.system.removeForce(0)
    setup.system.getForce(setup.system.addForce(with_parameter())).addBond(0, 1)


def crowded(setup, integrator):
    setup.system.getForce(setup.system.addForce(openmm.CustomExternalForce("x"))).setForceGroup(1)


def only_water(setup, integrator):
    setup.system.getForce(0).setBondParameters(0, *setup.add(*molecule("water"))[:2], 0.1, 1e5)
    setup.system.getForce(0).setForceGroup(0)
    setup.system.addForce(openmm.CustomExternalForce("x"))


def unprepared(setup, integrator):
    setup.system.getForce(0).setForceGroup(0)
    setup.system.addForce(openmm.CustomExternalForce("x"))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (left_out, "in group 1, which setIntegrationForceGroups leaves out"),
        (scaled, "CustomBondForce has a global parameter"),
        (crowded, "CustomExternalForce shares group 1 with HarmonicBondForce"),
        (only_water, "No bonded force acts outside rigid water"),
        (unprepared, r"prepareSystem\(system\) first"),
    ],
)
def test_a_refusal_of_inner_steps_names_its_cause(spoil, cause):
    setup, integrator = dimers(1e5), make("langevin", innerSteps=3)
    spoil(setup, integrator)
    with pytest.raises(openmm.OpenMMException, match=cause):
        setup.simulation(integrator).step(1)


def test_a_stored_system_with_notes_in_its_masses_is_understood():
    """The sample is `prepareSystem(dimers(1e5, 4e5).system)`."""
    stored = (SAMPLES / "prepared-2.xml").read_text()
    system = openmm.XmlSerializer.deserialize(stored)
    assert read_notes(masses(system))[1].tolist() == [12, 6, 12, 6]
