"""The rigid water of Silveira and Abreu, J. Chem. Phys. 150, 114110 (2019)."""

import math
from importlib import resources

import numpy as np
import openmm
from numpy.typing import NDArray
from openmm import app
from scipy.spatial.transform import Rotation

from .._native import require_plugin

PAPER_MOLECULES = 903
SHIPPED_SIZES = (343, PAPER_MOLECULES)  # those with an equilibrated start
TEMPERATURE = 298.0  # K
COLLISION_FREQUENCY = 10.0  # 1/ps
KJ_PER_KCAL = 4.184

# TIP3P as refitted by Price and Brooks, J. Chem. Phys. 121, 10096 (2004)
MASSES = (15.9994, 1.008, 1.008)
CHARGES = (-0.83, 0.415, 0.415)
SIGMA = 0.3188  # nm
EPSILON = 0.102 * KJ_PER_KCAL
BOND = 0.09572  # nm
HALF_ANGLE = math.radians(104.52) / 2
PAIRS = ((0, 1, BOND), (0, 2, BOND), (1, 2, 2 * BOND * math.sin(HALF_ANGLE)))

DAMPING = 2.9  # 1/nm
SWITCH, CUTOFF = 0.95, 1.0  # nm
_PAPER_EDGE = 3.02706  # nm: 970 kg/m^3
_COULOMB = 138.93545764438198  # kJ nm/mol/e^2


def box_edge(molecules: int) -> float:
    """The edge, in nm, of a cube that holds this many molecules at the paper's density."""
    return float(_PAPER_EDGE * (molecules / PAPER_MOLECULES) ** (1 / 3))


def water_system(molecules: int, potential: str | None = "native") -> openmm.System:
    """A cube of rigid waters with a `CMMotionRemover`.

    The paper's potential is "native" (the plugin's pair loop, for a CPU) or "custom" (the same as
    a `CustomNonbondedForce`, for a GPU). None leaves the molecules free.
    """
    system = openmm.System()
    edge = box_edge(molecules)
    system.setDefaultPeriodicBoxVectors(*(edge * np.eye(3)))
    for first in range(0, 3 * molecules, 3):
        for mass in MASSES:
            system.addParticle(mass)
        for i, j, distance in PAIRS:
            system.addConstraint(first + i, first + j, distance)
    if potential is not None:
        system.addForce(_POTENTIALS[potential](molecules))
    system.addForce(openmm.CMMotionRemover())
    return system


def native_potential(switch: float = SWITCH, cutoff: float = CUTOFF) -> openmm.Force:
    """The plugin's pair loop, which is switched off between these distances."""
    require_plugin()
    return openmm.XmlSerializer.deserialize(
        f'<Force type="RefinedWaterForce" version="1" forceGroup="0" oxygenCharge="{CHARGES[0]}" '
        f'sigma="{SIGMA}" epsilon="{EPSILON}" alpha="{DAMPING}" switchStart="{switch}" '
        f'cutoff="{cutoff}"/>'
    )


def _custom_potential(molecules: int) -> openmm.Force:
    pairs = openmm.CustomNonbondedForce(
        f"{4 * EPSILON}*oxygen1*oxygen2*u*(u - 1) + {_COULOMB}*q1*q2*erfc({DAMPING}*r)/r;"
        f"u = ({SIGMA}/r)^6"
    )
    pairs.addPerParticleParameter("q")
    pairs.addPerParticleParameter("oxygen")
    pairs.setNonbondedMethod(pairs.CutoffPeriodic)
    pairs.setCutoffDistance(CUTOFF)
    pairs.setUseSwitchingFunction(True)
    pairs.setSwitchingDistance(SWITCH)
    for first in range(0, 3 * molecules, 3):
        for parameters in zip(CHARGES, (1, 0, 0), strict=True):
            pairs.addParticle(parameters)
        for i, j, _ in PAIRS:
            pairs.addExclusion(first + i, first + j)
    return pairs


_POTENTIALS = {"native": lambda _: native_potential(), "custom": _custom_potential}


def nonbonded_force(molecules: int) -> openmm.NonbondedForce:
    """The same charges and Lennard-Jones sites, with the method and the cutoff left to be set."""
    pairs = openmm.NonbondedForce()
    for first in range(0, 3 * molecules, 3):
        for charge, epsilon in zip(CHARGES, (EPSILON, 0, 0), strict=True):
            pairs.addParticle(charge, SIGMA, epsilon)
        for i, j, _ in PAIRS:
            pairs.addException(first + i, first + j, 0, 1, 0)
    return pairs


def water_topology(molecules: int) -> app.Topology:
    """The topology of `water_system`."""
    topology = app.Topology()
    chain = topology.addChain()
    for _ in range(molecules):
        residue = topology.addResidue("HOH", chain)
        oxygen = topology.addAtom("O", app.element.oxygen, residue)
        for name in ("H1", "H2"):
            topology.addBond(oxygen, topology.addAtom(name, app.element.hydrogen, residue))
    topology.setPeriodicBoxVectors(box_edge(molecules) * np.eye(3))
    return topology


def lattice_positions(molecules: int, seed: int = 0) -> NDArray[np.float64]:
    """Molecules of random orientation on a cubic lattice, in nm."""
    rng = np.random.default_rng(seed)
    side = math.ceil(molecules ** (1 / 3) - 1e-9)
    sites = np.indices((side,) * 3).reshape(3, -1).T
    sites = sites[np.sort(rng.permutation(len(sites))[:molecules])]
    x, y = BOND * math.sin(HALF_ANGLE), BOND * math.cos(HALF_ANGLE)
    shape = np.array([[0, 0, 0], [x, y, 0], [-x, y, 0]])
    turns = Rotation.from_quat(rng.normal(size=(molecules, 4))).as_matrix()
    centres = (sites + 0.5) * box_edge(molecules) / side
    return np.asarray(centres[:, None] + shape @ turns).reshape(-1, 3)


def equilibrated_positions(molecules: int) -> NDArray[np.float64]:
    """The liquid at `TEMPERATURE`, in nm, for one of the `SHIPPED_SIZES`."""
    with (resources.files(__package__) / "data" / f"water{molecules}.npy").open("rb") as file:
        return np.asarray(np.load(file), dtype=float)
