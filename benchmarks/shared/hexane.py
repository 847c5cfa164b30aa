"""Hexane, with the parameters of OPLS-AA and OpenMM's usual combining rule."""

import io
from math import radians

import numpy as np
from openmm import app

VOLUME = 0.218  # nm³ for a molecule of the liquid
CARBONS = 6

_FORCES = f"""
<HarmonicBondForce>
 <Bond type1="C" type2="C" length="0.1529" k="224262"/>
 <Bond type1="C" type2="H" length="0.109" k="284512"/>
</HarmonicBondForce>
<HarmonicAngleForce>
 <Angle type1="C" type2="C" type3="C" angle="{radians(112.7)}" k="488"/>
 <Angle type1="C" type2="C" type3="H" angle="{radians(110.7)}" k="314"/>
 <Angle type1="H" type2="C" type3="H" angle="{radians(107.8)}" k="276"/>
</HarmonicAngleForce>
<PeriodicTorsionForce>
 <Proper type1="C" type2="C" type3="C" type4="C" periodicity1="1" phase1="0" k1="2.72"
  periodicity2="2" phase2="{radians(180)}" k2="-0.105" periodicity3="3" phase3="0" k3="0.42"/>
 <Proper type1="H" type2="C" type3="C" type4="C" periodicity1="3" phase1="0" k1="0.6275"/>
 <Proper type1="H" type2="C" type3="C" type4="H" periodicity1="3" phase1="0" k1="0.6275"/>
</PeriodicTorsionForce>
<NonbondedForce coulomb14scale="0.5" lj14scale="0.5">
 <UseAttributeFromResidue name="charge"/>
 <Atom type="C" sigma="0.35" epsilon="0.276"/>
 <Atom type="H" sigma="0.25" epsilon="0.1255"/>
</NonbondedForce>
"""


def add_molecule(chain: app.topology.Chain) -> np.ndarray:
    """Returns its positions, stretched out along x."""
    topology, x, previous = chain.topology, [], None
    residue = topology.addResidue("HEX", chain)
    for i in range(CARBONS):
        side = (-1) ** i
        carbon = topology.addAtom(f"C{i}", app.element.carbon, residue)
        x.append(place := np.array([0.127 * i, 0.042 * side, 0]))
        if previous:
            topology.addBond(previous, carbon)
        arms = [(0, 0.064 * side, 0.088), (0, 0.064 * side, -0.088)]
        if i in (0, CARBONS - 1):
            arms.append((0.091 if i else -0.091, -0.06 * side, 0))
        for j, arm in enumerate(arms):
            topology.addBond(carbon, topology.addAtom(f"H{i}{j}", app.element.hydrogen, residue))
            x.append(place + arm)
        previous = carbon
    return np.array(x)


def parameters() -> io.StringIO:
    """A file for `ForceField`."""
    topology, template = app.Topology(), ""
    add_molecule(topology.addChain())
    for atom in topology.atoms():
        hydrogens = sum(other.name.startswith(f"H{atom.name[1]}") for other in topology.atoms())
        charge = 0.06 if atom.name[0] == "H" else -0.06 * hydrogens
        template += f'<Atom name="{atom.name}" type="{atom.name[0]}" charge="{charge}"/>'
    template += "".join(f'<Bond from="{a.index}" to="{b.index}"/>' for a, b in topology.bonds())
    return io.StringIO(f"""<ForceField>
<AtomTypes>
 <Type name="C" class="C" element="C" mass="12.011"/>
 <Type name="H" class="H" element="H" mass="1.008"/>
</AtomTypes>
<Residues><Residue name="HEX">{template}</Residue></Residues>
{_FORCES}</ForceField>""")
