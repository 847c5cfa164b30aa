"""What LongStepIntegrator's inertia adds to a molecule's weight, and how near it is to resonance.

python -m benchmarks.stability.resonance
python -m benchmarks.stability.resonance --size
"""

import argparse
import time
import timeit
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import combinations, product
from pathlib import Path

import numpy as np
import openmm
from openmm import app, unit
from scipy.sparse.linalg import LinearOperator, eigsh

from openmm_refined.mechanics._mobility import Mobility
from openmm_refined.model._inertia import Inertia
from openmm_refined.workflows._minimize import minimize

STEP, RESONANCE = 0.01, 300  # ps, and the rad/ps at which its three inner steps resonate
FRAMES = 5
DATA = Path(app.__file__).parent / "data"
Molecule = tuple[openmm.System, np.ndarray]
force_field = cache(app.ForceField)


def bonded_part(field: str, topology: app.Topology, **options: object) -> openmm.System:
    topology.setPeriodicBoxVectors(None)
    system = force_field(field).createSystem(topology, constraints=app.HBonds, **options)
    for index in reversed(range(system.getNumForces())):
        if isinstance(system.getForce(index), openmm.NonbondedForce | openmm.CustomNonbondedForce):
            system.removeForce(index)
    return system


def first_chain(file: str, field: str, residues: int) -> Molecule:
    pdb = app.PDBFile(str(DATA / file))
    model = app.Modeller(pdb.topology, pdb.positions)
    model.delete(list(model.topology.residues())[residues:])
    return bonded_part(field, model.topology), np.array(model.positions / unit.nanometer)


def grown(pairs: list[tuple[int, int]], count: int) -> np.ndarray:
    """Positions in which bonded atoms are near, and the others apart."""
    system, bonds = openmm.System(), openmm.HarmonicBondForce()
    apart = openmm.CustomNonbondedForce("1e4*max(0, 0.3-r)^2")
    for _ in range(count):
        system.addParticle(12), apart.addParticle()
    for pair in pairs:
        bonds.addBond(*pair, 0.13, 1e5)
    system.addForce(bonds), system.addForce(apart)
    context = context_of(system, np.random.default_rng(1).normal(size=(count, 3)))
    openmm.LocalEnergyMinimizer.minimize(context)
    return positions_of(context)


def strand(field: str, names: str) -> Molecule:
    """From the force field's templates. Its centres may be of either hand."""
    topology, pairs, last = app.Topology(), [], {}
    chain = topology.addChain()
    for name in names.split():
        template, residue = force_field(field)._templates[name], topology.addResidue(name, chain)
        atoms = [topology.addAtom(atom.name, atom.element, residue) for atom in template.atoms]
        named = {atom.name: atom for atom in atoms}
        pairs += [(atoms[i], atoms[j]) for i, j in template.bonds]
        pairs += [(last["O3'"], named["P"])] if last else []
        last = named
    for pair in pairs:
        topology.addBond(*pair)
    positions = grown([(a.index, b.index) for a, b in pairs], topology.getNumAtoms())
    return bonded_part(field, topology), positions


def small(atoms: str, bonds: list[tuple[int, int, float, float]]) -> Molecule:
    """Atoms as "C3 O1", with their hydrogens; bonds with lengths in nm and k in kJ/mol/nm²."""
    system, stretches, bends = (
        openmm.System(),
        openmm.HarmonicBondForce(),
        openmm.HarmonicAngleForce(),
    )
    heavy = [(app.Element.getBySymbol(word[:-1]), int(word[-1])) for word in atoms.split()]
    pairs = [bond[:2] for bond in bonds]
    for element, _ in heavy:
        system.addParticle(element.mass)
    for bond in bonds:
        stretches.addBond(*bond)
    for centre, (element, hydrogens) in enumerate(heavy):
        for _ in range(hydrogens):
            pairs.append((centre, system.addParticle(app.element.hydrogen.mass)))
            system.addConstraint(*pairs[-1], 0.109 if element.symbol == "C" else 0.096)
        near = [sum(pair) - centre for pair in pairs if centre in pair]
        angle = 109.5 if element.symbol == "O" else {2: 180, 3: 120}.get(len(near), 109.5)
        for ends in combinations(near, 2):
            k = (490, 315, 275)[sum(end >= len(heavy) for end in ends)]
            bends.addAngle(ends[0], centre, ends[1], np.radians(angle), k)
    system.addForce(stretches), system.addForce(bends)
    return system, grown(pairs, system.getNumParticles())


def chain(atoms: str, *bonds: tuple[float, float]) -> Molecule:
    count = len(atoms.split())
    return small(atoms, [(i, (i + 1) % count, *bond) for i, bond in enumerate(bonds)])


def restrained(k: float) -> Molecule:
    system, positions = first_chain("test.pdb", "amber14-all.xml", 35)
    hold = openmm.CustomExternalForce(f"{k}*((x-x0)^2+(y-y0)^2+(z-z0)^2)")
    for name in ("x0", "y0", "z0"):
        hold.addPerParticleParameter(name)
    for atom, place in enumerate(positions):
        if system.getParticleMass(atom) > 2 * unit.dalton:
            hold.addParticle(atom, place)
    system.addForce(hold)
    return system, positions


SINGLE, AROMATIC = (0.153, 2.24e5), (0.140, 3.92e5)
MOLECULES: dict[str, Callable[[], Molecule]] = {
    "villin, Amber ff14SB": partial(first_chain, "test.pdb", "amber14-all.xml", 35),
    "villin, Amber ff19SB": partial(first_chain, "test.pdb", "amber19-all.xml", 35),
    "villin, CHARMM36": partial(first_chain, "test.pdb", "charmm36.xml", 35),
    "villin, ff14SB, held by 100 kcal/mol/Å²": partial(restrained, 41840),
    "RNA, Amber OL3": partial(strand, "amber14-all.xml", "G5 A C U3"),
    "DNA, Amber OL15": partial(strand, "amber14-all.xml", "DG5 DA DC DT3"),
    "POPC, Amber Lipid17": partial(first_chain, "POPC.pdb", "amber14-all.xml", 1),
    "POPC, Amber Lipid21": partial(first_chain, "POPC.pdb", "amber19/lipid21.xml", 1),
    "POPC, CHARMM36": partial(first_chain, "POPC.pdb", "charmm36.xml", 1),
    "hexane": partial(chain, "C3 C2 C2 C2 C2 C3", *5 * [SINGLE]),
    "methanol": partial(chain, "C3 O1", (0.141, 2.68e5)),
    "benzene": partial(chain, "C1 C1 C1 C1 C1 C1", *6 * [AROMATIC]),
    "neopentane": partial(small, "C0 C3 C3 C3 C3", [(0, i, *SINGLE) for i in range(1, 5)]),
    "acetonitrile": partial(chain, "C3 C0 N0", (0.143, 2.76e5), (0.117, 1.11e6)),
    "2-butyne": partial(chain, "C3 C0 C0 C3", (0.146, 3.3e5), (0.121, 9.6e5), (0.146, 3.3e5)),
    "carbon dioxide": partial(chain, "O0 C0 O0", *2 * [(0.116, 8.4e5)]),
}


def context_of(system: openmm.System, positions: np.ndarray) -> openmm.Context:
    integrator = openmm.LangevinMiddleIntegrator(300, 50, 0.001)
    integrator.setRandomNumberSeed(1)
    context = openmm.Context(system, integrator, openmm.Platform.getPlatformByName("Reference"))
    context.setPositions(positions)
    return context


def positions_of(context: openmm.Context) -> np.ndarray:
    return context.getState(positions=True).getPositions(asNumpy=True) / unit.nanometer


def warm_frames(context: openmm.Context) -> Iterator[np.ndarray]:
    minimize(context, 200)
    for _ in range(FRAMES):
        context.getIntegrator().step(100)
        yield positions_of(context)


def fastest_frequency(context: openmm.Context, mobility: Mobility) -> float:
    """In rad/ps, from the Hessian of the Context's forces in the model's metric."""

    def forces(whitened: np.ndarray) -> np.ndarray:
        context.setPositions(mobility.positions + mobility.displace(whitened))
        return context.getState(forces=True).getForces(asNumpy=True)._value

    def times(vector: np.ndarray) -> np.ndarray:
        return mobility.whiten(forces(-1e-5 * vector) - forces(1e-5 * vector)) / 2e-5

    start = np.random.default_rng(1).normal(size=len(mobility.owners))
    hessian = LinearOperator((len(start), len(start)), times, dtype=float)
    return float(np.sqrt(eigsh(hessian, 1, which="LA", v0=start, tol=1e-4)[0][0]))


def calibrate() -> None:
    print("| molecule | weight over the natural one | step over the resonant one |")
    print("|---|---|---|")
    for name, build in MOLECULES.items():
        system, positions = build()
        inertia, context = Inertia.of(system, STEP, 300), context_of(system, positions)
        natural = sum(system.getParticleMass(atom) / unit.dalton for atom in range(len(positions)))
        frames = list(warm_frames(context))
        fastest = max(fastest_frequency(context, Mobility(inertia, frame)) for frame in frames)
        print(f"| {name} | {inertia.weight.sum() / natural:.2f} | {fastest / RESONANCE:.0%} |")


def time_by_size() -> None:
    """Every atom is solute, and each heavy one is restrained."""
    one, _ = restrained(4184)
    for copies in (52, 516):
        system = tiled(one, copies)
        times = timeit.repeat(
            partial(Inertia.of, system, STEP, 300), timer=time.process_time, number=1
        )
        print(
            f"{system.getNumParticles():,} atoms: {min(times):.3f} s, and at most {max(times):.3f}"
        )


def tiled(one: openmm.System, copies: int) -> openmm.System:
    system, size = openmm.XmlSerializer.clone(one), one.getNumParticles()
    masses = [one.getParticleMass(atom) / unit.dalton for atom in range(size)]
    for mass in masses * (copies - 1):
        system.addParticle(mass)
    kinds = {
        openmm.System: ("Constraint", 2),
        openmm.HarmonicBondForce: ("Bond", 2),
        openmm.HarmonicAngleForce: ("Angle", 3),
        openmm.PeriodicTorsionForce: ("Torsion", 4),
        openmm.CustomExternalForce: ("Particle", 1),
    }
    for holder in (holder for holder in (system, *system.getForces()) if type(holder) in kinds):
        word, count = kinds[type(holder)]
        add, get = getattr(holder, f"add{word}"), getattr(holder, f"get{word}Parameters")
        terms = [
            [getattr(value, "_value", value) for value in get(index)]
            for index in range(getattr(holder, f"getNum{word}s")())
        ]
        for shift, term in product(range(size, copies * size, size), terms):
            add(*(atom + shift for atom in term[:count]), *term[count:])
    return system


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", action="store_true", help="time the model on large Systems")
    time_by_size() if parser.parse_args().size else calibrate()


if __name__ == "__main__":
    main()
