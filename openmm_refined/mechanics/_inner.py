"""Which forces the inner steps take."""

import openmm

ALL_GROUPS = 2**32 - 1

_BONDED = (
    openmm.HarmonicBondForce,
    openmm.HarmonicAngleForce,
    openmm.PeriodicTorsionForce,
    openmm.RBTorsionForce,
    openmm.CMAPTorsionForce,
    openmm.CustomBondForce,
    openmm.CustomAngleForce,
    openmm.CustomTorsionForce,
    openmm.CustomCompoundBondForce,
)
_FORCELESS = (
    openmm.CMMotionRemover,
    openmm.MonteCarloBarostat,
    openmm.MonteCarloAnisotropicBarostat,
    openmm.MonteCarloMembraneBarostat,
    openmm.MonteCarloFlexibleBarostat,
)


def may_be_inner(force: openmm.Force) -> bool:
    """Whether the force is bonded and has no global parameter.

    A parameter of an inner force would spoil the correction of free energies along it.
    """
    has_parameters = hasattr(force, "getNumGlobalParameters") and force.getNumGlobalParameters()
    return isinstance(force, _BONDED) and not has_parameters


def groups_of(force: openmm.Force) -> int:
    """The force groups in which this force acts, as a bit mask. A barostat acts in none."""
    if isinstance(force, _FORCELESS):
        return 0
    groups = 1 << int(force.getForceGroup())
    if isinstance(force, openmm.NonbondedForce) and force.getReciprocalSpaceForceGroup() >= 0:
        groups |= 1 << force.getReciprocalSpaceForceGroup()
    return groups


def inner_groups(system: openmm.System, groups: int = ALL_GROUPS) -> int:
    """Those of `groups` that hold bonded forces without global parameters, and no other force.

    Both are bit masks, as `Integrator.getIntegrationForceGroups` gives and `getState` takes.
    """
    inner = outer = 0
    for force in system.getForces():
        if may_be_inner(force):
            inner |= groups_of(force)
        else:
            outer |= groups_of(force)
    return inner & ~outer & groups
