"""The inner force groups, and `prepareSystem`."""

import openmm
import pytest

from openmm_refined.mechanics._inner import inner_groups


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
