"""Refined canonical sampling through velocity rescaling."""

import openmm

from ._program import KT
from ._rescaling import RescalingIntegrator


class RefinedCSVRIntegrator(RescalingIntegrator, thermostat="CSVR"):
    """Holds the refined temperature by scaling all velocities with one random factor.

    It is the stochastic velocity rescaling of Bussi, Donadio and Parrinello (2007), and disturbs
    the motion less than friction does. With `thermometer="force"` it is the one to choose for a
    liquid of rigid molecules with their natural masses.

    Parameters
    ----------
    temperature : Quantity or float
        That of the heat bath, which may be 0 K. A bare number is in K.
    collisionFrequency : Quantity or float
        The inverse of the thermostat's time constant. A bare number is in 1/ps.
    stepSize : Quantity or float
        The length of a step. A bare number is in ps.
    bodies, rotation, thermometer, system, innerSteps
        As in `RefinedVerletIntegrator`.
    inertia, maxTemperature, rescue
        As in `RefinedNoseHooverIntegrator`. With `inertia="long-step"` a protein runs at 10 fs.

    Notes
    -----
    Let h be the step, t the time constant, K̃ the refined kinetic energy and L the degrees of
    freedom. With c = exp(−h/2t), b = (1 − c) kT/2K̃, R normal and S chi-squared with L − 1 degrees
    of freedom, each half step scales the velocities by s, where s² = (√c + R√b)² + bS.

    Examples
    --------
    >>> integrator = refined.RefinedCSVRIntegrator(300, 10, 0.005, thermometer="force")
    >>> simulation = start(integrator)
    >>> simulation.step(10)
    >>> integrator.setTemperature(310 * unit.kelvin)
    >>> print(integrator.getTemperature())
    310.0 K
    """

    thermostatVariables = ("deviate", "cube", "accepted", "chiSquared")
    isCanonical = True

    def addThermostatSteps(self, program: openmm.CustomIntegrator) -> None:
        program.addComputeGlobal("scale", "1")
        # A stencil can read zero or less in a tiny or cold system; no factor would mend that.
        program.beginIfBlock(f"kinetic > 1e-12*{KT}")
        _add_chi_squared(program)
        program.addComputeGlobal(
            "scale",
            "(2*step(first) - 1)*sqrt(first^2 + b*chiSquared); first = sqrt(c) + gaussian*sqrt(b);"
            f"b = (1 - c)*{KT}/(2*kinetic); c = exp(-span*collisionFrequency)",
        )
        program.addComputeGlobal("heatBathEnergy", "heatBathEnergy + (1 - scale^2)*kinetic")
        program.endBlock()


def _add_chi_squared(integrator: openmm.CustomIntegrator) -> None:
    """Twice a gamma variate of shape a = (L − 1)/2, exact for every L.

    Marsaglia and Tsang's method (2000) draws one of shape a + 1, and a power of a uniform number
    takes it down to a.
    """
    shape = "d = a + 2/3; a = (dof - 1)/2"
    integrator.addComputeGlobal("accepted", "0")
    integrator.beginWhileBlock("accepted = 0")
    integrator.addComputeGlobal("deviate", "gaussian")
    integrator.addComputeGlobal("cube", f"max(1 + deviate/sqrt(9*d), 0)^3; {shape}")
    integrator.addComputeGlobal(
        "accepted",
        f"select(cube, step(deviate^2/2 + d*(1 - cube + log(cube)) - log(uniform)), 0); {shape}",
    )
    integrator.endBlock()
    integrator.addComputeGlobal("chiSquared", f"select(a, 2*d*cube*uniform^(1/a), 0); {shape}")
