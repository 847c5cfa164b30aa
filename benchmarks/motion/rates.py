"""How much a box moves in a run: the jumps of its torsions, and the diffusion of its water."""

from collections import defaultdict
from collections.abc import Callable

import mdtraj
import numpy as np
import openmm
import pandas as pd
from openmm import app

FRAME = 0.2  # ps
CORE = np.radians(20)  # a torsion is in a rotamer when it is this near to 60°, 180° or 300°
DIFFUSION_LAGS = (2, 10)  # ps: the slope of the mean square displacement is taken between these
HELIX = np.radians(-20)  # the middle of one well of ψ. The strand's is half a turn from it.
# kJ/mol, by which the barriers of the residues are lowered, so that a run has many jumps to count.
CHI_LOWERING, PSI_LOWERING = 9, 6

Rates = dict[str, float]


def chain_torsions(topology: mdtraj.Topology) -> np.ndarray:
    """Those of four saturated carbons in a row that carry nothing but hydrogens."""
    bonded = defaultdict(list)
    for one, other in topology.bonds:
        bonded[one].append(other)
        bonded[other].append(one)

    def is_saturated(atom: mdtraj.core.topology.Atom) -> bool:
        symbols = [each.element.symbol for each in (atom, *bonded[atom])]
        return symbols[0] == "C" and len(symbols) == 5 and set(symbols) <= {"C", "H"}

    carbons = filter(is_saturated, list(bonded))
    chain = {c.index: {a.index for a in bonded[c] if is_saturated(a)} for c in carbons}
    return np.array(
        [
            (first, second, third, fourth)
            for second in chain
            for third in chain[second]
            if second < third
            for first in chain[second] - {third}
            for fourth in chain[third] - {second}
        ]
    )


def side_chain_torsions(topology: mdtraj.Topology) -> np.ndarray:
    """χ₁ to χ₄, but for the turn of a carboxylate, which has no staggered rotamers."""
    finders = (getattr(mdtraj.geometry.dihedral, f"indices_chi{n}") for n in range(1, 5))
    torsions = np.vstack([find(topology).reshape(-1, 4) for find in finders]).astype(int)
    return torsions[[topology.atom(last).name not in ("OD1", "OE1") for last in torsions[:, 3]]]


def lowered_barriers(topology: app.Topology) -> openmm.Force:
    """It is highest in the wells, and so leaves their populations about as they were."""
    force, residues = openmm.PeriodicTorsionForce(), mdtraj.Topology.from_openmm(topology)
    for atoms in side_chain_torsions(residues).tolist():
        force.addTorsion(*atoms, 3, np.pi, CHI_LOWERING / 2)
    for atoms in mdtraj.geometry.dihedral.indices_psi(residues).tolist():
        force.addTorsion(*atoms, 2, 2 * HELIX, PSI_LOWERING / 2)
    return force


def _jumps(wells: np.ndarray) -> float:
    """For each column and ns. A jump ends in another well than the last; NaN is between wells."""
    changes = pd.DataFrame(wells).ffill().diff().abs() > 0
    return float(changes.to_numpy()[1:].mean() * 1000 / FRAME)


def _rotamer_jumps(frames: mdtraj.Trajectory, torsions: np.ndarray) -> float:
    angles = mdtraj.compute_dihedrals(frames, torsions, periodic=False) % (2 * np.pi)
    wells, offsets = np.divmod(angles, 2 * np.pi / 3)
    return _jumps(np.where(np.abs(offsets - np.pi / 3) < CORE, wells, np.nan))


def _of_residues(frames: mdtraj.Trajectory) -> Rates:
    """ψ is in a well when it is within 40° of its middle."""
    psi = np.cos(mdtraj.compute_psi(frames, periodic=False)[1] - HELIX)
    return {
        "side chains": _rotamer_jumps(frames, side_chain_torsions(frames.topology)),
        "ψ": _jumps(np.where(np.abs(psi) > np.cos(np.radians(40)), np.sign(psi), np.nan)),
    }


def _of_chains(name: str) -> Callable[[mdtraj.Trajectory], Rates]:
    return lambda frames: {name: _rotamer_jumps(frames, chain_torsions(frames.topology))}


def _of_water(frames: mdtraj.Trajectory) -> Rates:
    """In nm²/ns, with no correction for the size of the box."""
    x = frames.xyz[:, frames.topology.select("element O")].astype(float)
    lags = (round(lag / FRAME) for lag in DIFFUSION_LAGS)
    near, far = (((x[lag:] - x[:-lag]) ** 2).sum(axis=2).mean() for lag in lags)
    return {"water's diffusion": float(1000 / 6 * (far - near) / np.ptp(DIFFUSION_LAGS))}


# For each box, from frames that are FRAME apart and not wrapped.
RATES = {
    "residues": _of_residues,
    "hexane": _of_chains("hexane's torsions"),
    "popc": _of_chains("POPC's tails"),
    "water": _of_water,
}
